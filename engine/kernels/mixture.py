"""The prior and likelihood of a Gaussian mixture, on lanes.

A state is a column of parameters on the standardised scale: each component's in turn, then log β.

    one column of data    log ω, μ, log λ
    two columns           log ω, μ₁, μ₂, log d₁, r, log d₂     where r = e / √d₁

With Bartlett's d₁, d₂ and e, a component's quadratic form is d₁ (x₁ + r x₂)² + d₂ x₂².
Unlike e, whose prior variance 1/β has no mean, r does not depend on the scale of β.
"""

import math
from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels.blocks import load, store
from fesmc.kernels.compile import inline, kernel, part
from fesmc.kernels.lanes import WIDTH, Rows, Vector, convert, scratch, sqrt
from fesmc.kernels.vector_math import (
    LN2,
    LOG2E,
    exp,
    exp2_single,
    log,
    log2_single,
    maximum,
    minimum,
)

# Each value contributes a factor between 1 and K ≤ 10, so this many multiply safely in float32.
GROUP_SIZE = 16


class Constants(NamedTuple):
    """A mixture's size and standardised hyperparameters. Pairs hold one number a column."""

    components: int
    dimensions: int
    delta: float
    alpha: float
    g: float
    h: float
    mean: tuple[float, float]
    kappa: tuple[float, float]
    floor: tuple[float, float]  # added to each component's variance


class Observations(NamedTuple):
    """Distinct values, in groups whose members occur equally often and so share one logarithm."""

    points: Array  # float32 (values, 2 × columns): each number as a rounded part and a remainder
    ends: Array  # where each group stops
    counts: Array  # how often each member of the group occurs
    size: float  # observations in all


def merge_ties(values: Array) -> Observations:
    """Prepare standardised values of shape (n, columns) for the kernels."""
    if len(values) == 1:
        distinct, counts = values, np.ones(1, dtype=np.int64)
    else:
        # A complex number is the fastest key for a pair.
        keys = values[:, 0] + 1j * values[:, -1]
        _, first, counts = np.unique(keys, return_index=True, return_counts=True)
        by_count = np.argsort(counts, kind="stable")
        distinct, counts = values[first[by_count]], counts[by_count]
    place_among_equals = np.arange(len(counts)) - np.searchsorted(counts, counts)
    starts = np.flatnonzero(place_among_equals % GROUP_SIZE == 0)
    points = np.empty((len(distinct), 2 * values.shape[1]), dtype=np.float32)
    points[:, ::2] = distinct
    points[:, 1::2] = distinct - points[:, ::2]
    ends = np.append(starts, len(counts))[1:]
    return Observations(points, ends, counts[starts].astype(float), float(len(values)))


@inline
def beta_shape(model: Constants) -> float:
    """The shape of the Gamma law of β given the other parameters."""
    return model.g + model.components * model.alpha


@part
def describe(state: Rows, model: Constants, shape: Rows) -> None:
    """Fill `shape`, laid out like a state, with the components that the likelihood sees.

    Its rows hold q in place of log ω, and λ or d₁, r, d₂ with the variance floor applied.
    """
    stride = 3 * model.dimensions
    largest = state[0]
    for k in range(1, model.components):
        largest = maximum(largest, state[k * stride])
    total = convert(0, np.float64)
    for row in range(0, model.components * stride, stride):
        shape[row] = exp(state[row] - largest)
        total += shape[row]
        if model.dimensions == 1:
            shape[row + 2] = 1 / (exp(0 - state[row + 2]) + model.floor[0])
        else:
            second, slope = exp(0 - state[row + 5]), state[row + 4]
            shape[row + 5] = 1 / (second + model.floor[1])
            shape[row + 4] = slope * second * shape[row + 5]
            first = exp(0 - state[row + 3]) + slope * shape[row + 4] * model.floor[1]
            shape[row + 3] = 1 / (first + model.floor[0])
    share = 1 / total
    for row in range(0, model.components * stride, stride):
        shape[row] = shape[row] * share


