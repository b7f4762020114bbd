"""The one record of data, which goes from the reader to the model, and how arrays become one."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fesmc.arrays import Array, frozen
from fesmc.settings import MOST_COLUMNS

if TYPE_CHECKING:
    import pandas as pd

MOST_SAMPLES, _MOST_LABELS = 12, 20
_MOST_OBSERVATIONS = 10**12  # beyond this, even float64 blurs the likelihood
GAPS = ("", "nan", "NaN", "NA", "N/A", "#N/A", "<NA>", "NaT")  # in a column of names


class Samples(NamedTuple):
    """Rows from several samples, which share the components and have proportions of their own."""

    column: str
    names: tuple[str, ...]
    of_rows: Array  # the number of each row's sample

    @property
    def labels(self) -> Array:
        """The name of each row's sample."""
        return np.take(self.names, self.of_rows)


@dataclass(frozen=True, eq=False, repr=False)
class Data:
    """Observations as they were recorded. Each array is read-only, with an entry for each row."""

    rows: Array  # (n,) or (n, columns), with NaN in a missing cell
    counts: Array | None = None  # how many observations the row stands for
    intervals: Array | None = None  # the two limits that it lies between; a plain value is both
    errors: Array | None = None  # the standard deviation of its measuring error
    samples: Samples | None = None
    lines: Array | None = None  # its line in the file, counted from 1
    row_labels: "pd.Index | None" = None  # its label in the index of the data frame
    others: Mapping[str, Array] = field(default_factory=dict)  # the columns that are not fitted
    resolution: tuple[float, ...] | None = None  # each column's rounding step, 0 where unknown
    # Whether its owner sees one value for each observation, as in a `Dataset`, and not the rows.
    tallied: bool = False
    covariates: tuple[str, ...] = ()  # those of the other columns that the model reads

    @property
    def observations(self) -> int:
        return len(self.rows) if self.counts is None else int(self.counts.sum())

    @property
    def table(self) -> Array:
        """The rows, with an axis for the columns even if there is one."""
        return self.rows[:, None] if self.rows.ndim == 1 else self.rows

    @property
    def has_only_values(self) -> bool:
        """Whether no row has limits or an error."""
        return self.intervals is None and self.errors is None

    @cached_property
    def known_labels(self) -> Samples | None:
        """The first other column with a few names that recur, such as species. Text comes first."""
        others = sorted(self.others.items(), key=lambda each: each[1].dtype.kind in "iuf")
        for column, cells in others:
            is_fitted = self.samples is not None and column == self.samples.column
            is_fitted |= column in self.covariates
            if is_fitted or len(set(map(str, cells[:1000]))) > _MOST_LABELS:
                continue
            names, numbers = np.unique(cells.astype(str), return_inverse=True)
            if 2 <= len(names) <= min(_MOST_LABELS, len(cells) / 3):
                return Samples(column, tuple(names.tolist()), numbers)
        return None

    def taking(self, chosen: Array) -> "Data":
        """Return the rows that a mask or a list of row numbers picks."""
        by_row = "rows", "counts", "intervals", "errors", "lines", "row_labels"
        given = {name: each for name in by_row if (each := getattr(self, name)) is not None}
        return Data(
            **{name: each[chosen] for name, each in given.items()},
            samples=self.samples and self.samples._replace(of_rows=self.samples.of_rows[chosen]),
            others={name: cells[chosen] for name, cells in self.others.items()},
            resolution=self.resolution,
            tallied=self.tallied,
            covariates=self.covariates,
        )

    def informative(self) -> "Data":
        """Return the rows that say anything: those with a count, and with a cell that is known."""
        useful = np.count_nonzero(~np.isnan(self.table), axis=1) > 0
        useful &= True if self.counts is None else self.counts > 0
        return self if useful.all() else self.taking(useful)

    def plain_values(self) -> "Data":
        """Return the informative rows that are no class and no limit."""
        if self.intervals is None:
            return self.informative()
        return self.taking(self.intervals[:, 0] == self.intervals[:, 1]).informative()

    def one_by_one(self) -> "Data":
        """Return a row for each observation."""
        if self.counts is None:
            return self
        return replace(self.taking(np.arange(len(self.rows)).repeat(self.counts)), counts=None)

    def where(self, row: int) -> str:
        """Say where a row is, as its owner would look for it."""
        if self.lines is not None and self.row_labels is None:
            return f"in line {self.lines[row]}"
        return f"at index {row if self.row_labels is None else self.row_labels[row]}"

    def remarks(self) -> list[str]:
        """Say what the rows are beyond plain values."""
        said = []
        if self.intervals is not None:
            widths = np.diff(self.intervals)[:, 0]
            counts = np.ones(len(widths), int) if self.counts is None else self.counts
            in_a_class = np.isfinite(widths) & (widths > 0)
            for words, rows in (("in a class", in_a_class), ("beyond a limit", np.isinf(widths))):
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


