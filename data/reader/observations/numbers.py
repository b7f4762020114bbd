"""From a column's cells to numbers: the decimal mark, gaps, and cells that are neither."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from fesmc.data.dataset import Array, DataError
from fesmc.data.reader import cells as spelling
from fesmc.data.reader.cells import MARKS, Kind, Stored, is_number, kind, number, spread
from fesmc.data.reader.report import Question, Report, listing, quote
from fesmc.data.reader.roles.columns import Field

SKIPPED = np.inf
_CODES = (-99, -999, -9999, -99999, -99.9, -99.99, -999.9, -999.99, -999.25, 999, 9999, 99999)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def numbers_of(cells: Sequence[str], field: Field, report: Report) -> Array:
    """The numbers in these cells, which are the field's own, or those tidied."""
    if field.kind in ("text", "empty") and not any(map(spelling.is_value, spread(cells))):
        example = next((f", such as {quote(cell)}" for cell in cells if cell), "")
        holds = "text" if field.kind == "text" else "only missing values"
        message = f"{quote(field.name)} holds {holds}{example}. Choose a column of numbers."
        raise DataError(message, "columns", (c.name for c in report.columns if c.candidate))
    if isinstance(cells, spelling.StoredColumn):
        decimal, values = "point", cells.values.astype(float)
        unread = np.isinf(values)
    else:
        decimal = decimal_mark(cells, field, report)
        values = _converted(cells, decimal, field.unit, report)
        unread = np.isnan(values)
    values[unreadable(np.flatnonzero(unread).tolist(), cells, field, decimal, report)] = SKIPPED
    if report.asked.missing is None:
        _doubt_codes(values, field, report)
    values[np.isin(values, spelling.rough_values(report.asked.missing or ()))] = np.nan
    return values


def _converted(cells: Sequence[str], decimal: str, unit: str, report: Report) -> Array:
    if "..." in cells or "…" in cells:
        report.warnings.append("'...' counts as missing. Was the data cut short when printed?")
    with suppress(ValueError):  # NumPy is much faster, where every cell is plain
        plain = decimal == "point" and re.fullmatch(r"[-.0-9]*", "".join(cells))
        if plain and max(map(len, cells)) <= 100:
            return np.array(cells, float)
    values = np.array([number(cell, decimal, unit) for cell in cells])
    # Among values such as 4.2, "4,750" is a slip of the finger sooner than it is 4750.
    separator = "," if decimal == "point" else "."
    grouped = [i for i, c in enumerate(cells) if separator in c and not isinstance(c, Stored)]
    others = (rest := np.delete(values, grouped))[~np.isnan(rest)]
    if report.asked.decimal is None and len(others) > len(grouped) and np.abs(others).max() < 100:
        values[[index for index in grouped if _EITHER_WAY.fullmatch(cells[index])]] = np.nan
    return values


def unreadable(
    unread: Iterable[int], cells: Sequence[str], field: Field, decimal: str, report: Report
) -> list[int]:
    """Of the cells that gave no number, those that are no gaps. They are refused or skipped."""
    if not (bad := [index for index in unread if kind(cells[index]) is not Kind.MISSING]):
        return bad
    name, cell, lines = quote(field.name), cells[bad[0]], field.table.lines[bad].tolist()
    if formulas := [cells[i] for i in bad if isinstance(cells[i], spelling.Uncalculated)]:
        raise DataError(
            f"In {name}, these cells have a formula with no saved result: {listing(formulas)}. "
            "Open the workbook in a spreadsheet program, recalculate it and save it."
        )
    fault, hint = "is not a number", ""
    if is_number(cell) and spelling.split_unit(cell)[1] not in ("", field.unit):
        fault = "is not in the unit of the other values"
    elif is_number(cell):
        fault = f"does not go with a decimal {decimal}"
    elif is_number(digits := cell.strip("()-")):
        hint = f" A negative number is written -{digits}."
    elif report.used.header and all(spelling.is_text(c[bad[0]]) for c in field.table.columns):
        hint = f" If a table starts there, set header={lines[0]} or last_row={lines[0] - 1}."
    cause = f"{quote(cell)} in {name}, which {fault}"
    report.skip_unreadable(cause, f"unreadable in {name}", lines, hint)
    return bad


def decimal_mark(cells: Sequence[str], field: Field, report: Report) -> str:
    """Take the mark from the column's own cells, else from the other columns, else by custom."""
    marked = [c for c in cells if ("." in c or "," in c) and not isinstance(c, Stored)]
    if report.asked.decimal or not marked:
        return report.asked.decimal or "point"
    votes = _votes(spread([cell for cell in marked if not _EITHER_WAY.fullmatch(cell)], 2000))
    if not votes:
        columns = zip(field.table.columns, report.columns, strict=True)
        others = _votes(c for each, about in columns if about.candidate for c in spread(each, 100))
        votes = others if len(others) == 1 else votes
    decimal = votes.most_common(1)[0][0] if votes else _customary_mark(cells, marked, field, report)
    report.settle(decimal=report.used.decimal or decimal)
    return decimal


def _votes(cells: Iterable[str]) -> Counter[str]:
    """Count the cells that are numbers with only one of the two decimal marks."""
    possible = ([mark for mark in MARKS if not np.isnan(number(cell, mark))] for cell in cells)
    return Counter(marks[0] for marks in possible if len(marks) == 1)


def _customary_mark(cells: Sequence[str], marked: list[str], field: Field, report: Report) -> str:
    """Settle a column in which every mark has three digits after it, as in 1.234."""
    if (example := next(filter(is_number, spread(marked)), None)) is None:
        return "point"
    seen, other = MARKS if "." in example else MARKS[::-1]
    delimiter, thousands = report.used.delimiter, re.sub("[.,]", "", example)
    # Bare hundreds beside 1.234 are the same quantity. So are limits such as 10.000 and 19.999.
    endings = {cell[-3:] for cell in spread(marked)}
    hundreds = any(spelling.is_whole(cell) and int(cell) > 99 for cell in spread(cells, 2000))
    large = hundreds or endings == {"000", "999"}
    if large or seen != ("comma" if delimiter == "semicolon" else "point"):
        readings = [(seen, f"if it has a decimal {seen}"), (other, f"if it means {thousands}")]
        likely = large or delimiter == "comma" or endings <= {"000", "500"}
        doubt = f"In {quote(field.name)}, {quote(example)} can be read in two ways"
        raise Question(doubt, "decimal", dict(readings[::-1] if likely else readings))
    if delimiter != "comma":
        report.warnings.append(
            f"{quote(example)} is read with a decimal {seen}. "
            f"If it means {thousands}, set the decimal mark."
        )
    return seen


def _doubt_codes(values: Array, field: Field, report: Report) -> None:
    """Stop at a value such as -999 that lies far from all the others."""
    coded = np.isin(values, _CODES)
    others = values[~coded & np.isfinite(values)]
    if not coded.any() or len(others) < 2:
        return
    low, high = float(others.min()), float(others.max())
    below = values < (0 if low >= 0 else low - (high - low))
    if len(far := np.flatnonzero(coded & (below | (values > high + (high - low))))):
        code, where = f"{values[far[0]]:g}", report.at(field.table.lines[far[0]])
        doubt = f"{where} has {code} in {quote(field.name)}, far from the other values"
        raise Question(doubt, "missing", {code: "if it marks a gap", "none": "if it is real"})
