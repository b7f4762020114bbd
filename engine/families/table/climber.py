"""Starts for a table's search for modes, and Gibbs sweeps to climb from them.

A new component is half of an old one, cut where its members part most clearly in two; or a row
that fits badly, with its neighbours or alone; or empty. Or all are cut afresh as groups of one
shape, since halving a stack of parallel groups gains little until each stands alone.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.checking.search import Mode
from fesmc.mixture.prior import as_particles
from fesmc.mixture.reporting.lines import filled
from fesmc.smc.grid import NO_BIAS
from fesmc.smc.problem import Walk
from fesmc.tuning import TABLES


class Climber:
    patience = 4

    def __init__(self, model: Any) -> None:
        self._model, self._family = model, model.family
        self._rng = np.random.default_rng(0)
        self._known: dict[int, tuple[Array, tuple[Array, Array, Array]]] = {}
        self._rows = model.rows[self._rng.permutation(len(model.rows))[: TABLES.searched]]

    def starts(self, mode: Mode | None) -> Iterator[Array]:
        if mode is None:
            yield self._component(np.nan_to_num(self._rows) - self._family.mean, 0.01)[None]
            return
        fit, columns = mode.fit, self._family.dimensions
        logs = fit[:, :1] + self._family.log_density(fit.T[1:, :, None], self._rows.T)
        labels, roots = logs.argmax(axis=0), self._family.roots(fit.T[1:])
        offsets = self._rows - self._family.means(fit.T[1:])[labels]
        offsets = filled(offsets, (roots.mT @ roots)[labels])
        whole = offsets + fit[labels, 1 : 1 + columns]
        for k in np.flatnonzero(np.bincount(labels) > 3):
            for side in _cuts(members := whole[labels == k]):
                halves = [self._component(members[each], mode.beta) for each in (side, ~side)]
                yield np.vstack([np.delete(fit, k, 0), *halves])
        for parts in (labels, *_cuts(whole)) if len(whole) > 2 * len(fit) else ():
            slabs = _alike(whole, parts.astype(int), len(fit) + 1)
            yield np.array(
                [self._component(whole[slabs == k], mode.beta) for k in range(len(fit) + 1)]
            )
        surprise = np.square(np.einsum("nji,ni->nj", roots[labels], offsets)).sum(axis=1)
        for row in np.argsort(-surprise)[:2]:
            near = np.square((whole - whole[row]) @ roots[labels[row]].T).sum(axis=1).argsort()
            for size in (1, columns + 1):
                yield np.vstack([fit, self._component(whole[near[:size]], mode.beta)])
        yield np.vstack([fit, self._component(whole[:0], 100 * mode.beta)])

    def _component(self, rows: Array, beta: float) -> Array:
        family, mean = self._family, rows.sum(axis=0) / max(len(rows), 1)
        root = _root(rows - mean, 2 * beta) * (len(rows) + family.degrees) ** 0.5
        share = math.log((len(rows) + 1e-3) / len(self._rows))
        return np.append(share, family.theta_of(mean, root, np.array(1.0)))

    def climb(self, starts: list[Array], far: bool) -> Iterator[Mode]:
        """A mode is the mean of the later sweeps."""
        model, family, fits = self._model, self._family, np.array(starts)
        prior, sweeps, trail = model.prior.of_size(fits.shape[1]), TABLES.climbs[far], []
        particles = as_particles(fits, np.log(prior.beta_shape / prior.beta_rate(fits.T[1:])))
        data = model.all_rows
        for _ in range(sweeps):
            (particles, *_), scores = model.backend.sweep(Walk(particles), data, NO_BIAS, self._rng)
            trail.append((particles, scores))
        states, scores = (np.mean(each, 0) for each in zip(*trail[-TABLES.averaged :], strict=True))
        mixtures = prior.mixtures(states)
        scores += math.lgamma(fits.shape[1] + 1) + family.g * states[:, -1]
        return map(Mode, scores, np.exp(states[:, -1]), mixtures, mixtures)

    def same(self, one: Array, other: Array) -> bool:
        """Whether each component of either has a twin that a few sweeps could have made of it."""
        (means, precisions, covariances), theirs = map(self._moments, (one, other))
        gaps, size = means[:, None] - theirs[0], self._family.dimensions
        # Twice the sum of the two Kullback–Leibler divergences.
        apart = ((gaps @ precisions) * gaps).sum(axis=-1) - 2 * size
        apart += ((gaps.swapaxes(0, 1) @ theirs[1]) * gaps.swapaxes(0, 1)).sum(axis=-1).T
        for a, b in ((precisions, theirs[2]), (covariances, theirs[1])):
            apart += a.reshape(len(a), -1) @ b.reshape(len(b), -1).T
        members = self._model.observations * np.exp(np.maximum(one[:, :1], other[:, 0]))
        twins = (apart < 0.1 + 4 * one.shape[1] / members) | (members < 1.5)
        return bool(twins.any(axis=0).all() and twins.any(axis=1).all())

    def _moments(self, fit: Array) -> tuple[Array, Array, Array]:
        """Return the means, precisions and covariances. Each fit is compared with many others."""
        if id(fit) not in self._known:
            if len(self._known) > 100:
                self._known.clear()
            roots = self._family.roots(fit.T[1:])
            inverses, means = np.linalg.inv(roots), fit[:, 1 : 1 + self._family.dimensions]
            self._known[id(fit)] = fit, (means, roots.mT @ roots, inverses @ inverses.mT)
        return self._known[id(fit)][1]


def _root(offsets: Array, ridge: float) -> Array:
    """The lower triangular R for which RᵀR is the inverse of their scatter, plus the ridge."""
    scatter = offsets.T @ offsets
    return np.linalg.inv(np.linalg.cholesky(scatter + np.diag(ridge + 1e-12 * scatter.diagonal())))


def _alike(rows: Array, parts: Array, size: int) -> Array:
    """Labels by k-means in the groups' own common metric, from slabs across the present parts."""
    for step in range(15):
        held = parts == np.unique(parts)[:, None]
        means = held @ rows / held.sum(axis=1, keepdims=True)
        root = _root(rows - held.T @ means, 1e-9)
        sphered, centres = rows @ root.T, means @ root.T
        if step:
            parts = (sphered @ centres.T - np.square(centres).sum(axis=1) / 2).argmax(axis=1)
        else:
            places = sphered @ np.linalg.svd(centres - centres.mean(axis=0))[2][0]
            parts = places.argsort().argsort() * size // len(rows)
    return parts


