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
from fesmc.families.gaussian.kernels.packing import Observations
from fesmc.families.gaussian.kernels.precise import precise_log_likelihood
from fesmc.kernels.blocks import load, store
from fesmc.kernels.compile import inline, kernel, part
from fesmc.kernels.lanes import WIDTH, Rows, Vector, scratch, sqrt
from fesmc.kernels.vector_math import (
    LN2,
    LOG2E,
    SINGLE_BITS,
    double,
    exp,
    exp2_single,
    exp_single,
    log,
    log2_single,
    maximum,
    minimum,
    single,
)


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


@inline
def beta_shape(model: Constants) -> float:
    """The shape of the Gamma law of β given the other parameters."""
    return model.g + model.components * model.alpha


@part
def describe(state: Rows, model: Constants, shape: Rows) -> None:
    """Fill `shape`, in float32 and laid out like a state, with what the likelihood sees.

    Its rows hold q and log₂ q in place of log ω and μ, and λ or d₁, r, d₂ with the floor applied.
    """
    stride = 3 * model.dimensions
    largest = state[0]
    for k in range(1, model.components):
        largest = maximum(largest, state[k * stride])
    total = single(0)
    for row in range(0, model.components * stride, stride):
        shape[row] = exp_single(state[row] - largest)
        total += shape[row]
        if model.dimensions == 1:
            shape[row + 2] = 1 / (exp_single(0 - state[row + 2]) + model.floor[0])
        else:
            second, slope = exp_single(0 - state[row + 5]), single(state[row + 4])
            shape[row + 5] = 1 / (second + model.floor[1])
            shape[row + 4] = slope * (second * shape[row + 5])
            first = exp_single(0 - state[row + 3]) + slope * (shape[row + 4] * model.floor[1])
            shape[row + 3] = 1 / (first + model.floor[0])
    share, bits = 1 / total, log2_single(total)
    for row in range(0, model.components * stride, stride):
        shape[row] = shape[row] * share
        shape[row + 1] = single((state[row] - largest) * LOG2E) - bits


@part
def log_prior(state: Rows, model: Constants, slopes: Rows) -> tuple[Vector, Vector]:
    """The log prior up to a constant, Jacobians included, and β times its conditional rate.

    `slopes`, in float32, gets the log prior's slope along each parameter.
    """
    stride = 3 * model.dimensions
    log_beta = state[model.components * stride]
    total = beta_shape(model) * log_beta
    penalty, omegas = exp_single(log_beta + math.log(model.h)), single(0)
    for row in range(0, model.components * stride, stride):
        omega = exp_single(state[row])
        total, omegas = total + model.delta * state[row], omegas + omega
        slopes[row] = model.delta - omega
        for column in range(model.dimensions):
            offset = state[row + 1 + column] - model.mean[column]
            total -= 0.5 * model.kappa[column] * offset * offset
            slopes[row + 1 + column] = single(offset * -model.kappa[column])
        if model.dimensions == 1:
            rate = exp_single(state[row + 2] + log_beta)
            total, penalty = total + model.alpha * state[row + 2], penalty + rate
            slopes[row + 2] = model.alpha - rate
        else:
            first, slope, second = state[row + 3], single(state[row + 4]), state[row + 5]
            total += 0.5 * (model.alpha + 1) * first + 0.5 * (model.alpha - 1) * second
            bare, other = exp_single(first + log_beta), exp_single(second + log_beta)
            rate = bare * (1 + 0.5 * slope * slope)
            penalty += rate + other
            slopes[row + 3], slopes[row + 4] = 0.5 * (model.alpha + 1) - rate, 0 - bare * slope
            slopes[row + 5] = 0.5 * (model.alpha - 1) - other
    slopes[model.components * stride] = beta_shape(model) - penalty
    return total - double(penalty) - double(omegas), double(penalty)


@inline
def _split(value: Vector, rows: Rows, row: int) -> None:
    """Keep a float64 as two float32, so that y − μ stays accurate in a very narrow component."""
    rows[row] = single(value)
    rows[row + 1] = single(value - double(rows[row]))


