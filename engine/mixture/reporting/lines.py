"""One mixture and the data, seen along a line on which some of its components may part."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special

from fesmc.arrays import Array, effective_size
from fesmc.mixture import copies, likelihood, records
from fesmc.mixture.reporting.valleys import Line
from fesmc.mixture.setup import Setup

_OFFSETS = np.sinh(np.linspace(-2.4, 2.4, 25))  # of bins' edges from each mean, in its sds
_EVEN = 40  # further edges, evenly spaced
_MOST_ROWS, _MOST_RECORDS = 4000, 200


class Draw(NamedTuple):
    """One mixture, on the scale that its family sees."""

    proportions: Array
    theta: Array  # (parameters, K)
    shares: Array  # (K, rows): the probability that each row came from each component


Sighting = tuple[Line, Array]  # with the place of each component's mean on the line


class OneColumn:
    """The line is the column itself."""

    def __init__(self, model: Setup, rng: Generator) -> None:
        self.model, self._classes = model, np.zeros((0, 2))
        if model.records is not None:
            self.rows, self.counts = model.landmarks(_MOST_RECORDS)
            self._values = np.sort(self.rows[:, records.VALUE])
            if not (model.family.discrete or self.rows[:, records.ERROR].any()):
                self._classes = _classes(*self.rows[:, [records.LOW, records.HIGH]].T)
            return
        ((rows, counts),) = model.plain.distinct
        self.rows, self.counts, values = *model.landmarks(_MOST_RECORDS), rows[:, 0]
        if model.steps[0]:  # spread over all that rounds to each, or a plateau would fit too well
            parts = min(counts.max(), 16)
            spread = (np.arange(parts) + 0.5) / parts - 0.5
            values = (values[:, None] + spread * model.steps[0] / model.spread).ravel()
            counts = np.repeat(counts / parts, len(spread))
        order = values.argsort(kind="stable")
        self._values, self._below = values[order], np.append(0, np.cumsum(counts[order]))

    def sightings(self, draw: Draw, some: Array) -> Iterator[Sighting]:
        model, family = self.model, self.model.family
        means, sds = family.means(draw.theta), np.sqrt(family.variances(draw.theta))
        ends = (np.array(model.possible) - model.centre) / model.spread
        edges = _edges(means[some], sds[some], self._values[[0, -1]])
        thirds = np.linspace(self._classes[:, 0], self._classes[:, 1], 4)  # of each class
        edges = np.append(edges, thirds).clip(*ends)
        if family.discrete:
            edges = np.append(np.round(edges) + 0.5, np.round(edges.min()) - 0.5)
        edges = _distinct(edges)
        centres = (edges[1:] + edges[:-1]) / 2
        centres = np.round(centres) if family.discrete else centres
        logs = family.log_density(draw.theta[..., None], centres)
        logs -= likelihood.log_seen(family, model.window, draw.theta[..., None])
        masses = draw.proportions[:, None] * np.exp(logs) * np.diff(edges) + 1e-300
        own = _evened(masses[some].sum(axis=0), edges, self._classes)
        if model.records is None:
            counts = np.diff(self._below[self._values.searchsorted(edges)])
            yield Line(edges, own, counts * own / masses.sum(axis=0)), means[some]
            return
        shares = draw.shares[some].sum(axis=0)
        yield Line(edges, own, self.counts * shares, self._blur(edges)), means[some]

    def _blur(self, edges: Array) -> Array:
        low, high, error = self.rows[:, [records.LOW, records.HIGH, records.ERROR]].T[..., None]
        centres, scale = (edges[1:] + edges[:-1]) / 2, np.hypot(error, np.diff(edges) / 12**0.5)
        found = special.ndtr((high + 1e-7 - centres) / scale) - special.ndtr(
            (low - centres) / scale
        )
        return found / (found.max(axis=1, keepdims=True) + 1e-300)


def _classes(low: Array, high: Array) -> Array:
    """Return the limits of the classes that overlap no other record."""
    inside = (low[:, None] < high - 1e-9) & (low + 1e-9 < high[:, None])
    alone = np.isfinite(high - low) & (high > low) & (inside.sum(axis=1) == 1)
    return np.column_stack([low, high])[alone][low[alone].argsort()]


def _evened(masses: Array, edges: Array, classes: Array) -> Array:
    """Spread each class's mass evenly over it, since the data cannot see a valley within one."""
    places = classes.ravel().searchsorted((edges[1:] + edges[:-1]) / 2)
    totals, widths = (np.bincount(places, each)[places] for each in (masses, np.diff(edges)))
    return np.where(places % 2, totals * np.diff(edges) / widths, masses)


