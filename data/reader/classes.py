"""The classes of a histogram, such as 10-15, [10,15) or 30+.

No wording is assumed. A class is a cell with two numbers, in a column where those line up.
"""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fesmc.data.dataset import DataError
from fesmc.data.reader.cells import (
    AFTER_LIMIT,
    BEFORE_LIMIT,
    SIGNS,
    Kind,
    is_number,
    kind,
    number,
    rough_value,
    spread,
)
from fesmc.data.reader.report import Report, quote

Array = NDArray[np.float64]

_LIMIT = r"-?\.?\d++(?:[.,']\d++| \d{3}(?!\d))*+(?:[eE][-+]?\d++)?"
_INTERVAL = re.compile(r"[\[\](] ?([^,;]+),([^,;]+)[\[\])]")
_RANGE = re.compile(rf"\D*?({_LIMIT})([^\d:/]+?)({_LIMIT})\D*")
_ONE_LIMIT = re.compile(rf"\D*?({_LIMIT})\D*")
# How classes stand in a line that is not yet split. Any words do, if the numbers line up.
_WORD, _FIGURE = r"[^\s\d,;|\"]{1,12}", r"[$€£]?-?\d++(?:[.,]\d++(?= ))?(?:\.\d++)?"
_BRACKETED = re.compile(r"(?<![\w.])[\[(][-+.\deInf]{1,20}, ?[-+.\deInf]{1,20}[\])]")
_SPELLED = re.compile(rf"^ *(?:{_WORD} )?{_FIGURE}(?: {_WORD}){{1,3}} {_FIGURE}")
_SPELLED_OPEN = re.compile(rf"^ *(?:{_WORD} ){{0,3}}({_FIGURE})(?: {_WORD}){{0,3}}(?= +\d)")
_KNOWN_OPEN = re.compile(
    rf"^ *(?:(?:[<>≤≥]=?|{BEFORE_LIMIT}) {_FIGURE}|{_FIGURE} (?:\+(?!\S)|{AFTER_LIMIT})"
    r"|[\[(](?:-Inf, ?[-\d.]+|[-\d.]+, ?Inf)[\])])",
    re.IGNORECASE,
)
_INFINITE = re.compile(r"\+?(?:inf|infinity|∞)", re.IGNORECASE)
_MARKS = ("point", "comma")
_MOST_CLASSES = 10_000


def keep_classes_whole(lines: list[str]) -> list[str]:
    """Hide the commas and spaces inside classes from the delimiters, behind look-alikes."""

    def hide(match: re.Match[str]) -> str:
        text = match[0].lstrip()
        inner = text.replace(",", "，") if text[0] in "[(" else text
        return match[0].removesuffix(text) + inner.replace(" ", "\xa0")

    if len(lines) > _MOST_CLASSES:
        return lines
    limits: list[float] = []
    for pattern in (_BRACKETED, _SPELLED, re.compile(r"^ *\S+")):
        if are_classes(found := [m[0].strip() for line in lines if (m := pattern.search(line))]):
            lines = [pattern.sub(hide, line) for line in lines]
            limits = _best_reading(found).distinct.ravel().tolist()
            break
    ends = {}
    for index, line in enumerate(lines):
        match = _SPELLED_OPEN.match(line) if limits and "\xa0" not in line else None
        if match and not any(abs(rough_value(match[1]) - limits[i]) <= 1 for i in (0, -1)):
            match = None
        if match := match or _KNOWN_OPEN.match(line):
            ends[index] = hide(match) + line[match.end() :]
    return [ends.get(index, line) for index, line in enumerate(lines)] if len(ends) <= 2 else lines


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
    return len(limits) == 2 and any(_value(limits[0], m) < _value(limits[1], m) for m in _MARKS)


def ends_open(cells: Sequence[str]) -> bool:
    """Whether plain values start or end with a cell such as "5+"."""
    return any(not is_number(cell) and len(limits_of(cell)) == 1 for cell in (cells[0], cells[-1]))


def _value(text: str, decimal: str) -> float:
    return np.nan if (value := number(text, decimal)) is None or abs(value) > 1e150 else value


