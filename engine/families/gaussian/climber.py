"""Starts for the search for modes, and EM to climb from them.

A new component is tried in the cells that are densest against the fit so far, by splitting each
component, and empty. A fit is as `kernels.climbing` describes.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.families.gaussian.cells import as_mixture
from fesmc.families.gaussian.kernels import climbing
from fesmc.families.gaussian.kernels.tree import COUNT, XX, YY, X, Y
from fesmc.kernels.threads import check_cancelled, share_out
from fesmc.mixture.prior import log_density_from_sums
from fesmc.mixture.search import Mode

SEEDS = 2  # cells that are tried for each fit, by each of three rankings
_TOLERANCE = 0.1  # of log likelihood in a cell
_FEW_LEAVES = 150
_PROMISE = 300  # judging a cell costs about as much as this many likelihood terms


class Climber:
    same = staticmethod(climbing.same)

    def __init__(self, model: Any) -> None:
        self._model, self._cells = model, model.backend.cells
        self._constants = model.backend.constants()
        # A slanting strip is wider than the line in it, so it gets its turn whatever it promises.
        windows = self._cells.windows()
        self._windows = np.vstack([windows, *self._cells.slants()])
        self._strips = np.arange(len(windows), len(self._windows))
        # Where rounding is not allowed for, the posterior is infinite at tied values. That is no
        # mode to lead a run to.
        steps = np.array(model.apparent_steps) / 5
        self._narrowest = (steps / model.spread) ** 2
        # What `climbing.climb` leaves out of a score, by K: constants of the prior and the volume.
        family, sizes = model.family, np.arange(1, model.components + 2)
        centre = np.append(family.mean[: model.dimensions], np.zeros(2 * model.dimensions - 1))
        own = family.log_prior(centre) + family.alpha * math.log1p(family.h)
        own += 1.5 * model.dimensions * math.log(2 * math.pi)
        self._levels = log_density_from_sums(family, sizes, sizes * own, 1.0)

    def climb(self, starts: list[Array], far: bool) -> Iterator[Mode | None]:
        return (self._climb(start, far) for start in starts)

    def _climb(self, start: Array, far: bool) -> Mode | None:
        fit, model, cells = np.array(start, order="C"), self._model, self._cells.leaves
        fit[:, 0] /= fit[:, 0].sum()
        if model.dimensions == 1:
            fit[:, 5] = 1
        for steps in [30] * 4 if far else [4, 16]:
            check_cancelled()
            if len(self._cells.leaves) > _FEW_LEAVES:
                cells = self._cells.suiting(fit[None], _TOLERANCE)
            score, beta, settled = climbing.climb(cells, fit, self._constants, steps)
            if settled and steps > 4:
                break
        variances = _covariances(fit).diagonal(0, 1, 2) + self._constants.floor
        if not np.isfinite(score) or (variances[:, : model.dimensions] < self._narrowest).any():
            return None
        return Mode(
            score + self._levels[len(fit) - 1], beta, as_mixture(fit, model.dimensions), fit
        )

    def starts(self, mode: Mode | None) -> Iterator[Array]:
        """With one component more than the mode, if any."""
        if mode is None:
            root = self._cells.nodes[0]
            yield np.array([[1, root[X], root[Y], root[XX], 0, root[YY] or 1]])
            return
        seeds = np.empty((len(self._windows), 7))
        task = partial(climbing.promise, self._windows, mode.fit, self._constants, seeds)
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
            yield np.vstack([mode.fit * [1 - share, 1, 1, 1, 1, 1], [share, *seed[1:6]]])
        yield self._with_an_empty_one(mode)
        for k, covariance in enumerate(_covariances(mode.fit)):
            spreads = np.sqrt(covariance.diagonal())
            halves = np.tile(mode.fit[k] * [0.5, 1, 1, 1, 1, 1], (2, 1))
            rest = np.delete(mode.fit, k, 0)
            for column in range(self._model.dimensions):  # side by side
                shift = 0.8 * covariance[column] / spreads[column]
                apart = halves * [1, 1, 1, 0.4 + 0.6 * column, 1, 1 - 0.6 * column]
                apart[:, 1:3] += [shift, -shift]
                yield np.vstack([rest, apart])
            # One inside the other.
            yield np.vstack([rest, halves * [[1, 1, 1, w, 1, w] for w in (0.2, 1.8)]])

    def _with_an_empty_one(self, mode: Mode) -> Array:
        """Where the prior is far wider than the groups, a spare component does best to hide."""
        prior, fit = self._constants, mode.fit
        steps = np.linspace(-1.5, 1.5, 24)[:, None] * [1, prior.dimensions - 1]
        places = steps / np.sqrt(prior.kappa) + np.array(prior.mean) * [1, prior.dimensions - 1]
        squares = (places[:, None] - fit[:, 1:3]) ** 2 / _covariances(fit).diagonal(0, 1, 2)
        clear = np.minimum(squares.sum(axis=2).min(axis=1), 100) - np.abs(steps[:, 0])
        width, share = mode.beta / prior.alpha, 1 / self._model.observations
        return np.vstack([fit, [share, *places[clear.argmax()], width, 0, width]])


def _covariances(fit: Array) -> Array:
    first, slope, second = fit[:, 3:].T
    cross = -slope * second
    return np.stack([first - slope * cross, cross, cross, second], axis=1).reshape(-1, 2, 2)


def _alike(seeds: Array, seed: Array) -> Array:
    """Which seeds are in the same place as this one, and not of quite another size."""
    x, y = seeds[:, 1] - seed[1], seeds[:, 2] - seed[2]
    first, second = seeds[:, 3] + seed[3], seeds[:, 5] + seed[5]
    near = (x + seed[4] * y) ** 2 / first + y**2 / second < 16
    return near & (np.abs(np.log(seeds[:, 3:6:2] / seed[3:6:2])) < 4).all(axis=1)