class Columns:
    """The line is Fisher's discriminant between two sets of components."""

    def __init__(self, model: Setup, rng: Generator) -> None:
        self.model, self._rng = model, rng
        self.rows, self.counts = model.rows, np.ones(len(model.rows))
        self.counts = self.counts if model.repeats is None else model.repeats
        self.counts = self.counts * copies.originals(self.rows)
        if len(self.rows) > _MOST_ROWS:
            chosen = rng.choice(len(self.rows), _MOST_ROWS, replace=False)
            self.rows, self.counts = self.rows[chosen], self.counts[chosen]
        self._steps = np.array(model.steps) / model.spread
        self._seen: Draw | None = None

    def sightings(self, draw: Draw, some: Array) -> Iterator[Sighting]:
        if draw is not self._seen:
            self._see(draw)
        shares, means, scales = draw.proportions[some], self._means[some], self._scales[some]
        # Each component against each other one, and against all the rest.
        one = np.eye(len(some), dtype=bool)
        i, j = np.triu_indices(len(some), 1)
        directions = _discriminants(shares, means, scales, np.r_[one[i], one], np.r_[one[j], ~one])
        sides = _deepest_cuts(shares, directions @ means.T, _spreads(directions, scales))
        centres, covariances = (each[some] for each in self._moments)
        for direction in _discriminants(shares, centres, covariances, sides, ~sides):
            places, values = means @ direction, self.whole @ direction
            sds, counts = _spreads(direction[None], scales)[0], self._members[some].sum(axis=0)
            edges = _distinct(_edges(places, sds, values[counts > 0.5 * counts.max()]))
            z = (edges - places[:, None]) / sds[:, None]
            below = (
                special.ndtr(z)
                if self._freedom is None
                else special.stdtr(self._freedom[some, None], z)
            )
            masses = shares @ np.diff(below) + 1e-300
            found = np.bincount(edges.searchsorted(values), counts, len(edges) + 1)[1:-1]
            tries = max(effective_size(shares / shares.sum()) / 2, 1)
            yield Line(edges, masses, found, None, tries, len(direction)), places

    def _see(self, draw: Draw) -> None:
        """Draw what rounding and gaps have hidden."""
        family, rng, rows = self.model.family, self._rng, self.rows
        self._seen, self._members = draw, draw.shares * self.counts
        self._means, self._scales = family.means(draw.theta), family.variances(draw.theta)
        if (freedom := family.further(draw.theta).get("freedom")) is not None:
            self._scales = self._scales * (1 - 2 / freedom)[:, None, None]
        self._freedom, self.whole = freedom, rows + self._steps * (rng.random(rows.shape) - 0.5)
        if len(torn := np.flatnonzero(np.isnan(rows).any(axis=1))):
            labels = (draw.shares[:-1, torn].cumsum(axis=0) < rng.random(len(torn))).sum(axis=0)
            roots = np.linalg.cholesky(self._scales)[labels]
            guess = self._means[labels] + (roots @ rng.normal(size=(*rows[torn].shape, 1)))[..., 0]
            precisions = np.linalg.inv(self._scales)[labels]
            self.whole[torn] = guess + filled(self.whole[torn] - guess, precisions)
        self._moments = self._moments_of_rows()

    def _moments_of_rows(self) -> tuple[Array, Array]:
        """Return the mean and covariance of each component's rows, which vary less than a draw's.

        The draw's own count as one row for each column, since a component may have very few.
        """
        added = self.whole.shape[1]
        sizes = self._members.sum(axis=1, keepdims=True) + added
        means = (self._members @ self.whole + added * self._means) / sizes
        offsets = self.whole - means[:, None]
        scatters = (offsets * self._members[..., None]).mT @ offsets + added * self._scales
        return means, scatters / sizes[..., None]


