"""The sampler's next temperature and next bias, when the reaction coordinate is K."""

import math
from dataclasses import replace

import numpy as np

from fesmc.arrays import Array
from fesmc.smc import free_energy
from fesmc.smc.flattener import Flattener
from fesmc.smc.grid import Bias
from fesmc.smc.particle_system import ParticleSystem
from fesmc.smc.problem import Target
from fesmc.smc.sequences import adaptive_step


class AtOnce(Flattener):
    """Every K gets its whole share at once. One without particles keeps its standing."""

    def __init__(self) -> None:
        self.waits = self.stretches = False

    def __call__(self, system: ParticleSystem, bias: Bias, target: Target) -> tuple[Array, Array]:
        known = np.isfinite(energy := leftover(system))
        increment = np.interp(np.arange(len(known)), np.flatnonzero(known), energy[known])
        return energy, np.pad(bias.values[1:-1] + increment - math.log(known.sum()), 1)


def leftover(system: ParticleSystem) -> Array:
    """From the logs of the weights, since one K can outweigh another beyond any float."""
    tops = _largest(system.log_weights, system)
    relative = np.exp(system.log_weights - tops[system.slots])
    return free_energy.from_histogram(system.grid.totals(system.slots, relative)) - tops[1:-1]


def raise_temperature(ess: float, target: Target, system: ParticleSystem) -> tuple[Target, Array]:
    """Flattening undoes whatever a step does between the Ks, so only the rest counts."""
    slopes, slots, done = system.model.annealing_slope(system.walk), system.slots, target.progress
    slopes = np.where(np.isfinite(slopes), slopes, -1e300)
    within = slopes - _largest(slopes, system)[slots]
    progress = adaptive_step(done, system.weights, within, ess)
    for _ in range(2):
        masses = np.bincount(slots, system.weights * np.exp((step := progress - done) * within))
        gains = np.log(masses[slots].clip(1e-300) / system.masses[slots].clip(1e-300))
        progress = adaptive_step(done, system.weights, within - gains / step, ess)
    return replace(target, progress=progress), (progress - done) * slopes


def _largest(values: Array, system: ParticleSystem) -> Array:
    np.maximum.at(found := np.full(system.grid.bins + 2, -1e300), system.slots, values)
    return found
