"""A mixture of bent Gaussians, fitted to a cloud. Points have shape (d, n) here.

In a piece, each variable in turn is normal around a linear function of the earlier ones and of
their squares. So one piece can follow a parabola, and several can cover modes or changing scales.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.smc.learned.blas import one_thread
from fesmc.tuning import LEARNING


@dataclass(frozen=True, eq=False)
class Piece:
    """With y = x − centre, `straight` @ y + `bent` @ y² − `shift` is standard normal."""

    centre: Array
    straight: Array
    log_height: float  # the log density at its top
    bent: Array | None = None
    shift: Any = 0.0
    order: Any = None  # in which both matrices are triangular
    numbers: int = 0  # that were fitted

    @classmethod
    def gaussian(cls, centre: Array, root: Array) -> "Piece":
        """`root.T @ root` is the precision."""
        return cls(centre, root, np.linalg.slogdet(root)[1] - len(centre) * _LOG_ROOT)

    def normals(self, points: Array) -> Array:
        y = points - self.centre[:, None]
        z = self.straight @ y
        if self.bent is not None:
            z += self.bent @ np.square(y, out=y) - self.shift[:, None]
        return z

    def points(self, normals: Array) -> Array:
        """Undo `normals`. A bent tail can run so far that rounding spoils this, and gives NaN."""
        if self.bent is None:
            return self._inverse @ normals + self.centre[:, None]
        y, squares = np.zeros_like(normals), np.zeros_like(normals)
        for i in self.order:
            rest = self.straight[i] @ y + self.bent[i] @ squares - self.shift[i]
            y[i] = (normals[i] - rest) / self.straight[i, i]
            squares[i] = y[i] ** 2
        points = y + self.centre[:, None]
        return np.where(np.abs(self.normals(points) - normals).max(axis=0) < 0.01, points, np.nan)

    def log_density(self, points: Array) -> Array:
        z = self.normals(points)
        return self.log_height - 0.5 * np.einsum("in,in->n", z, z)

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.inv(self.straight)


_LOG_ROOT = math.log(2 * math.pi) / 2


@dataclass(frozen=True, eq=False)
class Shape:
    pieces: tuple[Piece, ...]
    shares: Array

    @one_thread()
    def terms(self, points: Array) -> Array:
        """The log of each piece's part in the density, of shape (pieces, n)."""
        found = np.array([piece.log_density(points) for piece in self.pieces])
        return np.fmax(found, -1e300) + np.log(self.shares)[:, None]

    @one_thread()
    def draw(self, size: int, rng: Generator) -> Array:
        """Return up to `size` points. Those that `Piece.points` gives as NaN are left out."""
        labels = rng.choice(len(self.pieces), size, p=self.shares)
        normals = rng.standard_normal((len(self.pieces[0].centre), size))
        for k, piece in enumerate(self.pieces):
            normals[:, labels == k] = piece.points(normals[:, labels == k])
        return normals[:, np.isfinite(normals).all(axis=0)]

    def joined(self, pieces: tuple[Piece, ...], shares: Array) -> "Shape":
        """With further pieces, which have these shares of the whole."""
        return Shape(self.pieces + pieces, np.append(self.shares * (1 - shares.sum()), shares))


def total(terms: Array) -> Array:
    """The log density, from its `terms`."""
    top = terms.max(axis=0)
    return top + np.log(_odds(terms, top).sum(axis=0))


def owners(terms: Array, rng: Generator) -> Array:
    """A piece for each point, drawn by their parts in its density."""
    odds = _odds(terms, terms.max(axis=0))
    for k in range(1, len(odds)):
        odds[k] += odds[k - 1]
    return (odds[:-1] < odds[-1] * rng.random(odds.shape[1])).sum(axis=0)


def _odds(terms: Array, top: Array) -> Array:
    return np.exp(np.maximum(terms - top, -50))  # underflow is slow


