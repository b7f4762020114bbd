"""The likelihood and the moves of any family's mixtures, in numpy.

`Compiled` does the same far faster, wherever a family's formulas can be compiled.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.kernels.threads import in_blocks
from fesmc.mixture import likelihood
from fesmc.mixture.family import Family, log_gamma
from fesmc.mixture.kernels.target import ABSENT, PackedRows
from fesmc.mixture.likelihood import Kind, Window
from fesmc.mixture.prior import Prior
from fesmc.mixture.values import distinct
from fesmc.settings import Settings
from fesmc.smc.grid import NO_BIAS, Bias
from fesmc.smc.moves import Mover, random_walk
from fesmc.smc.problem import Move, Problem, Proposal, Walk
from fesmc.smc.state import State
from fesmc.tuning import CHECK

_BLOCK = 100_000  # likelihood terms at a time, which fit the processor's cache
_OWN_TERMS = 8  # the rest of a step takes about as much room as so many terms
_NUDGE, _STEEPEST = 0.02, 6.0  # in local sds: the step that measures a slope, and the most heeded

Along = Callable[[Array, Array], Array]  # a function of states (rows, N) and their log densities


class Block(NamedTuple):
    """Rows of one kind, from one sample."""

    kind: Kind
    fields: Array  # (fields, rows)
    counts: Array
    sample: int


@dataclass(eq=False)
class Batch:
    """Some rows, or cells of rows, as a backend takes them."""

    blocks: list[Block]
    observations: Array  # in each sample
    rough: bool = False  # whether these are coarse cells, whose own error hides more rounding
    packed: dict[object, PackedRows] = field(default_factory=dict)  # `Compiled`'s

    @property
    def size(self) -> float:
        return float(self.observations.sum())

    @property
    def rows(self) -> int:
        return sum(len(block.counts) for block in self.blocks)

    @property
    def cost(self) -> float:
        """Roughly, in plain values. Intervals, and cells with errors, cost the most."""
        dear = (x.kind.name == "between" or x.kind == Kind("cell", True) for x in self.blocks)
        return sum(
            len(x.counts) * (4 if more else 1) for x, more in zip(self.blocks, dear, strict=True)
        )


class Backend:
    """For one family and any K. `blurred` is that family, with the information that rows hold."""

    check = CHECK
    jumper: Any = None  # a class to take the place of `varying.moves.Jumper`
    region: Any = None  # and one for `checking.regions.Region`

    def __init__(self, prior: Prior, blurred: Family, window: Window, threads: int) -> None:
        self.prior, self.family, self.blurred = prior, prior.family, blurred
        self.window, self.threads = window, threads

    def mover(self, model: Problem, settings: Settings, rng: Generator) -> Move:
        return Mover(model, settings, rng)

    def path(
        self, model: Any, settings: Settings, rng: Generator
    ) -> Callable[[State], State] | None:
        """Optionally, a path to take the place of the usual ones."""
        return None

    def pack(self, samples: list[tuple[Array, Array]]) -> Batch:
        """Return a batch of each sample's rows, from those and their counts."""
        return self.batch([x for i, part in enumerate(samples) for x in self.blocks(*part, i)])

    def blocks(self, rows: Array, counts: Array, sample: int) -> list[Block]:
        kinds = likelihood.by_kind(self.family, rows)
        found = [Block(kind, fields, counts[chosen], sample) for kind, chosen, fields in kinds]
        if self.family.share_slopes and found:
            rows, counts = distinct(rows[:, -len(self.family.share_slopes) :], counts)
            found.append(Block(Kind("shares"), rows.T, -counts, sample))
        return found

    def batch(self, blocks: list[Block]) -> Batch:
        sizes = [max(block.counts.sum(), 0) for block in blocks]
        samples = np.array([block.sample for block in blocks], int)
        return Batch(blocks, np.bincount(samples, sizes, self.prior.samples).astype(float))

    def log_likelihood(self, particles: Array, data: Batch, temperature: float = 1.0) -> Array:
        """Return each particle's. `temperature` says how accurate that must be."""
        found = np.empty(len(particles))

        def task(rows: slice) -> None:
            found[rows] = self.slopes(self._table(particles[rows].T), data, None)[0]

        self._share_out(task, particles, data, 1)
        return found

    def steps(
        self, prior: Prior, walk: Walk, data: Batch, temperature: float, bias: Bias,
        along: Along | None, proposal: Proposal, steps: int, rng: Generator,
    ) -> Walk:  # fmt: skip
        """Take Metropolis steps that leave the biased target as it is. Without `along`, ξ is β."""
        key, moved = rng.integers(2**63), np.empty((walk.particles.shape[1] + 2, len(walk[0])))

        def with_bias(states: Array, density: Array) -> Array:
            return density + bias.of(along(states, density) if along else np.exp(states[-1]))

        boost = None if bias is NO_BIAS else with_bias

        def biased(particles: Array) -> Array:
            likelihood = self.slopes(self._table(particles.T), data, None)[0]
            return with_bias(particles.T, prior.log_kernel(particles) + temperature * likelihood)

        def survey(table: Array, log_beta: Array) -> tuple[Array, Array, Array]:
            density, *scales = self.survey(prior, table, np.exp(log_beta), data, temperature)
            density += prior.log_of_beta(log_beta, prior.family.h)
            return with_bias(_states(table, log_beta), density), *scales  # type: ignore[return-value]

        def task(rows: slice) -> None:
            own, particles = np.random.default_rng([key, rows.start]), walk.particles[rows]
            if proposal.root is None:
                table, log_beta = self._table(particles.T), particles[:, -1]
                likelihood = temperature * self.slopes(table, data, None)[0] if along else 0.0
                log_beta = _new_beta(prior, table, log_beta, likelihood, boost, own)
                new = _langevin(table, log_beta, survey, proposal, steps, own)
            else:
                new = random_walk(particles, biased, proposal.size * proposal.root, steps, own)
            moved[:-2, rows], moved[-1, rows] = new.particles.T, new.acceptance
            moved[-2, rows] = self.slopes(self._table(moved[:-2, rows]), data, None)[0]

        self._share_out(task, walk.particles, data, steps)
        return Walk(moved[:-2].T, moved[-2], float(moved[-1].mean()))

    def survey(
        self, prior: Prior, table: Array, beta: Array, data: Batch, power: float
    ) -> tuple[Array, Array, Array]:
        """Return the log target given β, each parameter's local sd, and the slope in that unit.

        `table` is (stride, K, N). The sds are those that known allocations would give.
        """
        samples, delta = prior.samples, prior.family.delta
        members = power * data.observations[:, None, None] * np.exp(_log_shares(table[:samples]))
        information = np.array(self.blurred.information(table[samples:]))
        held = np.fmin(members.sum(axis=0) * information, 1e300)
        held += np.transpose([label.prior_precision for label in prior.labels])[..., None]
        widths = np.concatenate([members + delta, held]) ** -0.5
        found, slopes = self.slopes(table, data, _NUDGE * widths)

        forces, density = power * slopes * widths, prior.log_terms(table, beta)
        forces[:samples] += (delta - np.exp(table[:samples])) * widths[:samples]
        for row in range(samples, len(table)):
            near = _nudged(table, row, _NUDGE * widths)
            forces[row] += (prior.log_terms(near, beta) - density) / _NUDGE
        np.fmin(np.fmax(forces, -_STEEPEST, out=forces), _STEEPEST, out=forces)
        return density.sum(axis=0) + power * found, widths, forces

    def slopes(self, table: Array, data: Batch, nudges: Array | None) -> tuple[Array, Array]:
        """Return the log likelihood and, given `nudges` to measure them by, its slopes."""
        samples = self.prior.samples
        log_q, found, slopes = _log_shares(table[:samples]), 0.0, np.zeros(table.shape)
        for kind, fields, counts, sample in data.blocks:

            def each(table: Array) -> Array:
                theta, y = table[samples:, :, None], fields[..., None]  # noqa: B023
                return likelihood.log_weighted_term(self.family, self.window, kind, theta, y)  # type: ignore[return-value]  # noqa: B023

            terms = (logs := np.fmax(each(table), -1e300)) + log_q[sample][:, None]
            terms -= (peak := np.fmax.reduce(terms))
            mass = np.exp(np.fmax(terms, -600, out=terms), out=terms).sum(axis=0)
            found += np.einsum("i,in->n", counts, peak + np.log(mass))
            if nudges is None:
                continue
            terms *= counts[:, None] / mass
            slopes[sample] += terms.sum(axis=1) - counts.sum() * np.exp(log_q[sample])
            for row in range(samples, len(table)):
                change = np.fmax(each(_nudged(table, row, nudges)), -1e300) - logs
                slopes[row] += np.einsum("kin,kin->kn", terms, change) / nudges[row]
        return np.fmax(found + np.zeros(table.shape[2]), -1e300), slopes

    def _table(self, states: Array) -> Array:
        rows = states[:-1].reshape(-1, self.prior.stride, states.shape[1])
        return np.ascontiguousarray(rows.swapaxes(0, 1))

    def _share_out(
        self, task: Callable[[slice], None], particles: Array, data: Batch, steps: int
    ) -> None:
        held = particles.shape[1] // self.prior.stride * (data.rows + _OWN_TERMS)
        block = _BLOCK // held if 16 * held < _BLOCK else 1  # numpy is slow on short rows
        in_blocks(task, len(particles), block, 30 * steps * held, self.threads)


