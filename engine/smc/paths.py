"""The paths from the starting distribution to the target: IBIS and annealing."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.kernels.population import below_the_best, longest_step
from fesmc.settings import Settings
from fesmc.smc.flattening import Flattener
from fesmc.smc.problem import Distribution, Problem, Walk
from fesmc.smc.state import State
from fesmc.tuning import FLATTENING


def usual_parts(
    model: Problem, settings: Settings, gentle: bool = False
) -> tuple[Callable[[State], State], Flattener]:
    """Return the path that the settings ask for, and a flattener that suits it."""
    flattener = Flattener(settings, gentle=gentle)
    if settings.sequence == "ibis":
        return add_observation, replace(flattener, wary=True)
    if model.observations and settings.temperatures != "auto":
        return Annealing(settings), replace(flattener, boost=FLATTENING.bold_boost, wary=True)
    adaptive = settings.temperatures == "auto" and settings.bias != "none"
    if adaptive and model.observations and settings.ess_threshold >= 0.5:
        flattener = replace(flattener, boost=FLATTENING.bold_boost)
        return Annealing(settings, stretched_for=flattener), flattener
    # Without data a run is so short that the bias needs all of its iterations to catch up.
    return Annealing(settings, waits=adaptive and not model.observations), flattener


def add_observation(state: State) -> State:
    row = state.target.seen or 0
    return with_more_rows(state, row + 1, state.model.observation_weight(state.particles, row))


def with_more_rows(state: State, seen: int, log_factors: Array, moved: Walk | None = None) -> State:
    """Go on to the posterior of the first `seen` rows. A move must have kept each coordinate."""
    system, share = state.system, seen / state.model.observations
    system = replace(system, walk=moved or system.walk._replace(log_likelihood=None))
    state = replace(state.charged(1, seen - state.seen), target=Distribution(share, seen))
    return replace(state, progress=share).after("reweight", system.reweighted(log_factors))


@dataclass(frozen=True)
class Annealing:
    settings: Settings
    stretched_for: Flattener | None = None
    waits: bool = False

    def __call__(self, state: State) -> State:
        slopes, done = state.model.annealing_slope(state.system.walk), state.target.progress
        end = self.next_temperature(state, slopes)
        # Weights cannot speak of a well that no particle has reached. While the bias is still
        # spreading them, a long step would lose that well's mass and show no sign of it.
        if self.waits and state.last_increment > 0.999 * FLATTENING.boost:
            end = min(end, done + FLATTENING.short_step)
        while True:
            system = state.system.reweighted((end - done) * slopes)
            new = replace(state, system=system, target=replace(state.target, progress=end))
            # Flattening can lift the ESS back over the threshold. The next step would then start
            # from uneven weights and fall far below it, so this one goes on until a move is due.
            if end == 1 or self._move_is_due(new):
                break
            end = min(1.0, done + (end - done) * FLATTENING.stretch)
        return replace(new, progress=self._progress(new)).charged(1).after("reweight", system)

    def next_temperature(self, state: State, slopes: Array) -> float:
        done, ladder = state.target.progress, self.settings.temperatures
        if ladder == "auto":
            return adaptive_step(done, state.system.weights, slopes, self.settings.ess_threshold)
        # Equal steps would spend the whole sample on the first: a wide prior needs a slow start.
        ladder = (np.arange(1, ladder + 1) / ladder) ** 4 if isinstance(ladder, int) else ladder
        return float(ladder[np.searchsorted(ladder, done, side="right")])

    def _move_is_due(self, state: State) -> bool:
        if self.stretched_for is None:
            return True
        state = state.with_new_energies()
        gain = np.exp(self.stretched_for.estimate(state)[1] - state.bias.values)
        ess = (gain @ state.system.masses) ** 2 / (gain**2 @ state.system.squares)
        return ess < self.settings.ess_threshold * self.settings.particles

    def _progress(self, state: State) -> float:
        """Once they give the data any weight, adaptive temperatures rise by a quarter or so."""
        temperature, size = state.target.progress, state.model.observations
        if not size or self.settings.temperatures != "auto":
            return temperature**0.25
        to_come = math.log((1 + size) / (1 + temperature * size)) / math.log(1.25)
        return state.iteration / (state.iteration + to_come)


def adaptive_step(done: float, weights: Array, slopes: Array, threshold: float) -> float:
    """Return how far towards 1 the factors exp(step × slope) can go, for one resampling."""
    weights, relative = frozen(weights.view()), np.empty(len(weights))
    slopes = frozen(np.ascontiguousarray(np.broadcast_to(slopes, weights.shape), float))
    if not below_the_best(weights, slopes, relative):
        return 1.0  # the reweighting reports it
    efficiency = 0.99 * min(max(threshold, 0.5), 0.95)
    step = longest_step(weights, relative, efficiency, 1 - done, 0.3 * done)
    return 1.0 if step == 1 - done else min(1.0, max(done + step, float(np.nextafter(done, 1))))
