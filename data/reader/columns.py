"""What each column of a table holds."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from fesmc.data.dataset import DataError
from fesmc.data.reader.cells import (
    Kind,
    cell_at,
    counts_up,
    is_number,
    is_whole,
    kind,
    rough_value,
    split_unit,
    spread,
)
from fesmc.data.reader.classes import are_classes, from_upper_limits, is_class, joined
from fesmc.data.reader.grid import Table
from fesmc.data.reader.report import Column, Report, listing, quote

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
_LOOKED_AT = 200


def simplified(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def locate(wanted: str | int, names: Sequence[str], option: str) -> int:
    """The index of a column or sheet that was given by name, or by position from 1."""
    text = str(wanted)
    position = int(text) - 1 if is_whole(text) and 1 <= int(text) <= len(names) else None
    if isinstance(wanted, int) and position is not None:
        return position
    if text in names:
        return names.index(text)
    alike = [index for index, name in enumerate(names) if simplified(name) == simplified(text)]
    if len(alike) == 1:
        return alike[0]
    if position is not None:
        return position
    noun = "sheet" if option == "sheet" else "column"
    message = f"There is no {noun} {quote(text)}. Choose from {listing(names)}."
    raise DataError(message, option, names)


def with_joined_limits(table: Table) -> Table:
    """Where neighbouring columns hold lower and upper limits, add a column of their classes.

    Upper limits that stand alone, and end in Inf, are written as classes in their own column.
    """
    body, width = table.body, len(table.names)
    for left in range(width - 1) if 3 <= width <= 12 and 3 <= len(body.rows) <= 10_000 else ():
        names = table.names[left : left + 2]
        if is_identifier(table, left) or any(names) != all(names):
            continue
        if cells := joined(body.column(left), body.column(left + 1)):
            padded = (row[:width] + ("",) * (width - len(row)) for row in body.rows)
            body = replace(body, rows=[(*r, c) for r, c in zip(padded, cells, strict=True)])
            name = "–".join(filter(None, names))
            return replace(table, names=(*table.names, name), body=body, limits=(left, left + 1))
    for j in range(width) if 2 <= width <= 12 and len(body.rows) <= 10_000 else ():
        if (cells := from_upper_limits(body.column(j))) and are_classes(cells):
            rows = [(*row[:j], c, *row[j + 1 :]) for row, c in zip(body.rows, cells, strict=True)]
            return replace(table, body=replace(body, rows=rows))
    return table


def describe_columns(table: Table, report: Report) -> list[Column]:
    sample = table.body.sample()
    pooled = report.used.layout == "sample"
    columns = []
    for position, name in enumerate(_distinct_names(table.names)):
        cells = [cell for row in sample if kind(cell := cell_at(row, position)) != Kind.MISSING]
        sparse = 3 * len(cells) < len(sample)
        if sparse and len(table.names) * len(table.body.rows) <= report.limits.cells:
            written = spread(list(filter(None, table.body.column(position))), len(sample))
            cells = [cell for cell in written if kind(cell) != Kind.MISSING]
        held = "numbers" if pooled else _holds(table, position, cells)
        units = Counter(split_unit(cell)[1] for cell in spread(cells, 40) if is_number(cell))
        unit = cell_at(table.units, position) or max(units, key=units.__getitem__, default="")
        # A few unnamed numbers beside a table with a header are someone's side calculation.
        aside = sparse and any(table.names) and not table.names[position]
        offered = held == "numbers" or (held == "classes" and len(set(cells)) == len(cells))
        aside = aside or position in table.limits
        columns.append(Column(name, held, unit, offered and not aside))
    return columns


def _distinct_names(header: Sequence[str]) -> list[str]:
    names: dict[str, None] = {}
    for position, cell in enumerate(header, start=1):
        name = " ".join(unicodedata.normalize("NFC", cell).split()) or f"column {position}"
        while name in names:
            name = f"{name} ({position})"
        names[name] = None
    return list(names)


def _holds(table: Table, position: int, cells: list[str]) -> str:
    if not cells:
        return "empty"
    if are_classes(table.body.column(position) if is_class(cells[len(cells) // 2]) else cells):
        return "classes"
    kinds = Counter(map(kind, cells))
    # A column such as "4.2 lb." is still a measurement, and no other may be taken in its place.
    meant = kinds[Kind.NUMBER] or any("." in cell or "," in cell for cell in cells)
    if not meant or kinds[Kind.TEXT] > 2 * (kinds[Kind.NUMBER] + kinds[Kind.DAMAGED]):
        return "text"
    if not all(rough_value(cell).is_integer() for cell in cells):
        return "numbers"
    if is_identifier(table, position):
        return "row numbers"
    name = simplified(table.names[position])
    from_the_start = rough_value(cells[0]) in (0, 1) or _NUMBERED.fullmatch(name)
    numbering = from_the_start and is_run(table, position) and not _MEASURED.search(name)
    return "row numbers" if numbering else "numbers"


def is_run(table: Table, position: int) -> bool:
    """Whether the column holds consecutive whole numbers."""
    start = [cell_at(row, position) for row in table.body.rows[:_LOOKED_AT]]
    return len(start) > 2 and counts_up(start)


def is_identifier(table: Table, position: int) -> bool:
    """Whether the header says that whole numbers here would only label the rows."""
    name = table.names[position]
    if (position == 0 and table.row_names) or _IDENTIFIER.fullmatch(name):
        return True
    from_one = rough_value(cell_at(table.body.rows[0], position)) == 1
    return bool(from_one and _NUMBERED.fullmatch(simplified(name))) and is_run(table, position)
