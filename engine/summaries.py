"""What a fitted mixture says: its components, its density, and where each observation belongs.

Components are numbered by their means (the first coordinate's, with two columns), within each
particle, so these summaries do not depend on how labels were sampled.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fesmc.arrays import Array, weighted_quantiles
from fesmc.models.mixture_cloud import MixtureCloud

_DRAWS = 4000  # densities use a systematic resample of the cloud, of at most this size


class Estimate(NamedTuple):
    """A posterior mean and an equal-tailed credible interval."""

    component: int  # from 1
    parameter: str
    mean: float
    lower: float
    upper: float


class Band(NamedTuple):
    """A posterior mean and a credible interval at each point."""

    mean: Array
    lower: Array
    upper: Array


def estimates(cloud: MixtureCloud, level: float) -> list[Estimate]:
    cloud = cloud.sorted()
    columns = {"proportion": cloud.proportions}
    if cloud.model.dimensions == 1:
        columns |= {"mean": cloud.means, "sd": np.sqrt(cloud.variances)}
    else:
        sd = np.sqrt(cloud.variances.diagonal(0, 2, 3))
        columns |= {f"mean_{i + 1}": cloud.means[..., i] for i in (0, 1)}
        columns |= {f"sd_{i + 1}": sd[..., i] for i in (0, 1)}
        columns["correlation"] = cloud.variances[..., 0, 1] / sd.prod(axis=-1)
    return [
        Estimate(k + 1, name, *map(float, _band(draws[:, k], cloud.weights, level)))
        for k in range(cloud.model.components)
        for name, draws in columns.items()
    ]


def density(cloud: MixtureCloud, points: Any, level: float) -> Band:
    draws, bands = _thinned(cloud), []
    for piece in _pieces(cloud, points):
        densities = np.exp(_log_terms(draws, piece)).sum(axis=1)
        bands.append(_band(densities, draws.weights, level))
    return Band(*map(np.concatenate, zip(*bands, strict=True)))


def memberships(cloud: MixtureCloud, points: Any) -> Array:
    # Many points take fewer draws, which keeps the wait to seconds.
    draws, rows = _thinned(cloud, max(250, min(_DRAWS, 20_000_000 // len(points)))).sorted(), []
    for piece in _pieces(cloud, points):
        terms = _log_terms(draws, piece)
        shares = np.exp(terms - terms.max(axis=1, keepdims=True))
        shares /= shares.sum(axis=1, keepdims=True)
        rows.append(np.einsum("n,nki->ik", draws.weights, shares))
    return np.concatenate(rows)


def _band(draws: Array, weights: Array, level: float) -> Band:
    if not 0 < level < 1:
        raise ValueError(f"level must be between 0 and 1, not {level!r}.")
    lower, upper = weighted_quantiles(draws, weights, [(1 - level) / 2, (1 + level) / 2])
    return Band(np.einsum("n,n...->...", weights, draws), lower, upper)


def _thinned(cloud: MixtureCloud, size: int = _DRAWS) -> MixtureCloud:
    if len(cloud.weights) <= size:
        return cloud
    chosen = np.searchsorted(np.cumsum(cloud.weights), (np.arange(size) + 0.5) / size)
    return cloud.model.cloud(cloud.particles[chosen], np.full(size, 1 / size))


def _pieces(cloud: MixtureCloud, points: Any) -> list[Array]:
    array = np.atleast_1d(np.asarray(points, dtype=float))
    if array.shape[1:] != cloud.model.data.shape[1:] or not len(array):
        raise ValueError("points must have the columns of the data: shape (m,) or (m, 2).")
    return np.array_split(array, math.ceil(len(array) / 64))


def _log_terms(cloud: MixtureCloud, points: Array) -> Array:
    """log(q_k × density of component k), of shape (N, K, points)."""
    precisions = cloud.precisions[..., None]
    if points.ndim == 1:
        parts = [(points - cloud.means[..., None], precisions)]
    else:  # the second coordinate, then the first given the second
        x, y = (points[:, i] - cloud.means[..., i, None] for i in (0, 1))
        first, slope = precisions[:, :, 0, 0], precisions[:, :, 0, 1] / precisions[:, :, 0, 0]
        parts = [(y, 1 / cloud.variances[:, :, 1, 1, None]), (x + slope * y, first)]
    total = np.log(np.maximum(cloud.proportions, 1e-300))[..., None]
    for offset, precision in parts:
        total = total + 0.5 * (np.log(precision / (2 * math.pi)) - precision * offset**2)
    return total
