"""Single particles that go on moving after a run, and the times that they swap labels."""

from typing import Any, NamedTuple

import numpy as np

from fesmc.arrays import Array, weighted_quantiles
from fesmc.smc.grid import NO_BIAS, Bias, Grid
from fesmc.smc.problem import Target, Walk

WALKERS, STRIDE = 256, 20  # particles, and Metropolis steps from one record to the next
_RECORDS, _FEWEST, _TERMS = 400, 20, 1e9


class Swap(NamedTuple):
    """A walker left the posterior's range of β at one record, and came back in another order."""

    walker: int
    left: int
    back: int


class Walks(NamedTuple):
    states: Array  # (records, walkers, parameters)
    swaps: list[Swap]
    home: float  # the β under which 95% of the posterior lies


def walk(result: Any, biased: bool) -> Walks:
    """From the same draws of the posterior: under the run's last bias, or under none."""
    model, cloud, settings = result.model, result.sampled, result.settings
    low, high = model.coordinate_range
    grid = Grid(low, high, settings.bins, settings.grid == "log")
    bias, rng = Bias(grid, result.bias) if biased else NO_BIAS, np.random.default_rng(settings.seed)
    terms = WALKERS * STRIDE * model.components * len(model.distinct[0])
    mover, now = model.mover(STRIDE, rng), Walk(np.asfortranarray(cloud.thinned(WALKERS).particles))
    states = [now.particles]
    for _ in range(int(np.clip(_TERMS / terms, _FEWEST, _RECORDS))):
        now = mover(now, Target(1.0), bias)[0]
        states.append(now.particles.copy("F"))
    home = float(weighted_quantiles(cloud.coordinate, cloud.weights, 0.95))
    every = model.cloud(np.vstack(states), None)
    at_home, orders = (
        each.reshape(-1, WALKERS).T for each in (every.coordinate <= home, every.modes)
    )
    swaps = []
    for walker, (there, order) in enumerate(zip(at_home, orders, strict=True)):
        visits = np.flatnonzero(there)
        changes = np.flatnonzero(np.diff(order[visits]))
        swaps += [Swap(walker, int(visits[i]), int(visits[i + 1])) for i in changes]
    return Walks(np.array(states), swaps, home)
