"""The likelihood and the moves of any family's mixtures, in numpy."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, systematic_rows
from fesmc.kernels.lanes import WIDTH
from fesmc.kernels.threads import in_blocks
from fesmc.mixture import records
from fesmc.mixture.classes import Neighbours
from fesmc.mixture.family import Family, log_gamma
from fesmc.mixture.prior import ABSENT, beta_law
from fesmc.smc.grid import NO_BIAS, Bias
from fesmc.smc.moves import Mover, random_walk
from fesmc.smc.problem import Proposal, Walk
from fesmc.tuning import CHECK

_BLOCK = 100_000  # likelihood terms at a time, which fit the processor's cache
_LONGEST = 20_000_000  # compiled terms in a block, which take about a tenth of a second
_OWN_TERMS = 8  # the rest of a step takes about as much room as so many terms
_NUDGE, _STEEPEST = 0.02, 6.0  # in local sds: the step that measures a slope, and the most heeded


class Values(NamedTuple):
    points: Array  # (different values, columns), or `records`
    counts: Array
    size: float  # observations in all

    def at(self, temperature: float) -> "Values":
        return self


class Backend:
    """For one family and one data set, and any K. A subclass may have its own form of `Values`."""

    term_cost, terms_held = 30, 1  # against a compiled Gaussian's; and whether all are in memory
    window: Array | None = None  # as in `records`
    check = CHECK
    # Parts of the sampler. Each is made from the model, the settings and a generator.
    mover: Any = staticmethod(Mover)
    advance: Any = None  # in place of the usual sequences
    jumper: Any = None  # in place of `varying.moves.Jumper`

    def __init__(self, family: Family, values: Array, counts: Array, threads: int) -> None:
        self.family: Any = family
        self.distinct, self.threads = (values, counts), threads

    def pack(self, values: Array, counts: Array) -> Any:
        return Values(values, counts, counts.sum())

    @property
    def blurred(self) -> Any:
        """The family, with the `information` that these data hold."""
        return self.family

    def landmarks(self, split: Array | None = None, most: int = 100) -> tuple[Array, Array]:
        """A few points that stand for the data under such mixtures, and their counts."""
        values, counts = self.distinct
        if len(values) <= most:
            return values, counts
        if values.shape[1] > 1 and len((near := Neighbours(values, counts)).rows) > len(values) / 2:
            return near.merged(near.places(most))
        rows = np.union1d(systematic_rows(counts / counts.sum(), most), [0, len(values) - 1])
        return values[rows], np.add.reduceat(counts, np.append(0, (rows[:-1] + rows[1:]) // 2 + 1))

    def log_likelihood(self, particles: Array, data: Any) -> Array:
        found = np.empty(len(particles))

        def task(rows: slice) -> None:
            found[rows] = self._likelihood(self._table(particles[rows].T), data)

        self._share_out(task, particles, data, 1)
        return found

    def steps(
        self, walk: Walk, data: Any, temperature: float, bias: Bias, proposal: Proposal, steps: int,
        rng: Generator,
    ) -> Walk:  # fmt: skip
        key, moved = rng.integers(2**63), np.empty((walk.particles.shape[1] + 2, len(walk[0])))

        def biased(particles: Array) -> Array:
            table, log_beta = self._table(particles.T), particles[:, -1]
            found = self._of_theta(table[1:], np.exp(log_beta)) - np.exp(table[0])
            found = (found + self.family.delta * table[0]).sum(axis=0)
            found += self._of_beta(log_beta, table.shape[1], 0.0, bias)
            return found + temperature * self._likelihood(table, data)

        def task(rows: slice) -> None:
            own, particles = np.random.default_rng([key, rows.start]), walk.particles[rows]
            if proposal.root is None:
                new = self._langevin(particles, data, temperature, bias, proposal, steps, own)
            else:
                new = random_walk(particles, biased, proposal.size * proposal.root, steps, own)
            moved[:-2, rows], moved[-1, rows] = new.particles.T, new.acceptance
            moved[-2, rows] = self._likelihood(self._table(moved[:-2, rows]), data)

        self._share_out(task, walk.particles, data, steps)
        return Walk(moved[:-2].T, moved[-2], float(moved[-1].mean()))

    def survey(self, table: Array, beta: Any, data: Values, power: float) -> tuple[Array, ...]:
        """The log target given β, each parameter's local sd, and the slope along it in that unit.

        `table` is (1 + parameters, K, N). The sds are those that known allocations would give.
        """
        family, theta = self.family, table[1:]
        shares = _with_shares(table)
        members, prior = power * data.size * np.exp(shares[0]), self._of_theta(theta, beta)
        widths = np.empty(table.shape)
        widths[0], widths[1:] = members + family.delta, members * self.blurred.information(theta)
        widths[1:] = np.fmin(widths[1:], 1e300) + family.prior_precision[:, None, None]
        np.reciprocal(np.sqrt(widths, out=widths), out=widths)
        likelihood, sums = self._seen_sums(shares, data, _NUDGE * widths)
        forces = power * sums * widths
        forces[0] += (family.delta - members - (omega := np.exp(table[0]))) * widths[0]
        for row in range(1, len(table)):
            near = [*theta[: row - 1], table[row] + _NUDGE * widths[row], *theta[row:]]
            forces[row] += (self._of_theta(np.array(near), beta) - prior) / _NUDGE
        density = (prior + family.delta * table[0] - omega).sum(axis=0)
        np.fmin(np.fmax(forces, -_STEEPEST, out=forces), _STEEPEST, out=forces)
        return density + power * np.fmax(likelihood, -1e300), widths, forces

    def _langevin(
        self, particles: Array, data: Values, power: float, bias: Bias, proposal: Proposal,
        steps: int, rng: Generator,
    ) -> Walk:  # fmt: skip
        """Steps of β, and then of the rest, as docs/method.md describes. Blind without momentum."""
        table, size, accepted = self._table(particles.T), proposal.size, 0.0
        count, penalty = table.shape[1], self.family.penalty(table[1:]).sum(axis=0)
        root = np.array([[2.4 / math.sqrt(beta_law(self.family, count, penalty)[0])]])
        if bias is NO_BIAS:
            shape, rate = beta_law(self.family, count, penalty)
            log_beta = log_gamma(rng, shape, (1, len(rate))) - np.log(rate)
            log_beta = np.where(np.isfinite(log_beta), log_beta, particles[:, -1])
        else:
            of_beta = partial(self._of_beta, components=count, penalty=penalty, bias=bias)
            walked = random_walk(particles[:, -1:], lambda b: of_beta(b[:, 0]), root, 12, rng)
            log_beta = walked.particles.T
        beta, push = np.exp(log_beta), size / 2 if proposal.persistence else 0.0
        now, momentum = (table, *self.survey(table, beta, data, power)), np.zeros(table.shape)
        for step in range(steps):
            table, density, widths, forces = now
            kept = (proposal.persistence or 0.0) * (step > 0)
            momentum = kept * momentum + math.sqrt(1 - kept**2) * rng.standard_normal(table.shape)
            jump = (momentum + push * forces) * widths
            new = (there := table + size * jump, *self.survey(there, beta, data, power))
            back = jump / new[2] + push * new[3]
            hastings = np.log((widths / new[2]).prod(axis=0)).sum(axis=0)
            hastings += (_squares(momentum) - _squares(back)) / 2
            accept = density - rng.standard_exponential(len(density)) < new[1] + hastings
            now = tuple(np.where(accept, *pair) for pair in zip(new, now, strict=True))
            momentum, accepted = np.where(accept, back, -momentum), accepted + accept.mean()
        states = np.vstack([*now[0].swapaxes(0, 1), log_beta])
        return Walk(states.T, None, accepted / steps)

    def _table(self, states: Array) -> Array:
        width = 1 + len(self.family.parameters)
        return np.ascontiguousarray(states[:-1].reshape(-1, width, states.shape[1]).swapaxes(0, 1))

    def _of_theta(self, theta: Array, beta: Any) -> Array:
        """Each component's terms of the log prior, but for its weight's."""
        return self.family.log_prior(theta) - beta * self.family.penalty(theta)

    def _of_beta(self, log_beta: Array, components: int, penalty: Any, bias: Bias) -> Array:
        (shape, rate), beta = beta_law(self.family, components, penalty), np.exp(log_beta)
        return shape * log_beta - rate * beta + bias.at(bias.grid.locate(beta))

    def _likelihood(self, table: Array, data: Values) -> Array:
        return np.fmax(self._seen_sums(_with_shares(table), data, None)[0], -1e300)

    def _seen_sums(self, table: Array, data: Values, nudges: Array | None) -> tuple[Array, Any]:
        """`_sums`, with each component truncated to the window."""
        if self.window is None:
            return self._sums(table, data, nudges)
        alone = np.concatenate([np.zeros_like(table[:1]), table[1:]]).reshape(len(table), 1, -1)
        steps = nudges if nudges is None else nudges.reshape(alone.shape)
        logs, slopes = self._sums(alone, self.pack(self.window, np.ones(1)), steps)
        logs = logs.reshape(table.shape[1:]) + np.log(records.widths(self.window))
        log_q = np.where(logs > records.UNSEEN, table[0] - logs, -np.inf)
        likelihood, sums = self._sums(np.concatenate([[log_q], table[1:]]), data, nudges)
        if nudges is not None:
            sums[1:] -= sums[0] * slopes[1:].reshape(table[1:].shape)
        return likelihood, sums

    def _sums(self, table: Array, data: Values, nudges: Array | None) -> tuple[Array, Any]:
        """The log likelihood; and with `nudges` to measure by, the members and the slopes."""

        def each(theta: Array) -> Array:
            return records.log_likelihoods(self.family, theta[:, :, None], data.points[:, None])

        terms = (logs := each(table[1:])) + table[0][:, None]
        terms -= (peak := np.fmax.reduce(terms))
        mass = np.exp(np.fmax(terms, -600, out=terms), out=terms).sum(axis=0)
        likelihood = np.einsum("i,in->n", data.counts, peak + np.log(mass))
        if nudges is None:
            return likelihood, None
        terms *= data.counts[:, None] / mass
        sums = [terms.sum(axis=1)]
        for row in range(1, len(table)):
            near = table.copy()
            near[row] += nudges[row]
            sums.append(np.einsum("kin,kin->kn", terms, each(near[1:]) - logs) / nudges[row])
        return likelihood, np.array(sums)

    def _share_out(self, task: Any, particles: Array, data: Values, steps: int) -> None:
        size, rows = particles.shape[1] // (1 + len(self.family.parameters)), len(data.points)
        held = size * (self.terms_held * rows + _OWN_TERMS)
        block = _BLOCK // held if 16 * held < _BLOCK else 1  # numpy is slow on short rows
        if not self.terms_held:  # yet short enough to be called off
            block = WIDTH * max(1, min(block, _LONGEST // (size * rows * steps + 1)) // WIDTH)
        cost = steps * size * (self.term_cost * rows + 30 * _OWN_TERMS)
        in_blocks(task, len(particles), block, cost, self.threads)


def _squares(table: Array) -> Array:
    return np.einsum("jkn,jkn->n", table, table)


def _with_shares(table: Array) -> Array:
    """With log q in place of log ω."""
    log_q = np.where(table[0] > ABSENT, table[0] - table[0].max(axis=0), -np.inf)
    return np.concatenate([[log_q - np.log(np.exp(log_q).sum(axis=0))], table[1:]])