def _cuts(rows: Array, most: int = 2) -> Iterator[Array]:
    """The best few ways to halve these rows with a plane.

    Once they are sphered, two groups show in a direction that is skewed, or least or most peaked.
    """
    centred = rows - rows.mean(axis=0)
    sphered, _, turn = np.linalg.svd(centred, full_matrices=False)
    sphered, squares = sphered * len(rows) ** 0.5, len(rows) * np.square(sphered).sum(axis=1)
    peaked = np.linalg.eigh(sphered.T @ (sphered * squares[:, None]))[1]
    leads = [np.eye(len(turn)), peaked, sphered.T @ centred, sphered.T @ squares[:, None]]
    directions, below = np.hstack(leads), np.arange(1, len(rows))[:, None] / len(rows)
    entropy = -below * np.log(below) - (1 - below) * np.log1p(-below)
    for _ in range(12):
        places = sphered @ (directions / (np.linalg.norm(directions, axis=0) + 1e-300))
        ordered = np.sort(places, axis=0)
        between = np.square(ordered.cumsum(axis=0)[:-1] / len(rows)) / (below * (1 - below))
        gains = -np.log1p(-between.clip(0, 0.999)) / 2 - entropy
        # Any tail gains about nothing, and so more than the halves of groups that overlap.
        gains[:, ::2] -= (np.abs(below - 0.5) > 0.4) * (len(rows) > 9)
        sides = places > ordered[gains.argmax(axis=0), np.arange(places.shape[1])]
        directions = sphered.T @ sides
    kept: list[Array] = []
    for side in sides.T[np.argsort(-gains.max(axis=0))]:
        small = min(side.sum(), (~side).sum())
        if small and all(min((side ^ old).sum(), (side == old).sum()) > small / 2 for old in kept):
            kept.append(side)
    even = [side for side in kept if 0.1 <= side.mean() <= 0.9][:most]
    yield from {id(side): side for side in [*kept[:1], *even]}.values()
