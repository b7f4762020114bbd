"""Checking, standardising and ordering the data of a mixture."""

import re
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.settings import MOST_COLUMNS

_MOST_OBSERVATIONS = 10**12  # beyond this, even float64 blurs the likelihood
_NOISE = 1e-14  # of the range: values this close differ by float noise alone


class Observed(NamedTuple):
    """Data as given, checked and copied."""

    rows: Array  # read-only, (n,) or (n, columns), with NaN in a table's missing cells
    counts: Array | None = None  # of each row
    lines: Array | None = None  # where each row is in the user's file
    steps: tuple[float, ...] | None = None  # of rounding, where a file's classes tell it
    tallied: bool = False  # whether the caller has the values one by one, as a `Dataset` does
    intervals: Array | None = None  # (n, 2): the limits that each row lies between, or its value
    errors: Array | None = None  # the standard deviation of each row's measuring error
    others: dict[str, Any] | None = None  # columns that are not fitted, by name
    row_labels: Any = None  # a pandas index

    @property
    def kept(self) -> tuple[Array, Array | None]:
        """The rows that count for anything, as a table, and their counts."""
        table = self.rows[:, None] if self.rows.ndim == 1 else self.rows
        if self.counts is None:
            return table, None
        return table[self.counts > 0], self.counts[self.counts > 0]

    @property
    def blurred(self) -> bool:
        """Whether some rows are more than a value."""
        return self.intervals is not None or self.errors is not None

    @property
    def plain(self) -> tuple[Array, Array | None]:
        """`kept`, without classes and limits."""
        if self.intervals is None:
            return self.kept
        counts = np.ones(len(self.rows), np.int64) if self.counts is None else self.counts
        return self._replace(counts=counts * (np.diff(self.intervals)[:, 0] == 0)).kept

    @property
    def one_by_one(self) -> "Observed":
        """With a row for each observation."""
        times = 1 if self.counts is None else self.counts
        parts = self.intervals, self.errors
        intervals, errors = (p if p is None else p.repeat(times, axis=0) for p in parts)
        return Observed(self.rows.repeat(times, axis=0), intervals=intervals, errors=errors)

    def where(self, row: int) -> str:
        """Say where a row is, as its owner would look for it."""
        if self.lines is not None:
            return f"in line {self.lines[row]}"
        return f"at index {row if self.row_labels is None else self.row_labels[row]}"

    def remarks(self) -> list[str]:
        """What the rows are beyond values, in sentences."""
        said = []
        if self.intervals is not None:
            widths = np.diff(self.intervals)[:, 0]
            counts = np.ones(len(widths), int) if self.counts is None else self.counts
            kinds = {
                "in a class": np.isfinite(widths) & (widths > 0),
                "beyond a limit": widths > 1e308,
            }
            for words, rows in kinds.items():
                if size := counts[rows].sum():
                    subject = "observation is" if size == 1 else "observations are"
                    said.append(f"{size:,} {subject} known only to lie {words}.")
        if gaps := int(np.isnan(self.rows).sum()):
            subject = "missing cell is" if gaps == 1 else "missing cells are"
            said.append(
                f"{gaps:,} {subject} integrated out, and such rows keep their other values."
            )
        if self.errors is not None:
            said.append("Each value has its own error, and the components are of the true values.")
        return said


def observe(values: Any, counts: Any = None, errors: Any = None) -> Observed:
    """Take in whatever `fit` does, or raise a ValueError that names the cause."""
    for name, column in (("counts", counts), ("errors", errors)):
        check_index(name, column, values)
    if isinstance(values, Observed):
        found = values
    elif isinstance(getattr(values, "credit", None), str):  # a Dataset
        tallied = values.counts is not None
        if tallied and counts is not None:
            raise ValueError("This data set has its own counts. Leave counts= out.")
        rows = as_rows(values.rows)
        counts = _whole(values.counts if tallied else counts, len(rows))
        more = values.lines, values.resolution, tallied, values.intervals, values.errors
        found = Observed(rows, counts, *more, dict(values.others) or None, values.row_labels)
    else:
        index = values.index if hasattr(values, "iloc") else None
        found = Observed(rows := as_rows(values), _whole(counts, len(rows)), row_labels=index)
    if errors is not None and found.errors is not None:
        raise ValueError("This data set has its own errors. Leave errors= out.")
    return found if errors is None else found._replace(errors=as_errors(errors, found.rows))


def check_index(name: str, column: Any, values: Any) -> None:
    """Refuse a pandas column whose rows are not those of the data, in the same order."""
    both = hasattr(column, "iloc") and hasattr(values, "iloc")
    if both and not column.index.equals(values.index):
        raise ValueError(f"{name} has another index than the data. Take both from the same rows.")


