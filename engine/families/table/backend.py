"""A table's likelihood and its Gibbs moves, and the parts of a sampler that are made of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, effective_size
from fesmc.families.table.jumps import Jumper
from fesmc.families.table.kernels import gibbs
from fesmc.families.table.kernels.density import log_likelihoods
from fesmc.families.table.kernels.room import Rows, Summaries, room_for
from fesmc.families.table.region import region_for
from fesmc.kernels.threads import in_blocks
from fesmc.mixture.computing.backend import Backend, Batch
from fesmc.mixture.family import log_gamma
from fesmc.mixture.kernels.target import ABSENT
from fesmc.settings import Settings
from fesmc.smc.grid import NO_BIAS, Bias
from fesmc.smc.particle_system import ParticleSystem
from fesmc.smc.paths import with_more_rows
from fesmc.smc.problem import Distribution, Move, Walk
from fesmc.smc.state import State
from fesmc.tuning import TABLE_CHECK, TABLES

_PIECE = 4e7  # in Gaussian terms of one column, for a block of particles
_OWN_ROWS = 100  # drawing a component costs about as much as so many rows


@dataclass(eq=False, kw_only=True)
class Packed(Batch):
    table: Rows


class Gibbs(Backend):
    check, jumper, region = TABLE_CHECK, Jumper, staticmethod(region_for)
    family: Any  # a `Table`

    def pack(self, samples: list[tuple[Array, Array]]) -> Packed:
        sizes = np.array([len(rows) for rows, _ in samples])
        values, blur = np.vstack([rows for rows, _ in samples]) - self.family.mean, self.family.blur
        rows = Rows.of(values, np.arange(len(sizes)).repeat(sizes), np.array(blur))[0]
        return Packed([], sizes.astype(float), table=rows)

    def log_likelihood(self, particles: Array, data: Any, temperature: float = 1.0) -> Array:
        particles, found = np.array(particles, order="C"), np.empty(len(particles))

        def task(rows: slice, room: Array) -> None:
            log_likelihoods(particles[rows], self.prior.stride, data.table, room, found[rows])

        self._in_rooms(task, particles, data.size)
        return found

    def sweep(
        self, walk: Walk, data: Packed, bias: Bias, rng: Generator, seen: int = -1
    ) -> tuple[Walk, Array]:
        """With the scores. `gibbs.sweep` describes those and `seen`."""
        family, key, particles = self.family, rng.integers(2**63), np.array(walk[0], order="C")
        shape = len(particles), particles.shape[1] // self.prior.stride
        wide = family.dimensions + 1
        empty = np.zeros((*shape, self.prior.samples)), np.zeros((*shape, wide, wide))
        held = walk.summaries if seen > 0 else empty
        (members, sums), scores = map(np.array, held), np.empty(len(particles))
        constants = family.delta, family.wishart_degrees, family.kappa, family.g, family.h
        form = (family.covariance == each for each in ("diagonal", "shared"))
        prior = gibbs.Prior._make(
            [
                self.prior.stride,
                *form,
                *map(float, constants),
                np.log(bias.grid.edges),
                +bias.values,
            ]
        )

        def task(rows: slice, room: Array) -> None:
            own, table = np.random.default_rng([key, rows.start]), data.table.for_a_sweep()
            part = Summaries(members[rows], sums[rows])
            gibbs.sweep(particles[rows], prior, table, seen, room, own, part, scores[rows])

        self._in_rooms(task, particles, data.size)
        self.draw_weights(particles, members, rng)
        return Walk(particles, None, 1.0, Summaries(members, sums)), scores

    def redrawn(self, walk: Walk, rng: Generator) -> tuple[Walk, Array]:
        """Draw the components afresh from the `summaries`. Also returns their log evidence."""
        no_rows = self.pack([(np.zeros((0, self.family.dimensions)), np.zeros(0))])
        return self.sweep(walk, no_rows, NO_BIAS, rng, seen=1)

    def draw_weights(self, particles: Array, members: Array, rng: Generator) -> None:
        """The proportions are Dirichlet, and Σω keeps to its prior."""
        weights, delta = self.prior.split(particles)[: self.prior.samples], self.family.delta
        present, members = weights > ABSENT, np.moveaxis(members, -1, 0)
        logs = np.where(present, log_gamma(rng, delta + members, members.shape), -np.inf)
        total = log_gamma(rng, delta * present.sum(axis=2), logs.shape[:2])
        logs += (total - np.logaddexp.reduce(logs, axis=2))[..., None]
        weights[:] = np.where(present, np.maximum(logs, 0.99 * ABSENT), ABSENT)

    def mover(self, model: Any, settings: Settings, rng: Generator) -> Move:
        sweeps = TABLES.sweeps if settings.move_steps == "auto" else settings.move_steps

        def move(walk: Walk, target: Distribution, bias: Bias) -> tuple[Walk, int]:
            for _ in range(sweeps):
                walk = self.sweep(walk, model.data_at(target), bias, rng)[0]
            return walk, sweeps

        return move

    def path(self, model: Any, settings: Settings, rng: Generator) -> Callable[[State], State]:
        """Each batch of rows is sized by what the last one cost the ESS."""
        aim, growth = -math.log(min(max(settings.ess_threshold, 0.3), 0.95)), TABLES.growth[0]

        def add_rows(state: State) -> State:
            nonlocal growth
            system, seen, total = state.system, state.seen, model.observations
            then = min(seen + 1 + int(growth * seen), total)
            new = self.pack(model.by_sample(slice(seen, then)))
            walk, scores = self.sweep(system.walk, new, NO_BIAS, rng, seen)
            scores = np.where(np.isfinite(scores), scores, -1e300)
            suited = (then - seen) / max(seen, 1) * aim / max(_cost(system, scores), 1e-9)
            growth = float(np.clip(min(suited, 2 * growth), *TABLES.growth))
            return with_more_rows(state, then, scores, walk)

        return add_rows

    def _in_rooms(self, task: Any, particles: Array, rows: float) -> None:
        size, columns = particles.shape[1] // self.prior.stride, self.family.dimensions
        cost = 4 * size * (columns + 4) * (rows + _OWN_ROWS) * max(1, columns / 10)

        def block(part: slice) -> None:
            task(part, room_for(columns, self.prior.samples))

        most = min(max(1, int(_PIECE / cost)), -(-len(particles) // 4))
        in_blocks(block, len(particles), most, cost, self.threads)


def _cost(system: ParticleSystem, scores: Array) -> float:
    """Minus the log of what these log weights leave of the ESS, in the median slot."""
    found = []
    for slot in np.flatnonzero(np.bincount(system.slots) > 1):
        odds = np.exp((own := scores[system.slots == slot]) - own.max())
        found += [math.log(len(own) / effective_size(odds / odds.sum()))] * len(own)
    return float(np.median(found or [0]))
