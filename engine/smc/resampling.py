"""Four ways to turn weights into copies. In each, a particle expects N times its weight."""

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.kernels.population import invert_evenly


def resample(weights: Array, scheme: str, rng: np.random.Generator) -> Array:
    """The ancestor of each new particle, in increasing order."""
    size = len(weights)
    if scheme == "residual":
        copies = np.floor(size * weights).astype(np.intp)
        if remaining := size - copies.sum():
            rest = size * weights - copies
            drawn = _select(rest / rest.sum(), np.sort(rng.random(remaining)))
            copies += np.bincount(drawn, minlength=size)
        return np.repeat(np.arange(size), copies)
    if scheme == "multinomial":
        return _select(weights, np.sort(rng.random(size)))
    if scheme == "stratified":
        return _select(weights, (np.arange(size) + rng.random(size)) / size)
    invert_evenly(frozen(weights.view()), rng.random(), ancestors := np.zeros(size, np.intp))
    return ancestors


def _select(weights: Array, points: Array) -> Array:
    last = np.flatnonzero(weights)[-1]  # rounding must never select a particle without weight
    return np.minimum(np.searchsorted(np.cumsum(weights), points, side="right"), last)
