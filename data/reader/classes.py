"""The classes of a histogram, such as 10-15, [10,15) or 30+.

No wording is assumed. A class is a cell with two numbers, in a column where those line up.
"""

import re
from collections.abc import Sequence

import numpy as np

from fesmc.data.reader.cells import (
    AFTER_LIMIT,
    BEFORE_LIMIT,
    MARKS,
    SIGNS,
    Kind,
    is_number,
    kind,
    number,
    spread,
)

MOST_CLASSES = 10_000
_LIMIT = r"-?\.?\d++(?:[.,']\d++| \d{3}(?!\d))*+(?:[eE][-+]?\d++)?+"
_INTERVAL = re.compile(r"[\[\](] ?([^,;]+),([^,;]+)[\[\])]")
_RANGE = re.compile(rf"\D*?({_LIMIT})([^\d:/]+?)({_LIMIT})\D*")
_ONE_LIMIT = re.compile(rf"\D*?({_LIMIT})\D*")
# How classes stand in a line that is not yet split. Any words do, if the numbers line up.
_WORD, _FIGURE = r"[^\s\d,;|\"]{1,12}", r"[$€£]?-?\d++(?:[.,]\d++(?= ))?(?:\.\d++)?"
_BRACKETED = re.compile(r"(?<![\w.])[\[(][-+.\deInf]{1,20}, ?[-+.\deInf]{1,20}[\])]")
_SPELLED = [
    re.compile(rf"{start}{figure}(?: {_WORD}){{1,3}} {figure}{end}")
    for figure in (_FIGURE, r"-?\d++(?:\.\d++)?", r"-?\d++(?:,\d++)?")
    for start, end in ((rf"^ *(?:{_WORD} )?", ""), (r"(?<![\d.-])", "(?= *$)"))
]
_OPEN = re.compile(
    rf"^ *(?:(?:[<>≤≥]=?|{BEFORE_LIMIT}) {_FIGURE}|{_FIGURE} (?:\+(?!\S)|{AFTER_LIMIT})"
    r"|[\[(](?:-Inf, ?[-\d.]+|[-\d.]+, ?Inf)[\])])",
    re.IGNORECASE,
)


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
        self.widths = self.high - self.low + self.gap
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

    def ends_of_open(self, row: int, closed: bool) -> tuple[float, float]:
        """The limits of an open class. If `closed`, it is as wide as its neighbour."""
        limit, first, last = self.open[row], self.distinct[0], self.distinct[-1]
        if limit >= last[1]:
            edge = max(limit, last[1] + self.gap)
            return edge, edge + (np.ptp(last) if closed else np.inf)
        edge = min(limit, first[0] - self.gap)
        return edge - (np.ptp(first) if closed else np.inf), edge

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


def keep_classes_whole(lines: list[str]) -> list[str]:
    """Hide the commas and spaces inside classes from the delimiters, behind look-alikes."""

    def hide(match: re.Match[str]) -> str:
        text = match[0].lstrip()
        inner = text.replace(",", "，") if text[0] in "[(" else text
        return match[0].removesuffix(text) + inner.replace(" ", "\xa0")

    if len(lines) > MOST_CLASSES:
        return lines
    spelled = _SPELLED if re.search(r"\d [^\s\d]+ ", "\n".join(lines)) else []
    for pattern in (_BRACKETED, *spelled, re.compile(r"^ *\S+")):
        if are_classes([m[0].strip() for line in lines if (m := pattern.search(line))]):
            lines = [pattern.sub(hide, line) for line in lines]
            break
    if sum(bool(_OPEN.match(line)) for line in lines) > 2:  # a histogram has two ends
        return lines
    return [_OPEN.sub(hide, line) for line in lines]
