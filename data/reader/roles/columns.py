"""What each column of a table holds."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from fesmc.data.reader.cells import (
    Kind,
    Row,
    cell_at,
    counts_up,
    is_number,
    kind,
    rough_value,
    simplified,
    split_unit,
    spread,
)
from fesmc.data.reader.classes import MOST_CLASSES, are_classes, is_class, rough_classes
from fesmc.data.reader.report import Column, Report
from fesmc.data.reader.shares import COUNT, SHARE
from fesmc.data.reader.table.grid import Table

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
_INFINITE = re.compile(r"\+?(?:inf|infinity|∞)", re.IGNORECASE)


class Field:
    """A column with its cells. It has a `Column`'s attributes, judged by a `sample` of the rows.

    `labels` means that the header says that whole numbers here would only label the rows.
    """

    def __init__(
        self, table: Table, position: int, name: str, sample: Sequence[Row], report: Report
    ) -> None:
        self.body, self.position, self.name = table.body, position, name
        self.header = simplified(table.names[position])
        cells = [cell for row in sample if kind(cell := cell_at(row, position)) != Kind.MISSING]
        sparse = 3 * len(cells) < len(sample)
        if sparse and len(table.names) * len(table.body.rows) <= report.limits.cells:
            written = spread(list(filter(None, self.cells)), len(sample))
            cells = [cell for cell in written if kind(cell) != Kind.MISSING]
        self.measured = bool(_MEASURED.search(self.header))
        self.labels = _is_identifier(table, position)
        self.kind = "numbers" if report.used.layout == "sample" else self._kind(table, cells)
        units = Counter(split_unit(cell)[1] for cell in spread(cells, 40) if is_number(cell))
        self.unit = cell_at(table.units, position) or max(units, key=units.__getitem__, default="")
        self.count_name = bool(COUNT.fullmatch(self.header))
        self.share_name = bool(SHARE.search(f"{self.header} {self.unit.lower()}"))
        # A few unnamed numbers beside a table with a header are someone's side calculation.
        aside = sparse and any(table.names) and not self.header
        each_once = self.kind == "classes" and len(set(cells)) == len(cells)
        self.candidate = (self.kind == "numbers" or each_once) and not aside

    @cached_property
    def cells(self) -> list[str]:
        return self.body.column(self.position)

    def _kind(self, table: Table, cells: list[str]) -> str:
        if not cells:
            return "empty"
        if are_classes(self.cells if is_class(cells[len(cells) // 2]) else cells):
            return "classes"
        kinds = Counter(map(kind, cells))
        # A column such as "4.2 lb." is still a measurement, and no other may be taken in its place.
        meant = kinds[Kind.NUMBER] or any("." in cell or "," in cell for cell in cells)
        if not meant or kinds[Kind.TEXT] > 2 * (kinds[Kind.NUMBER] + kinds[Kind.DAMAGED]):
            return "text"
        if not all(rough_value(cell).is_integer() for cell in cells):
            return "numbers"
        from_the_start = rough_value(cells[0]) in (0, 1) or _NUMBERED.fullmatch(self.header)
        run = from_the_start and _is_run(table, self.position) and not self.measured
        return "row numbers" if run or self.labels else "numbers"


def fields_of(table: Table, report: Report) -> list[Field]:
    table, limits = _with_limits_joined(table)
    names: dict[str, None] = {}
    for position, cell in enumerate(table.names, start=1):
        name = " ".join(unicodedata.normalize("NFC", cell).split()) or f"column {position}"
        while name in names:
            name = f"{name} ({position})"
        names[name] = None
    sample = table.body.sample()
    fields = [Field(table, position, name, sample, report) for position, name in enumerate(names)]
    for position in limits:
        fields[position].candidate = False
    columns = (Column(field.name, field.kind, field.unit, field.candidate) for field in fields)
    report.show(columns, table.body.lines, table.body.rows)
    return fields


def _is_run(table: Table, position: int) -> bool:
    """Whether the column starts with consecutive whole numbers."""
    rows = table.body.rows
    return len(rows) > 2 and counts_up([cell_at(row, position) for row in rows[:200]])


def _is_identifier(table: Table, position: int) -> bool:
    name = table.names[position]
    if (position == 0 and table.row_names) or _IDENTIFIER.fullmatch(name):
        return True
    from_one = rough_value(cell_at(table.body.rows[0], position)) == 1
    return bool(from_one and _NUMBERED.fullmatch(simplified(name))) and _is_run(table, position)


def _with_limits_joined(table: Table) -> tuple[Table, tuple[int, ...]]:
    """Add a column of classes for neighbouring lower and upper limits, and say which those are.

    Rising upper limits that stand alone, and end in Inf, become classes in their own column.
    """
    body, width = table.body, len(table.names)
    if not (2 <= width <= 12 and 3 <= len(body.rows) <= MOST_CLASSES):
        return table, ()
    columns = [body.column(position) for position in range(width)]

    def rebuilt(*name: str) -> Table:
        rows = list(zip(*columns, strict=True))
        return replace(table, names=(*table.names, *name), body=replace(body, rows=rows))

    for left in range(width - 1) if width > 2 else ():
        names, cells = table.names[left : left + 2], list(map(_joined, *columns[left : left + 2]))
        if _is_identifier(table, left) or any(names) != all(names):
            continue
        if all(map(is_class, spread(cells[1:-1], 40))):
            found = rough_classes(cells)
            if found.line_up and ((found.high - found.low)[1:-1] > found.gap).all():
                columns.append(cells)
                return rebuilt("–".join(filter(None, names))), (left, left + 1)
    for cells in (cells for cells in columns if _INFINITE.fullmatch(cells[-1])):
        limits = [cell for cell in cells if is_number(cell)]
        classes = map(_joined, ["", *limits], [*limits, ""])
        joined = [next(classes) if is_number(c) else c for c in cells[:-1]] + [next(classes)]
        if (np.diff(list(map(rough_value, limits))) > 0).all() and are_classes(joined):
            cells[:] = joined
            return rebuilt(), ()
    return table, ()


def _joined(low: str, high: str) -> str:
    if is_number(low):
        return f"{low} to {high}" if is_number(high) else f"{low}+"
    return f"<{high}" if is_number(high) else low