def _new_beta(
    prior: Prior, table: Array, log_beta: Array, likelihood: Array | float, with_bias: Along | None,
    rng: Generator,
) -> Array:  # fmt: skip
    """Move β alone, which leaves the tempered log `likelihood` as it is."""
    rate = prior.beta_rate(table[prior.samples :])
    if with_bias is None:
        drawn = log_gamma(rng, prior.beta_shape, len(rate)) - np.log(rate)
        return np.where(np.isfinite(drawn), drawn, log_beta)
    rest = likelihood + prior.log_terms(table, 0 * rate).sum(axis=0)

    def biased(column: Array) -> Array:
        density = rest + prior.log_of_beta(column[:, 0], rate)
        return with_bias(_states(table, column[:, 0]), density)

    root = np.array([[2.4 / math.sqrt(prior.beta_shape)]])
    return random_walk(log_beta[:, None], biased, root, 12, rng).particles[:, 0]


def _langevin(
    table: Array, log_beta: Array, survey: Callable[[Array, Array], tuple[Array, Array, Array]],
    proposal: Proposal, steps: int, rng: Generator,
) -> Walk:  # fmt: skip
    """Move all but β, as `kernels.moves.langevin` does."""
    size, accepted = proposal.size, 0.0
    push = size / 2 if proposal.persistence else 0.0
    now, momentum = (table, *survey(table, log_beta)), np.zeros(table.shape)
    for step in range(steps):
        table, density, widths, forces = now
        kept = (proposal.persistence or 0.0) if step else 0.0
        momentum = kept * momentum + math.sqrt(1 - kept**2) * rng.standard_normal(table.shape)
        jump = (momentum + push * forces) * widths
        new = (there := table + size * jump, *survey(there, log_beta))
        back = jump / new[2] + push * new[3]
        hastings = np.log((widths / new[2]).prod(axis=0)).sum(axis=0)
        hastings += (np.square(momentum) - np.square(back)).sum(axis=(0, 1)) / 2
        accept = density - rng.standard_exponential(len(density)) < new[1] + hastings
        now = tuple(np.where(accept, *pair) for pair in zip(new, now, strict=True))  # type: ignore[assignment]
        momentum, accepted = np.where(accept, back, -momentum), accepted + accept.mean()
    return Walk(_states(now[0], log_beta).T, None, accepted / steps)


def _states(table: Array, log_beta: Array) -> Array:
    return np.vstack([*table.swapaxes(0, 1), log_beta])


def _nudged(table: Array, row: int, nudges: Array) -> Array:
    near = table.copy()
    near[row] += nudges[row]
    return near


def _log_shares(weights: Array) -> Array:
    """Return log q from log ω, both of shape (samples, K, N)."""
    log_q = np.where(weights > ABSENT, weights - weights.max(axis=1, keepdims=True), -np.inf)
    return log_q - np.log(np.exp(log_q).sum(axis=1, keepdims=True))
