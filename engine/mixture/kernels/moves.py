"""Metropolis steps for a mixture, whole: the draws, the proposal, the target and the verdict.

Each kernel moves particles `start` to `stop`, which are the columns of `states`. `moved` has two
more rows than `states`: the new log likelihood, and the number of steps that were accepted.
"""

from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels.blocks import load, store
from fesmc.kernels.compile import inline, kernel, part
from fesmc.kernels.lanes import WIDTH, Rows, Vector, lookup, numbers, scratch, where
from fesmc.kernels.vector_math import double, exp, log, log_uniform, normal_pair, single
from fesmc.mixture.kernels.target import (
    PackedBias,
    PackedPrior,
    PackedRows,
    bias_at,
    bin_of,
    keep,
    log_likelihood,
    log_prior,
    survey,
)


class Steps(NamedTuple):
    number: int
    temperature: float
    size: float  # of a Langevin step, in local standard deviations
    persistence: float  # the share of its momentum that it keeps. With none, it ignores the slope
    root: Array  # the lower triangular square root of a random walk's covariance
    key: np.uint64  # starts the random numbers


@part
def _first_counters(key: np.uint64, first: int) -> Vector:
    """Say where a block's random numbers start. Each particle owns 2³² consecutive counters."""
    counters = scratch(np.uint64, 1)
    for lane in range(WIDTH):
        numbers(counters)[lane] = key + (np.uint64(first + lane) << np.uint64(32))
    return counters[0]


@inline
def _move_beta(
    state: Rows, prior: PackedPrior, bias: PackedBias, penalty: Vector, counter: Vector
) -> None:
    """Take three steps of β alone. They cost little, since the likelihood is free of it."""
    last, of_beta = len(prior.leaders) - 1, 0.0 if bias.function else 1.0
    boost = lookup(bias.values, bin_of(state[last], bias))
    for step in range(0 if bias.is_energy else 3):
        jump = double(normal_pair(counter + 2 * step)[0]) * (2.4 / np.sqrt(prior.shape))
        new_penalty = penalty * exp(jump)
        new_boost = lookup(bias.values, bin_of(state[last] + jump, bias))
        change = (
            prior.shape * jump - (new_penalty - penalty) + of_beta * new_boost - of_beta * boost
        )
        accept = log_uniform(counter + (2 * step + 1)) < change
        state[last] = where(accept, state[last] + jump, state[last])
        penalty, boost = where(accept, new_penalty, penalty), where(accept, new_boost, boost)


