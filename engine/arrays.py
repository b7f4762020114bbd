"""The array type, and the few array helpers that every part of the engine uses."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def frozen(array: Array) -> Array:
    """Make the array read-only, so that threads and snapshots can share it."""
    array.flags.writeable = False
    return array


def by_parameter(particles: Array) -> Array:
    """Particles (N, d) as the kernels take them: a read-only (d, N), usually without a copy."""
    return frozen(np.ascontiguousarray(particles.T, dtype=float))


def effective_size(weights: Array) -> float:
    """The effective sample size of weights that sum to 1."""
    return min(float(1 / np.square(weights).sum()), float(len(weights)))


def weighted_quantiles(values: Array, weights: Array, levels: Any) -> Array:
    """Quantiles along the first axis."""
    return np.quantile(values, levels, axis=0, weights=weights, method="inverted_cdf")


def systematic_rows(weights: Array, size: int) -> Array:
    """The rows of a resample that needs no random number: the middles of equal shares of weight."""
    return np.searchsorted(np.cumsum(weights), (np.arange(size) + 0.5) / size)
