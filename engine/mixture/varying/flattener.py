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
from fesmc.tuning import JUMPS


class AtOnce(Flattener):
    """Every K gets its whole share at once. One without particles keeps its standing."""

    def __init__(self, promising: int, each: float) -> None:
        """`each` is how many particles a K has when all have as many."""
        self.waits = self.stretches = False
        self._promising = promising
        self._least = min(max(JUMPS.least_share, JUMPS.least_particles / each), 1.0)

    def __call__(self, system: ParticleSystem, bias: Bias, target: Target) -> tuple[Array, Array]:
        known = np.isfinite(energy := leftover(system))
        increment = np.interp(np.arange(len(known)), np.flatnonzero(known), energy[known])
        shares = self.log_shares(-(flat := bias.values[1:-1] + increment))
        return energy, np.pad(flat + shares - np.logaddexp.reduce(shares[known]), 1)

    def log_shares(self, log_evidences: Array) -> Array:
        """Equal, but for Ks so large that they are both dear and hopeless."""
        hopes = np.maximum.accumulate(log_evidences[::-1])[::-1] - log_evidences.max()
        shares = (hopes + JUMPS.negligible).clip(math.log(self._least), 0)
        shares[: self._promising + 2] = 0
        return shares - np.logaddexp.reduce(shares)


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
