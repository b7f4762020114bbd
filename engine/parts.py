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
    """Return the weights that have these logarithms, scaled so that they sum to 1."""
    if not np.isfinite(peak := np.max(log_weights)):
        raise ValueError("The log weights must not be NaN or +inf, and one must be above -inf.")
    weights = np.exp(log_weights - peak)
    return weights / weights.sum()


def ess(log_weights: Array) -> float:
    """Return the effective sample size, which is from 1 to the number of particles."""
    return effective_size(normalise(log_weights))


def bin_of(coordinate: Array, edges: Array) -> Array:
    """Return each value's bin, counted from 0. A value beyond the edges goes in the nearest bin."""
    if len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise ValueError("The edges must be two or more increasing numbers.")
    if np.ndim(coordinate) != 1 or np.isnan(coordinate).any():
        raise ValueError("The coordinate must have one number for each particle, and no NaN.")
    return np.searchsorted(edges[1:-1], coordinate, side="right")


def free_energy(coordinate: Array, log_weights: Array, edges: Array) -> Array:
    """Return minus the log of the weight in each bin, shifted so that the least value is 0.

    An empty bin would have an infinite one, so its value is interpolated from its neighbours.
    """
    bins = np.arange(len(edges) - 1)
    totals = np.bincount(bin_of(coordinate, edges), normalise(log_weights), len(bins))
    filled = totals > 0
    return np.interp(bins, bins[filled], np.log(totals.max()) - np.log(totals[filled]))


def resample(log_weights: Array, rng: Generator) -> Array:
    """Return the row that each new particle is a copy of, by systematic resampling."""
    return resampling.resample(normalise(log_weights), "systematic", rng)


def move(
    particles: Array, log_density: Callable[[Array], Array], rng: Generator, steps: int = 20
) -> Array:
    """Return the particles after random-walk Metropolis steps that leave a density unchanged.

    `log_density` takes all the particles, and need not be normalised. A proposed step has a tenth
    of their covariance.
    """
    if np.ndim(particles) != 2 or np.shape(log_density(particles)) != (len(particles),):
        raise ValueError("log_density must take particles of shape (N, d), and return N numbers.")
    if steps < 1:
        raise ValueError(f"steps must be at least 1, not {steps!r}.")
    root = np.sqrt(0.1) * moves.covariance_root(particles)
    return moves.random_walk(particles, log_density, root, steps, rng).particles
