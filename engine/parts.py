"""The parts of one iteration, from which to write a free energy SMC sampler of your own.

docs/exercises.ipynb shows how. Particles have shape (N, d), and everything else has one number for
each particle or each bin.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, effective_size
from fesmc.smc import moves, resampling

__all__ = ["bin_of", "ess", "free_energy", "move", "normalise", "resample"]


def normalise(log_weights: Array) -> Array:
    """Return the weights that have these logarithms, scaled so that they sum to 1.

    Parameters
    ----------
    log_weights : array
        The logarithm of each particle's weight.

    Examples
    --------
    >>> import numpy as np
    >>> from fesmc import parts
    >>> parts.normalise(np.log([1, 3])).round(2).tolist()
    [0.25, 0.75]
    """
    if not np.isfinite(peak := np.max(log_weights)):
        raise ValueError("The log weights must not be NaN or +inf, and one must be above -inf.")
    weights = np.exp(log_weights - peak)
    return weights / weights.sum()


def ess(log_weights: Array) -> float:
    """Return the effective sample size, which is from 1 to the number of particles.

    Parameters
    ----------
    log_weights : array
        The logarithm of each particle's weight.

    Examples
    --------
    >>> import numpy as np
    >>> from fesmc import parts
    >>> round(parts.ess(np.zeros(100)))
    100
    """
    return effective_size(normalise(log_weights))


def bin_of(coordinate: Array, edges: Array) -> Array:
    """Return each value's bin, counted from 0. A value beyond the edges goes in the nearest bin.

    Parameters
    ----------
    coordinate : array
        Each particle's reaction coordinate.
    edges : array
        The edges of the bins, in increasing order.

    Examples
    --------
    >>> import numpy as np
    >>> from fesmc import parts
    >>> parts.bin_of(np.array([0.5, 1.5, 9]), np.array([0, 1, 2])).tolist()
    [0, 1, 1]
    """
    if len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise ValueError("The edges must be two or more increasing numbers.")
    if np.ndim(coordinate) != 1 or np.isnan(coordinate).any():
        raise ValueError("The coordinate must have one number for each particle, and no NaN.")
    return np.searchsorted(edges[1:-1], coordinate, side="right")


def free_energy(coordinate: Array, log_weights: Array, edges: Array) -> Array:
    """Return minus the log of the weight in each bin, shifted so that the least value is 0.

    An empty bin would have an infinite one, so its value is interpolated from its neighbours.

    Parameters
    ----------
    coordinate : array
        Each particle's reaction coordinate.
    log_weights : array
        The logarithm of each particle's weight.
    edges : array
        The edges of the bins, in increasing order.

    Examples
    --------
    >>> import numpy as np
    >>> from fesmc import parts
    >>> x, edges = np.array([0.2, 0.7, 1.5]), np.array([0, 1, 2])
    >>> parts.free_energy(x, np.zeros(3), edges).round(2).tolist()
    [0.0, 0.69]
    """
    bins = np.arange(len(edges) - 1)
    totals = np.bincount(bin_of(coordinate, edges), normalise(log_weights), len(bins))
    filled = totals > 0
    return np.interp(bins, bins[filled], np.log(totals.max()) - np.log(totals[filled]))


def resample(log_weights: Array, rng: Generator) -> Array:
    """Return the row that each new particle is a copy of, by systematic resampling.

    Parameters
    ----------
    log_weights : array
        The logarithm of each particle's weight.
    rng : numpy.random.Generator
        The source of random numbers.

    Examples
    --------
    >>> import numpy as np
    >>> from fesmc import parts
    >>> parts.resample(np.array([0, -np.inf]), np.random.default_rng(1)).tolist()
    [0, 0]
    """
    return resampling.resample(normalise(log_weights), "systematic", rng)


def move(
    particles: Array, log_density: Callable[[Array], Array], rng: Generator, steps: int = 20
) -> Array:
    """Return the particles after random-walk Metropolis steps that leave a density unchanged.

    Parameters
    ----------
    particles : array
        Of shape (N, d). A proposed step has a tenth of their covariance.
    log_density : function
        Takes all the particles, and returns a number for each. It need not be normalised.
    rng : numpy.random.Generator
        The source of random numbers.
    steps : int, default 20
        How many steps each particle tries.

    Examples
    --------
    >>> import numpy as np
    >>> from fesmc import parts
    >>> rng = np.random.default_rng(1)
    >>> parts.move(rng.normal(size=(100, 1)), lambda x: -x[:, 0] ** 2 / 2, rng).shape
    (100, 1)
    """
    if np.ndim(particles) != 2 or np.shape(log_density(particles)) != (len(particles),):
        raise ValueError("log_density must take particles of shape (N, d), and return N numbers.")
    if steps < 1:
        raise ValueError(f"steps must be at least 1, not {steps!r}.")
    root = np.sqrt(0.1) * moves.covariance_root(particles)
    return moves.random_walk(particles, log_density, root, steps, rng).particles