def by_name(points: Any, fitted: tuple[str, ...]) -> Any:
    """Return the `fitted` columns of these points in that order, if both have names."""
    is_row = hasattr(points, "iloc") and points.ndim == 1 and len(fitted) > 1
    names = [*(points.index if is_row else getattr(points, "columns", ()))]
    if not (_are_names(names) and _are_names(fitted)) or len(names) == len(fitted) == 1:
        return points
    if missing := [name for name in fitted if name not in names]:
        raise ValueError(
            f"The fit is of {', '.join(map(repr, fitted))}, and these points have no column "
            f"{missing[0]!r}. Rename their columns, or give an array in that order."
        )
    return points[[*fitted]] if hasattr(points, "iloc") else points.select(*fitted)


def _are_names(names: Any) -> bool:
    """pandas numbers the columns that have no name, and so does the reader."""
    return any(isinstance(n, str) and n and not re.fullmatch(r"column \d+", n) for n in names)


def as_errors(errors: Any, rows: Array) -> Array:
    numbers = np.asarray(errors)
    if rows.ndim > 1:
        raise ValueError("Errors are for one column of data. Choose one.")
    if numbers.shape not in ((), rows.shape) or numbers.dtype.kind not in "iuf":
        raise ValueError(
            f"errors must be {len(rows):,} numbers, one for each value, or one for all."
        )
    numbers = numbers + np.zeros(len(rows))
    if len(bad := np.flatnonzero(~((numbers >= 0) & (numbers < 1e100)))):
        raise ValueError(
            f"An error is a standard deviation, so 0 or more, and the one at index {bad[0]} is "
            f"{numbers[bad[0]]:g}."
        )
    return frozen(numbers)


def _whole(counts: Any, size: int) -> Array | None:
    if counts is None:
        return None
    numbers = np.asarray(counts)
    if numbers.shape != (size,) or numbers.dtype.kind not in "iuf":
        raise ValueError(f"counts must be {size:,} numbers, one for each value.")
    if len(bad := np.flatnonzero(~(numbers >= 0) | (numbers != np.round(numbers)))):
        raise ValueError(
            f"counts must be whole numbers of 0 or more, and the one at index {bad[0]} is "
            f"{numbers[bad[0]]:g}. Multiply shares by the number of observations, and round."
        )
    if numbers.sum(dtype=float) > _MOST_OBSERVATIONS:
        raise ValueError(f"The counts must add up to at most {_MOST_OBSERVATIONS:,}.")
    return frozen(numbers.astype(np.int64))


def as_rows(values: Any) -> Array:
    """A read-only copy, (n,) or (n, columns), of finite numbers. A table may have NaN too."""
    if isinstance(values, str | bytes):
        raise ValueError("The data must be numbers. Use fesmc.data.load or fesmc.data.read first.")
    try:
        if np.asarray(values).dtype.kind in "cmM":
            raise TypeError("they are complex numbers, dates or durations")
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"The data must be columns of numbers: {error}") from None
    if np.ma.is_masked(values):
        array[np.ma.getmaskarray(values)] = np.nan
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim not in (1, 2) or array.shape[1:] == (0,):
        raise ValueError(f"The data must have shape (n,) or (n, columns), not {array.shape}.")
    if array.ndim == 2 and array.shape[1] > MOST_COLUMNS:
        raise ValueError(
            f"The data have shape {array.shape}, and at most {MOST_COLUMNS} columns can be fitted. "
            "Choose some, or fit their first principal components."
        )
    table = array[:, None] if array.ndim == 1 else array
    for test, what in ((np.isnan, "NaN (missing)"), (np.isinf, "infinite"))[array.ndim - 1 :]:
        if len(rows := np.flatnonzero(test(table).any(axis=1))):
            raise ValueError(
                f"The data hold {what} values in {len(rows):,} of {len(table):,} rows, "
                f"the first at index {rows[0]}. Remove those rows."
            )
    return frozen(array)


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


def logarithmic_step(tally: Tally, step: float) -> float:
    """A rounding step on the scale of logarithms, at the least value that could draw a collapse."""
    return step / float(tally.values[tally.counts >= min(8, tally.counts.max())].min())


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
    if counts[tied].sum() > counts.sum() / 2 and tied.sum() > 2:
        # Densely tied values lie one step from a neighbour, whatever a few stray ones do.
        nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
        typical = np.quantile(nearest[tied], 0.5, weights=counts[tied], method="inverted_cdf")
        if typical > 1.5 * gaps.min() and np.mean(gaps < 0.9 * typical) < 0.25:
            return float(typical)
    smallest = np.sort(np.partition(gaps, min(50, len(gaps) - 1))[:50])
    for parts in range(1, 101):  # the largest step that the small gaps are all multiples of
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
