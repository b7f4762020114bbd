"""A search for the posterior's modes that shares nothing with tempering.

Tempering finds a narrow peak only if a particle happens upon it. This looks for it in the data:
the mixture grows by one component at a time, which is tried in the cells that are densest against
the fit so far, by splitting each component, and empty. EM climbs from each start, and the best few
go on. Nothing here is random.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels import climbing
from fesmc.kernels.threads import check_cancelled, share_out
from fesmc.kernels.tree import COUNT, XX, YY, X, Y
from fesmc.models.mixture.setup import Setup

BEAM = 3  # fits that go on to the next number of components
SEEDS = 2  # cells that are tried for each, by each of three rankings
_TOLERANCE = 0.1  # of log likelihood in a cell
_FEW_LEAVES = 150
_PROMISE = 300  # judging a cell costs about as much as this many likelihood terms


class Mode(NamedTuple):
    score: float  # a rough log evidence, up to a constant
    beta: float
    guess: Array  # as `kernels.climbing` describes


class Search:
    def __init__(self, model: Setup) -> None:
        self._model, self._cells = model, model.cells
        # A slanting strip is wider than the line in it, so it gets its turn whatever it promises.
        windows = model.cells.windows()
        self._windows = np.vstack([windows, *model.cells.slants()])
        self._strips = np.arange(len(windows), len(self._windows))
        # Where rounding is not allowed for, the posterior is infinite at tied values. That is no
        # mode to lead a run to.
        steps = np.array(model.apparent_steps) / 5
        self._narrowest = (steps / model.spread) ** 2

    def modes(self) -> list[Mode]:
        """The best found, best first."""
        *_, found = self._grown()
        # An early choice may be a poor one at this size: add a component, and drop any other.
        for _ in range(3 if self._model.components > 1 and found else 0):
            best, larger = found[0], self.climbed(self._larger(found[0]))[:2]
            found = self._with_smaller(found, larger)
            if found[0].score < best.score + 0.5:
                break
        return found

    def modes_by_size(self, levels: Array) -> tuple[list[list[Mode]], int]:
        """For each K until two in a row do no better, and the best K by score plus `levels`."""
        found: list[list[Mode]] = []
        scores: list[float] = []
        for modes, level in zip(self._grown(), levels, strict=True):
            found.append(modes)
            scores.append(modes[0].score + level if modes else -np.inf)
            if len(scores) > np.argmax(scores) + 2:
                break
        for k in range(len(found) - 1, 0, -1):
            found[k - 1] = self._with_smaller(found[k - 1], found[k][:2])
        return found, int(np.argmax(scores)) + 1

    def _grown(self) -> Iterator[list[Mode]]:
        root = self._cells.nodes[0]
        found = self.climbed([np.array([[1, root[X], root[Y], root[XX], 0, root[YY] or 1]])])
        yield found
        for _ in range(1, self._model.components):
            found = self.climbed(start for mode in _beam(found) for start in self._larger(mode))
            yield found

    def _with_smaller(self, found: list[Mode], larger: list[Mode]) -> list[Mode]:
        starts = (np.delete(m.guess, k, 0) for m in larger for k in range(len(m.guess)))
        return distinct([*found, *self.climbed(starts)])

    def climbed(self, starts: Iterable[Array]) -> list[Mode]:
        """The different modes that these lead to. Only those that promise well are climbed far."""
        modes = distinct(self._climb(start, 1) for start in starts)
        ahead = _beam(modes, 2 * BEAM)
        return distinct(self._climb(mode.guess, 4) for mode in ahead)

    def _climb(self, start: Array, rounds: int) -> Mode | None:
        guess, model, cells = np.array(start, order="C"), self._model, self._cells.leaves
        guess[:, 0] /= guess[:, 0].sum()
        if model.dimensions == 1:
            guess[:, 5] = 1
        for steps in [4, 16] if rounds == 1 else [30] * rounds:
            check_cancelled()
            if len(self._cells.leaves) > _FEW_LEAVES:
                cells = self._cells.suiting(guess[None], _TOLERANCE)
            score, beta, settled = climbing.climb(cells, guess, model.constants, steps)
            if settled and steps > 4:
                break
        variances = _covariances(guess).diagonal(0, 1, 2) + model.constants.floor
        collapsed = (variances[:, : model.dimensions] < self._narrowest).any()
        return Mode(score, beta, guess) if np.isfinite(score) and not collapsed else None

    def _larger(self, mode: Mode) -> Iterator[Array]:
        """Starts with one more component."""
        seeds = np.empty((len(self._windows), 7))
        task = partial(climbing.promise, self._windows, mode.guess, self._model.constants, seeds)
        share_out(task, len(seeds), _PROMISE, self._model.threads)
        shares = self._windows[:, COUNT] / (2 + self._model.observations)
        # A cell often holds only part of a peak, whose whole would gain more for the same cost.
        taken: list[int] = []
        for whole in (1, 2, 4):
            losses = -(seeds[:, 0] + (whole - 1) * seeds[:, 6])
            rows = np.argpartition(losses, min(1000, len(losses) - 1))[:1000]
            rows = rows[np.argsort(losses[rows], kind="stable")]
            for row in taken:
                rows = rows[~_alike(seeds[rows], seeds[row])]
            for _ in range(SEEDS):
                if len(rows):
                    taken.append(rows[0])
                    rows = rows[~_alike(seeds[rows], seeds[rows[0]])]
        taken += self._strips[np.argsort(-seeds[self._strips, 6])[:SEEDS]].tolist()
        for seed, share in zip(seeds[taken], shares[taken], strict=True):
            yield np.vstack([mode.guess * [1 - share, 1, 1, 1, 1, 1], [share, *seed[1:6]]])
        yield self._with_an_empty_one(mode)
        for k, covariance in enumerate(_covariances(mode.guess)):
            spreads = np.sqrt(covariance.diagonal())
            halves = np.tile(mode.guess[k] * [0.5, 1, 1, 1, 1, 1], (2, 1))
            rest = np.delete(mode.guess, k, 0)
            for column in range(self._model.dimensions):  # side by side
                shift = 0.8 * covariance[column] / spreads[column]
                apart = halves * [1, 1, 1, 0.4 + 0.6 * column, 1, 1 - 0.6 * column]
                apart[:, 1:3] += [shift, -shift]
                yield np.vstack([rest, apart])
            # One inside the other.
            yield np.vstack([rest, halves * [[1, 1, 1, w, 1, w] for w in (0.2, 1.8)]])

    def _with_an_empty_one(self, mode: Mode) -> Array:
        """Where the prior is far wider than the groups, a spare component does best to hide."""
        prior, guess = self._model.constants, mode.guess
        steps = np.linspace(-1.5, 1.5, 24)[:, None] * [1, prior.dimensions - 1]
        places = steps / np.sqrt(prior.kappa) + np.array(prior.mean) * [1, prior.dimensions - 1]
        squares = (places[:, None] - guess[:, 1:3]) ** 2 / _covariances(guess).diagonal(0, 1, 2)
        clear = np.minimum(squares.sum(axis=2).min(axis=1), 100) - np.abs(steps[:, 0])
        width, share = mode.beta / prior.alpha, 1 / self._model.observations
        return np.vstack([guess, [share, *places[clear.argmax()], width, 0, width]])


def _covariances(guess: Array) -> Array:
    first, slope, second = guess[:, 3:].T
    cross = -slope * second
    return np.stack([first - slope * cross, cross, cross, second], axis=1).reshape(-1, 2, 2)


def _alike(seeds: Array, seed: Array) -> Array:
    """Which seeds are in the same place as this one, and not of quite another size."""
    x, y = seeds[:, 1] - seed[1], seeds[:, 2] - seed[2]
    first, second = seeds[:, 3] + seed[3], seeds[:, 5] + seed[5]
    near = (x + seed[4] * y) ** 2 / first + y**2 / second < 16
    return near & (np.abs(np.log(seeds[:, 3:6:2] / seed[3:6:2])) < 4).all(axis=1)


def distinct(modes: Iterable[Mode | None]) -> list[Mode]:
    """Best first, without those that a better one stands for."""
    kept: list[Mode] = []
    for mode in sorted(filter(None, modes), key=lambda mode: -mode.score):
        if not any(climbing.same(mode.guess, other.guess) for other in kept):
            kept.append(mode)
    return kept


def _beam(modes: list[Mode], size: int = BEAM) -> list[Mode]:
    """The best, and the best with a far smaller β: narrow peaks share the cost of that."""
    narrow = [mode for mode in modes[size:] if mode.beta < modes[0].beta / 30]
    return modes[:size] + narrow[:1]
