"""Jumps at temperature 1, which weigh each K against the next better than counting particles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, frozen
from fesmc.mixture.varying.flattening import AcrossSizes
from fesmc.mixture.varying.ladder import GROUPS, Ladder
from fesmc.mixture.varying.model import VaryingMixture, log_masses
from fesmc.mixture.varying.moves import JumpingMover
from fesmc.settings import Settings
from fesmc.smc import free_energy
from fesmc.smc.grid import Bias
from fesmc.smc.sampler import resampled
from fesmc.smc.state import State
from fesmc.tuning import JUMPS


@dataclass(frozen=True)
class Settler:
    model: VaryingMixture
    settings: Settings
    flattener: AcrossSizes
    jumper: JumpingMover
    rng: Generator

    def __call__(self, state: State, ladder: Ladder | None = None) -> Iterator[State]:
        """Half of the particles are spread evenly, and half go where the probability is."""
        ladder = ladder or Ladder.of(state.system, state.bias.values[1:-1], state.overfit)
        for turn in range(JUMPS.settling):
            found = self.model.at_least(ladder.log_evidences())
            even, probable = self.flattener.log_shares(found), found - np.logaddexp.reduce(found)
            bias = np.logaddexp(0, np.nan_to_num(even - probable, posinf=0))
            state = weighed(state.begin("settle"), found, bias * (self.settings.bias != "none"))
            state = resampled(state.after("reweight", state.system), self.settings, self.rng)
            walk, steps, flows = self.jumper.move(
                state.system.walk, state.target, state.bias, JUMPS.when_settling,
                state.system.lineages % GROUPS,
            )  # fmt: skip
            earlier = ladder.flows[1:] if turn <= JUMPS.unsettled else ladder.flows
            ladder = replace(ladder, flows=[*earlier, (flows, state.bias.values[1:-1])])
            moved = replace(state, system=state.system.moved(walk), move_steps=steps).charged(steps)
            moved = weighed(moved, ladder.log_evidences(), state.bias.values[1:-1])
            state = replace(moved, increment=state.increment, evidences=ladder)
            yield (state := state.after("move", state.system))


def weighed(state: State, log_evidences: Array, bias: Array) -> State:
    """Give each K's particles the weight that it has, with these evidences and under this bias."""
    system, wanted = state.system, log_evidences + bias - math.log(len(bias))
    with np.errstate(invalid="ignore"):  # where there are no particles
        change = np.pad(wanted - log_masses(system) - system.log_mass, 1)
    return replace(
        state,
        system=system.reweighted(np.nan_to_num(change, nan=-np.inf)[system.slots]),
        bias=Bias(state.bias.grid, frozen(np.pad(bias, 1))),
        free_energy=frozen(free_energy.anchored(-log_evidences)),
        increment=bias - state.bias.values[1:-1],
    )