@kernel
def langevin(
    states: Array, prior: PackedPrior, data: PackedRows, bias: PackedBias, steps: Steps,
    moved: Array, start: int, stop: int,
) -> None:  # fmt: skip
    """Take leapfrog steps in each particle's own local scales, and accept or refuse each.

    Keeping part of the momentum from step to step (Horowitz 1991) lets a particle travel in a line
    where a random walk would wander.
    """
    rows = len(states)
    last, size, power = rows - 1, steps.size, steps.temperature
    push = 0.5 * size if steps.persistence else 0.0
    state, proposal = scratch(np.float64, rows + 2), scratch(np.float64, rows + 1)
    momentum, new_momentum = scratch(np.float32, rows + 1), scratch(np.float32, rows)
    force, new_force = scratch(np.float32, rows), scratch(np.float32, rows)
    width, new_width = scratch(np.float32, rows), scratch(np.float32, rows)
    shear, new_shear = scratch(np.float32, rows), scratch(np.float32, rows)
    drag, new_drag = scratch(np.float32, rows), scratch(np.float32, rows)
    for row in range(rows):
        shear[row] = new_shear[row] = drag[row] = new_drag[row] = single(0)

    for first in range(start, stop, WIDTH):
        counter, accepted = _first_counters(steps.key, first), double(0)
        for row in range(rows):
            load(state, row, states[row], first)
            momentum[row] = momentum[row + 1] = single(0)
        _move_beta(state, prior, bias, log_prior(state, prior, data, force, width)[1], counter)
        counter += 6
        likelihood, density = survey(state, prior, data, bias, power, width, shear, drag, force)

        for step in range(steps.number):
            kept = steps.persistence if step else 0.0
            fresh = np.sqrt(1 - kept * kept)
            for row in range(0, rows, 2):
                one, other = normal_pair(counter)
                momentum[row] = kept * momentum[row] + fresh * one
                momentum[row + 1] = kept * momentum[row + 1] + fresh * other
                counter += 1

            jump, of_beta = single(0), size * (momentum[last] + push * force[last]) * width[last]
            for row in prior.free:
                follows = shear[row] * jump + drag[row] * of_beta
                jump = size * (momentum[row] + push * force[row]) * width[row] + follows
                proposal[row] = state[row] + double(jump)
            for row in range(rows):
                if prior.leaders[row] != row:
                    proposal[row] = proposal[prior.leaders[row]]
            new_likelihood, new_density = survey(
                proposal, prior, data, bias, power, new_width, new_shear, new_drag, new_force
            )

            # The momentum that, reversed, leads back from the proposal in its own scales.
            jump, hastings, volume = single(0), single(0), double(1)
            for row in prior.free:
                follows = new_shear[row] * jump + new_drag[row] * of_beta
                jump, unit = single(proposal[row] - state[row]), 1 / new_width[row]
                back = (jump - follows) * unit * (1 / size) + push * new_force[row]
                hastings += 0.5 * (momentum[row] * momentum[row] - back * back)
                new_momentum[row], volume = back, volume * double(width[row] * unit)
            gain = new_density - density + double(hastings) + log(volume)
            accept = log_uniform(counter) < gain
            counter += 1

            for row in prior.free:
                momentum[row] = where(accept, new_momentum[row], 0 - momentum[row])
            keep(accept, proposal, state, rows)
            keep(accept, new_force, force, rows)
            keep(accept, new_width, width, rows)
            keep(accept, new_shear, shear, rows)
            keep(accept, new_drag, drag, rows)
            likelihood = where(accept, new_likelihood, likelihood)
            density = where(accept, new_density, density)
            accepted += where(accept, 1.0, 0.0)

        state[rows], state[rows + 1] = likelihood, accepted
        for row in range(rows + 2):
            store(state, row, moved[row], first)


@kernel
def random_walk(
    states: Array, prior: PackedPrior, data: PackedRows, bias: PackedBias, steps: Steps,
    likelihoods: Array, moved: Array, start: int, stop: int,
) -> None:  # fmt: skip
    """Take the paper's steps, whose covariance is a multiple of the whole cloud's."""
    rows = len(states)
    state, proposal = scratch(np.float64, rows + 2), scratch(np.float64, rows + 1)
    noise, unused = scratch(np.float32, rows + 1), scratch(np.float32, rows)

    for first in range(start, stop, WIDTH):
        counter, accepted = _first_counters(steps.key, first), double(0)
        for row in range(rows):
            load(state, row, states[row], first)
        load(state, rows, likelihoods, first)
        likelihood = state[rows]
        rest = log_prior(state, prior, data, unused, unused)[0]
        rest += bias_at(state, rows - 1, rest + steps.temperature * likelihood, bias, unused)

        for _ in range(steps.number):
            for row in range(0, rows, 2):
                noise[row], noise[row + 1] = normal_pair(counter)
                counter += 1
            for row in range(rows):
                value = state[row]
                for column in range(row + 1):
                    value += steps.root[row, column] * double(noise[column])
                proposal[row] = value
                proposal[row] = proposal[prior.leaders[row]]
            new_rest = log_prior(proposal, prior, data, unused, unused)[0]
            new_likelihood = log_likelihood(proposal, prior.components, data, 0.0, unused)
            density = new_rest + steps.temperature * new_likelihood
            new_rest += bias_at(proposal, rows - 1, density, bias, unused)
            gain = new_rest - rest + steps.temperature * (new_likelihood - likelihood)
            accept = log_uniform(counter) < gain
            counter += 1

            keep(accept, proposal, state, rows)
            likelihood = where(accept, new_likelihood, likelihood)
            rest = where(accept, new_rest, rest)
            accepted += where(accept, 1.0, 0.0)

        state[rows], state[rows + 1] = likelihood, accepted
        for row in range(rows + 2):
            store(state, row, moved[row], first)