@part
def log_prior(state: Rows, model: Constants) -> tuple[Vector, Vector]:
    """The log prior up to a constant, Jacobians included, and β times its conditional rate."""
    stride = 3 * model.dimensions
    log_beta = state[model.components * stride]
    total = beta_shape(model) * log_beta
    pull = model.h * exp(log_beta)
    for row in range(0, model.components * stride, stride):
        total += model.delta * state[row] - exp(state[row])
        for column in range(model.dimensions):
            offset = state[row + 1 + column] - model.mean[column]
            total -= 0.5 * model.kappa[column] * offset * offset
        if model.dimensions == 1:
            total += model.alpha * state[row + 2]
            pull += exp(state[row + 2] + log_beta)
        else:
            first, slope, second = state[row + 3], state[row + 4], state[row + 5]
            total += 0.5 * (model.alpha + 1) * first + 0.5 * (model.alpha - 1) * second
            pull += exp(first + log_beta) * (1 + 0.5 * slope * slope) + exp(second + log_beta)
    return total - pull, pull


@inline
def _split(value: Vector, rows: Rows, row: int) -> None:
    """Keep a float64 as two float32, so that y − μ stays accurate in a very narrow component."""
    rows[row] = convert(value, np.float32)
    rows[row + 1] = convert(value - convert(rows[row], np.float64), np.float32)


@inline
def _round_components(
    state: Rows, shape: Rows, model: Constants, centres: Rows, factors: Rows
) -> None:
    """Write each component's log₂ density as a height minus squares, in float32."""
    for k in range(model.components):
        row = 3 * model.dimensions * k
        _split(state[row + 1], centres, 4 * k)
        first = sqrt(shape[row + 1 + model.dimensions] * (0.5 * LOG2E))
        height = shape[row] * first
        factors[4 * k + 1] = convert(first, np.float32)
        if model.dimensions == 2:
            _split(state[row + 2], centres, 4 * k + 2)
            second = sqrt(shape[row + 5] * (0.5 * LOG2E))
            height *= second
            factors[4 * k + 2] = convert(first * shape[row + 4], np.float32)
            factors[4 * k + 3] = convert(second, np.float32)
        unit = (math.pi * LOG2E) ** (-0.5 * model.dimensions)
        factors[4 * k] = convert(log(height * unit) * LOG2E, np.float32)


@inline
def _term(centres: Rows, factors: Rows, k: int, two: bool, points: Array, i: int) -> Vector:
    """log₂ of component k's probability times its density at value i."""
    x = (points[i, 0] - centres[4 * k]) + (points[i, 1] - centres[4 * k + 1])
    z, height = x * factors[4 * k + 1], factors[4 * k]
    if two:
        y = (points[i, 2] - centres[4 * k + 2]) + (points[i, 3] - centres[4 * k + 3])
        z += y * factors[4 * k + 2]
        y *= factors[4 * k + 3]
        height -= y * y
    return height - z * z


@inline
def _sum_over_values(
    centres: Rows, factors: Rows, lesser: Rows, components: int, two: bool, data: Observations
) -> Vector:
    """The hot loop, with float32 terms and float64 sums.

    A value's density is its largest term times 1 + the others' ratios to it. So nothing
    underflows, and the largest term needs no exponential.
    """
    total = convert(0, np.float64)
    start = 0
    for group in range(len(data.ends)):
        peaks, product = convert(0, np.float32), convert(1, np.float32)
        for i in range(np.uint64(start), np.uint64(data.ends[group])):
            peak = _term(centres, factors, 0, two, data.points, i)
            for k in range(1, components):
                term = _term(centres, factors, k, two, data.points, i)
                lesser[k], peak = minimum(peak, term), maximum(term, peak)
            ratios = convert(1, np.float32)
            for k in range(1, components):
                ratios += exp2_single(lesser[k] - peak)
            peaks += peak
            product *= ratios
        total += convert(peaks + log2_single(product), np.float64) * data.counts[group]
        start = data.ends[group]
    return total * LN2


@part
def log_likelihood(state: Rows, shape: Rows, model: Constants, data: Observations) -> Vector:
    centres, factors, terms = scratch(np.float32), scratch(np.float32), scratch(np.float32)
    _round_components(state, shape, model, centres, factors)
    if model.dimensions == 1:  # two copies of the loop, neither with a branch in it
        return _sum_over_values(centres, factors, terms, model.components, False, data)
    return _sum_over_values(centres, factors, terms, model.components, True, data)


@kernel
def log_likelihoods(
    states: Array, model: Constants, data: Observations, out: Array, start: int, stop: int
) -> None:
    """The log likelihood of particles `start` to `stop`; `states` has one column a particle."""
    state, shape, result = scratch(np.float64), scratch(np.float64), scratch(np.float64)
    for first in range(start, stop, WIDTH):
        for row in range(len(states)):
            load(state, row, states[row], first)
        describe(state, model, shape)
        result[0] = log_likelihood(state, shape, model, data)
        store(result, 0, out, first)
