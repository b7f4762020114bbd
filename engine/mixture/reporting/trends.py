"""What is drawn of a fit with covariates: the means or the shares, along one of them."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from fesmc.arrays import Array, systematic_rows
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.covariates import cells
from fesmc.mixture.covariates.design import Design
from fesmc.mixture.setup import Setup
from fesmc.observations import Data
from fesmc.results.description import Band, band
from fesmc.results.provenance import printable
from fesmc.results.result import Result

_POINTS, _OTHERS, _MOST_DOTS, _DRAWS, _BINS = 40, 60, 2000, 400, 10


class Axis(NamedTuple):
    """A covariate to draw along. The levels of a factor stand at 1, 2 and so on."""

    label: str
    caption: str
    grid: Array
    covariates: Array  # (grid, some rows, covariates): those rows, moved to each place
    data: Data  # the rows that are drawn,
    x: Array  # where they lie,
    y: Array  # and their values as fitted, over any trials or exposure

    @property
    def span(self) -> tuple[float, float]:
        margin = 0.04 * np.ptp(self.grid) + 0.2 * (len(self.grid) < _POINTS)
        return float(self.grid[0] - margin), float(self.grid[-1] + margin)

    @property
    def heights(self) -> tuple[float, float]:
        margin = 0.06 * (np.ptp(self.y) or abs(self.y[0]) or 1)
        return float(self.y.min() - margin), float(self.y.max() + margin)

    def means(self, cloud: MixtureCloud) -> Array:
        """Return each component's at each place, (N, K, grid)."""
        return cloud.means_at(self.covariates.mean(axis=1))

    def shares(self, cloud: MixtureCloud) -> Array:
        each = (np.exp(cloud.log_shares_at(rows)).mean(axis=2) for rows in self.covariates)
        return np.dstack([*each])


class Trend(NamedTuple):
    axis: Axis
    band: Band  # each part is (components, grid)
    numbers: list[int]  # of those, from 1
    dots: tuple[Array, Array, Array]  # x, y, and the number that gives each its colour


_axes: WeakKeyDictionary[Design, dict[tuple[str, str], Axis]] = WeakKeyDictionary()


def columns(model: Setup, role: str) -> list[str]:
    """Return those that the means or the shares can be drawn along."""
    return [column for own, column in model.design.effects if own == role]


def axis(model: Setup, role: str = "means", column: str = "") -> Axis:
    """Means without covariates are drawn along the trials or the exposure."""
    column, known = column or [*columns(model, role), ""][0], _axes.setdefault(model.design, {})
    if (role, column) not in known:
        known[role, column] = _axis(model, role, column)
    return known[role, column]


def _axis(model: Setup, role: str, column: str) -> Axis:
    design, data = model.design, model.data.informative()
    data = data.taking(np.arange(len(data.rows))[:: -(-len(data.rows) // _MOST_DOTS)])
    levels = design.terms[role].levels_by_column()[column] if column else []
    if levels:
        places = {level: place for place, level in enumerate(levels, start=1)}
        x = np.array([places[each] for each in cells.levels(data, column)], float)
        grid = np.arange(1.0, len(levels) + 1)
        label, said = column, [", ".join(f"{place} = {name}" for name, place in places.items())]
    else:
        label, x = (
            column or str(design.size),
            cells.numbers(data, column) if column else design.sizes(data),
        )
        said = []
        if not np.ptp(x):
            label, x = "row", np.arange(1.0, len(x) + 1)
        grid = np.linspace(x.min(), x.max(), _POINTS)

    # The other covariates keep the values that they have in rows spread over the data.
    others = [name for name in columns(model, role) if name != column]
    rows = np.zeros(1, int)
    if others:
        order = np.lexsort(design.terms[role].whitened(_with(data, column, levels or grid, 1)).T)
        counts = np.ones(len(x)) if data.counts is None else data.counts[order]
        rows = order[systematic_rows(counts / counts.sum(), _OTHERS)]
    moved = _with(data.taking(rows), column, levels or grid, len(grid))
    covariates = design.covariates(moved).reshape(len(grid), len(rows), -1)  # type: ignore[union-attr]
    caption = printable(" · ".join(said + [f"averaged over {', '.join(others)}"] * bool(others)))
    y = model.fitted(data.rows) / design.sizes(data)
    return Axis(printable(label), caption, grid, covariates, data, x, y)


def _with(data: Data, column: str, values: Array | list[str], copies: int) -> Data:
    """Return copies of the rows, each with one of these values in this column, and none fitted."""
    others = {name: np.tile(data.others[name], copies) for name in data.covariates}
    others |= {column: np.repeat(values[:copies], len(data.rows))} if column else {}
    return Data(np.zeros(copies * len(data.rows)), others=others)


def of_means(result: Result, column: str = "") -> Trend:
    """Each dot is a row, with the colour of its most probable component."""
    along, about = axis(result.model, "means", column), result.mixture.at(None).description
    draws = about.summarised().thinned(_DRAWS)
    shown = [k for k, status in enumerate(about.statuses) if not status] or [0]
    found = band(along.means(draws)[:, shown], draws.weights, 0.95)
    x = along.x + (len(along.grid) < _POINTS) * np.random.default_rng(0).uniform(
        -0.12, 0.12, len(along.x)
    )
    likeliest = about.likeliest(result.model.rows_of(along.data)[0]) + 1
    return Trend(along, found, [k + 1 for k in shown], (x, along.y, likeliest))


def of_shares(result: Result, column: str = "") -> Trend:
    """Each dot is the mean probability of belonging, among some rows that are alike."""
    along, about = axis(result.model, "shares", column), result.mixture.at(None).description
    draws, size = about.summarised().thinned(_DRAWS), about.model.components
    found = band(along.shares(draws), draws.weights, 0.95)
    counts = np.ones(len(along.x)) if along.data.counts is None else along.data.counts
    few = len(edges := np.unique(along.x)) <= 2 * _BINS
    edges = edges if few else np.quantile(along.x, np.arange(_BINS) / _BINS)
    bins = np.unique(edges.searchsorted(along.x, "right"), return_inverse=True)[1]
    x, *y = (
        np.bincount(bins, counts * each) / np.bincount(bins, counts)
        for each in (along.x, *about.memberships(along.data, draws).T)
    )
    dots = np.tile(x, size), np.concatenate(y), np.repeat(np.arange(1, size + 1), len(x))
    return Trend(along, found, [*range(1, size + 1)], dots)