@part
def round_components(
    state: Rows, shape: Rows, model: Constants, centres: Rows, factors: Rows
) -> Vector:
    """Write each component's log₂ density as a height minus squares, in float32.

    Rounded, the density no longer integrates to exactly 1, which a million observations would
    feel. So this returns the log of its integral, to be taken off for each.
    """
    mass, unit = double(0), (math.pi * LOG2E) ** (-0.5 * model.dimensions)
    for k in range(model.components):
        row = 3 * model.dimensions * k
        _split(state[row + 1], centres, 4 * k)
        factors[4 * k + 1] = first = sqrt(shape[row + 1 + model.dimensions] * (0.5 * LOG2E))
        area, tall = double(first), first * unit
        # A precision too small for float32 lowers the height, and nothing else.
        beyond = minimum(single(state[row + 1 + model.dimensions] * LOG2E) + SINGLE_BITS, 0)
        if model.dimensions == 2:
            _split(state[row + 2], centres, 4 * k + 2)
            factors[4 * k + 3] = second = sqrt(shape[row + 5] * (0.5 * LOG2E))
            factors[4 * k + 2] = first * shape[row + 4]
            area, tall = area * double(second), tall * second
            beyond += minimum(single(state[row + 5] * LOG2E) + SINGLE_BITS, 0)
        height = shape[row + 1] + log2_single(tall)
        mass += exp(double(height) * LN2) / area
        factors[4 * k] = height + 0.5 * beyond
    return log(mass * (1 / unit))


@inline
def distances(
    centres: Rows, factors: Rows, k: int, two: bool, data: Observations, i: int
) -> tuple[Vector, Vector, Vector, Vector, Vector]:
    """From component k to point i: z and w, and the means of z², w² and zw over its cell."""
    points, spreads = data.points, data.spreads
    x = (points[i, 0] - centres[4 * k]) + (points[i, 1] - centres[4 * k + 1])
    z = w = x * factors[4 * k + 1]
    if two:
        y = (points[i, 2] - centres[4 * k + 2]) + (points[i, 3] - centres[4 * k + 3])
        z, w = z + y * factors[4 * k + 2], y * factors[4 * k + 3]
    zz, ww, zw = z * z, w * w, z * w
    if len(spreads):
        alone = factors[4 * k + 1] * spreads[i, 0]
        zz += alone * alone
        if two:
            along = factors[4 * k + 1] * spreads[i, 1] + factors[4 * k + 2] * spreads[i, 2]
            across = factors[4 * k + 3] * spreads[i, 2]
            zz, ww, zw = zz + along * along, ww + across * across, zw + along * across
    return z, w, zz, ww, zw


@inline
def _term(centres: Rows, factors: Rows, k: int, two: bool, data: Observations, i: int) -> Vector:
    """log₂ of component k's probability times its density at value i."""
    _, _, zz, ww, _ = distances(centres, factors, k, two, data, i)
    return factors[4 * k] - ww - zz if two else factors[4 * k] - zz


@inline
def _sum_over_values(
    centres: Rows, factors: Rows, lesser: Rows, components: int, two: bool, data: Observations
) -> Vector:
    """The hot loop, with float32 terms and float64 sums.

    A value's density is its largest term times 1 + the others' ratios to it. So nothing
    underflows, and the largest term needs no exponential.
    """
    total = double(0)
    start = 0
    for group in range(len(data.ends)):
        peaks, product = single(0), single(1)
        for i in range(np.uint64(start), np.uint64(data.ends[group])):
            peak = _term(centres, factors, 0, two, data, i)
            for k in range(1, components):
                term = _term(centres, factors, k, two, data, i)
                lesser[k], peak = minimum(peak, term), maximum(term, peak)
            ratios = single(1)
            for k in range(1, components):
                ratios += exp2_single(lesser[k] - peak)
            peaks += peak
            product *= ratios
        total += (double(peaks) + double(log2_single(product))) * data.counts[group]
        start = data.ends[group]
    return total * LN2


@part
def log_likelihood(state: Rows, shape: Rows, model: Constants, data: Observations) -> Vector:
    centres, factors, terms = scratch(np.float32), scratch(np.float32), scratch(np.float32)
    if len(data.precise):
        return precise_log_likelihood(
            state, model.components, model.dimensions, model.floor, data.precise
        )
    excess = round_components(state, shape, model, centres, factors) * data.size
    if model.dimensions == 1:  # two copies of the loop, neither with a branch in it
        return _sum_over_values(centres, factors, terms, model.components, False, data) - excess
    return _sum_over_values(centres, factors, terms, model.components, True, data) - excess


@kernel
def log_likelihoods(
    states: Array, model: Constants, data: Observations, out: Array, start: int, stop: int
) -> None:
    """The log likelihood of particles `start` to `stop`; `states` has one column a particle."""
    state, shape, result = scratch(np.float64), scratch(np.float32), scratch(np.float64)
    for first in range(start, stop, WIDTH):
        size, stride = 1, 3 * model.dimensions
        for k in range(1, model.components):  # a log ω of −1e30 marks a place that is not in use
            for log_weight in states[k * stride, first : first + WIDTH]:
                size = k + 1 if log_weight != -1e30 else size
        for row in range(size * stride):
            load(state, row, states[row], first)
        few = Constants(size, *model[1:])
        describe(state, few, shape)
        result[0] = log_likelihood(state, shape, few, data)
        store(result, 0, out, first)