def as_data(values: Any, counts: Any = None, errors: Any = None, by: Any = None) -> Data:
    """Return the record of an array or a data set, or raise a ValueError that names the cause."""
    for name, column in (("counts", counts), ("errors", errors), ("by", by)):
        check_index(name, column, values)
    if type(values) is Data:
        data = values
    elif isinstance(values, Data):  # a `Dataset`, whose names stay behind
        data = Data(**{each.name: getattr(values, each.name) for each in fields(Data)})
        rows, tallied = as_rows(data.rows), data.counts is not None
        data = replace(data, rows=rows, counts=_as_counts(data.counts, len(rows)), tallied=tallied)
    else:
        data = Data(as_rows(values), row_labels=values.index if hasattr(values, "iloc") else None)
    for name, given in (("counts", counts), ("errors", errors)):
        if given is not None and getattr(data, name) is not None:
            raise ValueError(f"This data set has its own {name}. Leave {name}= out.")
    if counts is not None:
        data = replace(data, counts=_as_counts(counts, len(data.rows)))
    if errors is not None:
        data = replace(data, errors=as_errors(errors, data.rows))
    return data if by is None else replace(data, samples=_as_samples(by, data))


def with_others(data: Data, columns: Mapping[str, ArrayLike]) -> Data:
    """Return the record with these further columns."""
    cells = {name: np.array(each) for name, each in columns.items()}
    for name in (name for name in cells if cells[name].shape != data.rows.shape[:1]):
        raise ValueError(f"{name} must have an entry for each of the {len(data.rows):,} rows.")
    return replace(data, others={**data.others, **cells}) if cells else data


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


def _are_names(names: Iterable[object]) -> bool:
    """pandas numbers the columns that have no name, and so does the reader."""
    return any(isinstance(n, str) and n and not re.fullmatch(r"column \d+", n) for n in names)


def _as_samples(by: Any, data: Data) -> Samples:
    """`by` is the name of one of the other columns, or each row's sample."""
    column = by if isinstance(by, str) else getattr(by, "name", None)
    column = column if isinstance(column, str) and column else "sample"
    if isinstance(by, str) and by not in data.others:
        known = ", ".join(map(repr, data.others))
        advice = f"Choose from {known}" if known else "Give the sample of each row, as a list"
        raise ValueError(f"There is no column {by!r} beside the values that are fitted. {advice}.")
    cells, size = np.asarray(data.others[by] if isinstance(by, str) else by, object), len(data.rows)
    if cells.shape != (size,):
        raise ValueError(f"by must name a column, or give a sample for each of the {size:,} rows.")
    names, numbers = np.unique(np.char.strip(cells.astype(str)), return_inverse=True)
    if len(gaps := np.flatnonzero(np.isin(names, [*GAPS, "None"])[numbers])):
        raise ValueError(
            f"{column!r} names no sample in {len(gaps):,} of the rows, first "
            f"{data.where(gaps[0])}. Give those rows a sample, or remove them."
        )
    if len(names) > MOST_SAMPLES:
        raise ValueError(
            f"{column!r} has {len(names):,} different values, and up to {MOST_SAMPLES} samples can "
            "be compared. Choose a column of sites or treatments, or group its values first."
        )
    if np.count_nonzero(np.bincount(numbers, data.counts)) < 2:
        raise ValueError(
            f"{column!r} has one value alone, so there is nothing to compare. Choose a column "
            "that tells two or more samples apart."
        )
    order = np.argsort([as_number(name) for name in names], kind="stable")
    return Samples(column, tuple(names[order].tolist()), frozen(order.argsort()[numbers]))


def as_number(name: str | float) -> float:
    """Return infinity for a name that is no number, so that such names are sorted last."""
    try:
        return float(name)
    except ValueError:
        return np.inf


def as_errors(errors: ArrayLike, rows: Array) -> Array:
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


def _as_counts(counts: ArrayLike | None, size: int) -> Array | None:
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


def as_rows(values: ArrayLike) -> Array:
    """A read-only copy, (n,) or (n, columns), of finite numbers. A table may have NaN too."""
    if isinstance(values, str | bytes):
        raise ValueError("The data must be numbers. Use fesmc.data.load or fesmc.data.read first.")
    try:
        if np.asarray(values).dtype.kind in "cmM":
            raise TypeError("they are complex numbers, dates or durations")
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"The data must be columns of numbers: {error}") from None
    if isinstance(values, np.ma.MaskedArray):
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
