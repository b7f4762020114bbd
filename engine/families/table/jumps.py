"""A table's move when K varies."""

from typing import Any

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.mixture.kernels.target import ABSENT
from fesmc.mixture.varying.ladder import GROUPS
from fesmc.mixture.varying.moves import JumpingMover
from fesmc.settings import Settings
from fesmc.smc.grid import NO_BIAS, Bias
from fesmc.smc.problem import Distribution, Walk
from fesmc.tuning import TABLES


class Jumper(JumpingMover):
    """A sweep, and then births and deaths of empty components.

    With k components occupied by n rows, the probability of K is proportional to
    K! / (K − k)! × Γ(Kδ) / Γ(Kδ + n), whatever those components are. Each sample has such a last
    factor, with its own n.
    """

    def __init__(self, model: Any, settings: Settings, rng: Generator) -> None:
        self._model, self._rng = model, rng
        self._sweeps = TABLES.sweeps if settings.move_steps == "auto" else settings.move_steps

    def move(
        self, walk: Walk, target: Distribution, bias: Bias, jumps: int, groups: Array
    ) -> tuple[Walk, int, Array]:
        model = self._model
        data, flows = model.data_at(target), np.zeros((GROUPS, model.components + 1, 2, 2))
        for _ in range(self._sweeps):
            walk = model.backend.sweep(walk, data, NO_BIAS, self._rng)[0]
            sizes = before = model.coordinate(walk.particles).astype(int)
            for _ in range(jumps):
                chances = self._chances(
                    sizes, walk.summaries.members.sum(2), data.observations, bias
                )
                np.add.at(flows, (groups, sizes), np.dstack([np.ones(chances.shape), chances]))
                draws = 2 * self._rng.random(len(sizes))
                sizes = sizes + (2 - draws < chances[:, 1]) - (draws < chances[:, 0])
            self._resize(walk, before, sizes)
            walk = model.backend.redrawn(walk, self._rng)[0]
        return walk, self._sweeps, flows

    def _chances(self, sizes: Array, members: Array, rows: Array, bias: Bias) -> Array:
        """Of accepting a death, and a birth."""
        from scipy.special import gammaln

        near = sizes + np.array([[-1], [1], [0]])
        logs = gammaln(near + 1) - gammaln(near - (members > 0).sum(axis=1) + 1) + bias.at(near)
        total = self._model.family.delta * near.clip(1)[..., None]
        logs += (gammaln(total) - gammaln(total + rows)).sum(axis=-1)
        logs[(near < 1) | (near > self._model.components)] = -np.inf
        return np.exp(np.minimum(logs[:2] - logs[2], 0)).T

    def _resize(self, walk: Walk, before: Array, sizes: Array) -> None:
        """In place, and with the labels shuffled."""
        particles, (members, sums) = walk.particles, walk.summaries
        model, rng, each = self._model, self._rng, np.arange(len(particles))[:, None]
        table, places = (
            particles[:, :-1].reshape(*members.shape[:2], -1),
            np.arange(model.components),
        )
        samples = model.prior.samples
        born = (before[:, None] <= places) & (places < sizes[:, None])
        table[born, -1] = rng.logistic(size=born.sum())  # a Student t's tails; the rest are redrawn
        order = np.argsort(~members.any(axis=2), axis=1, kind="stable")  # the occupied first
        unused = places >= sizes[:, None]
        order = order[each, np.argsort(rng.random(unused.shape) + unused, axis=1)]
        table = table[each, order] * ~unused[..., None]
        table[..., :samples] = np.where(unused, ABSENT, 0)[..., None]
        particles[:, :-1] = table.reshape(len(each), -1)
        members[:], sums[:] = members[each, order], sums[each, order]
