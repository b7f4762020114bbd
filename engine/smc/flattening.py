"""The line of the algorithm that estimates the free energy, and decides on the next bias."""

from dataclasses import dataclass, replace

from fesmc.arrays import Array, frozen
from fesmc.settings import Settings
from fesmc.smc import free_energy
from fesmc.smc.state import State
from fesmc.tuning import FLATTENING


@dataclass(frozen=True)
class Flattener:
    settings: Settings
    boost: float = FLATTENING.boost  # the most that a bin gains in an iteration, in logs
    wary: bool = False  # whether a step can be any size, and so leave a bin with uneven weights
    gentle: bool = False  # whether the bias keeps to a slope

    def __call__(self, state: State) -> State:
        leftover, flatter = self.estimate(state := state.with_new_energies())
        energy = free_energy.anchored(state.bias.values[1:-1] + leftover)
        state = replace(state, free_energy=frozen(energy))
        if self.settings.bias == "none":
            return state
        return state.after("estimate", state.system).with_bias("flatten", flatter)

    def estimate(self, state: State) -> tuple[Array, Array]:
        """Return D_t, the free energy that the bias leaves over, and the bias with that added."""
        system, bias, model = state.system, state.bias, state.model
        if self.settings.bias == "abf":
            forces = model.force(state.particles, state.target)
            coordinate = model.coordinate(state.particles)
            leftover = free_energy.from_forces(bias, coordinate, system.weights, forces)
        else:
            leftover = free_energy.from_histogram(system.masses[1:-1])
        boost: Array | float = self.boost
        if self.wary and state.target.progress:
            boost *= free_energy.efficiencies(bias.grid, system.slots, system.weights)
        new = free_energy.next_bias(bias, leftover, system.masses, self.settings.smoothing, boost)
        # A bias that rose faster than the energy would favour a particle for fitting worse.
        rise = (
            bias.grid.width if model.coordinate_is_energy else FLATTENING.steepest / bias.grid.bins
        )
        return leftover, free_energy.no_steeper(new, rise) if self.gentle else new