def filled(offsets: Array, precisions: Array) -> Array:
    """Return rows less their components' means, with each gap at its mean given the rest."""
    gaps, offsets = np.isnan(offsets), np.nan_to_num(offsets)[..., None]
    of_gaps = np.where(gaps[:, None] & gaps[..., None], precisions, np.eye(gaps.shape[1]))
    return (offsets - np.linalg.solve(of_gaps, precisions @ offsets * gaps[..., None]))[..., 0]


def _discriminants(shares: Array, means: Array, scales: Array, one: Array, other: Array) -> Array:
    """Return a direction for each pair of sets, which are rows of masks over the components."""
    centres, spread = [], 0.0
    for mask in (one, other):
        weights = mask * shares / (mask @ shares)[:, None]
        offsets = means - (centre := weights @ means)[:, None]
        spread += np.einsum("sk,kij->sij", weights, scales)
        spread += (offsets * weights[..., None]).mT @ offsets
        centres.append(centre)
    found = np.linalg.solve(spread, (centres[0] - centres[1])[..., None])[..., 0]
    return found / (np.linalg.norm(found, axis=1, keepdims=True) + 1e-300)


def _spreads(directions: Array, scales: Array) -> Array:
    return np.sqrt(((directions @ scales) * directions).sum(axis=-1).T + 1e-24)


def _deepest_cuts(shares: Array, places: Array, sds: Array, most: int = 2) -> Array:
    """Return masks of the components on one side of the deepest valleys along these lines."""
    ordered = np.sort(places, axis=1)
    between = ordered[:, :-1, None] + np.diff(ordered)[..., None] * np.linspace(0, 1, 6)[:-1]
    x = np.hstack([between.reshape(len(places), -1), ordered[:, -1:]])
    z = (x[:, None] - places[..., None]) / sds[..., None]
    heights = np.einsum("sk,skx->sx", shares / sds, np.exp(-np.minimum(z * z, 200) / 2))
    rim = np.minimum(*(np.maximum.accumulate(heights[:, ::s], axis=1)[:, ::s] for s in (1, -1)))
    below = (places[..., None] < x[:, None]).mT @ shares / shares.sum()
    depths = (1 - np.sqrt(heights / rim)) ** 2 * np.minimum(below, 1 - below)
    found: dict[bytes, Array] = {}
    for line in np.argsort(-depths.max(axis=1)):
        if len(found) < most and depths[line].max() > 1e-9:
            side = places[line] < x[line, depths[line].argmax()]
            found.setdefault((side ^ side[0]).tobytes(), side)
    return np.array([*found.values()], bool).reshape(-1, len(shares))


def _edges(means: Array, sds: Array, values: Array) -> Array:
    """Return edges that follow each component, with one just outside each end of the data."""
    near = (means[:, None] + sds[:, None] * _OFFSETS).ravel()
    low, high = max(values.min(), near.min()), min(values.max(), near.max())
    margin = 1e-6 * (high - low)
    return np.concatenate([near, np.linspace(low - margin, high + margin, _EVEN)])


def _distinct(edges: Array) -> Array:
    edges = np.unique(edges)
    return edges[np.diff(edges, prepend=-np.inf) > 1e-12 * np.ptp(edges)]
