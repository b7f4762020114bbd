"""Steps for mixtures that follow the slope of the target, and keep some of their momentum.

Each is one leapfrog step of Hamiltonian dynamics, in the particle's own local scales, and is then
accepted or refused. Keeping part of the momentum from step to step (Horowitz 1991) lets a particle
travel in a line where a random walk would wander.
"""

import numpy as np

from fesmc.arrays import Array
from fesmc.families.gaussian.kernels.gradient import likelihood_and_slopes
from fesmc.families.gaussian.kernels.metropolis import Plan, first_counters
from fesmc.families.gaussian.kernels.mixture import Constants, describe, log_prior
from fesmc.families.gaussian.kernels.packing import Observations
from fesmc.families.gaussian.kernels.steps import (
    StepBias,
    bias_at,
    keep,
    local_metric,
    slot_of,
    step_beta,
)
from fesmc.kernels.blocks import load, store
from fesmc.kernels.compile import kernel, part
from fesmc.kernels.lanes import WIDTH, Rows, Vector, lookup, scratch, where
from fesmc.kernels.vector_math import (
    double,
    log_uniform,
    maximum,
    minimum,
    normal_pair,
    single,
)

_STEEPEST = 6.0  # in local standard deviations: a stronger force would only overshoot


@part
def _survey(
    state: Rows,
    model: Constants,
    data: Observations,
    bias: StepBias,
    temperature: float,
    width: Rows,
    shear: Rows,
    drag: Rows,
    force: Rows,
) -> tuple[Vector, Vector, Vector]:
    """Fill in the local scales, and the force in their units.

    Returns the log likelihood, the log of the biased target, and the scales' log determinant.
    """
    shape, last = scratch(np.float32), 3 * model.dimensions * model.components
    describe(state, model, shape)
    prior, _ = log_prior(state, model, force)
    likelihood = likelihood_and_slopes(state, shape, model, data, temperature, force)
    volume = local_metric(shape, model, temperature * data.size, width, shear, drag)
    slot = slot_of(state[last], bias)
    of_beta, carried = force[last] + lookup(bias.slopes, slot), single(0)
    for row in range(last - 1, -1, -1):
        force[row] += carried
        carried = shear[row] * force[row]
        of_beta += drag[row] * force[row]
    force[last] = of_beta
    for row in range(last + 1):
        force[row] = minimum(maximum(force[row] * width[row], -_STEEPEST), _STEEPEST)
    return likelihood, prior + temperature * likelihood + lookup(bias.values, slot), volume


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
    """As `metropolis.run_steps`."""
    rows = len(states)
    last, size = rows - 1, plan.size
    state, proposal = scratch(np.float64), scratch(np.float64)
    momentum, new_momentum = scratch(np.float32), scratch(np.float32)
    force, new_force = scratch(np.float32), scratch(np.float32)
    width, new_width = scratch(np.float32), scratch(np.float32)
    shear, new_shear = scratch(np.float32), scratch(np.float32)
    drag, new_drag = scratch(np.float32), scratch(np.float32)
    counters = scratch(np.uint64)
    for row in range(rows + 1):
        shear[row] = new_shear[row] = drag[row] = new_drag[row] = momentum[row] = single(0)

    for first in range(start, stop, WIDTH):
        counter = first_counters(counters, plan.key, first)
        for row in range(rows):
            load(state, row, states[row], first)
        prior, penalty = log_prior(state, model, force)
        boost, accepted = bias_at(state[last], bias), double(0)
        for _ in range(3):
            noise, verdict = normal_pair(counter)[0], log_uniform(counter + 1)
            prior, penalty, boost = step_beta(
                state, model, bias, prior, penalty, boost, noise, verdict
            )
            counter += 2
        likelihood, density, volume = _survey(
            state, model, data, bias, plan.temperature, width, shear, drag, force
        )

        for step in range(plan.steps):
            kept = plan.persistence if step else 0.0
            fresh = np.sqrt(1 - kept * kept)
            for row in range(0, rows, 2):
                one, other = normal_pair(counter)
                momentum[row] = kept * momentum[row] + fresh * one
                momentum[row + 1] = kept * momentum[row + 1] + fresh * other
                counter += 1

            jump = single(0)
            of_beta = size * (momentum[last] + 0.5 * size * force[last]) * width[last]
            for row in range(rows):
                follows = shear[row] * jump + drag[row] * of_beta
                jump = size * (momentum[row] + 0.5 * size * force[row]) * width[row] + follows
                proposal[row] = state[row] + double(jump)
            new_likelihood, new_density, new_volume = _survey(
                proposal, model, data, bias, plan.temperature, new_width, new_shear, new_drag,
                new_force,
            )  # fmt: skip

            # The momentum that, reversed, leads back from the proposal in its own scales.
            hastings = single(new_volume - volume)
            jump = single(0)
            for row in range(rows):
                follows = new_shear[row] * jump + new_drag[row] * of_beta
                jump = single(proposal[row] - state[row])
                back = (jump - follows) / (new_width[row] * size) + 0.5 * size * new_force[row]
                hastings += 0.5 * (momentum[row] * momentum[row] - back * back)
                new_momentum[row] = back

            accept = log_uniform(counter) < new_density - density + double(hastings)
            counter += 1
            for row in range(rows):
                momentum[row] = where(accept, new_momentum[row], 0 - momentum[row])
            keep(accept, proposal, state, rows)
            keep(accept, new_force, force, rows)
            keep(accept, new_width, width, rows)
            keep(accept, new_shear, shear, rows)
            keep(accept, new_drag, drag, rows)
            likelihood = where(accept, new_likelihood, likelihood)
            density, volume = where(accept, new_density, density), where(accept, new_volume, volume)
            accepted += where(accept, 1.0, 0.0)

        state[rows], state[rows + 1] = likelihood, accepted
        for row in range(rows + 2):
            store(state, row, moved[row], first)
