"""Metropolis–Hastings steps for mixtures, whole: draws, proposal, target, bias and verdict."""

from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels.blocks import load, store
from fesmc.kernels.compile import inline, kernel, part
from fesmc.kernels.lanes import WIDTH, Rows, Vector, convert, lookup, numbers, scratch, sqrt, where
from fesmc.kernels.mixture import (
    Constants,
    Observations,
    beta_shape,
    describe,
    log_likelihood,
    log_prior,
)
from fesmc.kernels.vector_math import exp, log, log_uniform, maximum, minimum, normal_pair


class StepBias(NamedTuple):
    """The bias as a step function of β, on bins of equal width in β or in log β."""

    values: Array  # below the grid, in each bin, and above it
    logarithmic: bool
    origin: float
    width: float


class Plan(NamedTuple):
    """What one call of `run_steps` does."""

    steps: int
    temperature: float
    local: bool  # scale steps to each particle, or else multiply by `root`
    size: float  # of a local step, in local standard deviations
    root: Array  # lower-triangular square root of the random walk's covariance
    key: np.uint64


@inline
def _bias_at(log_beta: Vector, bias: StepBias) -> Vector:
    position = ((log_beta if bias.logarithmic else exp(log_beta)) - bias.origin) * (1 / bias.width)
    clipped = minimum(maximum(position + 1, 0.0), len(bias.values) - 1.0)
    return lookup(bias.values, convert(clipped, np.int32))


@part
def _local_metric(
    shape: Rows, model: Constants, count: float, stiff: Rows, shear: Rows, drag: Rows
) -> Vector:
    """Say how tightly `count` observations hold each parameter of this very state.

    `stiff` gets one over each standard deviation, as if the allocations were known. `shear` says
    how far a parameter follows the one before it, and `drag` how far it follows log β: a
    precision that the data hold loosely must fall as β rises. Returns the log determinant.
    """
    stride = 3 * model.dimensions
    log_determinant = convert(0, np.float64)
    of_beta = convert(model.g + 0.5, np.float64)
    for row in range(0, model.components * stride, stride):
        members = count * shape[row]
        stiff[row] = members + model.delta
        if model.dimensions == 1:
            unfloored = 1 - model.floor[0] * shape[row + 2]
            stiff[row + 1] = members * shape[row + 2] + model.kappa[0]
            of_beta += _tie(row + 2, members * unfloored * unfloored, model.alpha, stiff, drag)
        else:
            first, slope, second = shape[row + 3], shape[row + 4], shape[row + 5]
            along, across = members * first, members * second + model.kappa[1]
            stiff[row + 2] = along * slope * slope + across
            shear[row + 2] = 0 - along * slope / stiff[row + 2]
            stiff[row + 1] = along * across / stiff[row + 2] + model.kappa[0]
            stiff[row + 4] = along / second + 1
            of_beta += _tie(row + 3, members, 0.5 * model.alpha, stiff, drag)
            of_beta += _tie(row + 5, members, 0.5 * (model.alpha - 1), stiff, drag)
        determinant = convert(1, np.float64)
        for j in range(row, row + stride):
            stiff[j] = sqrt(stiff[j])
            determinant *= stiff[j]
        log_determinant += log(determinant)
    stiff[model.components * stride] = sqrt(of_beta)
    return log_determinant + 0.5 * log(of_beta)


@inline
def _tie(row: int, members: Vector, prior_shape: float, stiff: Rows, drag: Rows) -> Vector:
    """Fill in a log precision's row, and return how tightly the data hold log β through it."""
    stiff[row] = 0.5 * members + prior_shape
    drag[row] = -prior_shape / stiff[row]
    return prior_shape * (1 + drag[row])


@inline
def _keep(accept: Vector, proposed: Rows, current: Rows, rows: int) -> None:
    for row in range(rows):
        current[row] = where(accept, proposed[row], current[row])