class Classes:
    """The limits of each row's class. They are NaN where it is unreadable or `open`.

    `gap` is 1 in "10-14, 15-19", where both limits belong to a class, and 0 in "10-15, 15-20".
    `open` gives the one limit of each open class, by its row.
    """

    def __init__(self, cells: Sequence[str], decimal: str) -> None:
        self.cells = cells
        read = {cell: [_value(text, decimal) for text in limits_of(cell)] for cell in set(cells)}
        ranges = [pair for pair in read.values() if len(pair) == 2 and pair[0] < pair[1]]
        self.ranged = bool(ranges)
        closed = {
            cell: (limits[0], limits[-1])
            for cell, limits in read.items()
            if limits and (limits[0] < limits[-1] or (is_number(cell) and limits[0] == limits[0]))
        }
        start = min((low for low, _ in ranges), default=0)
        for cell in [cell for cell in closed if is_number(cell)]:
            if cell[0] == "-" and 0 < -closed[cell][0] <= start:  # "-9" before "10-19"
                read[cell] = [-closed.pop(cell)[0]]
        self.low, self.high = np.array([closed.get(cell, (np.nan, np.nan)) for cell in cells]).T
        self.distinct = np.array(sorted(set(closed.values()))).reshape(-1, 2)
        self.gaps = self.distinct[1:, 0] - self.distinct[:-1, 1]
        self.gap = self._usual_gap()
        self.open = {
            index: limit
            for index, cell in enumerate(cells)
            if cell not in closed and len(read[cell]) == 1 and closed
            if (limit := read[cell][0]) <= self.distinct[0, 0] or limit >= self.distinct[-1, 1]
        }

    def _usual_gap(self) -> float:
        """One in the last digit, if that is what parts the classes. More is a class left out."""
        gap = float(f"{self.gaps.min():.9g}") if len(self.gaps) else 0.0
        if not self.ranged:
            return gap
        return gap if 0 < gap <= 1 and abs(np.log10(gap) - round(np.log10(gap))) < 1e-6 else 0.0

    @property
    def line_up(self) -> bool:
        """Whether no two classes overlap, and at least half of them touch the next."""
        touching = np.isclose(self.gaps, self.gap, rtol=1e-6, atol=0)
        return bool(len(self.gaps) and self.gaps.min() >= 0 and touching.mean() >= 0.5)

    def settle(
        self, counts: Array, lines: list[int], alone: bool, report: Report
    ) -> tuple[Array, float, Array]:
        """Each row's midpoint or one limit, the typical observation's width, and the intervals.

        Only a column that is fitted `alone` can keep its intervals.
        """
        rows = [index for index in self.open if counts[index] > 0]
        kept = alone and report.asked.open_class is None
        self._settle_open([] if kept else rows, lines, report)
        report.leave_out("a count of zero", (lines[i] for i in self.open if counts[i] == 0))
        middles, widths = (self.low + self.high) / 2, self.high - self.low + self.gap
        used, margin = (counts > 0) & ~np.isnan(middles), self.gap / 2
        ends = np.column_stack([self.low, self.high]) + np.array([-margin, margin]) * self.ranged
        for index in rows * kept:
            low, high = self._beyond(index)
            middles[index] = low if high == np.inf else high
            ends[index] = low - margin, high + margin
        if not (self.ranged and used.any()):
            return middles, 0.0, ends
        widths = widths[used]
        step = float(np.quantile(widths, 0.5, weights=counts[used], method="inverted_cdf"))
        if np.ptp(widths) > 0.05 * step and not alone:
            report.warnings.append(
                f"The classes are from {widths.min():g} to {widths.max():g} wide, and all count as "
                f"rounded to {step:g}. A wide class may come out as a component of its own."
            )
        if self.gap:
            first = int(np.argmax(self.high > self.low))
            read = "{:g} to {:g}".format(*ends[first]) if alone else f"{middles[first]:g}"
            report.warnings.append(
                f"{_shown(self.cells[first])} is read as {read}, which is right for "
                f"values rounded to the nearest {self.gap:g}. If they were rounded down, as ages "
                f"are, add {self.gap / 2:g} to the fitted means."
            )
        return middles, float(f"{step:.9g}"), ends

    def _beyond(self, index: int) -> tuple[float, float]:
        """The limits of an open class, written as those of the others are."""
        if (limit := self.open[index]) >= self.distinct[-1, 1]:
            return max(limit, self.distinct[-1, 1] + self.gap), np.inf
        return -np.inf, min(limit, self.distinct[0, 0] - self.gap)

    def _settle_open(self, rows: list[int], lines: list[int], report: Report) -> None:
        named = {self.cells[index]: index for index in rows}
        names = " and ".join(
            f"{_shown(cell)} ({report.at(lines[index]).lower()})"
            for cell, index in list(named.items())[:2]
        )
        if rows and report.asked.open_class is None:
            raise DataError(
                f"With several columns a class is read as its midpoint, and an open one has none: "
                f'{names}. Set open_class="close" to make it as wide as its neighbour, or '
                'open_class="skip" to leave it out. Either shortens the tail.',
                "open_class",
                ("close", "skip"),
            )
        if report.asked.open_class == "skip":
            report.leave_out("an open class", (lines[index] for index in rows))
            return
        for index in rows:
            low, high = self._beyond(index)
            if high == np.inf:
                self.low[index], self.high[index] = low, low + np.ptp(self.distinct[-1])
            else:
                self.low[index], self.high[index] = high - np.ptp(self.distinct[0]), high
        for cell, index in list(named.items())[:2]:
            limits = " to ".join(dict.fromkeys(f"{a[index]:g}" for a in (self.low, self.high)))
            report.warnings.append(f"The open class {_shown(cell)} is read as {limits}.")


