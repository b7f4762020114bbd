"""What a fitted mixture says of new points, on the scale that it was fitted on."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels.threads import check_cancelled
from fesmc.mixture.cloud import MixtureCloud
from fesmc.results.description import Band, band

_DRAWS = 4000  # densities use a systematic resample of the cloud, of at most this size


def density(cloud: MixtureCloud, points: Any, level: float) -> Band:
    draws, bands = _thinned(cloud), []
    for piece in _pieces(draws, points):
        densities = np.exp(log_terms(draws, piece)).sum(axis=1)
        bands.append(band(densities, draws.weights, level))
    return Band(*map(np.concatenate, zip(*bands, strict=True)))


def memberships(cloud: MixtureCloud, points: Any) -> Array:
    """`cloud` must have its labels aligned."""
    # Many points take fewer draws, which keeps the wait to seconds.
    fewest = 32 if cloud.model.observations > 100_000 else 250  # so many leave little doubt
    draws = _thinned(cloud, max(fewest, min(_DRAWS, 20_000_000 // max(np.size(points), 1))))
    shares = (shares_of(log_terms(draws, piece)) for piece in _pieces(draws, points))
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
    family = cloud.model.family
    return np.clip(np.round(values) if family.discrete else values, *family.support)


def simulate(cloud: MixtureCloud, size: int, rng: np.random.Generator) -> Array:
    """New observations, each from a particle of its own."""
    shares = (cloud.weights[:, None] * cloud.proportions).ravel()
    chosen, model = rng.choice(shares.size, size, p=shares / shares.sum()), cloud.model
    theta = cloud.theta[:, *np.divmod(chosen, model.components)]
    return model.family.sample(rng, theta) * model.spread + model.centre


def log_densities(cloud: MixtureCloud, points: Array) -> Array:
    """Of each point under each particle, (N, points)."""
    return np.hstack([np.logaddexp.reduce(log_terms(cloud, p), 1) for p in _pieces(cloud, points)])


def replicas(cloud: MixtureCloud, size: int, rng: np.random.Generator) -> Array:
    """A new data set from each particle."""
    return np.array([simulate(one, size, rng) for one in cloud.pieces(1)])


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


def log_terms(cloud: MixtureCloud, points: Array) -> Array:
    """log(q_k × density of component k), of shape (N, K, points)."""
    model = cloud.model
    logs = model.family.log_density(
        cloud.theta[..., None], ((points - model.centre) / model.spread).T
    )
    log_q = np.log(np.maximum(cloud.proportions, 1e-300)) - np.log(model.spread).sum()
    return logs + log_q[..., None]
