"""What each column of a table holds."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fesmc.data.reader import cells as spelling
from fesmc.data.reader.cells import Kind, is_number, kind, rough_value, simplified, spread
from fesmc.data.reader.classes import MOST_CLASSES, are_classes, is_class, rough_classes
from fesmc.data.reader.report import Column, Report, quote
from fesmc.data.reader.shares import COUNT, SHARE
from fesmc.data.reader.table.grid import Table, sample_size

_IDENTIFIER = re.compile(
    r"(?i:#|№|index|idx|row|rownames?|obs|unnamed: 0|\.\.\.1|(?:.*[ _.-])?(?:id|no|nr)\.?|id[ _].*)"
    r"|.*[a-z]I[Dd]"
)
# These two lists matter only for consecutive whole numbers. Under any other name those are doubted.
_NUMBERED = re.compile(
    r"subject|sample|case|patient|participant|specimen|individual|record|observation|serial|probe"
    r"|(?:.*[ _])?(?:number|num)|.*nummer|n[uú]m[eé]ro|n[°o]?"
)
_MEASURED = re.compile(
    r"(?<![^\W_])(?:(?:length|age|week|day|month|year|hour|time|size|height|width|weight|mass|depth"
    r"|score|value|class|bin|dose|semaine|âge|taille|longueur|edad|semana|talla)s?|länge|alter"
    r"|woche|grösse|longitud|[cm]m|k?g)(?![^\W_])"
)
_DECIMAL = re.compile(r"[.,]\d|\d[.,]")
_INFINITE = re.compile(r"\+?(?:inf|infinity|∞)", re.IGNORECASE)


class Field:
    """A column with its cells. It has a `Column`'s attributes, judged by a sample of the cells.

    `is_identifier` means that the header says that whole numbers here would only label the rows.
    """

    def __init__(self, table: Table, position: int, name: str, report: Report) -> None:
        self.table, self.name, self.cells = table, name, table.columns[position]
        self.header = simplified(table.names[position])
        sample = spread(self.cells, size := sample_size(len(table.names)))
        written = [cell for cell in sample if kind(cell) is not Kind.MISSING]
        if sparse := 3 * len(written) < len(sample):
            sample = [self.cells[row] for row in spread(self.filled.nonzero()[0].tolist(), size)]
            written = [cell for cell in sample if kind(cell) is not Kind.MISSING]
        self.measured = bool(_MEASURED.search(self.header))
        self.is_identifier = _is_identifier(table, position)
        self.kind = "numbers" if report.used.layout == "sample" else self._kind(written)
        units = Counter(spelling.split_unit(c)[1] for c in spread(written, 40) if is_number(c))
        self.unit = (
            spelling.cell_at(table.units, position) or next(iter(units.most_common()), [""])[0]
        )
        self.count_name = bool(COUNT.fullmatch(self.header))
        self.share_name = bool(SHARE.search(f"{self.header} {self.unit.lower()}"))
        # A few unnamed numbers beside a table with a header are someone's side calculation.
        aside = sparse and any(table.names) and not self.header
        each_once = self.kind == "classes" and len(set(written)) == len(written)
        self.candidate = (self.kind == "numbers" or each_once) and not aside

    @property
    def filled(self) -> NDArray[np.bool]:
        if isinstance(self.cells, spelling.StoredColumn):
            return ~np.isnan(self.cells.values)
        return np.fromiter(map(bool, self.cells), bool)

    def where(self, cell: str, report: Report) -> str:
        """The start of a sentence on the first such cell: "Line 4 has 'nil' in 'eggs'"."""
        line = self.table.lines[self.cells.index(cell)]
        return f"{report.at(line)} has {quote(cell)} in {quote(self.name)}"

    def _kind(self, written: list[str]) -> str:
        if not written:
            return "empty"
        if are_classes(self.cells if is_class(written[len(written) // 2]) else written):
            return "classes"
        kinds = Counter(map(kind, written))
        # A column such as "4.2 lb." is still a measurement, and no other may be taken in its place.
        meant = kinds[Kind.NUMBER] or any(map(_DECIMAL.search, written))
        values = kinds[Kind.NUMBER] + kinds[Kind.INEXACT]
        if not meant or kinds[Kind.TEXT] > 2 * values:
            return "text"
        if not all(rough_value(cell).is_integer() for cell in written):
            return "numbers"
        from_the_start = rough_value(written[0]) in (0, 1) or _NUMBERED.fullmatch(self.header)
        run = from_the_start and _is_run(self.cells) and not self.measured
        return "row numbers" if run or self.is_identifier else "numbers"


def fields_of(table: Table, report: Report) -> list[Field]:
    table, limits = _with_limits_joined(table)
    fields = [Field(table, place, name, report) for place, name in enumerate(_unique_names(table))]
    for position in limits:
        fields[position].candidate = False
    columns = (Column(field.name, field.kind, field.unit, field.candidate) for field in fields)
    report.show(columns, table.lines, zip(*table.columns, strict=True))
    return fields


def _unique_names(table: Table) -> list[str]:
    """Tell equal names apart by the heading above them, as in "Males length", or by position."""
    names = [" ".join(unicodedata.normalize("NFC", name).split()) for name in table.names]
    unique: dict[str, None] = {}
    times = Counter(map(simplified, names))
    for position, name in enumerate(names, start=1):
        if not name:
            name = f"column {position}"
        elif times[simplified(name)] > 1 and (table.groups or names.count(name) > 1):
            group = " ".join(spelling.cell_at(table.groups, position - 1).split())
            name = f"{group} {name}" if group else f"{name} ({position})"
        while name in unique:
            name = f"{name} ({position})"
        unique[name] = None
    return list(unique)


def _is_run(cells: Sequence[str]) -> bool:
    """Whether the column starts with consecutive whole numbers."""
    return len(cells) > 2 and spelling.counts_up(cells[:200])


def _is_identifier(table: Table, position: int) -> bool:
    name, cells = table.names[position], table.columns[position]
    if position in table.identifiers or _IDENTIFIER.fullmatch(name):
        return True
    numbered = _NUMBERED.fullmatch(simplified(name))
    return bool(numbered) and rough_value(cells[0]) == 1 and _is_run(cells)


def _with_limits_joined(table: Table) -> tuple[Table, tuple[int, ...]]:
    """Add a column of classes for neighbouring lower and upper limits, and say which those are.

    Rising upper limits that stand alone, and end in Inf, become classes in their own column.
    """
    columns, width = list(table.columns), len(table.names)
    if not (2 <= width <= 12 and 3 <= len(table.lines) <= MOST_CLASSES):
        return table, ()
    for left in range(width - 1) if width > 2 else ():
        names, cells = table.names[left : left + 2], list(map(_joined, *columns[left : left + 2]))
        if _is_identifier(table, left) or any(names) != all(names):
            continue
        if all(map(is_class, spread(cells[1:-1], 40))):
            found = rough_classes(cells)
            if found.line_up and ((found.high - found.low)[1:-1] > found.gap).all():
                names = (*table.names, "–".join(filter(None, names)))
                return replace(table, names=names, columns=[*columns, cells]), (left, left + 1)
    for position, column in enumerate(columns):
        if _INFINITE.fullmatch(column[-1]):
            limits = list(filter(is_number, column))
            classes = map(_joined, ["", *limits], [*limits, ""])
            joined = [next(classes) if is_number(c) else c for c in column[:-1]] + [next(classes)]
            if (np.diff(spelling.rough_values(limits)) > 0).all() and are_classes(joined):
                columns[position] = joined
                return replace(table, columns=columns), ()
    return table, ()


def _joined(low: str, high: str) -> str:
    if is_number(low):
        return f"{low} to {high}" if is_number(high) else f"{low}+"
    return f"<{high}" if is_number(high) else low