@one_thread()
def fit(points: Array, weights: Array, earlier: Shape | None, eager: bool, rng: Generator) -> Shape:
    """Stochastic EM from an earlier shape: its least useful pieces go, and then pieces split.

    If `eager`, they first split whatever the gain: halving a lattice of modes shows none.
    """
    labels = np.zeros(len(weights), np.intp)
    if earlier:
        terms = earlier.terms(points)
        parts = _odds(terms, total(terms))
        losses = -np.log(np.maximum(1 - parts, 1e-15)) @ weights  # of doing without each piece
        kept = losses > LEARNING.distinct * (parts @ weights)
        kept[np.argsort(-losses)[: max(1, 4 * len(losses) // 5)]] = True
        labels = owners(terms[kept], rng)
    for least in (math.inf, *[-math.inf] * 2 * eager, LEARNING.gain, LEARNING.gain):
        labels = owners(_fitted(points, weights, labels).terms(points), rng)
        if least < math.inf:
            labels = _split(points, weights, labels, least, rng)
    return _fitted(points, weights, labels)


def _groups(points: Array, weights: Array, labels: Array) -> list[Array]:
    """The rows of each label that has enough points for a piece."""
    groups = (np.flatnonzero(labels == k) for k in range(labels.max() + 1))
    return [rows for rows in groups if _ess(weights[rows]) >= _fewest(points)]


def _fewest(points: Array) -> int:
    return len(points) + LEARNING.fewest


def _ess(weights: Array) -> float:
    return float(weights.sum() ** 2 / (weights @ weights)) if len(weights) else 0.0


def _fitted(points: Array, weights: Array, labels: Array) -> Shape:
    groups = _groups(points, weights, labels) or [np.arange(len(weights))]
    masses = np.array([weights[rows].sum() for rows in groups])
    return Shape(
        pieces([(points[:, rows], weights[rows]) for rows in groups]), masses / sum(masses)
    )


def _split(points: Array, weights: Array, labels: Array, least: float, rng: Generator) -> Array:
    """Labels after each piece has tried to become two. Those that gain the most do."""
    groups = [
        rows
        for rows in _groups(points, weights, labels)
        if _ess(weights[rows]) >= 3 * _fewest(points)
    ]
    if not groups or (room := LEARNING.pieces - labels.max() - 1) <= 0:
        return labels
    parts = [(points[:, rows], weights[rows]) for rows in groups]
    wholes = pieces(parts)
    sides = [_halved(x, whole, rng) for (x, _), whole in zip(parts, wholes, strict=True)]
    gains = np.zeros(len(groups))
    for _ in range(LEARNING.rounds):
        live = [
            g
            for g, (x, w) in enumerate(parts)
            if min(_ess(w[sides[g]]), _ess(w[~sides[g]])) >= _fewest(x)
        ]
        gains[:] = -np.inf
        two = pieces(
            [(parts[g][0][:, s], parts[g][1][s]) for g in live for s in (~sides[g], sides[g])]
        )
        for i, g in enumerate(live):
            (x, w), pair = parts[g], two[2 * i : 2 * i + 2]
            share = w @ sides[g] / w.sum()
            terms = Shape(pair, np.array([1 - share, share])).terms(x)
            sides[g] = terms[1] - terms[0] > rng.logistic(size=len(w))
            gain = w @ (np.logaddexp(*terms) - wholes[g].log_density(x)) / w.sum()
            added = max(pair[0].numbers + pair[1].numbers - wholes[g].numbers, 2 * len(x))
            gains[g] = w.sum() / weights.sum() * (gain - 2 * added / _ess(w))
    labels = labels.copy()
    for g in np.argsort(-gains)[:room]:
        if gains[g] > least:
            labels[groups[g][sides[g]]] = labels.max() + 1
    return labels


def _halved(points: Array, whole: Piece, rng: Generator) -> Array:
    """A first split: along a random direction that favours long axes, or inside from outside."""
    if rng.random() < 1 / 3:
        height = whole.log_density(points)
        return height > np.median(height)
    y = points - whole.centre[:, None]
    along: Any = rng.standard_normal(y.shape[1])
    for _ in range(4):  # two means
        along = (y @ np.sign(along)) @ y
    return along > 0


@one_thread()
def pieces(parts: list[tuple[Array, Array]]) -> tuple[Piece, ...]:
    """One for each set of weighted points.

    The Cholesky factor of the correlations of x₁, x₁², x₂, x₂², ... holds all the regressions.
    Coefficients that could be noise are dropped, and what they explained joins the variance.
    """
    if not parts:
        return ()
    size = len(parts[0][0])
    centres, spreads, offsets, grams, sizes = map(
        np.array, zip(*(_moments(*part) for part in parts), strict=True)
    )
    # Those that the others explain come last.
    inverse, each = np.linalg.inv(grams), np.arange(size)
    a, b, c = (inverse[:, each + i, each + j] for i, j in ((0, 0), (0, size), (size, size)))
    orders = np.argsort(a - b * b / c, axis=1)
    turns = np.stack([orders, orders + size], axis=2).reshape(len(parts), -1)
    every = np.arange(len(parts))[:, None, None]
    factors = np.linalg.cholesky(grams[every, turns[:, :, None], turns[:, None, :]])
    rows, own = factors[:, ::2], factors[:, 2 * each, 2 * each]
    clear = np.abs(rows) * np.sqrt(sizes)[:, None, None] > own[..., None] * LEARNING.clear
    clear[:, each, 2 * each] = False
    left = np.where(clear, 0, rows)
    # Few points make a fit look tighter than it is.
    sds = np.linalg.norm(left, axis=2) * (1 + (2 + clear.sum(axis=2)) / sizes[:, None])
    maps = np.empty_like(left)
    maps[every, orders[:, :, None], turns[:, None, :]] = (
        left @ np.linalg.inv(factors) / sds[..., None]
    )
    maps /= spreads[:, None, :]
    heights = -np.log(sds * spreads[:, :size]).sum(axis=1) - size * _LOG_ROOT
    found = []
    for k, matrix in enumerate(maps):
        straight, bent = np.hsplit(matrix, 2)
        numbers = 2 * size + int(clear[k].sum())
        curve = bent if clear[k].any() and _bends(size, sizes[k]) else None
        made = centres[k], straight.copy(), heights[k], curve, bent @ offsets[k], orders[k]
        found.append(Piece(*made, numbers))
    return tuple(found)


def _bends(size: int, ess: float) -> bool:
    return ess > 10 * size


def _moments(points: Array, weights: Array) -> tuple[Array, Array, Array, Array, float]:
    """The mean; the spreads of y and y², the mean of y² and their correlations; the ESS."""
    size, ess, weights = len(points), _ess(weights), weights / weights.sum()
    centre = points @ weights
    y = points - centre[:, None]
    offset = y**2 @ weights
    features = np.vstack([y, y**2 - offset[:, None]]) * np.sqrt(weights)
    gram = features @ features.T
    spread = np.sqrt(gram.diagonal())
    spread[spread < 1e-100] = 1e-3  # copies of a single particle must still be able to part
    gram /= np.outer(spread, spread)
    known = size * (2 if _bends(size, ess) else ess > 2 * size)
    gram[known:] = gram[:, known:] = 0
    np.fill_diagonal(gram, 1 + 1e-11)
    return centre, spread, offset, gram, ess