@kernel
def run_steps(
    states: Array,
    likelihoods: Array,
    model: Constants,
    data: Observations,
    bias: StepBias,
    plan: Plan,
    moved: Array,
    start: int,
    stop: int,
) -> None:
    """Move particles `start` to `stop`.

    `moved` has two more rows than `states`: the new log likelihood, and the steps accepted.
    """
    rows = len(states)
    last = rows - 1  # log β
    state, proposal = scratch(np.float64), scratch(np.float64)
    noise, shape = scratch(np.float64), scratch(np.float64)
    stiff, new_stiff = scratch(np.float64), scratch(np.float64)
    shear, new_shear = scratch(np.float64), scratch(np.float64)
    drag, new_drag = scratch(np.float64), scratch(np.float64)
    counters = scratch(np.uint64)
    for row in range(rows):
        shear[row] = new_shear[row] = drag[row] = new_drag[row] = convert(0, np.float64)
    count = plan.temperature * data.size

    for first in range(start, stop, WIDTH):
        for lane in range(WIDTH):  # each particle owns 2³² consecutive counters
            numbers(counters)[lane] = plan.key + (np.uint64(first + lane) << np.uint64(32))
        counter = counters[0]
        for row in range(rows):
            load(state, row, states[row], first)
        load(state, rows, likelihoods, first)
        likelihood = state[rows]
        prior, pull = log_prior(state, model)
        boost = _bias_at(state[last], bias)
        accepted = volume = new_volume = convert(0, np.float64)
        if plan.local:
            describe(state, model, shape)
            volume = _local_metric(shape, model, count, stiff, shear, drag)

        for _ in range(plan.steps):
            for row in range(0, rows + 1, 2):
                noise[row], noise[row + 1] = normal_pair(counter)
                counter += 1

            if plan.local:
                jump, of_beta = convert(0, np.float64), plan.size * noise[last] / stiff[last]
                for row in range(rows):
                    follows = shear[row] * jump + drag[row] * of_beta
                    jump = plan.size * noise[row] / stiff[row] + follows
                    proposal[row] = state[row] + jump
            else:
                for row in range(rows):
                    value = state[row]
                    for column in range(row + 1):
                        value += plan.root[row, column] * noise[column]
                    proposal[row] = value

            new_boost = _bias_at(proposal[last], bias)
            describe(proposal, model, shape)
            new_prior, new_pull = log_prior(proposal, model)
            new_likelihood = log_likelihood(proposal, shape, model, data)
            ratio = new_prior - prior + new_boost - boost
            ratio += plan.temperature * (new_likelihood - likelihood)

            if plan.local:  # the way back uses the proposal's scales: Hastings's correction
                new_volume = _local_metric(shape, model, count, new_stiff, new_shear, new_drag)
                hastings = new_volume - volume
                jump, of_beta = convert(0, np.float64), proposal[last] - state[last]
                for row in range(rows):
                    follows = new_shear[row] * jump + new_drag[row] * of_beta
                    jump = proposal[row] - state[row]
                    back = (jump - follows) * new_stiff[row] * (1 / plan.size)
                    hastings += 0.5 * (noise[row] * noise[row] - back * back)
                ratio += hastings

            accept = log_uniform(counter) < ratio
            counter += 1
            _keep(accept, proposal, state, rows)
            likelihood = where(accept, new_likelihood, likelihood)
            prior, pull = where(accept, new_prior, prior), where(accept, new_pull, pull)
            boost = where(accept, new_boost, boost)
            accepted += where(accept, 1.0, 0.0)

            if plan.local:
                _keep(accept, new_stiff, stiff, rows)
                _keep(accept, new_shear, shear, rows)
                _keep(accept, new_drag, drag, rows)
                volume = where(accept, new_volume, volume)
                # β alone: the likelihood does not involve it, so this step is nearly free.
                jump = noise[rows] * (2.4 / np.sqrt(beta_shape(model)))
                new_pull, new_boost = pull * exp(jump), _bias_at(state[last] + jump, bias)
                change = beta_shape(model) * jump - (new_pull - pull)
                accept = log_uniform(counter) < change + new_boost - boost
                counter += 1
                state[last] = where(accept, state[last] + jump, state[last])
                prior, pull = where(accept, prior + change, prior), where(accept, new_pull, pull)
                boost = where(accept, new_boost, boost)

        state[rows], state[rows + 1] = likelihood, accepted
        for row in range(rows + 2):
            store(state, row, moved[row], first)
