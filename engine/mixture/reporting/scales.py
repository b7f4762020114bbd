"""Where valleys are looked for when a column is no plain line: among rates, or round a circle."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, systematic_rows
from fesmc.mixture import likelihood, records
from fesmc.mixture.reporting.lines import Draw, Sighting
from fesmc.mixture.reporting.valleys import Line
from fesmc.mixture.setup import Setup

_OFFSETS = np.sinh(np.linspace(-2.4, 2.4, 25))  # of bins' edges from each mean, in its sds
_EVEN, _PARTS, _SIZES, _MOST_ROWS = 48, 16, 32, 4000


class _Spread:
    """The data, with each row spread evenly over all that it stands for."""

    def __init__(self, model: Setup, rng: Generator) -> None:
        self.model, (rows, counts) = model, model.landmarks(_MOST_ROWS)
        self.rows, self.counts = model.landmarks(_MOST_ROWS // 20)
        parts = (np.arange(_PARTS) + rng.random((len(rows), 1))) / _PARTS
        values = self._spread(rows, parts).ravel()
        order, counts = values.argsort(), np.repeat(counts / _PARTS, _PARTS)
        self._values, self._below = values[order], np.append(0, np.cumsum(counts[order]))

    def _spread(self, rows: Array, parts: Array) -> Array:
        raise NotImplementedError

    def _line(self, edges: Array, densities: Array, draw: Draw, some: Array) -> Line:
        masses = draw.proportions[:, None] * densities * np.diff(edges) + 1e-300
        own, counts = (
            masses[some].sum(axis=0),
            np.diff(self._below[self._values.searchsorted(edges)]),
        )
        return Line(edges, own, counts * own / masses.sum(axis=0))

    def _edges(self, draw: Draw, some: Array) -> Array:
        family, theta = self.model.family, draw.theta[:, some, None]
        return (family.means(theta) + np.sqrt(family.variances(theta)) * _OFFSETS).ravel()


class Rates(_Spread):
    """The line is each row's count over its trials or exposure."""

    def __init__(self, model: Setup, rng: Generator) -> None:
        super().__init__(model, rng)
        rows, counts = model.landmarks(_MOST_ROWS)
        order = (sizes := rows[:, -model.family.covariates]).argsort()
        chosen = sizes[order[systematic_rows(counts[order] / counts.sum(), _SIZES)]]
        self._sizes, self._times = np.unique(chosen, return_counts=True)

    def _spread(self, rows: Array, parts: Array) -> Array:
        return (rows[:, :1] + parts - 0.5) / rows[:, -self.model.family.covariates, None]

    def sightings(self, draw: Draw, some: Array) -> Iterator[Sighting]:
        family, sizes = self.model.family.core, self._sizes[:, None, None]
        even = self._values[np.linspace(0, len(self._values) - 1, _EVEN).astype(int)]
        edges = _distinct(np.append(even, self._edges(draw, some).clip(even[0], even[-1])))
        law, theta = family.given(size=sizes), draw.theta[: len(family.parameters), :, None]
        counts, (low, high) = np.round((edges[1:] + edges[:-1]) / 2 * sizes), self.model.possible
        logs = law.log_density(theta, counts) - likelihood.log_seen(law, self.model.window, theta)
        each = np.nan_to_num(np.exp(logs)) * ((low <= counts) & (counts <= high)) * sizes
        densities = np.einsum("s,skb->kb", self._times, each)
        yield self._line(edges, densities, draw, some), family.means(theta)[some, 0]


class Circle(_Spread):
    """The line is the circle, cut where these components have their lowest density."""

    def _spread(self, rows: Array, parts: Array) -> Array:
        if self.model.records is None:
            values = rows[:, :1] + (parts - 0.5) * self.model.steps[0]
        else:
            low, high = rows[:, [records.LOW, records.HIGH]].T[..., None]
            values = low + parts * (high - low)
        return values % self.model.family.period

    def sightings(self, draw: Draw, some: Array) -> Iterator[Sighting]:
        family, period = self.model.family, self.model.family.period
        edges = np.append(np.linspace(0, period, _EVEN + 1), self._edges(draw, some) % period)
        centres = ((edges := _distinct(edges))[1:] + edges[:-1]) / 2
        densities = np.exp(family.log_density(draw.theta[..., None], centres))
        line = self._line(edges, densities, draw, some)
        cut = int((line.masses / np.diff(edges)).argmin())
        edges = np.append(edges[cut:], edges[1 : cut + 1] + period)
        places = edges[0] + (family.means(draw.theta[:, some]) - edges[0]) % period
        yield Line(edges, np.roll(line.masses, -cut), np.roll(line.counts, -cut)), places


def _distinct(edges: Array) -> Array:
    edges = np.unique(edges)
    return edges[np.diff(edges, prepend=-np.inf) > 1e-12 * np.ptp(edges)]
