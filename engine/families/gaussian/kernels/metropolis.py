"""Metropolis–Hastings steps for mixtures, whole: draws, proposal, target, bias and verdict."""

from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.families.gaussian.kernels.mixture import (
    Constants,
    Observations,
    describe,
    log_likelihood,
    log_prior,
)
from fesmc.families.gaussian.kernels.steps import StepBias, bias_at, keep, local_metric, step_beta
from fesmc.kernels.blocks import load, store
from fesmc.kernels.compile import kernel, part
from fesmc.kernels.lanes import WIDTH, Rows, Vector, numbers, scratch, where
from fesmc.kernels.vector_math import double, log_uniform, normal_pair, single


class Plan(NamedTuple):
    """What one call of `run_steps` does."""

    steps: int
    temperature: float
    local: bool  # scale steps to each particle, or else multiply by `root`
    size: float  # of a local step, in local standard deviations
    root: Array  # lower-triangular square root of the random walk's covariance
    key: np.uint64
    persistence: float  # the share of its momentum that a Langevin step keeps


@part
def first_counters(counters: Rows, key: np.uint64, first: int) -> Vector:
    """Where a block's random numbers start: each particle owns 2³² consecutive counters."""
    for lane in range(WIDTH):
        numbers(counters)[lane] = key + (np.uint64(first + lane) << np.uint64(32))
    return counters[0]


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
    noise, shape = scratch(np.float32), scratch(np.float32)
    width, new_width = scratch(np.float32), scratch(np.float32)
    shear, new_shear = scratch(np.float32), scratch(np.float32)
    drag, new_drag = scratch(np.float32), scratch(np.float32)
    counters, unused = scratch(np.uint64), scratch(np.float32)
    for row in range(rows):
        shear[row] = new_shear[row] = drag[row] = new_drag[row] = single(0)
    count = plan.temperature * data.size

    for first in range(start, stop, WIDTH):
        counter = first_counters(counters, plan.key, first)
        for row in range(rows):
            load(state, row, states[row], first)
        load(state, rows, likelihoods, first)
        likelihood = state[rows]
        prior, penalty = log_prior(state, model, unused)
        boost = bias_at(state[last], bias)
        accepted = volume = new_volume = double(0)
        if plan.local:
            describe(state, model, shape)
            volume = local_metric(shape, model, count, width, shear, drag)

        for _ in range(plan.steps):
            for row in range(0, rows + 1, 2):
                noise[row], noise[row + 1] = normal_pair(counter)
                counter += 1

            if plan.local:
                jump, of_beta = single(0), plan.size * noise[last] * width[last]
                for row in range(rows):
                    follows = shear[row] * jump + drag[row] * of_beta
                    jump = plan.size * noise[row] * width[row] + follows
                    proposal[row] = state[row] + double(jump)
            else:
                for row in range(rows):
                    value = state[row]
                    for column in range(row + 1):
                        value += plan.root[row, column] * double(noise[column])
                    proposal[row] = value

            new_boost = bias_at(proposal[last], bias)
            describe(proposal, model, shape)
            new_prior, new_penalty = log_prior(proposal, model, unused)
            new_likelihood = log_likelihood(proposal, shape, model, data)
            ratio = new_prior - prior + new_boost - boost
            ratio += plan.temperature * (new_likelihood - likelihood)

            if plan.local:  # the way back uses the proposal's scales: Hastings's correction
                new_volume = local_metric(shape, model, count, new_width, new_shear, new_drag)
                hastings = single(new_volume - volume)
                jump, of_beta = single(0), single(proposal[last] - state[last])
                for row in range(rows):
                    follows = new_shear[row] * jump + new_drag[row] * of_beta
                    jump = single(proposal[row] - state[row])
                    back = (jump - follows) / (new_width[row] * plan.size)
                    hastings += 0.5 * (noise[row] * noise[row] - back * back)
                ratio += double(hastings)

            accept = log_uniform(counter) < ratio
            counter += 1
            keep(accept, proposal, state, rows)
            likelihood = where(accept, new_likelihood, likelihood)
            prior, penalty = where(accept, new_prior, prior), where(accept, new_penalty, penalty)
            boost = where(accept, new_boost, boost)
            accepted += where(accept, 1.0, 0.0)

            if plan.local:
                keep(accept, new_width, width, rows)
                keep(accept, new_shear, shear, rows)
                keep(accept, new_drag, drag, rows)
                volume = where(accept, new_volume, volume)
                prior, penalty, boost = step_beta(
                    state, model, bias, prior, penalty, boost, noise[rows], log_uniform(counter)
                )
                counter += 1

        state[rows], state[rows + 1] = likelihood, accepted
        for row in range(rows + 2):
            store(state, row, moved[row], first)
