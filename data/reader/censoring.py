"""Values that are known only to lie beyond a limit, such as <0.05 and >100."""

import re

import numpy as np
from numpy.typing import NDArray

from fesmc.data.reader.cells import is_number

Array = NDArray[np.float64]

_SIGNED = re.compile(r"([<>]=?|[≤≥]|under|below|over|above)\s*(.+)|(.+?)\s*\+", re.IGNORECASE)
_STARTS = frozenset("<>≤≥ubaoUBAO")


def without_signs(cells: list[str]) -> tuple[list[str], Array]:
    """Each limit as a plain number, and −1 or 1 for the side that the value lies on, or else 0."""
    bare, sides = list(cells), np.zeros(len(cells))
    for index in [i for i, cell in enumerate(cells) if cell[:1] in _STARTS or cell[-1:] == "+"]:
        if (parts := _SIGNED.fullmatch(cells[index][:100])) and is_number(parts[2] or parts[3]):
            bare[index] = parts[2] or parts[3]
            sides[index] = -1 if cells[index][0] in "<≤ubUB" else 1
    return bare, sides


def intervals(values: Array, sides: Array) -> Array:
    return np.column_stack(
        [np.where(sides < 0, -np.inf, values), np.where(sides > 0, np.inf, values)]
    )


def with_censoring(ends: Array, which: str | None) -> Array:
    """With the rows at the smallest or the largest value made open."""
    if which in ("smallest", "both"):
        ends[ends[:, 1] == ends[:, 1].min(), 0] = -np.inf
    if which in ("largest", "both"):
        ends[ends[:, 0] == ends[:, 0].max(), 1] = np.inf
    return ends
