"""The one type that all data takes, wherever it came from."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, NoReturn, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fesmc.arrays import frozen
from fesmc.data.truth import Truth
from fesmc.observations import Data, as_errors
from fesmc.settings import MOST_COLUMNS

if TYPE_CHECKING:
    import pandas as pd

MOST_OBSERVATIONS = 10**15  # floats still count exactly
Array = NDArray[np.float64]
Entry = TypeVar("Entry", bound=np.generic)


class DataError(ValueError):
    """Data that cannot be used. The message names the cause and what to do about it.

    Parameters
    ----------
    message : str
        The cause and the remedy.
    option : str, optional
        The option of `read` that would settle the matter.
    choices : list, optional
        Values of that option that are worth offering.

    Examples
    --------
    >>> from fesmc import data
    >>> data.preview(text="1.5 2.5 ND 4.5").problem.option
    'detection_limit'
    """

    def __init__(
        self, message: str, option: str | None = None, choices: Iterable[str | int] = ()
    ) -> None:
        super().__init__(message)
        self.option = option
        self.choices = tuple(choices)


class Dataset(Data):
    """Observations of 1 to 50 variables, with their names and units.

    Each argument is also an attribute. A data set cannot be changed, but `select` and `replace`
    make changed copies.

    Parameters
    ----------
    name : str
        What to call the data.
    values : array
        The rows, of shape (n,) or (n, columns), with NaN in missing cells. With `counts`, the
        attribute `rows` has them as given, and `values` repeats each as often as it occurred.
    columns : list of str
        The name of each variable.
    units : list of str, optional
        The unit of each. An unknown one is "".
    description, credit : str, optional
        What the data are, and whose.
    truth : Truth, optional
        The mixture behind simulated data.
    counts : array, optional
        How often each row occurred. A row whose count is 0 is left out.
    lines : array, optional
        Each row's line in its file.
    resolution : list of float, optional
        The step that each column was rounded to, or 0 where that is unknown.
    intervals : array, optional
        The lower and the upper limit of each row, which may be infinite. Both limits of an exact
        value are that value. In `values`, a class is its midpoint, and an open class its limit.
    errors : array, optional
        The standard deviation of each row's measuring error.
    classes : array, optional
        What each row is known to be, such as its species. No fit uses them.
    others : mapping, optional
        The columns that are not fitted, by name.
    row_labels : pandas.Index, optional
        Each row's label in its data frame.
    notes : list of str, optional
        Sentences on what the reader left out or assumed.
    bundled : bool, default False
        Whether `data.load(name)` gives these columns.

    Attributes
    ----------
    observations : int
        The number of observations, n.
    labels : tuple of str
        Labels for axes, such as "thickness (mm)".

    Examples
    --------
    >>> from fesmc import data
    >>> sizes = data.Dataset("sizes", [11, 12, 13], ["length"], counts=[4, 31, 5])
    >>> sizes.observations
    40
    """

    name: str
    description: str
    credit: str
    truth: Truth | None  # the mixture behind simulated data
    notes: tuple[str, ...]  # sentences on what the reader left out or assumed
    bundled: bool  # whether `load(name)` has these columns

    # One entry for each variable:
    columns: tuple[str, ...]
    units: tuple[str, ...]  # "" where unknown

    classes: NDArray[np.str_] | None  # what each row is known to be, such as its species

    def __init__(
        self,
        name: str,
        values: ArrayLike,
        columns: Iterable[str] = (),
        units: Iterable[str] = (),
        description: str = "",
        credit: str = "",
        truth: Truth | None = None,
        counts: ArrayLike | None = None,
        lines: ArrayLike | None = None,
        resolution: Iterable[float] | None = None,
        *,
        intervals: ArrayLike | None = None,
        errors: ArrayLike | None = None,
        classes: ArrayLike | None = None,
        others: Mapping[str, ArrayLike] | None = None,
        row_labels: "pd.Index | None" = None,
        notes: Iterable[str] = (),
        bundled: bool = False,
    ) -> None:
        columns = tuple(columns)
        width = len(columns)
        rows = _rows(values, width)
        units = tuple(units) or ("",) * width
        if len(units) != width:
            raise DataError(f"Give one unit for each of the {width} columns, not {len(units)}.")
        steps = None if resolution is None else tuple(np.ravel(resolution).astype(float).tolist())  # type: ignore[call-overload]
        if steps is not None and (len(steps) != width or not all(0 <= s < np.inf for s in steps)):
            raise DataError(f"Give a resolution of 0 or more for each of the {width} columns.")
        if row_labels is not None and len(row_labels) != len(rows):
            raise DataError(f"row_labels needs one entry for each of the {len(rows):,} rows.")
        counts = None if counts is None else _whole(counts, "counts", rows)
        if counts is not None and counts.sum(dtype=float) > MOST_OBSERVATIONS:
            raise DataError(f"The counts add up to more than {MOST_OBSERVATIONS:,}.")
        counted = slice(None) if counts is None else counts > 0

        def kept(array: NDArray[Entry] | None) -> NDArray[Entry] | None:
            return None if array is None else frozen(array[counted])

        vars(self).update(
            name=name,
            description=description,
            credit=credit,
            truth=truth,
            notes=tuple(notes),
            bundled=bundled,
            columns=columns,
            units=units,
            resolution=steps,
            rows=kept(rows),
            counts=kept(counts),
            lines=None if lines is None else kept(_whole(lines, "lines", rows)),
            row_labels=None if row_labels is None else row_labels[counted],
            intervals=None if intervals is None else kept(_intervals(intervals, rows)),
            errors=None if errors is None else kept(_errors(errors, rows)),
            classes=None if classes is None else kept(_column(classes, "classes", rows, str)),
            others={
                str(other): kept(_column(cells, f"The column {other!r}", rows, object))
                for other, cells in (others or {}).items()
            },
        )

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A Dataset cannot be changed. Use replace({name}=...) for a copy.")

    def __repr__(self) -> str:
        return f"Dataset(name={self.name!r}, columns={self.columns}, n={self.observations:,})"

    @cached_property
    def values(self) -> Array:
        """One entry for each observation. A table of counts is expanded when this is first read."""
        if self.counts is None:
            return self.rows
        return frozen(np.repeat(self.rows, self.counts, axis=0))

    @property
    def labels(self) -> tuple[str, ...]:
        """An axis label for each column, such as "thickness (mm)"."""
        return tuple(
            f"{column} ({unit})" if unit else column
            for column, unit in zip(self.columns, self.units, strict=True)
        )

    def replace(self, **changes: object) -> Self:
        """Return a copy in which these arguments of `Dataset` are changed, and no others."""
        arguments: dict = vars(self) | {"values": self.rows, "bundled": False} | changes
        del arguments["rows"]
        return type(self)(**arguments)

    def select(self, *columns: str) -> Self:
        """Return the same data set with only the named columns, in the order given."""
        chosen = set(columns)
        if not columns or len(chosen) < len(columns) or not chosen <= set(self.columns):
            known = ", ".join(map(repr, self.columns))
            raise DataError(f"Cannot select {list(columns)} of {self.name}: choose from {known}.")
        positions = [self.columns.index(column) for column in columns]
        rows = self.rows.reshape(len(self.rows), -1)[:, positions]
        counts, notes = self.counts, self.notes
        if (empty := np.isnan(rows).all(axis=1)).any():
            counts = np.where(empty, 0, 1 if counts is None else counts)
            names = " or ".join(map(repr, columns))
            notes += (f"Left out the rows with no value in {names}: {empty.sum():,}.",)
        return self.replace(
            values=rows,
            columns=columns,
            units=[self.units[position] for position in positions],
            resolution=self.resolution and [self.resolution[position] for position in positions],
            truth=self.truth and self.truth.marginal(positions),
            counts=counts,
            notes=notes,
            bundled=self.bundled,
        )


def _rows(values: ArrayLike, width: int) -> Array:
    rows = np.array(values, dtype=np.float64)
    if width == 1 and rows.shape[1:] == (1,):
        rows = rows[:, 0].copy()
    if rows.ndim == 0 or rows.shape[1:] != (width,)[: width > 1] or not 0 < width <= MOST_COLUMNS:
        raise DataError(
            f"A data set has 1 to {MOST_COLUMNS} named columns: got {width} names "
            f"for values of shape {rows.shape}."
        )
    return rows


def _column(given: ArrayLike, name: str, rows: Array, kind: type | None = None) -> np.ndarray:
    entries = np.array(given, kind)
    if entries.shape != (len(rows),):
        raise DataError(f"{name} needs one entry for each of the {len(rows):,} rows.")
    return entries


def _whole(given: ArrayLike, name: str, rows: Array) -> NDArray[np.int64]:
    numbers = _column(given, name, rows)
    if numbers.dtype.kind not in "iuf" or not np.all(
        (numbers >= 0) & (numbers <= MOST_OBSERVATIONS) & (numbers == np.round(numbers))
    ):
        raise DataError(f"{name} must be whole numbers from 0 to {MOST_OBSERVATIONS:,}.")
    return numbers.astype(np.int64)


def _intervals(given: ArrayLike, rows: Array) -> Array | None:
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


def _errors(given: ArrayLike, rows: Array) -> Array:
    try:
        return as_errors(given, rows)
    except ValueError as error:
        raise DataError(str(error)) from None
