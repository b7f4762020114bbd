"""Estimating the free energy from weighted particles, and turning it into the next bias.

The free energy A of a bin is minus the log of its probability, so a rare bin has a high one, and
multiplying the target by exp(A) makes all bins equally likely. A is unknown, but particles that
target π·exp(B) show what the present bias B has left over: their own free energy is D = A − B.
So both estimators return D, the estimate is Â = B + D, and the next bias is close to that.
"""

import math
from functools import lru_cache

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.settings import Settings
from fesmc.smc.grid import Bias, Grid
from fesmc.tuning import FLATTENING

_FORCE_SLOTS = 200


def from_histogram(histogram: Array) -> Array:
    """ABP: D from the weight in each bin. It is infinite in an empty bin."""
    with np.errstate(divide="ignore"):
        return -np.log(histogram)


def from_forces(bias: Bias, coordinate: Array, weights: Array, forces: Array) -> Array:
    """ABF: D from the mean force, the derivative of A.

    The bias is flat within a bin, so it leaves the force alone, and integrating gives A itself.
    The force can vary a lot across a bin, so the integral runs over finer slots.
    """
    grid = bias.grid
    parts = math.ceil(_FORCE_SLOTS / grid.bins)
    slots = Grid(grid.low, grid.high, grid.bins * parts, grid.logarithmic)
    if grid.logarithmic:  # the density of log ξ is ξ times that of ξ
        forces = forces * coordinate - 1
    where = slots.locate(coordinate)
    mass = slots.totals(where, weights)
    if not (filled := mass > 0).any():
        return np.full(grid.bins, np.inf)
    pushes = slots.totals(where, weights * np.where(weights > 0, forces, 0))
    rise = _fill(pushes / np.where(filled, mass, 1), filled) * slots.width
    at_centres = np.cumsum(rise) - rise / 2
    energy = -np.logaddexp.reduce(-at_centres.reshape(grid.bins, parts), axis=1)
    occupied = filled.reshape(grid.bins, parts).any(axis=1)
    return np.where(occupied, energy - bias.values[1:-1], np.inf)


def next_bias(
    bias: Bias, estimate: Array, masses: Array, smoothing: float, boost: Array | float
) -> Array:
    """The old bias plus the estimate of D, given the weight in each slot.

    Empty bins follow their neighbours. The tails beyond the grid are never favoured: they get the
    least bias of any bin, or less if that would give them more than their share.
    """
    if not (known := np.isfinite(estimate)).any():
        return bias.values
    # Of D's arbitrary constant, take the one that gives 0 in a bin that has just its fair share.
    increment = estimate + np.logaddexp.reduce(-estimate) - math.log(known.sum())
    increment = _fill(increment, known)
    if smoothing > 0:
        rough = np.minimum(increment, FLATTENING.bold_boost)
        increment = (smoother(len(rough), smoothing) * rough).sum(axis=1)
    increment = np.minimum(increment, boost)
    inner, ends = bias.values[1:-1] + increment, [0, -1]
    allowed = FLATTENING.tail * (masses[1:-1] * np.exp(increment)).sum()
    change = np.log(max(allowed, 1e-300)) + from_histogram(masses[ends])
    tails = np.minimum(inner.min(), bias.values[ends] + np.clip(change, -3, FLATTENING.boost))
    return np.concatenate([tails[:1], inner, tails[1:]])


def no_steeper(values: Array, rise: float) -> Array:
    """The highest bias under this one that rises by at most `rise` from a bin to the next."""
    inner, ramp = values[1:-1], rise * np.arange(len(values) - 2)
    from_left = np.minimum.accumulate(inner - ramp) + ramp
    from_right = np.minimum.accumulate((inner + ramp)[::-1])[::-1] - ramp
    return np.concatenate([values[:1], np.minimum(from_left, from_right), values[-1:]])


def efficiencies(grid: Grid, slots: Array, weights: Array) -> Array:
    """Return each bin's own EF, in proportion to which it may gain after a step of any size.

    Where weights are uneven the estimate hangs on a few particles, and is usually far too low.
    It is better to wait until a move has refilled the bin.
    """
    spread = grid.totals(slots) * grid.totals(slots, weights**2)
    return grid.totals(slots, weights) ** 2 / np.maximum(spread, 1e-300)


def overfit(settings: Settings) -> float:
    """What fitting the bias to one move's fresh noise costs the log evidence: 1/N for each number.

    The bias rises where chance left few particles, and is later taken off a fair share of them.
    """
    fitted = smoother(settings.bins, settings.smoothing).trace()
    return float(fitted) / settings.particles if settings.bias == "abp" else 0.0


def anchored(energy: Array) -> Array:
    """A free energy with its least value at 0."""
    return energy - energy.min() if np.isfinite(energy).any() else energy


def _fill(values: Array, known: Array) -> Array:
    if known.all():
        return values
    return np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])


@lru_cache(maxsize=4)
def smoother(bins: int, smoothing: float) -> Array:
    """Local linear regression with a Gaussian window, as a matrix. It keeps a slope intact."""
    if (bandwidth := smoothing * bins) < 0.3:  # the window holds one bin
        return frozen(np.eye(bins))
    offsets = np.arange(bins) - np.arange(bins)[:, None]
    window = np.exp(-0.5 * (offsets / bandwidth) ** 2)
    first, second = ((window * offsets**power).sum(axis=1, keepdims=True) for power in (1, 2))
    shares = window * (second - first * offsets)
    return frozen(shares / shares.sum(axis=1, keepdims=True))
