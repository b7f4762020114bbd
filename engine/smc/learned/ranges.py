"""Two ways for the flattened range to follow the particles, so that nobody has to guess it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fesmc.arrays import Array, frozen, weighted_quantiles
from fesmc.smc import free_energy
from fesmc.smc.grid import Bias, Grid, Levels
from fesmc.smc.problem import Distribution
from fesmc.smc.state import State
from fesmc.tuning import CLIMB, FLATTENING


def following(flatten: Callable[[State], State]) -> Callable[[State], State]:
    """Return the same line, with bins that follow the target's spread of the coordinate."""

    def on_new_bins(state: State) -> State:
        system, old = state.system, state.bias
        coordinate = system.cloud.coordinate / state.model.coordinate_unit
        weights = system.reweighted(-old.at(system.slots)).weights
        low, high = weighted_quantiles(coordinate, weights, [CLIMB.tail, 1 - CLIMB.tail])
        fits = old.grid.low <= low and high <= old.grid.high
        if not (state.iteration and fits and 2 * (high - low) > old.grid.high - old.grid.low):
            margin = 0.1 * (high - low) or 0.5
            grid = Grid(low - margin, high + margin, old.grid.bins, False)
            inner = old.at(old.grid.locate((grid.edges[1:] + grid.edges[:-1]) / 2))
            state = state.with_bins(
                Bias(grid, frozen(np.pad(inner, 1, constant_values=inner.min())))
            )
        return flatten(state)

    return on_new_bins


class Climb:
    """The coordinate is the log likelihood ℓ, and its range rises from the prior's to the top.

    The depth of a level is −log of the prior's share above it. Bins are equally wide in depth, and
    the particles target the prior with every bin made equally likely, as in multicanonical
    sampling (Berg & Neuhaus 1992). Those above the range measure the next depths, as in nested
    sampling (Skilling 2006). Bins that the posterior cannot need are left behind.
    """

    def __init__(self, bins: int) -> None:
        self.bins, self.first = bins, 0  # the lowest level that is still in the range
        self.levels = self.depths = np.zeros(0)
        self.left_behind = -math.inf  # the log of the mass under the range

    def reweight(self, state: State) -> State:
        """The temperature stays at 0 until the top is reached. `flatten` does the climbing."""
        return state.after("reweight", state.system)

    def flatten(self, state: State) -> State:
        values, old = state.model.coordinate(state.particles), state.system
        if not state.iteration:
            state, possible = state.charged(1), values > -np.inf
            self.levels = np.nextafter(values[possible].min(keepdims=True), -np.inf)
            self.depths = np.array([-math.log(old.weights @ possible)])
        prior = old.log_weights - state.bias.at(old.slots)
        posterior = old.reweighted(values - state.bias.at(old.slots))
        high = weighted_quantiles(values, posterior.weights, 1 - CLIMB.tail)
        low = self._lowest_needed(values, old.log_mass + prior + values)
        # Go on until the region has shrunk by a further factor e in every direction.
        goal = (
            np.interp(high, self.levels, self.depths) + old.cloud.particles.shape[1] + CLIMB.beyond
        )
        progress = max(state.progress, self.depths[-1] / (goal + CLIMB.step * 5))
        rises = values.max() > self.levels[-1] + CLIMB.level or not state.iteration
        climbs = self.depths[-1] < min(goal, CLIMB.deepest) and rises
        climbs = climbs and self._extend(state.particles, values, prior)

        grid = self._grid(low)
        masses = _log_totals(grid, values, prior + values)
        self.left_behind = np.logaddexp(self.left_behind, old.log_mass + masses[0])
        energy = frozen(free_energy.anchored(-masses[1:-1]))
        state = replace(state.after("estimate", old), free_energy=energy, progress=min(progress, 1))
        if climbs:
            bias, state = self._even_in_depth(grid), replace(state, forecast=posterior.log_mass)
        else:  # the same bins, now evened out under the posterior
            known = np.isfinite(masses)
            bias = np.interp(np.arange(len(masses)), np.flatnonzero(known), -masses[known])
            bias = np.minimum(bias, bias.min() + FLATTENING.steepest)
            arrived = {"target": Distribution(1.0), "system": old.reweighted(values)}
            state = replace(state, forecast=None, **arrived)  # type: ignore[arg-type]
        state = state.with_bins(Bias(grid, frozen(bias)))
        return state.after("flatten", state.system)

    def _lowest_needed(self, values: Array, log_masses: Array) -> float:
        """Return the level under which the posterior is negligible, with all that was left before.

        Particles above the range do not count. The first to reach a narrow peak can greatly
        overstate its mass, and a bin that is left behind never comes back.
        """
        order = np.argsort(values)[: np.count_nonzero(values <= self.levels[-1])]
        below = np.logaddexp.accumulate(np.append(self.left_behind, log_masses[order]))
        negligible = np.count_nonzero(below[1:] < below[-1] + math.log(CLIMB.tail))
        return float(values[order[negligible - 1]]) if negligible else -math.inf

    def _extend(self, particles: Array, values: Array, prior: Array) -> bool:
        """Measure further depths, unless the likelihood is level above the range."""
        above = (values > self.levels[-1]) & (prior > -np.inf)
        levels, where = np.unique(values[above], return_inverse=True)
        if len(levels) == 1 and (particles[above] == particles[above][0]).all():
            # One particle can measure nothing, but its copies may part once they have more weight.
            self.levels = np.append(self.levels, (self.levels[-1] + levels[0]) / 2)
            self.depths = np.append(self.depths, self.depths[-1] + CLIMB.step)
            return True
        if len(levels) < 2:
            return False
        masses = np.bincount(where, np.exp(prior[above] - prior[above].max()))
        beyond = np.cumsum(masses[::-1])[::-1]
        depths = np.log(beyond[0] / beyond[1:])
        count = min(int(np.searchsorted(depths, CLIMB.step)) + 1, len(depths))
        rows = np.unique(np.searchsorted(depths, np.linspace(0, depths[count - 1], 4 * self.bins)))
        self.levels = np.append(self.levels, levels[rows])
        self.depths = np.append(self.depths, self.depths[-1] + depths[rows])
        return True

    def _grid(self, needed: float) -> Levels:
        """From under the level that the posterior needs, or a few steps down, to the highest."""
        depths = self.depths
        first = min(self.levels.searchsorted(needed), depths.searchsorted(depths[-1] - CLIMB.span))
        self.first = max(self.first, int(first) - 1)
        wanted = np.linspace(depths[self.first], depths[-1], self.bins + 1)
        return Levels.at(self.levels[depths.searchsorted(wanted)])

    def _even_in_depth(self, grid: Levels) -> Array:
        depths = self.depths[self.levels.searchsorted(grid.edges)]
        widths = np.diff(depths)
        inner = depths[:-1] - np.log(-np.expm1(-np.where(widths > 0, widths, 1)))
        top = depths[-1] + math.log(CLIMB.top / (1 - CLIMB.top) * np.count_nonzero(widths))
        return np.concatenate([[inner[0] - 1000], inner, [top]])


def _log_totals(grid: Grid, values: Array, log_weights: Array) -> Array:
    """Of each slot. The weights may differ by more than a float can hold."""
    slots, tops = grid.locate(values), np.full(grid.bins + 2, -1e308)
    np.maximum.at(tops, slots, log_weights)
    with np.errstate(divide="ignore", over="ignore"):
        return tops + np.log(np.bincount(slots, np.exp(log_weights - tops[slots]), len(tops)))
