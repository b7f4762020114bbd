"""The one type that all data takes, wherever it came from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fesmc.data.truth import Truth
from fesmc.mixture.observations import as_errors
from fesmc.settings import MOST_COLUMNS

if TYPE_CHECKING:
    import pandas as pd

MOST_OBSERVATIONS = 10**15  # floats still count exactly
_UNSAID: Any = object()


class DataError(ValueError):
    """Data that cannot be used. The message names the cause and what to do about it.

    Where an option of `read` would settle the matter, `option` names it and `choices` lists
    values worth offering.
    """

    def __init__(
        self, message: str, option: str | None = None, choices: Iterable[str | int] = ()
    ) -> None:
        super().__init__(message)
        self.option = option
        self.choices = tuple(choices)


class _Table(NamedTuple):
    """The rows, and what is true only of those rows."""

    rows: Any
    counts: Any = None
    lines: Any = None
    resolution: Any = None
    intervals: Any = None
    errors: Any = None
    classes: Any = None
    others: Any = None
    row_labels: "pd.Index | None" = None


@dataclass(frozen=True, eq=False, init=False)
class Dataset:
    """Observations of one to ten variables, with what a plot needs to label them.

    `values` has shape (n,) or (n, columns), with NaN in a table's missing cells. `columns` and
    `units` have one entry for each variable; a unit that is unknown is the empty string.
    Simulated data carries its `truth`. `notes` are sentences on what the reader left out or
    assumed, which every copy keeps.

    With `counts`, give as `values` the rows that they count. `lines`, `intervals`, `errors`,
    `classes`, `others` and `row_labels` also have an entry for each row, and `resolution` one for
    each column. `dataclasses.replace` keeps them all, unless it is given other `values`.
    """

    name: str
    columns: tuple[str, ...]
    units: tuple[str, ...]
    description: str
    credit: str
    truth: Truth | None
    notes: tuple[str, ...]
    # One field, so that `replace` hands it on whole, and never asks for `values`.
    _table: _Table
    # Set by `load` and kept by `select`, but by no other copy, whose values might differ.
    bundled: bool = field(default=False, init=False, repr=False)

    def __init__(
        self,
        name: str,
        values: ArrayLike = _UNSAID,
        columns: Iterable[str] = (),
        units: Iterable[str] = (),
        description: str = "",
        credit: str = "",
        truth: Truth | None = None,
        counts: ArrayLike | None = _UNSAID,
        lines: ArrayLike | None = _UNSAID,
        resolution: Iterable[float] | None = _UNSAID,
        *,
        intervals: ArrayLike | None = _UNSAID,
        errors: ArrayLike | None = _UNSAID,
        classes: ArrayLike | None = _UNSAID,
        others: Mapping[str, ArrayLike] | None = _UNSAID,
        row_labels: "pd.Index | None" = _UNSAID,
        notes: Iterable[str] = (),
        _table: _Table | None = None,
    ) -> None:
        if values is not _UNSAID:
            _table = _Table(values)
        elif _table is None:
            raise TypeError("A Dataset needs values.")
        given: dict[str, Any] = {"counts": counts, "lines": lines, "resolution": resolution}
        given |= {"intervals": intervals, "errors": errors, "classes": classes, "others": others}
        given["row_labels"] = row_labels
        columns = tuple(columns)
        table = _table._replace(**{key: new for key, new in given.items() if new is not _UNSAID})
        table = _checked(table, len(columns))
        units = tuple(units) or ("",) * len(columns)
        if len(units) != len(columns):
            raise DataError(
                f"Give one unit for each of the {len(columns)} columns, not {len(units)}."
            )
        vars(self).update(
            name=name, columns=columns, units=units, description=description, credit=credit,
            truth=truth, notes=tuple(notes), _table=table,
        )  # fmt: skip

    @cached_property
    def values(self) -> NDArray[np.float64]:
        """One entry for each observation. A table of counts is expanded when this is first read."""
        if self.counts is None:
            return self.rows
        return _read_only(np.repeat(self.rows, self.counts, axis=0))

    @property
    def rows(self) -> NDArray[np.float64]:
        """The values, each once however large its count."""
        return self._table.rows

    @property
    def counts(self) -> NDArray[np.int64] | None:
        """How many observations each row stands for, 1 or more; None if each stands for one."""
        return self._table.counts

    @property
    def lines(self) -> NDArray[np.int64] | None:
        """Each row's line in the file that it came from, counted from 1."""
        return self._table.lines

    @property
    def resolution(self) -> tuple[float, ...] | None:
        """The step that each column is rounded to, or 0 where that is not known."""
        return self._table.resolution

    @property
    def intervals(self) -> NDArray[np.float64] | None:
        """The two limits that each row lies between. A plain value is both of its own."""
        return self._table.intervals

    @property
    def errors(self) -> NDArray[np.float64] | None:
        """The standard deviation of each row's measuring error."""
        return self._table.errors

    @property
    def classes(self) -> NDArray[np.str_] | None:
        """The class that each row is known to belong to, such as its species. No fit uses them."""
        return self._table.classes

    @property
    def others(self) -> Mapping[str, NDArray[np.object_]]:
        """The columns that are not fitted, as text, by name."""
        return self._table.others

    @property
    def row_labels(self) -> "pd.Index | None":
        """Each row's label in the index of the data frame that it came from."""
        return self._table.row_labels

    @property
    def observations(self) -> int:
        return len(self.rows) if self.counts is None else int(self.counts.sum())

    @property
    def labels(self) -> tuple[str, ...]:
        """An axis label for each column, such as "thickness (mm)"."""
        return tuple(
            f"{column} ({unit})" if unit else column
            for column, unit in zip(self.columns, self.units, strict=True)
        )

    def select(self, *columns: str) -> Self:
        """Return the same data set with only the named columns, in the order given."""
        chosen = set(columns)
        if not columns or len(chosen) < len(columns) or not chosen <= set(self.columns):
            known = ", ".join(map(repr, self.columns))
            raise DataError(f"Cannot select {list(columns)} of {self.name}: choose from {known}.")
        positions = [self.columns.index(column) for column in columns]
        part = replace(  # type: ignore[call-arg]
            self,
            values=self.rows.reshape(len(self.rows), -1)[:, positions],
            columns=columns,
            units=tuple(self.units[position] for position in positions),
            truth=self.truth and self.truth.marginal(positions),
            counts=self.counts,
            lines=self.lines,
            resolution=self.resolution and [self.resolution[position] for position in positions],
            intervals=self.intervals,
            errors=self.errors,
            classes=self.classes,
            others=self.others,
            row_labels=self.row_labels,
        )
        if len(columns) == 1 and (gaps := np.isnan(part.rows)).any() and self.rows.ndim > 1:
            counts = ~gaps * (1 if self.counts is None else self.counts)
            note = f"Left out the rows with no value in {columns[0]!r}: {gaps.sum():,}."
            part = replace(part, counts=counts, notes=(*self.notes, note))  # type: ignore[call-arg]
        object.__setattr__(part, "bundled", self.bundled)
        return part


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def _checked(table: _Table, width: int) -> _Table:
    """A read-only copy, without the rows that count for nothing."""
    rows = np.array(table.rows, dtype=np.float64)
    if width == 1 and rows.shape[1:] == (1,):
        rows = rows[:, 0].copy()
    if rows.ndim == 0 or rows.shape[1:] != (width,)[: width > 1] or not 0 < width <= MOST_COLUMNS:
        raise DataError(
            f"A data set has 1 to {MOST_COLUMNS} named columns: got {width} names "
            f"for values of shape {rows.shape}."
        )
    arrays = [rows, _whole(table.counts, "counts", rows), _whole(table.lines, "lines", rows)]
    arrays += _intervals(table.intervals, rows), _errors(table.errors, rows)
    arrays.append(None if table.classes is None else np.array(table.classes, str))
    if arrays[-1] is not None and arrays[-1].shape != (len(rows),):
        raise DataError(f"classes needs one name for each of the {len(rows):,} rows.")
    others = {str(name): np.array(cells, object) for name, cells in (table.others or {}).items()}
    if any(cells.shape != (len(rows),) for cells in others.values()):
        raise DataError(f"Each of the other columns needs an entry for all {len(rows):,} rows.")
    arrays += others.values()
    if (labels := table.row_labels) is not None and len(labels) != len(rows):
        raise DataError(f"row_labels needs one label for each of the {len(rows):,} rows.")
    if (counts := arrays[1]) is not None:
        if counts.sum(dtype=float) > MOST_OBSERVATIONS:
            raise DataError(f"The counts add up to more than {MOST_OBSERVATIONS:,}.")
        arrays = [array if array is None else array[counts > 0] for array in arrays]
        labels = labels if labels is None else labels[counts > 0]
    steps = None
    if table.resolution is not None:
        steps = tuple(np.ravel(table.resolution).astype(float).tolist())
        if len(steps) != width or not all(0 <= step < np.inf for step in steps):
            raise DataError(f"Give a resolution of 0 or more for each of the {width} columns.")
    kept = [a if a is None else _read_only(a) for a in arrays]
    others = dict(zip(others, kept[6:], strict=True))
    return _Table._make([*kept[:3], steps, *kept[3:6], others, labels])


