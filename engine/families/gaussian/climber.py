"""Starts for the search for modes, and EM to climb from them.

A new component is tried in the cells that are densest against the fit so far, by splitting each
component, and empty. A fit is as `kernels.climbing` describes.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from fesmc.arrays import Array
from fesmc.families.gaussian import cells as gaussian_cells
from fesmc.families.gaussian.cells import as_fits, as_mixture, constants_of
from fesmc.families.gaussian.kernels import climbing
from fesmc.kernels.threads import check_cancelled, share_out
from fesmc.mixture.checking import search
from fesmc.mixture.checking.search import Mode
from fesmc.mixture.computing.cells import Tree
from fesmc.mixture.kernels.tree import COUNT, XX, YY, X, Y
from fesmc.mixture.setup import Setup

SEEDS = 2  # cells that are tried for each fit, by each of three rankings
_TOLERANCE = 0.1  # of log likelihood in a cell
_FEW_LEAVES = 150
_PROMISE = 300  # judging a cell costs about as much as this many likelihood terms


def climber_for(model: Setup) -> "EM | FromGaussianStarts":
    """EM is for Gaussian components of plain values."""
    gaussian = len(model.family.parameters) == 3 * model.dimensions - 1
    plain = model.records is None and not np.isnan(model.rows).any()
    return EM(model) if gaussian and plain else FromGaussianStarts(model)


class FromGaussianStarts(search.Climber):
    """The general climb, from where Gaussians would start, since that finds narrow peaks."""

    def __init__(self, model: Setup) -> None:
        super().__init__(model)
        self._gaussian, self._width = EM(model), 3 * model.dimensions
        self._floor = constants_of(model.backend.blurred).floor[0]

    def starts(self, mode: Mode | None) -> Iterator[Array]:
        fit = mode and mode._replace(fit=as_fits(mode.fit[None, :, : self._width])[0])
        for start in self._gaussian.starts(fit):
            start[:, 3] += self._floor / 4
            start = as_mixture(start, self.model.dimensions)
            more = np.zeros((len(start), self.model.prior.stride - self._width))
            if mode:  # a component that is as it was keeps its other parameters
                new, old = np.nonzero(start[:, 1, None] == mode.fit[:, 1])
                more[new] = mode.fit[old, self._width :]
            yield np.hstack([start, more])


class EM:
    same = staticmethod(climbing.same)

    def __init__(self, model: Setup) -> None:
        ((rows, counts),), own = model.distinct, model.cells[0].tree
        if own is None or model.records is not None or np.isnan(rows).any():
            own = Tree(np.nan_to_num(rows[:, : model.dimensions]), counts)  # a gap at the centre
        self._model, self._cells, self._constants = model, own, constants_of(model.backend.blurred)
        windows, slants = self._cells.nodes, []
        if model.dimensions == 2:
            windows = np.vstack([windows, *gaussian_cells.strips(self._cells)])
            slants = gaussian_cells.slants(self._cells)
        # A slanting strip is wider than the line in it, so it gets its turn whatever it promises.
        self._windows = np.vstack([windows, *slants])
        self._strips = np.arange(len(windows), len(self._windows))
        # Where rounding is not allowed for, the posterior is infinite at tied values. That is no
        # mode to lead a run to.
        steps = np.array(model.apparent_steps) / 5
        self._narrowest = (steps / model.spread) ** 2

    def _level(self, size: int) -> float:
        """Return what `climbing.climb` leaves out of a score: constants of the prior and volume."""
        constants, columns = self._constants, self._model.dimensions
        centre = np.concatenate([[0], constants.mean[:columns], np.zeros(2 * columns - 1)])
        prior = self._model.prior.of_size(size)
        found = prior.log_density(mixture := np.tile(centre, (1, size, 1)))[0]
        found += prior.beta_shape * math.log(prior.beta_rate(mixture.T[1:])[0])
        return found + size * 1.5 * columns * math.log(2 * math.pi)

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
                cut = gaussian_cells.cutter(self._cells.nodes, fit[None], self._constants)
                cells = self._cells.nodes[cut(np.array([_TOLERANCE]))]
            score, beta, settled = climbing.climb(cells, fit, self._constants, steps)
            if settled and steps > 4:
                break
        variances = _covariances(fit).diagonal(0, 1, 2) + self._constants.floor
        if not np.isfinite(score) or (variances[:, : model.dimensions] < self._narrowest).any():
            return None
        return Mode(score + self._level(len(fit)), beta, as_mixture(fit, model.dimensions), fit)

    def starts(self, mode: Mode | None) -> Iterator[Array]:
        """With one component more than the mode, if any."""
        if mode is None:
            root = self._cells.nodes[0]
            yield np.array([[1, root[X], root[Y], root[XX] or 0.1, 0, root[YY] or 1]])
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
