"""What a fitted mixture says of new points, on the scale that it was fitted on."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, systematic_rows
from fesmc.kernels.threads import check_cancelled
from fesmc.mixture import likelihood
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.family import Family
from fesmc.results.description import Band, band

_DRAWS = 4000  # densities use a systematic resample of the cloud, of at most this size


def density(cloud: MixtureCloud, points: Any, level: float) -> Band:
    draws, bands = _thinned(cloud), []
    for piece in _pieces(draws, points):
        densities = np.exp(log_terms(draws, piece)).sum(axis=1)
        bands.append(band(densities, draws.weights, level))
    return Band(*map(np.concatenate, zip(*bands, strict=True)))


def density_of_rows(cloud: MixtureCloud, rows: Array, units: Array, level: float) -> Band:
    """Return each row's, given its covariates. `Setup.rows_of` gives the rows and their units."""
    draws = _thinned(cloud)
    each = (np.exp(row_terms(draws, piece)).sum(axis=1) for piece in _pieces(draws, rows))
    bands = (band(densities, draws.weights, level) for densities in each)
    return Band(*(np.concatenate(part) / np.exp(units) for part in zip(*bands, strict=True)))


def memberships(cloud: MixtureCloud, rows: Array, members: Array | None = None) -> Array:
    """Of aligned components, or of the groups that they are `members` of. See `Setup.rows`."""
    # Many points take fewer draws, which keeps the wait to seconds.
    fewest = 32 if cloud.model.observations > 100_000 else 250  # so many leave little doubt
    size = max(fewest, min(_DRAWS, 20_000_000 // max(rows.size, 1)))
    draws = _thinned(cloud, size)
    shares = (shares_of(row_terms(draws, piece)) for piece in _pieces(draws, rows))
    if members is not None:
        chosen = members if draws is cloud else members[systematic_rows(cloud.weights, size)]
        shares = (chosen.mT @ each for each in shares)
    return np.concatenate([np.einsum("n,nki->ik", draws.weights, each) for each in shares])


def in_column(mixtures: Any, column: int) -> tuple[Array, Array]:
    """The components' means and variances in one column."""
    if mixtures.means.shape == mixtures.proportions.shape:
        return mixtures.means, mixtures.variances
    return mixtures.means[..., column], mixtures.variances[..., column, column]


def grid(draws: Any, column: int, span: tuple[float, float], even: int, near: int = 49) -> Array:
    """An even grid of possible values, and more around each component that it is too coarse for."""
    centres, variances = (np.median(part, axis=0) for part in in_column(draws, column))
    narrow = np.sqrt(variances) < 4 * (span[1] - span[0]) / even
    extra = centres[narrow, None] + np.sqrt(variances[narrow, None]) * np.linspace(-6, 6, near)
    return np.unique(observable(draws, np.append(np.linspace(*span, even), np.clip(extra, *span))))


def observable(cloud: MixtureCloud, values: Array) -> Array:
    """The nearest values that the family can give rise to."""
    model = cloud.model
    return np.clip(np.round(values) if model.family.discrete else values, *model.possible)


def simulate(cloud: MixtureCloud, size: int, rng: Generator, rows: Array | None = None) -> Array:
    """Draw new observations, each from a particle of its own.

    They have the covariates of these `rows`, or else of fitted rows that are chosen at random.
    """
    model, covariates = cloud.model, np.zeros((0, size))
    if model.design:
        chances = None if model.repeats is None else model.repeats / model.observations
        rows = rng.choice(model.rows, size, p=chances) if rows is None else rows
        covariates = rows.T[-model.family.covariates :]
    if model.design.shares:
        chosen = rng.choice(len(cloud.weights), size, p=cloud.weights / cloud.weights.sum())
        odds = model.family.log_odds(cloud.theta[:, chosen], covariates[..., None])
        logs = model.split(cloud.particles)[0][chosen] + odds
        theta = cloud.theta[:, chosen, (logs + rng.gumbel(size=logs.shape)).argmax(axis=1)]
    else:
        shares = (cloud.weights[:, None] * cloud.proportions).ravel()
        chosen = rng.choice(shares.size, size, p=shares / shares.sum())
        theta = cloud.theta[:, *np.divmod(chosen, model.components)]
    law, own = model.family.for_row(theta, covariates)
    draws = law.sample(rng, own)
    if model.window is not None:
        draws, (low, high) = draws.astype(float), model.window
        out = (draws < low) | (draws >= high)
        draws[out] = _within(
            *model.family.for_row(theta[:, out], covariates[:, out]), low, high, rng
        )
    return draws * model.spread + model.centre


def _within(family: Family, theta: Array, low: float, high: float, rng: Generator) -> Array:
    """Draw from each law within these limits, by bisection."""
    aims = likelihood.log_seen(family, (low, high), theta) - rng.standard_exponential(len(theta[0]))
    reach = 1e4 * family.size * np.sqrt(family.variances(theta))
    nearest = (family.size * family.means(theta)).clip(low, high)
    under, over = np.maximum(low, nearest - reach), np.minimum(high, nearest + reach)
    for _ in range(50):
        with np.errstate(all="ignore"):
            middle, start = (under + over) / 2, np.array(low) if low > -np.inf else None
            beyond = likelihood.log_probability(family, theta, start, middle) > aims
        under, over = np.where(beyond, under, middle), np.where(beyond, middle, over)
    return np.ceil(over) - 1 if family.discrete else over


def log_likelihoods(cloud: MixtureCloud, rows: Array) -> Array:
    """Return that of each row under each particle, (N, rows), on the family's scale."""
    pieces = (row_terms(cloud, piece) for piece in _pieces(cloud, rows))
    return np.hstack([np.logaddexp.reduce(each, axis=1) for each in pieces])


def replicas(cloud: MixtureCloud, size: int, rng: Generator, rows: Array | None = None) -> Array:
    """Draw a new data set from each particle."""
    return np.array([simulate(one, size, rng, rows) for one in cloud.pieces(1)])


def shares_of(terms: Array) -> Array:
    shares = np.exp(terms - terms.max(axis=1, keepdims=True))
    return shares / shares.sum(axis=1, keepdims=True)


def _thinned(cloud: MixtureCloud, size: int = _DRAWS) -> MixtureCloud:
    return cloud if len(cloud.weights) <= size else cloud.thinned(size)


def _pieces(cloud: MixtureCloud, points: Any) -> Iterator[Array]:
    array = np.asarray(points)
    for piece in np.array_split(
        array, math.ceil(len(array) / max(16, 30_000 // len(cloud.weights)))
    ):
        check_cancelled()
        yield piece


def row_terms(cloud: MixtureCloud, rows: Array) -> Array:
    """Return log(q_k × likelihood under k), (N, K, rows), of rows as `Setup` has them."""
    return cloud.model.log_terms(cloud.theta, rows) + cloud.log_shares_at(rows)


def log_terms(cloud: MixtureCloud, points: Array) -> Array:
    """Return log(q_k × density of component k), of shape (N, K, points).

    Points of one column may differ by particle, if they have the shape (points, 1, N).
    """
    model, theta = cloud.model, cloud.theta
    standard = (points - model.centre) / model.spread
    if model.dimensions > 1:
        return row_terms(cloud, standard) - ~np.isnan(points) @ np.log(model.spread)
    with np.errstate(all="ignore"):
        seen = likelihood.log_seen(model.family, model.window, theta[..., None])
    logs = model.family.log_density(theta[..., None], standard.T)
    log_shares = np.log(np.maximum(cloud.proportions, 1e-300))[..., None]
    return logs + (log_shares - seen - np.log(model.spread))
