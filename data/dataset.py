"""The one type that all data takes, wherever it came from."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fesmc.data.truth import Truth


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


@dataclass(frozen=True, eq=False)
class Dataset:
    """Observations of one or two variables, with what a plot needs to label them.

    `values` is a read-only array of shape (n,) or (n, 2). `columns` and `units` have one entry
    for each variable; a unit that is unknown is the empty string. Simulated data carries
    its `truth`.
    """

    name: str
    values: NDArray[np.float64]
    columns: tuple[str, ...]
    units: tuple[str, ...] = ()
    description: str = ""
    credit: str = ""
    truth: Truth | None = None
    # Set by `load` and kept by `select`, but by no other copy, whose values might differ.
    bundled: bool = field(default=False, init=False, repr=False)

    def __post_init__(self) -> None:
        values = np.array(self.values, dtype=np.float64)
        width = len(self.columns)
        if width == 1 and values.shape[1:] == (1,):
            values = values[:, 0].copy()
        if values.ndim == 0 or (width, values.shape[1:]) not in [(1, ()), (2, (2,))]:
            raise DataError(
                f"A data set has one or two named columns: got {width} names "
                f"for values of shape {values.shape}."
            )
        units = tuple(self.units) or ("",) * width
        if len(units) != width:
            raise DataError(f"Give one unit for each of the {width} columns, not {len(units)}.")
        values.flags.writeable = False
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "columns", tuple(self.columns))
        object.__setattr__(self, "units", units)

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
        part = replace(
            self,
            values=self.values.reshape(len(self.values), -1)[:, positions],
            columns=columns,
            units=tuple(self.units[position] for position in positions),
            truth=self.truth and self.truth.marginal(positions),
        )
        object.__setattr__(part, "bundled", self.bundled)
        return part
