"""The part of the sampler that decides on the next bias."""

from fesmc.arrays import Array
from fesmc.settings import Settings
from fesmc.smc import free_energy
from fesmc.smc.grid import Bias
from fesmc.smc.particle_system import ParticleSystem
from fesmc.smc.problem import Problem, Target
from fesmc.tuning import FLATTENING


class Flattener:
    """If `gentle`, the bias keeps to a slope. `Sampler.reweight` explains `stretches`, `waits`."""

    def __init__(self, model: Problem, settings: Settings, gentle: bool = False) -> None:
        self._model, self._settings, self._gentle = model, settings, gentle
        auto = (settings.sequence, settings.temperatures) == ("annealing", "auto")
        adaptive = auto and settings.bias != "none"
        # Without data a run is so short that the bias needs all of its iterations to catch up.
        self.waits = adaptive and not model.observations
        self.stretches = adaptive and not self.waits and settings.ess_threshold >= 0.5

    def __call__(self, system: ParticleSystem, bias: Bias, target: Target) -> tuple[Array, Array]:
        """D_t, the free energy that the bias leaves over, and the bias with that added."""
        if self._settings.bias == "abf":
            forces = self._model.force(system.walk.particles, target)
            coordinate = self._model.coordinate(system.walk.particles)
            leftover = free_energy.from_forces(bias, coordinate, system.weights, forces)
        else:
            leftover = free_energy.from_histogram(system.masses[1:-1])
        boost: Array | float = FLATTENING.bold_boost if self.stretches else FLATTENING.boost
        if target.seen:  # unlike a step in temperature, an observation can be any size
            boost = free_energy.safe_boost(bias.grid, system.slots, system.weights)
        new = free_energy.next_bias(bias, leftover, system.masses, self._settings.smoothing, boost)
        rise = FLATTENING.steepest / bias.grid.bins
        return leftover, free_energy.no_steeper(new, rise) if self._gentle else new
