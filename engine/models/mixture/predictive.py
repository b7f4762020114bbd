"""What a fitted mixture says: its density, and where each observation belongs.

Components are numbered by their means (the first coordinate's, with two columns), within each
particle, so these summaries do not depend on how labels were sampled.
"""

import math
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.models.mixture.cloud import MixtureCloud
from fesmc.results.description import Band, band

_DRAWS = 4000  # densities use a systematic resample of the cloud, of at most this size


def density(cloud: MixtureCloud, points: Any, level: float) -> Band:
    draws, bands = _thinned(cloud), []
    for piece in _pieces(cloud, points):
        densities = np.exp(_log_terms(draws, piece)).sum(axis=1)
        bands.append(band(densities, draws.weights, level))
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


def _thinned(cloud: MixtureCloud, size: int = _DRAWS) -> MixtureCloud:
    return cloud if len(cloud.weights) <= size else cloud.thinned(size)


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
