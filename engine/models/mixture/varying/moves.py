"""A move when K varies: each K's particles take ordinary steps, and then all try to jump."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.kernels.components import COLUMNS, LOG_TAU, Jumps
from fesmc.kernels.jumps import run_jumps
from fesmc.kernels.lanes import WIDTH
from fesmc.kernels.mixture import Constants
from fesmc.kernels.threads import share_out
from fesmc.models.mixture.varying.model import VaryingMixture
from fesmc.settings import Settings
from fesmc.smc.grid import NO_BIAS, Bias
from fesmc.smc.moves import Mover
from fesmc.smc.problem import Target, Walk

_STEPS, _JUMPS = 6, 4
_PROPOSAL = 1500  # making one costs about as much as this many likelihood terms
_LOOSE = 1.2  # the library's widths, against those that known allocations would give


class Jumper:
    """In place of a `Mover`. `library` has components worth trying, as rows of a guess."""

    def __init__(
        self,
        model: VaryingMixture,
        settings: Settings,
        rng: Generator,
        library: Array,
        promising: int,
    ) -> None:
        """Well beyond the `promising` K few steps do, since jumps renew the spare components.

        In two columns a spare one needs steps to settle on a few points that are in line, and
        without them the posterior of K comes out too low.
        """
        self._model, self._rng, self._library = model, rng, library
        brief = settings.replace(move_steps=_STEPS) if settings.move_steps == "auto" else settings
        thorough = model.dimensions * (promising + 1)
        self._movers = [
            Mover(model.at(size), brief if size > thorough else settings, rng)
            for size in range(1, model.components + 1)
        ]

    def __call__(self, walk: Walk, target: Target, bias: Bias) -> tuple[Walk, int]:
        return self.move(walk, target, bias, _JUMPS, np.zeros(len(walk.particles), np.intp))[:2]

    def move(
        self, walk: Walk, target: Target, bias: Bias, jumps: int, groups: Array
    ) -> tuple[Walk, int, Array]:
        """Also returns the steps of an average particle, and the flows of each group."""
        walk, steps = self._step(walk, target)
        moved, flows = self.jump(walk, target, bias, jumps, groups)
        acceptance = (steps * walk.acceptance + jumps * moved.acceptance) / (steps + jumps)
        return moved._replace(acceptance=acceptance), round(steps) + jumps, flows

    def _step(self, walk: Walk, target: Target) -> tuple[Walk, float]:
        """The steps that leave K alone."""
        model, known = self._model, walk.log_likelihood
        target = replace(target, stand_in=model.data_at(target))
        known = model.likelihood_at(walk.particles, target) if known is None else known
        sizes = model.coordinate(walk.particles).astype(np.int8)
        order, counts = np.argsort(sizes, kind="stable"), np.bincount(sizes)
        states, known, ends = walk.particles.T.take(order, axis=1), known[order], counts.cumsum()
        accepted = taken = 0.0
        for size in np.flatnonzero(counts).tolist():
            rows, columns = slice(ends[size - 1], ends[size]), model.columns(size)
            own = Walk(states[columns, rows].T, known[rows])
            moved, steps = self._movers[size - 1](own, target, NO_BIAS)
            states[columns, rows], known[rows] = moved.particles.T, moved.log_likelihood
            taken += steps * counts[size]
            accepted += steps * counts[size] * moved.acceptance
        back = np.empty_like(order)
        back[order] = np.arange(len(order))
        return Walk(states.take(back, axis=1).T, known[back], accepted / taken), taken / len(sizes)

    def jump(
        self, walk: Walk, target: Target, bias: Bias, jumps: int, groups: Array
    ) -> tuple[Walk, Array]:
        """An even number of jumps. The flows are as `run_jumps` describes them."""
        model, data = self._model, self._model.data_at(target)
        sizes = model.coordinate(walk.particles)
        # Up and down by turns, so that neighbours are alike in K where two groups meet.
        rows = np.lexsort([np.where(groups % 2, -sizes, sizes), groups])
        count = target.temperature * data.size
        plan = Jumps(
            jumps,
            float(target.temperature),
            float(count),
            levels(model.constants) + bias.values[:-1],
            _constant(model.constants),
            _tempered(self._library, count, model.constants),
            int(self._rng.integers(2**32)),
        )
        states = np.empty((walk.particles.shape[1] + 1, len(rows)))
        states[:-1], states[-1] = walk.particles.T, walk.log_likelihood
        flows = np.zeros((math.ceil(len(rows) / WIDTH), model.components + 1, 2, 2))

        def task(start: int, stop: int) -> None:
            tables = np.zeros((WIDTH, 2, model.components, COLUMNS))
            run_jumps(states, rows, model.constants, data, plan, flows, tables, start, stop)

        terms = sizes.mean() * model.dimensions * len(data.points) + _PROPOSAL
        share_out(task, len(rows), jumps * terms, model.threads)
        by_group = np.zeros((groups.max() + 1, *flows.shape[1:]))
        np.add.at(by_group, groups[rows[::WIDTH]], flows)
        tries, chances = by_group.sum(axis=(0, 1, 2))
        return Walk(states[:-1].T, states[-1], chances / tries), by_group


def _constant(prior: Constants) -> float:
    """Of the log prior of one component, given β."""
    found = sum(math.log(kappa) - LOG_TAU for kappa in prior.kappa[: prior.dimensions]) / 2
    found -= math.lgamma(prior.delta) + math.lgamma(prior.alpha / prior.dimensions)
    if prior.dimensions == 2:
        found -= math.lgamma((prior.alpha - 1) / 2) + LOG_TAU / 2
    return found


def levels(prior: Constants) -> Array:
    """By K: the terms of the log prior of a set of components that depend on K alone."""
    return np.array([0.0] + [
        math.lgamma(size + 1) + math.lgamma(size * prior.delta)
        + math.lgamma(prior.g + size * prior.alpha) + size * _constant(prior)
        for size in range(1, prior.components + 1)
    ])  # fmt: skip


def _tempered(library: Array, count: float, prior: Constants) -> Array:
    """The library as the kernel takes it: the fewer the observations, the wider."""
    share, x, y, first, slope, second = library.T
    members, wide, tall = count * share, first + prior.floor[0], second + prior.floor[1]
    centres = [np.log(share / (1 - share)), x, y, -np.log(first), slope, -np.log(second)]
    variances = [
        1 / (members * (1 - share) + prior.delta),
        wide / (members + 0.5),
        tall / (members + 0.5),
        1 / (members * (first / wide) ** 2 / 2 + prior.alpha / 2),
        wide / tall / (members + 0.5),
        1 / (members * (second / tall) ** 2 / 2 + prior.alpha / 2),
    ]
    return np.ascontiguousarray(np.transpose([centres, _LOOSE * np.sqrt(variances)], (2, 0, 1)))
