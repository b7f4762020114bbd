"""Metropolis moves that propose from a `Shape` fitted to the points tried so far.

A particle picks a piece by their parts in the density q at its place, and turns into that piece's
standard normals z. It proposes z′ = √(1 − s²) z + s ε (Crank–Nicolson; Cotter and others 2013),
or else jumps to a fresh draw from q. Either would leave q as it is, so both are accepted with
probability [p(x′)/q(x′)] / [p(x)/q(x)]. A shape flatters the particles that it was fitted to,
which would bias the evidence, so each half of the cloud moves by the shape of the other.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import Protocol, Self

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.kernels.threads import check_cancelled
from fesmc.settings import Settings
from fesmc.smc.grid import Bias
from fesmc.smc.learned import shapes
from fesmc.smc.learned.blas import one_thread
from fesmc.smc.learned.pool import Chains, Pool
from fesmc.smc.learned.shapes import Piece, Shape
from fesmc.smc.problem import Distribution, Walk
from fesmc.tuning import BUDGET, LEARNING

_ROOM = 1_000_000  # the most particles times steps whose jumps are kept. The latest stay.


class Learnable(Protocol):
    """What these moves and their check ask of a model. `fesmc.Model` describes each."""

    coordinate_is_likelihood: bool

    def coordinate(self, particles: Array) -> Array: ...
    def log_density(self, particles: Array, target: Distribution) -> Array: ...
    def log_start(self, particles: Array) -> Array: ...
    def log_target(self, particles: Array) -> Array: ...
    def annealing_slope(self, walk: Walk) -> Array: ...
    def parameters_of(self, particles: Array) -> Array: ...
    def movable_part(self, particles: Array) -> Array: ...
    def particles_at(self, points: Array) -> Array: ...
    def start_points(self, rng: Generator, size: int) -> Array: ...
    def centred_on(self, particles: Array) -> Self: ...
    def points_of(self, other: Self, points: Array) -> Array: ...
    def calls_left(self, share: float) -> float: ...
    def check_tails(self, particles: Array) -> None: ...


class LearnedMover:
    """The pools, the shapes and the step size carry over from one move to the next."""

    def __init__(self, model: Learnable, settings: Settings, rng: Generator) -> None:
        self.model, self._steps, self.rng = model, settings.move_steps, rng
        self._pools: list[Pool] = []  # for each of the `halves`
        self._fitted: list[Shape | None] = [None, None]
        self._size, self._jumps = 0.7, 0.5  # s, and the share of the proposals that are jumps
        self.hints: tuple[tuple[Piece, ...], Array] = (), np.zeros(0)  # further pieces and shares
        self.shapes: list[Shape] = []  # of the latest move, for each of the `halves`
        self.thorough = False  # whether only jumps count, as only they weigh modes against others
        self.strays: list[Array] = []  # for each move: the particles that its shapes explain least
        self.ration = math.inf  # the most steps that `max_calls` allows in a move of the check
        self.cut_short = False  # whether a move has stopped for lack of calls
        # For each step of the check's latest move: the rows that tried a jump, and log p/q where
        # each would have landed and where it was.
        self.tried: deque[Array] = deque()
        self.mixed = True  # whether the particles forgot their start in the latest move
        self.stuck = False  # whether any move before the check ended for lack of steps

    def __call__(self, walk: Walk, target: Distribution, bias: Bias) -> tuple[Walk, int]:
        """The moved particles, with the acceptance rate of the whole move, and its steps."""
        if (centred := self.model.centred_on(walk.particles)) is not self.model:
            self._carry_over(centred)

        def log_density(particles: Array) -> Array:
            found = self.model.log_density(particles, target)
            return found + bias.of(self.model.coordinate(particles))

        with np.errstate(all="ignore"):
            return self._move(walk.particles.copy("F"), log_density)

    def _carry_over(self, new: Learnable) -> None:
        """Go on with a model that cuts its circles elsewhere, and keep what has been learned."""
        old, self.model = self.model, new
        for pool in self._pools:
            pool.log_densities[:] += new.log_start(pool.particles) - old.log_start(pool.particles)
        pieces, shares = self.hints
        draws = (Shape((each,), np.ones(1)).draw(LEARNING.sample, self.rng).T for each in pieces)
        parts = [(new.points_of(old, each).T, np.ones(len(each))) for each in draws]
        self.hints = shapes.pieces(parts), shares

    def _move(self, particles: Array, log_density: Callable[[Array], Array]) -> tuple[Walk, int]:
        model, rng, size = self.model, self.rng, len(particles)
        points = model.movable_part(particles).T.copy()
        density = log_density(particles)
        self._pools = [each.retargeted(log_density(each.particles)) for each in self._pools]
        chains = _chains(particles, density)
        if not self._pools or not all(each.weights.any() for each in self._pools):
            self._pools = [each.pool for each in chains]
        memory, accepted, steps = np.ones(size), 0.0, 0
        self.tried, ration = deque(maxlen=math.ceil(_ROOM / size)), self._ration(size)
        while True:
            check_cancelled()
            if steps % LEARNING.patience == 0:
                if steps:
                    self._keep(chains)
                    chains = _chains(particles, density)
                self._learn(eager=steps > 0)
                terms = self.terms(points)
                ratio = density - np.concatenate([*map(shapes.total, terms)])
            if steps + 1 > ration:
                self.cut_short, self.stuck = True, self.stuck or not self.thorough
                break
            jumps = rng.random(size) < max(self._jumps, self.thorough / 2)
            sizes = np.minimum(self._size * np.exp(LEARNING.scatter * rng.normal(size=size)), 1)
            sizes[jumps] = 1
            proposed = np.hstack(
                [
                    _propose(shape, points[:, rows], own, jumps[rows], sizes[rows], rng)
                    for shape, own, rows in zip(self.shapes, terms, halves(size), strict=True)
                ]
            )
            sound = np.isfinite(proposed).all(axis=0)
            proposed = np.where(sound, proposed, points)
            new, new_terms = model.particles_at(proposed.T), self.terms(proposed)
            new_density = log_density(new)
            new_ratio = new_density - np.concatenate([*map(shapes.total, new_terms)])
            chances = sound * np.exp(np.fmax(new_ratio - ratio, -np.inf).clip(max=0))
            accept = rng.random(size) < chances
            if self.thorough:
                there = np.fmax(np.where(sound, new_ratio, -np.inf), -np.inf)
                self.tried.append(np.array([np.arange(size), there, ratio])[:, jumps])
            for each in chains:
                each.step(new, new_density, chances, accept)
            np.copyto(particles, new, where=accept[:, None])
            np.copyto(points, proposed, where=accept)
            np.copyto(density, new_density, where=accept)
            np.copyto(ratio, new_ratio, where=accept)
            for old, fresh, rows in zip(terms, new_terms, halves(size), strict=True):
                np.copyto(old, fresh, where=accept[rows])
            kept = np.where(accept & (jumps | (not self.thorough)), np.sqrt(1 - sizes**2), 1)
            self._tune(jumps, accept, 1 - kept)
            memory, accepted, steps = memory * kept, accepted + accept.mean(), steps + 1
            self.mixed = memory.mean() <= LEARNING.memory ** (1 + self.thorough)
            if self._ends(steps):
                break
        self._keep(chains)
        self.strays.append(particles[np.argsort(-ratio)[: 1 + size // LEARNING.stray]])
        return Walk(particles, None, float(accepted / max(steps, 1))), steps

    def _ration(self, size: int) -> float:
        """Return the most steps that `max_calls` allows in this move."""
        left = self.model.calls_left(BUDGET.sequence) / size
        return self.ration if self.thorough else min(left, max(2, BUDGET.move * left))

    def _ends(self, steps: int) -> bool:
        if self._steps != "auto":
            return steps == self._steps
        self.stuck |= steps == LEARNING.most_steps and not self.thorough
        return self.mixed or steps == LEARNING.most_steps

    def terms(self, points: Array) -> list[Array]:
        rows = halves(points.shape[1])
        return [shape.terms(points[:, each]) for shape, each in zip(self.shapes, rows, strict=True)]

    def _emphasis(self, pool: Pool) -> Array:
        """The few of highest likelihood are the ancestors of all to come, so must be well moved."""
        if not self.model.coordinate_is_likelihood:
            return np.ones(len(pool.weights))
        order, above = np.argsort(-self.model.coordinate(pool.particles)), pool.weights.copy()
        above[order] = np.cumsum(pool.weights[order]) / pool.weights.sum()
        return 1 + LEARNING.front / (above + 0.004)

    def _keep(self, chains: list[Chains]) -> None:
        joined = (old.joined(new.pool) for old, new in zip(self._pools, chains, strict=True))
        self._pools = [each.thinned(LEARNING.sample, self._emphasis(each)) for each in joined]

    def _learn(self, eager: bool) -> None:
        self.shapes = []
        for i, pool in enumerate(reversed(self._pools)):
            pool = pool.thinned(LEARNING.sample, self._emphasis(pool))
            few = self.model.movable_part(pool.particles).T.copy()
            weights = pool.weights * self._emphasis(pool)
            shape = self._fitted[i] = shapes.fit(few, weights, self._fitted[i], eager, self.rng)
            # A particle far out in the tail of every other piece could never leave.
            spread = 2 * few.std(axis=1)
            wide = Piece.gaussian(few.mean(axis=1), np.diag(1 / np.where(spread, spread, 1e-3)))
            # Pieces can shrink onto clumps of relatives, and then only one across them all spreads.
            spares, shares = (wide, *shapes.pieces([(few, weights)])), [0.01, LEARNING.whole]
            self.shapes.append(shape.joined(spares, np.array(shares)).joined(*self.hints))

    def _tune(self, jumps: Array, accept: Array, forgotten: Array) -> None:
        """Each kind of proposal is made as often as it makes the particles forget."""
        if jumps.any() and not jumps.all():
            far, near = forgotten[jumps].mean() + 1e-9, forgotten[~jumps].mean() + 1e-9
            self._jumps = float(np.clip(far / (far + near), 0.1, 0.8))
            self._size *= np.exp(2 * (accept[~jumps].mean() - 0.3))
            self._size = min(max(self._size, 1e-9), 1)


def halves(size: int) -> tuple[slice, slice]:
    """Resampling keeps relatives side by side, so these are nearly independent."""
    return slice(0, size // 2), slice(size // 2, size)


def _chains(particles: Array, log_densities: Array) -> list[Chains]:
    """Follow each half of the cloud, or as much of it as a pool can hold."""
    every = 1 + len(particles) // (2 * LEARNING.sample)
    rows = (slice(half.start, half.stop, every) for half in halves(len(particles)))
    return [Chains(each, particles, log_densities) for each in rows]


@one_thread()
def _propose(
    shape: Shape, points: Array, terms: Array, jumps: Array, sizes: Array, rng: Generator
) -> Array:
    labels = shapes.owners(terms, rng)
    labels[jumps] = rng.choice(len(shape.pieces), jumps.sum(), p=shape.shares)
    proposed = np.empty_like(points)
    for k, piece in enumerate(shape.pieces):
        rows = np.flatnonzero(labels == k)
        normals = sizes[rows] * rng.standard_normal((len(points), len(rows)))
        near = sizes[rows] < 1
        normals[:, near] += np.sqrt(1 - sizes[rows[near]] ** 2) * piece.normals(
            points[:, rows[near]]
        )
        proposed[:, rows] = piece.points(normals)
    return proposed
