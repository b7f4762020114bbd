"""Single particles that go on moving at one stage of a run, and the times that they swap labels."""

from bisect import bisect_left
from typing import NamedTuple, cast

import numpy as np

from fesmc.arrays import Array, weighted_quantiles
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.model import Mixture
from fesmc.results.result import Result
from fesmc.smc.grid import NO_BIAS, Bias
from fesmc.smc.moves import Mover
from fesmc.smc.paths import usual_parts
from fesmc.smc.problem import Distribution, Walk
from fesmc.smc.sampler import Sampler, sequence

WALKERS, STRIDE = 256, 20  # particles, and Metropolis steps from one record to the next
MOST_VALUES = 1000  # for which this takes seconds
_PARTICLES, _RECORDS, _ENOUGH = 2000, 200, 10


class Stop(NamedTuple):
    """A run held at one target. `cloud` is its sample of that, without the bias."""

    target: Distribution
    bias: Bias
    cloud: MixtureCloud

    @property
    def model(self) -> Mixture:
        return cast(Mixture, self.cloud.model)

    @property
    def usual(self) -> Array:
        """Which bins, with those beyond the grid, are the fewest that hold 95% of the target."""
        grid = self.bias.grid
        masses = np.bincount(self.bins(self.cloud.particles), self.cloud.weights, grid.bins + 2)
        return masses >= weighted_quantiles(masses, masses, 0.05)

    def bins(self, particles: Array) -> Array:
        return self.bias.grid.locate(self.model.coordinate(particles))


class Swap(NamedTuple):
    """A walker left the target's usual bins at one record, and came back in another order."""

    walker: int
    left: int
    back: int


class Walks(NamedTuple):
    states: Array  # (records, walkers, parameters)
    swaps: list[Swap]
    bins: Array  # (records, walkers): where each is on the grid


def last_stop(result: Result) -> Stop:
    """In a small run like this one, the last target at which labels still swap under the bias."""
    size, stops = min(result.settings.particles, _PARTICLES), []
    model, settings = result.model, result.settings.replace(particles=size, sampler="smc")
    rng = np.random.default_rng(settings.seed)
    parts = *usual_parts(model, settings), Mover(model, settings, rng)
    for state in sequence(Sampler(model, settings, rng, *parts)):
        if state.move_steps or state.target.progress == 1:
            debiased = state.system.reweighted(-state.bias.at(state.system.slots))
            stops.append(Stop(state.target, state.bias, cast(MixtureCloud, debiased.cloud)))

    def frozen(stop: Stop) -> bool:  # with a seed of its own, so that the choice favours no count
        return len(walk(stop, True, result.settings.seed + 1).swaps) < _ENOUGH

    return stops[max(bisect_left(stops, True, key=frozen) - 1, 0)]


def walk(stop: Stop, biased: bool, seed: int) -> Walks:
    """From the same draws of the target: under its bias, or under none."""
    cloud, model = stop.cloud, stop.model
    mover = model.mover(STRIDE, np.random.default_rng(seed))
    now = Walk(np.asfortranarray(cloud.thinned(WALKERS).particles))
    states = [now.particles]
    for _ in range(_RECORDS):
        now = mover(now, stop.target, stop.bias if biased else NO_BIAS)[0]
        states.append(now.particles.copy("F"))
    every = model.cloud(np.vstack(states), None)
    bins = stop.bins(every.particles).reshape(-1, WALKERS)
    at_home, orders = stop.usual[bins].T, every.modes.reshape(-1, WALKERS).T
    swaps = []
    for walker, (there, order) in enumerate(zip(at_home, orders, strict=True)):
        visits = np.flatnonzero(there)
        changes = np.flatnonzero(np.diff(order[visits]))
        swaps += [Swap(walker, int(visits[i]), int(visits[i + 1])) for i in changes]
    return Walks(np.array(states), swaps, bins)
