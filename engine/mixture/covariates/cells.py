"""Reading a column that is not fitted: as numbers, or as the levels of a factor."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.observations import GAPS, Data, as_number


def columns_in(rows: object, names: list[str]) -> dict[str, Array]:
    """Return those of these columns that a data frame, a data set or a mapping has."""
    table: Any = rows.others if isinstance(rows, Data) else rows
    is_table = isinstance(table, Mapping) or hasattr(table, "columns")
    return {name: np.atleast_1d(table[name]) for name in names if is_table and name in table}


def numbers(data: Data, name: str) -> Array:
    cells = as_given(data, name)
    found = cells if cells.dtype.kind == "f" else np.array([*map(as_number, cells)])
    if len(bad := np.flatnonzero(~(np.abs(found) < 1e100))):
        raise ValueError(
            f"{name!r} must hold numbers, and has {str(cells[bad[0]])!r:.40} {data.where(bad[0])}."
        )
    return found


def levels(data: Data, name: str) -> Array:
    """Return each row's level as text. A number is the same level however it is written."""
    found, places = np.unique(as_given(data, name), return_inverse=True)
    texts = [f"{n:.15g}" if np.isfinite(n := as_number(each)) else each for each in found.tolist()]
    return np.array(texts, str)[places]


def is_numeric(data: Data, name: str) -> bool:
    """A slip among numbers must not turn them all into levels, so most cells decide."""
    if (cells := as_given(data, name)).dtype.kind == "f":
        return True
    return np.isfinite([as_number(each.replace(",", ".")) for each in cells[:1000]]).mean() > 0.5


def as_given(data: Data, name: str) -> Array:
    """Return floats if every cell is a number, and else text. No cell may be missing."""
    if name not in data.others:
        known = ", ".join(map(repr, data.others))
        advice = f"Choose from {known}" if known else "Give a data frame that has it"
        raise ValueError(f"There is no column {name!r} beside the values. {advice}.")
    try:
        cells = np.asarray(data.others[name], float)
        gaps = np.isnan(cells)
    except (TypeError, ValueError):
        cells = np.array(["" if each is None else str(each).strip() for each in data.others[name]])
        gaps = np.isin(cells, GAPS)
    if gaps.any():
        raise ValueError(
            f"{name!r} has no value in {gaps.sum():,} of the rows, first "
            f"{data.where(int(gaps.argmax()))}. Fill those in, or remove the rows."
        )
    return cells
