"""The sampler's next temperature and next bias, when the reaction coordinate is K."""

import math
from dataclasses import dataclass

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.varying.model import largest_in_each, log_masses
from fesmc.smc.flattening import Flattener
from fesmc.smc.paths import Annealing, adaptive_step
from fesmc.smc.state import State
from fesmc.tuning import JUMPS


@dataclass(frozen=True)
class AcrossSizes(Flattener):
    """Every K gets its whole share at once. One without particles keeps its standing."""

    promising: int = 1  # the K that scored best in the search

    def estimate(self, state: State) -> tuple[Array, Array]:
        known = np.isfinite(energy := -log_masses(state.system))
        increment = np.interp(np.arange(len(known)), np.flatnonzero(known), energy[known])
        shares = self.log_shares(-(flat := state.bias.values[1:-1] + increment))
        return energy, np.pad(flat + shares - np.logaddexp.reduce(shares[known]), 1)

    def log_shares(self, log_evidences: Array) -> Array:
        """Return equal shares, but for Ks so large that they are both dear and hopeless."""
        each = self.settings.particles / len(log_evidences)
        least = min(max(JUMPS.least_share, JUMPS.least_particles / each), 1.0)
        hopes = np.maximum.accumulate(log_evidences[::-1])[::-1] - log_evidences.max()
        shares = (hopes + JUMPS.negligible).clip(math.log(least), 0)
        shares[: self.promising + 2] = 0
        return shares - np.logaddexp.reduce(shares)


class AnnealingWithinSizes(Annealing):
    """Flattening undoes whatever a step does between the Ks, so only the rest counts."""

    def next_temperature(self, state: State, slopes: Array) -> float:
        if self.settings.temperatures != "auto" or self.settings.bias == "none":
            return super().next_temperature(state, slopes)
        system, done, ess = state.system, state.target.progress, self.settings.ess_threshold
        slots, slopes = system.slots, np.where(np.isfinite(slopes), slopes, -1e300)
        within = slopes - largest_in_each(slopes, system)[slots]
        end = adaptive_step(done, system.weights, within, ess)
        for _ in range(2):
            masses = np.bincount(slots, system.weights * np.exp((step := end - done) * within))
            gains = np.log(masses[slots].clip(1e-300) / system.masses[slots].clip(1e-300))
            end = adaptive_step(done, system.weights, within - gains / step, ess)
        return end