def _shown(cell: str) -> str:
    return quote(cell.replace("\xa0", " ").replace("，", ","))


def _best_reading(cells: Sequence[str]) -> Classes:
    """Before the decimal mark is settled."""
    readings = (Classes(cells, mark) for mark in _MARKS)
    return max(readings, key=lambda found: (found.line_up, np.isfinite(found.low).sum()))


def are_classes(cells: Sequence[str]) -> bool:
    sample = [cell for cell in spread(cells, 40) if cell]
    if 3 * sum(map(is_class, sample)) < max(len(sample), 4):
        return False
    return _best_reading(cells).line_up


def rough_classes(cells: Sequence[str]) -> tuple[Array, Array]:
    """Midpoints and widths."""
    classes = _best_reading(cells)
    return (classes.low + classes.high) / 2, classes.high - classes.low + classes.gap


def joined(lows: Sequence[str], highs: Sequence[str]) -> list[str] | None:
    """The classes that two columns give as lower and upper limits, if they do."""
    if not 3 <= len(lows) <= _MOST_CLASSES or not rough_value(lows[1]) < rough_value(highs[1]):
        return None
    cells = [_joined(*pair) for pair in zip(lows, highs, strict=True)]
    if not all(map(is_class, spread(cells[1:-1], 40))):
        return None
    classes = _best_reading(cells)
    wide = classes.line_up and np.nanmin(classes.high - classes.low) > classes.gap
    return cells if wide else None


def from_upper_limits(cells: Sequence[str]) -> list[str] | None:
    """The classes that rising upper limits give, if they end in Inf."""
    if not (3 <= len(cells) <= _MOST_CLASSES and _INFINITE.fullmatch(cells[-1])):
        return None
    limits = [cell for cell in cells if is_number(cell)]
    if len(limits) < 2 or not (np.diff(list(map(rough_value, limits))) > 0).all():
        return None
    classes = map(_joined, ["", *limits], [*limits, ""])
    return [next(classes) if is_number(cell) else cell for cell in cells[:-1]] + [next(classes)]


def overlap(cells: Sequence[str]) -> int | None:
    """The first row whose class overlaps the one below it, or else does not meet it."""
    read = _best_reading(cells)
    order = np.argsort(read.low, kind="stable")[: np.isfinite(read.low).sum()]
    gaps = read.low[order][1:] - read.high[order][:-1]
    faults = np.append(np.flatnonzero(gaps < 0), np.flatnonzero(~np.isclose(gaps, read.gap)))
    return int(order[faults[0] + 1]) if len(faults) else None


def _joined(low: str, high: str) -> str:
    if is_number(low):
        return f"{low} to {high}" if is_number(high) else f"{low}+"
    return f"<{high}" if is_number(high) else low
