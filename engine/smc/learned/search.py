"""The search for modes that follows a run with learned moves.

It climbs from the particles that the shapes explained least, and from the best of many fresh
draws. If the run may have lost a mode, it climbs on by scans, and then doubles its draws, until
they have led to the heavy peaks several times. Another peak that is as easy to reach would then
have been found too. The mass of the peaks that were reached only once estimates that of those
never reached (Good 1953).
"""

import math

import numpy as np

from fesmc.arrays import Array, systematic_rows
from fesmc.kernels.threads import check_cancelled
from fesmc.smc.learned import peaks, shapes
from fesmc.smc.learned.moves import LearnedMover
from fesmc.smc.problem import Walk
from fesmc.smc.state import State
from fesmc.tuning import BUDGET, LEARNING

_BATCHES = 10  # of the first draws. Later ones come in batches of the same size.
_ANCESTORS = 30  # the fewest of the particles that are drawn again


class Search:
    """`run` hands the peaks to the mover as hints, each with a share that goes by its mass."""

    def __init__(self, mover: LearnedMover, state: State) -> None:
        self._mover, self._model, self._state = mover, mover.model, state
        self._size = len(state.particles)
        self._allowed = self._model.calls_left(1)
        self.calls = self.draws = 0  # of the likelihood, and those of them that were fresh draws
        self.cut_short = False  # whether some part has stopped for lack of calls
        draws = min(LEARNING.survey * self._size, LEARNING.most_draws, self._left(BUDGET.survey))
        self._batch = max(int(draws) // _BATCHES, 2)
        self._excess: peaks.Excess | None = None
        # From the plain draws: a resample by likelihood, and the log weight of each particle in it.
        self._kept: list[tuple[Array, Array]] = []
        self.missed = False  # whether it found peaks of some weight that have no particles
        self.unseen = 0.0  # the share of the mass that peaks still unfound may hold
        self.complete = True  # whether there is no call to search further

    def run(self) -> None:
        model, rng, state = self._model, self._mover.rng, self._state
        particles = state.particles[state.system.weights > 0.1 / self._size]
        points, heights = model.movable_part(particles), model.log_target(particles)
        spread = model.start_points(rng, self._batch).std(axis=0)
        scale, floor = np.where(spread > 0, spread, 1), np.quantile(heights, 0.05)

        fresh = self._survey(_BATCHES)
        best = points[np.argsort(-heights)[: 2 + len(heights) // LEARNING.stray]]
        rare = model.movable_part(np.vstack([state.rare_draws, *self._mover.strays]))
        own = np.vstack([best, rng.permutation(np.unique(rare, axis=0))[: LEARNING.starts]])
        ends, tops, is_fresh = self._first_climbs(own, fresh, scale, floor)
        # Climbs that seldom get as high as the run would miss a lost mode, so scans come at once.
        weak = np.count_nonzero(tops[is_fresh] > floor) < LEARNING.hits
        height, done, spare = self._height(BUDGET.peaks), 0, self._left(BUDGET.peaks) * 2 / 3
        for turn in range(int(weak), LEARNING.doublings + 2):
            if turn > 1:
                more = peaks.climb(height, self._survey(_BATCHES * 2 ** (turn - 2)), scale, floor)
                ends, tops = np.vstack([ends, more[0]]), np.append(tops, more[1])
                is_fresh = np.append(is_fresh, np.ones(len(more[1]), bool))
            if turn:
                affordable = spare / (LEARNING.scans * LEARNING.scanned * len(scale))
                new, done = slice(done, int(min(done + affordable, len(ends)))), len(ends)
                self._climb_on(ends[new], tops[new], scale, floor)
            before, found = self.calls, peaks.weigh(height, ends, tops, scale, floor, rng)
            self._judge(found, np.array([peak.reached[is_fresh].sum() for peak in found]), points)
            spare = self._left(BUDGET.peaks) - (self.calls - before)  # new peaks need weighing too
            if self.complete or spare < (self.calls if turn else 0):
                return

    def _left(self, share: float) -> float:
        """Return the calls left of this share of those that the run had when the search began."""
        return share * self._allowed - self.calls

    def _height(self, share: float) -> peaks.Height:
        """Return the log target as a function. It gives −inf once this `share` is spent."""

        def height(points: Array) -> Array:
            model, flat = self._model, points.reshape(-1, points.shape[-1])
            sound, found = (np.abs(flat) < 1e100).all(axis=1), np.full(len(flat), -np.inf)
            if (calls := int(sound.sum())) > self._left(share):
                self.cut_short = True
            elif calls:
                found[sound] = model.log_target(model.particles_at(flat[sound]))
                self.calls += calls
            return np.fmax(found, -np.inf).reshape(points.shape[:-1])

        return height

    def _first_climbs(
        self, own: Array, fresh: Array, scale: Array, floor: float
    ) -> tuple[Array, Array, Array]:
        """Return their ends, their heights, and which of them began at a fresh draw.

        If calls are short, only the first starts of each kind are used. A few whole climbs are of
        more use than many halves.
        """
        turns = np.concatenate([np.linspace(0, 1, len(each)) for each in (own, fresh)])
        height, order = self._height(BUDGET.ascents), turns.argsort(kind="stable")
        starts = np.vstack([own, fresh])[order]
        ends, tops, cost = starts[:0], np.zeros(0), BUDGET.gradients * peaks.step_cost(len(scale))
        while left := len(starts) - len(ends):
            count = int(min(self._left(BUDGET.ascents) / cost, left))
            if count < 1 and len(ends):
                self.cut_short = True
                break
            more = peaks.climb(height, starts[len(ends) :][: max(count, 1)], scale, floor)
            ends, tops = np.vstack([ends, more[0]]), np.append(tops, more[1])
        if ((further := peaks.stride(height, ends[0], scale)) != ends[0]).any():
            ends[:1], tops[:1] = peaks.climb(height, further[None], scale, floor)
        return ends, tops, order[: len(ends)] >= len(own)

    def _climb_on(self, ends: Array, tops: Array, scale: Array, floor: float) -> None:
        """Scan each variable in turn, and climb again from any gain. This works in place.

        In a sum of several signals, each can then be found while the others are held.
        """
        height, rng, live = self._height(BUDGET.peaks), self._mover.rng, np.arange(len(ends))
        for _ in range(LEARNING.scans):
            draws = self._model.start_points(rng, LEARNING.most_draws // _BATCHES)
            points, heights = peaks.scan(height, ends[live], tops[live], draws, rng)
            better = heights > tops[live] + 0.01
            if not len(live := live[better]):
                break
            ends[live], tops[live] = peaks.climb(height, points[better], scale, floor)

    def _survey(self, batches: int) -> Array:
        """Return the highest and the oddest of each batch of fresh draws, the best of each first.

        A narrow mode can lie where the others are low, which makes its foot odd. With many
        parameters, nearly every draw has one of them far out, and is far from any mode. So every
        second batch is drawn halfway in towards the middle.
        """
        model, starts = self._model, list[Array]()
        count = max(LEARNING.fresh, 1 + self._batch // (2 * LEARNING.stray))
        for pull in (0, 0.5) * (batches // 2):
            check_cancelled()
            points = model.start_points(self._mover.rng, self._batch)
            particles = model.particles_at(points := points + pull * (points.mean(axis=0) - points))
            values, heights = model.parameters_of(particles), model.annealing_slope(Walk(particles))
            self._excess = self._excess or peaks.excess(values, heights)
            ranks = np.argsort([-heights, -self._excess(values, heights)])
            starts.append(points[list(dict.fromkeys(ranks[:, :count].T.flat))])
            self.calls, self.draws = self.calls + self._batch, self.draws + self._batch
            if not pull and (total := np.logaddexp.reduce(np.fmax(heights, -np.inf))) > -np.inf:
                rows, copies = np.unique(_resample(heights, self._size), return_counts=True)
                self._kept.append((particles[rows], total + np.log(copies / self._size)))
        places = np.concatenate([np.arange(len(each)) for each in starts])
        return np.vstack(starts)[places.argsort(kind="stable")]

    def _judge(self, found: list[peaks.Peak], hits: Array, points: Array) -> None:
        """`hits` counts the fresh draws that led to each peak, and `points` are the run's."""
        masses = np.array([peak.log_mass for peak in found]) - self._state.system.log_mass
        shares = np.exp(masses - np.logaddexp.reduce([*masses, 0]))
        kept = np.flatnonzero(shares > 1e-3)
        pieces, shares, hits = tuple(found[k].piece for k in kept), shares[kept], hits[kept]
        self._mover.hints = pieces, LEARNING.hinted * shares
        nearest = (points[np.argsort(-each.log_density(points.T))[:10]] for each in pieces)
        height = self._height(BUDGET.search)
        apart = [stands_apart(height, p.centre, n) for p, n in zip(pieces, nearest, strict=True)]
        # A particle at the foot of a peak is of no help, if the run has hardly any of its mass.
        missed = np.logical_or(apart, masses[kept] > -math.log(LEARNING.missed))
        parts = shares / shares.sum()
        self.missed = bool(parts[missed].sum() > LEARNING.missed)
        self.unseen = float(parts[missed & (hits < 2)].sum())
        often = not pieces or hits[parts > parts.max() / 10].sum() >= LEARNING.hits
        if self.missed:
            self.complete = bool(often and parts[hits < LEARNING.few].sum() <= LEARNING.seldom)
        else:  # the climbs to a ridge end all along it, so few of them share a peak
            self.complete = bool(often or not self._mover.stuck)

    def redrawn(self, own: Array) -> Array | None:
        """Return new particles, by importance sampling from the start, the shapes and the peaks.

        Moves would be slow to give a lost mode its weight. The run's `own` particles count as
        draws from the shapes, which were fitted to them. Returns None if the calls run out.
        """
        model, mover, count = self._model, self._mover, self.draws // _BATCHES
        if count > model.calls_left(1) / 2:
            return None
        shape = mover.shapes[0].joined(*mover.hints)
        drawn = model.particles_at(shape.draw(count, mover.rng).T)
        self.calls, count = self.calls + len(drawn), count + len(own)
        drawn = np.vstack([drawn, own])
        kept = [(drawn, model.annealing_slope(Walk(drawn))), *self._kept]
        particles, log_weights = map(np.concatenate, zip(*kept, strict=True))
        odds = shapes.total(shape.terms(model.movable_part(particles).T))
        odds -= model.log_start(particles)
        log_weights -= np.logaddexp(math.log(self.draws / 2), math.log(count) + odds)
        log_weights = _capped(np.fmax(log_weights, -np.inf))
        order = mover.rng.permutation(len(particles))  # each half must have every mode
        return particles[order[_resample(log_weights[order], self._size)]]


def stands_apart(height: peaks.Height, peak: Array, others: Array) -> bool:
    """Say whether a valley parts it from each of these. A climb may only have stopped short."""
    heights = height(np.linspace(others, peak, 12))
    return bool((heights.min(axis=0) < heights[[0, -1]].min(axis=0) - 1).all())


def _capped(log_weights: Array) -> Array:
    """Lower the largest weights, until none is more than 1/`_ANCESTORS` of their sum."""
    up_to = np.logaddexp.accumulate(np.sort(log_weights))[-_ANCESTORS:]
    return np.minimum(log_weights, np.min(up_to - np.log(np.arange(1, len(up_to) + 1))))


def _resample(log_weights: Array, size: int) -> Array:
    weights = np.nan_to_num(np.exp(log_weights - np.nanmax(log_weights)))
    return systematic_rows(weights / weights.sum(), size)
