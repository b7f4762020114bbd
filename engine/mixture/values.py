"""Standardising, counting and ordering the values of a mixture."""

from collections import deque
from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.observations import Data

_NOISE = 1e-14  # of the range: values this close differ by float noise alone


def ends_of(table: Array) -> Array:
    """Each column's least and greatest value."""
    return np.array([np.fmin.reduce(table), np.fmax.reduce(table)])


def mean_of(table: Array, counts: Array | None) -> Array:
    """Of the cells that each column has."""
    if not (gaps := np.isnan(table)).any():
        return np.average(table, 0, counts)
    return np.average(np.nan_to_num(table), 0, counts) / np.average(~gaps, 0, counts)


def standardise(
    table: Array, counts: Array | None, ordered: list[Array]
) -> tuple[Array, Array, Array, list[Array]]:
    """Centre each column on its mean and divide by its range: (values, means, ranges, ordered).

    The values are then rounded to a grid 10,000 times finer than their close neighbours. That
    wipes out the last bits, which depend on the units, so that other units give the same run.
    `ordered` has each column's different values, and is standardised alike.
    """
    lowest, highest = ends_of(table)
    spread = highest - lowest
    unit = (table - lowest) / spread
    ordered = [(values - values[0]) / np.ptp(values) for values in ordered]
    offset = mean_of(unit, counts)
    for column, shift, levels in zip(unit.T, offset, ordered, strict=True):
        gaps = np.diff(levels)
        close = np.quantile(gaps[gaps > _NOISE], 0.1, overwrite_input=True)
        grid = 2.0 ** np.clip(np.floor(np.log2(close * 1e-4)), -46, -24)
        for values in (column, levels):
            values[:] = np.round((values - shift) / grid) * grid
    return unit, lowest + offset * spread, spread, ordered


def distinct(values: Array, counts: Array | None = None) -> tuple[Array, Array]:
    """The different rows of an array (n, columns), in order, and how often each occurs."""
    if values.shape[1] > 2 or np.isnan(values).any():
        return _distinct_rows(values, np.ones(len(values)) if counts is None else counts)
    # A complex number is the fastest key for a pair.
    keys = values[:, 0] if values.shape[1] == 1 else values[:, 0] + 1j * values[:, 1]
    if counts is None:
        found, totals = np.unique(keys, return_counts=True)
    elif len(keys) and (keys[1:] >= keys[:-1]).all():
        starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
        found, totals = keys[starts], np.add.reduceat(counts, starts)
    else:
        found, where = np.unique(keys, return_inverse=True)
        totals = np.bincount(where, counts)
    return found.view(float).reshape(-1, values.shape[1]), totals.astype(float)


def _distinct_rows(rows: Array, counts: Array) -> tuple[Array, Array]:
    rows, counts = rows[order := np.lexsort(rows.T[::-1])], counts[order]
    same = (rows[1:] == rows[:-1]) | (np.isnan(rows[1:]) & np.isnan(rows[:-1]))
    starts = np.flatnonzero(np.append(True, ~same.all(axis=1)))[: len(rows)]
    return rows[starts], np.add.reduceat(counts, starts).astype(float)


class Tally(NamedTuple):
    """A column's different values, in order, and how often each occurs."""

    values: Array
    counts: Array

    @classmethod
    def of(cls, column: Array, counts: Array | None = None) -> "Tally":
        if (gaps := np.isnan(column)).any():
            column, counts = column[~gaps], counts if counts is None else counts[~gaps]
        values, totals = distinct(np.asarray(column, float)[:, None], counts)
        return cls(values[:, 0], totals)


def tallies_of(data: Data) -> list[Tally]:
    return [Tally.of(column, data.counts) for column in data.table.T]


def logarithms(values: Array) -> Array:
    if (lowest := np.fmin.reduce(values, axis=None)) <= 0:
        raise ValueError(
            f"Logarithms need positive values, and the least is {lowest:g}. Leave such values "
            "out, or use transform='none'."
        )
    return np.log(values)


def fitted_steps(
    steps: tuple[float, ...], tallies: list[Tally], logarithmic: bool
) -> tuple[float, ...]:
    """Return rounding steps as fitted: of logarithms, at the least value that could collapse."""
    if not logarithmic:
        return steps
    least = (each.values[each.counts >= min(8, each.counts.max())].min() for each in tallies)
    return tuple(step / float(value) for step, value in zip(steps, least, strict=True))


def rounding_step(column: Array, repeats: Array | None = None) -> float:
    """The step that a column seems rounded to; 0 without ties, when rounding does no harm."""
    return step_of(Tally.of(column, repeats))


def step_of(tally: Tally) -> float:
    gaps, counts = np.diff(tally.values), tally.counts
    if not len(gaps):
        return 0.0
    if not (real := gaps > _NOISE * np.ptp(tally.values)).all():
        gaps, counts = gaps[real], np.add.reduceat(counts, np.flatnonzero(np.append(True, real)))
    tied = counts > 1
    if not tied.any():
        return 0.0
    step = _divisor(gaps)
    if counts[tied].sum() > counts.sum() / 2 and tied.sum() > 2:
        # Densely tied values lie one step from a neighbour, whatever a few stray ones do.
        nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
        typical = np.quantile(nearest[tied], 0.5, weights=counts[tied], method="inverted_cdf")
        if typical > 1.5 * step and np.mean(gaps < 0.9 * typical) < 0.25:
            return float(typical)
    return step


def _divisor(gaps: Array) -> float:
    """Return the largest step that the small gaps are all multiples of."""
    smallest = np.sort(np.partition(gaps, min(50, len(gaps) - 1))[:50])
    for parts in range(1, 101):
        multiples = smallest / smallest[0] * parts
        if np.abs(multiples - np.round(multiples)).max() < 1e-3:
            return float(smallest[0] / parts)
    return float(smallest[0])


def van_der_corput(table: Array) -> Array:
    """Row numbers: the lower median, then the medians of the two halves, and so on.

    With two columns, successive halvings alternate between them, as in a k-d tree.
    """
    order = []
    waiting = deque([(np.lexsort(table.T[::-1]), 0)])
    while waiting:
        rows, depth = waiting.popleft()
        if table.shape[1] == 2 and len(rows) > 1:
            rows = rows[np.argsort(table[rows, depth % 2], kind="stable")]
        middle = (len(rows) - 1) // 2
        order.append(rows[middle])
        waiting.extend(
            (half, depth + 1) for half in (rows[:middle], rows[middle + 1 :]) if len(half)
        )
    return np.array(order)


def arrange(table: Array, order: str, rng: np.random.Generator) -> Array:
    """Row numbers in the order that IBIS adds them."""
    if order == "van_der_corput":
        return van_der_corput(table)
    if order == "random":
        return rng.permutation(len(table))
    return np.lexsort(table.T[::-1]) if order == "sorted" else np.arange(len(table))
