"""What the moves of a mixture share: the bias, the scale of a step, and the step of β alone."""

from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.families.gaussian.kernels.mixture import Constants, beta_shape
from fesmc.kernels.compile import inline, part
from fesmc.kernels.lanes import Rows, Vector, convert, lookup, sqrt, where
from fesmc.kernels.vector_math import LN2, double, exp, log2_single, maximum, minimum, single


class StepBias(NamedTuple):
    """The bias as a step function of β, on bins of equal width in β or in log β."""

    values: Array  # below the grid, in each bin, and above it
    slopes: Array  # float32: of a smooth curve through them, along log β
    logarithmic: bool
    origin: float
    width: float


@inline
def slot_of(log_beta: Vector, bias: StepBias) -> Vector:
    position = ((log_beta if bias.logarithmic else exp(log_beta)) - bias.origin) * (1 / bias.width)
    return convert(minimum(maximum(position + 1, 0.0), len(bias.values) - 1.0), np.int32)


@part
def bias_at(log_beta: Vector, bias: StepBias) -> Vector:
    return lookup(bias.values, slot_of(log_beta, bias))


@part
def local_metric(
    shape: Rows, model: Constants, count: float, width: Rows, shear: Rows, drag: Rows
) -> Vector:
    """Say, in float32, how tightly `count` observations hold each parameter of this very state.

    `width` gets each standard deviation, as if the allocations were known. `shear` says how far a
    parameter follows the one before it, and `drag` how far it follows log β: a precision that the
    data hold loosely must fall as β rises. Returns the log determinant of the inverse.
    """
    stride = 3 * model.dimensions
    bits, of_beta, beta = single(0), single(model.g + 0.5), single(model.h)
    if model.dimensions == 2:  # about the mean of β given the rest, since β itself moves apart
        for row in range(0, model.components * stride, stride):
            beta += shape[row + 3] + shape[row + 5]
        beta = beta_shape(model) / beta
    for row in range(0, model.components * stride, stride):
        members = count * shape[row]
        width[row] = members + model.delta  # precisions, until the roots are taken below
        if model.dimensions == 1:
            unfloored = 1 - model.floor[0] * shape[row + 2]
            width[row + 1] = members * shape[row + 2] + model.kappa[0]
            of_beta += _tie(row + 2, members * unfloored * unfloored, model.alpha, width, drag)
        else:
            first, slope, second = shape[row + 3], shape[row + 4], shape[row + 5]
            along, across = members * first, members * second + model.kappa[1]
            width[row + 2] = along * slope * slope + across
            share = along / width[row + 2]
            shear[row + 2] = 0 - share * slope
            width[row + 1] = share * across + model.kappa[0]
            width[row + 4] = along / second + maximum(beta * first, 1e-20)
            of_beta += _tie(row + 3, members, 0.5 * model.alpha, width, drag)
            of_beta += _tie(row + 5, members, 0.5 * (model.alpha - 1), width, drag)
        for j in range(row, row + stride):
            width[j] = 1 / sqrt(minimum(width[j], 1e34))
        if model.dimensions == 1:
            bits -= log2_single(width[row] * width[row + 1] * width[row + 2])
        else:
            bits -= log2_single(width[row] * width[row + 1] * width[row + 3] * width[row + 5])
            bits -= log2_single(width[row + 2] * width[row + 4])
    width[model.components * stride] = 1 / sqrt(of_beta)
    return double((bits + 0.5 * log2_single(of_beta)) * LN2)


@inline
def _tie(row: int, members: Vector, prior_shape: float, precisions: Rows, drag: Rows) -> Vector:
    """Fill in a log precision's row, and return how tightly the data hold log β through it."""
    precisions[row] = 0.5 * members + prior_shape
    drag[row] = -prior_shape / precisions[row]
    return prior_shape * (1 + drag[row])


@inline
def keep(accept: Vector, proposed: Rows, current: Rows, rows: int) -> None:
    for row in range(rows):
        current[row] = where(accept, proposed[row], current[row])


@part
def step_beta(
    state: Rows,
    model: Constants,
    bias: StepBias,
    prior: Vector,
    penalty: Vector,
    boost: Vector,
    noise: Vector,
    verdict: Vector,
) -> tuple[Vector, Vector, Vector]:
    """The likelihood is free of β, so this costs little. Returns prior, penalty and boost."""
    last = 3 * model.dimensions * model.components
    jump = double(noise) * (2.4 / np.sqrt(beta_shape(model)))
    new_penalty, new_boost = penalty * exp(jump), bias_at(state[last] + jump, bias)
    change = beta_shape(model) * jump - (new_penalty - penalty)
    accept = verdict < change + new_boost - boost
    state[last] = where(accept, state[last] + jump, state[last])
    prior, penalty = where(accept, prior + change, prior), where(accept, new_penalty, penalty)
    return prior, penalty, where(accept, new_boost, boost)
