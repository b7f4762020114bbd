"""A move when K varies: each K's particles take ordinary steps, and then all try to jump."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.kernels.threads import in_blocks
from fesmc.mixture.varying.jumps import Conditions, Jumps
from fesmc.mixture.varying.ladder import GROUPS
from fesmc.mixture.varying.model import VaryingMixture
from fesmc.settings import Settings
from fesmc.smc.grid import NO_BIAS, Bias
from fesmc.smc.moves import Mover
from fesmc.smc.problem import Distribution, Walk
from fesmc.tuning import JUMPS

_BLOCK = 500, 3400  # particles that move together: enough for numpy, yet alike in K
_COST = 1e6  # of each, in likelihood terms: so much that threads take one block at a time


class JumpingMover(ABC):
    """In place of a `Mover`."""

    def __call__(self, walk: Walk, target: Distribution, bias: Bias) -> tuple[Walk, int]:
        one_group = np.zeros(len(walk.particles), np.intp)
        return self.move(walk, target, bias, JUMPS.on_the_way, one_group)[:2]

    @abstractmethod
    def move(
        self, walk: Walk, target: Distribution, bias: Bias, jumps: int, groups: Array
    ) -> tuple[Walk, int, Array]:
        """Also returns the steps of an average particle, and the flows (groups, K + 1, 2, 2).

        From each K, down and up, those are the tries and the sum of their chances of acceptance.
        """


class Jumper(JumpingMover):
    """`library` has components worth trying, each a log q and a θ."""

    def __init__(
        self,
        model: VaryingMixture,
        settings: Settings,
        rng: Generator,
        library: list[Array],
        promising: int,
    ) -> None:
        """Well beyond the `promising` K few steps do, since jumps renew the spare components.

        In two columns a spare one needs steps to settle on a few points that are in line, and
        without them the posterior of K comes out too low.
        """
        self._model, self._rng, self._library = (
            model,
            rng,
            np.reshape(library, (-1, 1 + len(model.family.parameters))).T,
        )
        brief = (
            settings.replace(move_steps=JUMPS.brief_steps)
            if settings.move_steps == "auto"
            else settings
        )
        thorough = model.dimensions * (promising + 1)
        self._movers = [
            Mover(model.at(size), brief if size > thorough else settings, rng)
            for size in range(1, model.components + 1)
        ]

    def move(
        self, walk: Walk, target: Distribution, bias: Bias, jumps: int, groups: Array
    ) -> tuple[Walk, int, Array]:
        model, data, key = self._model, self._model.data_at(target), self._rng.integers(2**63)
        target, known = replace(target, stand_in=data), walk.log_likelihood
        known = model.likelihood_at(walk.particles, target) if known is None else known
        sizes = model.coordinate(walk.particles).astype(np.int8)
        order = np.argsort(-sizes, kind="stable")
        states, known, sizes = walk.particles.T.take(order, axis=1), known[order], sizes[order]
        library = self._tempered(target.temperature * data.size)
        given = Conditions(data, target.temperature, bias.values, library)
        tried, chances = np.empty((jumps, len(known)), np.intp), np.empty((jumps, len(known)))
        (taken, accepted), tuned = np.zeros((2, len(known))), []

        def task(block: slice) -> None:
            """One thread's compiled steps leave Python free for another's jumps."""
            rng = np.random.default_rng([key, block.start])
            for size, first, count in zip(*np.unique(sizes[block], True, False, True), strict=True):
                rows, columns = (
                    slice(at := block.start + first, at + count),
                    model.columns(int(size)),
                )
                mover = self._movers[size - 1].using(rng)
                moved, steps = mover(Walk(states[columns, rows].T, known[rows]), target, NO_BIAS)
                states[columns, rows], known[rows] = moved.particles.T, moved.log_likelihood
                taken[rows], accepted[rows] = steps, steps * moved.acceptance
                tuned.append((count, at, size, mover))
            some = Jumps(model, states[:, block].T, known[block], given, rng)
            for step in range(jumps):
                start = groups[order[block]] * (model.components + 1) + some.sizes
                up, chances[step, block] = some.jump(step % 2 == 0)
                tried[step, block] = 2 * start + up
            some.write(states[:, block])
            known[block] = some.likelihood

        in_blocks(
            task, len(known), int(np.clip(-(-len(known) // 6), *_BLOCK)), _COST, model.threads
        )
        for *_, size, mover in sorted(tuned):  # the one with the most particles is kept
            self._movers[size - 1] = mover
        shape, back, steps = (
            (GROUPS, model.components + 1, 2),
            order.argsort(),
            taken.mean() + jumps,
        )
        flows = [np.bincount(tried.ravel(), w, math.prod(shape)) for w in (None, chances.ravel())]
        acceptance = (accepted + chances.sum(axis=0)).mean() / steps
        walk = Walk(states.take(back, axis=1).T, known[back], acceptance)
        return walk, round(steps), np.stack(flows, axis=-1).reshape(*shape, 2)

    def _tempered(self, observations: float) -> Array:
        """The library as `Conditions` have it: the fewer the observations, the wider."""
        family, theta = self._model.family, self._library[1:]
        share = np.exp(self._library[0]).clip(1e-12, 1 - 1e-12)
        held = (observations * share + 0.5) * np.array(
            self._model.backend.blurred.information(theta)
        )
        of_odds = observations * share * (1 - share) + family.delta
        # Samples differ in their shares, by who knows how much.
        samples = self._model.prior.samples
        of_odds = of_odds if samples == 1 else of_odds.clip(max=1)
        precisions = np.vstack([*[of_odds] * samples, held + family.prior_precision[:, None]])
        centres = [*[np.log(share / (1 - share))] * samples, *theta]
        return np.array([centres, JUMPS.loose * precisions**-0.5])
