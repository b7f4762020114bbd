"""The paths from the starting distribution to the target: IBIS and annealing."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.kernels.population import below_the_best, longest_step
from fesmc.settings import Settings
from fesmc.smc.particle_system import ParticleSystem
from fesmc.smc.problem import Problem, Target, Walk

# Gives the next target, and the log of the incremental weight u_t of each particle. If it moves
# the particles too, it then gives those, whose coordinate must be as it was.
Advance = Callable[[Target, ParticleSystem], tuple[Target, Array] | tuple[Target, Array, Walk]]


def choose_sequence(model: Problem, settings: Settings) -> Advance:
    """How to get from each distribution to the next."""

    def add_observation(target: Target, system: ParticleSystem) -> tuple[Target, Array]:
        row = target.seen or 0
        following = Target((row + 1) / model.observations, row + 1)
        return following, model.observation_weight(system.walk.particles, row)

    def raise_temperature(target: Target, system: ParticleSystem) -> tuple[Target, Array]:
        slopes, done = model.annealing_slope(system.walk), target.progress
        if settings.temperatures == "auto":
            progress = adaptive_step(done, system.weights, slopes, settings.ess_threshold)
        else:
            ladder = _ladder(settings.temperatures)
            progress = float(ladder[np.searchsorted(ladder, done, side="right")])
        return replace(target, progress=progress), (progress - done) * slopes

    return add_observation if settings.sequence == "ibis" else raise_temperature


def adaptive_step(done: float, weights: Array, slopes: Array, threshold: float) -> float:
    """How far towards 1 the factors exp(step × slope) can go, at the cost of one resampling."""
    weights, relative = frozen(weights.view()), np.empty(len(weights))
    slopes = frozen(np.ascontiguousarray(np.broadcast_to(slopes, weights.shape), float))
    if not below_the_best(weights, slopes, relative):
        return 1.0  # the reweighting reports it
    efficiency = 0.99 * min(max(threshold, 0.5), 0.95)
    step = longest_step(weights, relative, efficiency, 1 - done, 0.3 * done)
    return 1.0 if step == 1 - done else min(1.0, max(done + step, float(np.nextafter(done, 1))))


def _ladder(temperatures: int | tuple[float, ...]) -> Array:
    # Equal steps would spend the whole sample on the first: a wide prior needs a slow start.
    if isinstance(temperatures, int):
        return (np.arange(1, temperatures + 1) / temperatures) ** 4
    return np.array(temperatures)