def _intervals(given: Any, rows: NDArray[np.float64]) -> NDArray[np.float64] | None:
    if given is None:
        return None
    limits = np.array(given, dtype=np.float64)
    if rows.ndim > 1 or limits.shape != (len(rows), 2):
        raise DataError(f"intervals needs two limits for each of {len(rows):,} rows of one column.")
    sound = (limits[:, 0] <= rows) & (rows <= limits[:, 1]) & np.isfinite(limits).any(axis=1)
    if not sound.all():
        row = int(sound.argmin())
        raise DataError(
            f"The interval at index {row}, from {limits[row, 0]:g} to {limits[row, 1]:g}, must "
            f"have a finite limit, and hold its value, {rows[row]:g}."
        )
    return limits if (limits[:, 0] < limits[:, 1]).any() else None


def _errors(given: Any, rows: NDArray[np.float64]) -> NDArray[np.float64] | None:
    try:
        return None if given is None else as_errors(given, rows)
    except ValueError as error:
        raise DataError(str(error)) from None


def _whole(given: Any, name: str, rows: NDArray[np.float64]) -> NDArray[np.int64] | None:
    if given is None:
        return None
    numbers = np.asarray(given)
    if numbers.shape != (len(rows),):
        raise DataError(f"{name} needs one number for each of the {len(rows):,} rows.")
    if numbers.dtype.kind not in "iuf" or not np.all(
        (numbers >= 0) & (numbers <= MOST_OBSERVATIONS) & (numbers == np.round(numbers))
    ):
        raise DataError(f"{name} must be whole numbers from 0 to {MOST_OBSERVATIONS:,}.")
    return numbers.astype(np.int64)
