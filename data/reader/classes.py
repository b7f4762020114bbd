"""The classes of a histogram, such as 10-15, [10,15) or 30+.

No wording is assumed. A class is a cell with two numbers, in a column where those line up.
"""

import re
from collections.abc import Sequence

import numpy as np

from fesmc.data.reader.cells import MARKS, SIGNS, Kind, is_number, kind, number, spread

MOST_CLASSES = 10_000
_LIMIT = r"-?\.?\d++(?:[.,']\d++| \d{3}(?!\d))*+(?:[eE][-+]?\d++)?"
_INTERVAL = re.compile(r"[\[\](] ?([^,;]+),([^,;]+)[\[\])]")
_RANGE = re.compile(rf"\D*?({_LIMIT})([^\d:/]+?)({_LIMIT})\D*")
_ONE_LIMIT = re.compile(rf"\D*?({_LIMIT})\D*")


def limits_of(cell: str) -> tuple[str, ...]:
    """The numbers in a cell: two in a class, one in an open class or a plain value, or none."""
    if len(cell) > 60 or (held := kind(cell)) is Kind.MISSING:
        return ()
    if held is Kind.NUMBER:
        return (cell,)
    cell = _INTERVAL.sub(r"\1;\2", cell.translate(SIGNS))
    if parts := _RANGE.fullmatch(cell):
        # In "10cm-15cm" and "10 -15" the dash is no sign.
        dash = "-" not in parts[2] and not parts[1].startswith("-")
        return parts[1], parts[3].removeprefix("-") if dash else parts[3]
    return (parts[1],) if (parts := _ONE_LIMIT.fullmatch(cell)) else ()


def is_class(cell: str) -> bool:
    limits = limits_of(cell)
    return len(limits) == 2 and any(number(limits[0], m) < number(limits[1], m) for m in MARKS)


class Classes:
    """The limits of each row's class. They are NaN where it is unreadable or `open`.

    `gap` is 1 in "10-14, 15-19", where both limits belong to a class, and 0 in "10-15, 15-20".
    `open` gives the one limit of each open class, by its row.
    """

    def __init__(self, cells: Sequence[str], decimal: str) -> None:
        read = {cell: [number(text, decimal) for text in limits_of(cell)] for cell in set(cells)}
        read = {cell: ends for cell, ends in read.items() if ends and np.abs(ends).max() < 1e150}
        closed = {cell: (ends[0], ends[-1]) for cell, ends in read.items() if ends[0] < ends[-1]}
        self.ranged, start = bool(closed), min(closed.values(), default=[0])[0]
        for cell in filter(is_number, read):
            if 0 < -read[cell][0] <= start:  # "-9" before "10-19"
                read[cell] = [-read[cell][0]]
            else:
                closed[cell] = read[cell][0], read[cell][0]
        self.low, self.high = np.array([closed.get(cell, (np.nan, np.nan)) for cell in cells]).T
        self.distinct = np.array(sorted(set(closed.values()))).reshape(-1, 2)
        self.gaps = self.distinct[1:, 0] - self.distinct[:-1, 1]
        self.gap = float(f"{self.gaps.min():.9g}") if len(self.gaps) else 0.0
        # Between ranges, a gap is one in the last digit. More is a class left out.
        if self.ranged and self.gap not in [float(f"1e-{digits}") for digits in range(16)]:
            self.gap = 0.0
        self.open = {
            index: limit
            for index, cell in enumerate(cells)
            if cell not in closed and len(read.get(cell, ())) == 1 and closed
            if (limit := read[cell][0]) <= self.distinct[0, 0] or limit >= self.distinct[-1, 1]
        }

    @property
    def line_up(self) -> bool:
        """Whether no two classes overlap, and at least half of them touch the next."""
        touching = np.isclose(self.gaps, self.gap, rtol=1e-6, atol=0)
        return bool(len(self.gaps) and self.gaps.min() >= 0 and touching.mean() >= 0.5)

    def first_fault(self) -> int:
        """The first row whose class overlaps the one below it, or else does not meet it."""
        order = np.argsort(self.low, kind="stable")[: np.isfinite(self.low).sum()]
        gaps = self.low[order][1:] - self.high[order][:-1]
        faults = 2 * (gaps < 0) + ~np.isclose(gaps, self.gap)
        return int(order[faults.argmax() + 1]) if len(faults) else 0


def rough_classes(cells: Sequence[str]) -> Classes:
    """Before the decimal mark is settled."""
    marks = MARKS if re.search("[.,．，]", "".join(cells)) else MARKS[:1]
    readings = (Classes(cells, mark) for mark in marks)
    return max(readings, key=lambda found: (found.line_up, np.isfinite(found.low).sum()))


def are_classes(cells: Sequence[str]) -> bool:
    sample = [cell for cell in spread(cells, 40) if cell]
    return 3 * sum(map(is_class, sample)) >= max(len(sample), 4) and rough_classes(cells).line_up
