"""Rows of cells as a file has them, and the table that is found among them."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

from fesmc.data.dataset import DataError
from fesmc.data.reader.cells import (
    Kind,
    Row,
    cell_at,
    filled_width,
    is_number,
    is_text,
    kind,
    spread,
)

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, each with its line number.

    `spaced` means that runs of spaces separate cells, so that a short row does not show which
    cell it lacks. `comments` are kept by line number, since one may be the header.
    """

    rows: list[Row]
    lines: list[int]
    spaced: bool = False
    comments: dict[int, Row] = field(default_factory=dict)

    def between(self, start: int, stop: int | None = None) -> Self:
        return replace(self, rows=self.rows[start:stop], lines=self.lines[start:stop])

    def without(self, lines: Iterable[int]) -> Self:
        if not (dropped := set(lines)):
            return self
        kept = [index for index, line in enumerate(self.lines) if line not in dropped]
        return replace(self, rows=[self.rows[i] for i in kept], lines=[self.lines[i] for i in kept])

    def after(self, line: int | None) -> int:
        """The index of the first row below this line."""
        return bisect_right(self.lines, line or 0)

    def sample(self) -> Sequence[Row]:
        """Enough rows to judge the whole by."""
        return spread(self.rows, sample_size(max(map(len, self.rows), default=1)))


@dataclass(frozen=True)
class Table:
    """Columns of cells under their names, of which any may be empty, and each row's line."""

    names: Row
    columns: Sequence[Sequence[str]]
    lines: NDArray[np.int64]
    units: Row = ()
    groups: Row = ()  # the heading above each name, such as "Males"
    identifiers: Sequence[int] = ()  # the columns that are known only to label the rows
    row_labels: "pd.Index | None" = None  # of a data frame


def sample_size(width: int) -> int:
    """How many rows are enough to judge a table of this width by."""
    return max(4, min(400, 20_000 // width))


def follows_gap(lines: Sequence[int] | NDArray[np.int64], index: int) -> bool:
    """Whether blank lines set this row apart, in a file that does not space out all rows."""
    packed = lines[-1] - lines[0] < 1.5 * len(lines)
    return bool(packed and index > 0 and lines[index] - lines[index - 1] > 1)


def usual_width(rows: Iterable[Row]) -> int:
    """The length of the rows that hold the most numbers between them, or 0 if none has any."""
    numbers: Counter[int] = Counter()
    for row in rows:
        numbers[len(row)] += sum(map(is_number, row))
    return max(+numbers, key=lambda width: (numbers[width], width), default=0)


def no_numbers() -> DataError:
    return DataError("Found no column of numbers. Check the delimiter and the header line.")


class Shape:
    """What the bulk of a grid's rows look like, against which the others are judged."""

    def __init__(self, grid: Grid) -> None:
        sample = grid.sample()
        self.width, self.spaced = usual_width(sample), grid.spaced
        self.bulk = [row for row in sample if len(row) == self.width and any(map(is_number, row))]
        if not self.bulk:
            raise no_numbers()
        self.filled = max(map(filled_width, self.bulk))
        tallies = [Counter(map(kind, cells)) for cells in zip(*self.bulk, strict=True)]
        fullest = max(tally[Kind.NUMBER] for tally in tallies)
        self.numeric = [
            position
            for position, tally in enumerate(tallies)
            if tally[Kind.NUMBER] == fullest
            or tally[Kind.NUMBER] >= max(tally[Kind.TEXT], fullest / 3)
        ]

    def kinds(self, row: Row) -> list[Kind]:
        """What the row has in the columns of numbers."""
        return [kind(cell_at(row, position)) for position in self.numeric]

    def may_be_data(self, row: Row) -> bool:
        """Whether the row has values in the columns of numbers, and is no sentence."""
        kinds = self.kinds(row)
        if self.spaced and (len(row) != self.width or kinds.count(Kind.TEXT) > 1):
            # Spaces cut a sentence into cells too, with a number here and there.
            return is_number(row[-1]) or sum(map(is_text, row)) <= 2 * sum(map(is_number, row))
        return Kind.NUMBER in kinds or Kind.INEXACT in kinds

    def fits(self, row: Row) -> bool:
        """Whether this is plainly a row of data."""
        kinds = self.kinds(row)
        return len(row) == self.width and Kind.NUMBER in kinds and Kind.TEXT not in kinds
