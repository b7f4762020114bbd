"""The likelihood and the moves of any family's mixtures, in numpy."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, systematic_rows
from fesmc.kernels.threads import in_blocks
from fesmc.mixture.family import Family
from fesmc.mixture.prior import ABSENT, beta_law
from fesmc.smc.grid import Bias
from fesmc.smc.moves import random_walk
from fesmc.smc.problem import Proposal, Walk

_BLOCK = 100_000  # likelihood terms at a time, which fit the processor's cache
_COST = 30  # of a term, against a compiled one
_NUDGE, _STEEPEST = 0.02, 6.0  # in local sds: the step that measures a slope, and the most heeded


class Values(NamedTuple):
    points: Array  # (different values, columns)
    counts: Array
    size: float  # observations in all

    def at(self, temperature: float) -> "Values":
        return self


class Backend:
    """For one family and one data set, and any K. A subclass may have its own form of `Values`."""

    def __init__(self, family: Family, values: Array, counts: Array, threads: int) -> None:
        self.family: Any = family
        self.distinct, self.threads = (values, counts), threads

    def pack(self, values: Array, counts: Array) -> Any:
        return Values(values, counts, counts.sum())

    def landmarks(self, split: Array | None = None, most: int = 100) -> tuple[Array, Array]:
        """A few points that stand for the data under such mixtures, and their counts."""
        values, counts = self.distinct
        if len(values) <= most:
            return values, counts
        rows = np.union1d(systematic_rows(counts / counts.sum(), most), [0, len(values) - 1])
        return values[rows], np.add.reduceat(counts, np.append(0, (rows[:-1] + rows[1:]) // 2 + 1))

    def log_likelihood(self, particles: Array, data: Any) -> Array:
        found = np.empty(len(particles))

        def task(rows: slice) -> None:
            found[rows] = self._likelihood(self._table(particles[rows].T), data)[0]

        self._share_out(task, particles, data, 1)
        return found

    def steps(
        self, walk: Walk, data: Any, temperature: float, bias: Bias, proposal: Proposal, steps: int,
        rng: Generator,
    ) -> Walk:  # fmt: skip
        key, moved = rng.integers(2**63), np.empty((walk.particles.shape[1] + 2, len(walk[0])))

        def biased(particles: Array) -> Array:
            table, log_beta = self._table(particles.T), particles[:, -1]
            found = self._prior(table, np.exp(log_beta)).sum(axis=0)
            found += self._of_beta(log_beta, table.shape[1], 0.0, bias)
            return found + temperature * self._likelihood(table, data)[0]

        def task(rows: slice) -> None:
            own, particles = np.random.default_rng([key, rows.start]), walk.particles[rows]
            if proposal.root is None:
                new = self._langevin(particles, data, temperature, bias, proposal, steps, own)
            else:
                new = random_walk(particles, biased, proposal.size * proposal.root, steps, own)
            moved[:-2, rows], moved[-1, rows] = new.particles.T, new.acceptance
            moved[-2, rows] = self._likelihood(self._table(moved[:-2, rows]), data)[0]

        self._share_out(task, walk.particles, data, steps)
        return Walk(moved[:-2].T, moved[-2], float(moved[-1].mean()))

    def survey(self, table: Array, beta: Any, data: Values, power: float) -> tuple[Array, ...]:
        """The log target given β, each parameter's local sd, and the slope along it in that unit.

        `table` is (1 + parameters, K, N). The sds are those that known allocations would give.
        """
        family, theta = self.family, table[1:]
        likelihood, log_q, logs, shares = self._likelihood(table, data, True)
        members, prior = power * data.size * np.exp(log_q), self._prior(table, beta)
        held = np.nan_to_num(members * family.information(theta))
        widths = np.array([members + family.delta, *(held.T + family.prior_precision).T]) ** -0.5
        forces = [(power * shares.sum(axis=1) - members + family.delta - np.exp(table[0]))]
        forces[0] *= widths[0]
        for row in range(1, len(table)):
            near = table.copy()
            near[row] += _NUDGE * widths[row]
            gain = np.einsum("kin,kin->kn", shares, self._logs(near, data) - logs)
            forces.append((power * gain + self._prior(near, beta) - prior) / _NUDGE)
        density = prior.sum(axis=0) + power * likelihood
        return density, widths, np.nan_to_num(forces).clip(-_STEEPEST, _STEEPEST)

    def _langevin(
        self, particles: Array, data: Values, power: float, bias: Bias, proposal: Proposal,
        steps: int, rng: Generator,
    ) -> Walk:  # fmt: skip
        """Steps of β, and then of the rest, as docs/method.md describes. Blind without momentum."""
        table, size, accepted = self._table(particles.T), proposal.size, 0.0
        count, penalty = table.shape[1], self.family.penalty(table[1:]).sum(axis=0)
        root = np.array([[2.4 / math.sqrt(beta_law(self.family, count, penalty)[0])]])
        log_beta = random_walk(
            particles[:, -1:], lambda b: self._of_beta(b[:, 0], count, penalty, bias), root, 12, rng
        ).particles.T
        beta, push = np.exp(log_beta), size / 2 if proposal.persistence else 0.0
        now, momentum = (table, *self.survey(table, beta, data, power)), np.zeros(table.shape)
        for step in range(steps):
            table, density, widths, forces = now
            kept = (proposal.persistence or 0.0) * (step > 0)
            momentum = kept * momentum + math.sqrt(1 - kept**2) * rng.standard_normal(table.shape)
            jump = (momentum + push * forces) * widths
            new = (there := table + size * jump, *self.survey(there, beta, data, power))
            back = jump / new[2] + push * new[3]
            hastings = (np.log(widths / new[2]) + (momentum**2 - back**2) / 2).sum(axis=(0, 1))
            accept = density - rng.standard_exponential(len(density)) < new[1] + hastings
            now = tuple(np.where(accept, *pair) for pair in zip(new, now, strict=True))
            momentum, accepted = np.where(accept, back, -momentum), accepted + accept.mean()
        states = np.vstack([*now[0].swapaxes(0, 1), log_beta])
        return Walk(states.T, None, accepted / steps)

    def _table(self, states: Array) -> Array:
        width = 1 + len(self.family.parameters)
        return np.ascontiguousarray(states[:-1].reshape(-1, width, states.shape[1]).swapaxes(0, 1))

    def _prior(self, table: Array, beta: Any) -> Array:
        """Each component's terms of the log prior."""
        family, theta = self.family, table[1:]
        of_weight = family.delta * table[0] - np.exp(table[0])
        return of_weight + family.log_prior(theta) - beta * family.penalty(theta)

    def _of_beta(self, log_beta: Array, components: int, penalty: Any, bias: Bias) -> Array:
        (shape, rate), beta = beta_law(self.family, components, penalty), np.exp(log_beta)
        return shape * log_beta - rate * beta + bias.at(bias.grid.locate(beta))

    def _logs(self, table: Array, data: Values) -> Array:
        return self.family.log_density(table[1:, :, None], data.points)

    def _likelihood(self, table: Array, data: Values, shares: bool = False) -> tuple[Array, ...]:
        """Also log q, the log densities (K, values, N), and if asked, the members at each value."""
        log_q = np.where(table[0] > ABSENT, table[0] - table[0].max(axis=0), -np.inf)
        log_q -= np.log(np.exp(log_q).sum(axis=0))
        terms = (logs := self._logs(table, data)) + log_q[:, None]
        terms -= (peak := np.fmax.reduce(terms))
        mass = np.exp(np.fmax(terms, -600, out=terms), out=terms).sum(axis=0)
        if shares:
            terms *= data.counts[:, None] / mass
        found = np.einsum("i,in->n", data.counts, peak + np.log(mass))
        return np.fmax(found, -1e300), log_q, logs, terms

    def _share_out(self, task: Any, particles: Array, data: Values, steps: int) -> None:
        terms = (len(data.points) + 1) * (particles.shape[1] // (1 + len(self.family.parameters)))
        block = _BLOCK // terms if 16 * terms < _BLOCK else 1  # numpy is slow on short rows
        in_blocks(task, len(particles), block, _COST * steps * terms, self.threads)
