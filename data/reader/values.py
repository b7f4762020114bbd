"""From the chosen columns to an array of numbers."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fesmc.data.dataset import DataError
from fesmc.data.reader.cells import (
    PLAIN,
    Kind,
    Stored,
    cell_at,
    is_number,
    is_text,
    is_whole,
    kind,
    number,
    rough_value,
    split_unit,
    spread,
)
from fesmc.data.reader.censoring import intervals, with_censoring, without_signs
from fesmc.data.reader.classes import Classes, ends_open, limits_of, rough_classes
from fesmc.data.reader.footers import is_total, refuse_or_skip
from fesmc.data.reader.grid import Table
from fesmc.data.reader.report import Column, Report, counted, quote
from fesmc.data.reader.shares import are_whole, named_as_shares, whole_counts, without_thousands

Array = NDArray[np.float64]

_CODES = (-99, -999, -9999, -99999, -99.9, -99.99, -999.9, -999.99, -999.25, 999, 9999, 99999)
_MOST_CLASSES = 20
_OTHER_CELLS = 3_000_000  # of the columns that are kept without being fitted
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Extract:
    """The rows that were kept, of shape (n, columns), and the arguments of a `Dataset` for them."""

    rows: Array
    lines: NDArray[np.int64]
    counts: Array | None
    resolution: tuple[float, ...] | None
    intervals: Array | None
    errors: Array | None
    classes: Array | None
    others: dict[str, Array]


def extract(
    table: Table, columns: list[Column], chosen: list[int], counts: int | None, report: Report
) -> Extract:
    """A gap in a chosen column drops its row, unless gaps are kept and it has another value."""
    lines = np.array(table.body.lines)
    weights = None if counts is None else _weights(table, columns, counts, chosen[0], report)
    keep = np.ones(len(lines), dtype=bool)
    parsed, steps, alone = [], [], len(chosen) == 1
    for position in chosen:
        cells, step = table.body.column(position), 0.0
        if columns[position].kind == "classes" or (counts is not None and ends_open(cells)):
            values, step, ends = _parse_classes(table, columns, position, weights, alone, report)
        else:
            bare, sides = without_signs(cells := _without_codes(cells, report))
            if sides.any() and report.asked.bad_rows == "skip":
                report.warnings.append(
                    f"Limits such as {quote(cells[np.flatnonzero(sides)[0]])} are skipped too, "
                    "which biases a fit. They are kept in a column that is fitted alone, when no "
                    "unreadable rows are skipped."
                )
            cells = bare if alone and report.asked.bad_rows != "skip" else cells
            values = _parse(cells, table, columns, position, report)
            ends = intervals(values, sides)
        if counts is None and _ends_in_total(table, position, values, report):
            keep[-1] = False
        parsed.append(values)
        steps.append(step)
    known = ~np.isnan(parsed)
    if alone or (report.asked.gaps or ("keep" if len(chosen) > 2 else "skip")) == "skip":
        keep &= known.all(axis=0)
    else:
        names = (columns[position].name for position in chosen)
        report.take_back(map(_no_value, names), lines[known.any(axis=0)].tolist())
        keep &= known.any(axis=0) & ~np.isin(lines, report.lines_left_out())
    errors = None if report.asked.errors is None else _errors(table, columns, report)
    if errors is not None:
        keep &= ~np.isnan(errors)
    if weights is not None:
        report.leave_out("a count of zero", lines[keep & (weights == 0)].tolist())
        keep &= weights > 0
        weights = weights[keep]
    if (size := int(keep.sum() if weights is None else weights.sum())) < 2:
        found = counted(size, "observation")
        raise DataError(f"Found {found} of {quote(columns[chosen[0]].name)}; two are the least.")
    resolution = tuple(steps) if any(steps) else None
    if report.asked.censored and not alone:
        raise DataError("A limit can be allowed for only in a column fitted alone.", "censored")
    limits = with_censoring(ends[keep], report.asked.censored) if alone else None
    errors = errors if errors is None else errors[keep]
    classes = _known_classes(table, columns, keep) if len(chosen) > 2 else None
    rows = np.column_stack(parsed)[keep]
    unused = [j for j in range(len(columns)) if j not in (*chosen, counts)]
    others = {
        columns[j].name: np.array(table.body.column(j), object)[keep]
        for j in unused[: min(50, _OTHER_CELLS // len(keep))]
    }
    return Extract(rows, lines[keep], weights, resolution, limits, errors, classes, others)


def _no_value(name: str) -> str:
    return f"no value in {quote(name)}"


def _known_classes(table: Table, columns: list[Column], keep: NDArray[np.bool]) -> Array | None:
    """The last column of text that has a few names, and each of them often."""
    for position in reversed([j for j, column in enumerate(columns) if column.kind == "text"][:50]):
        names = np.array([str(cell)[:40] for cell in table.body.column(position)])[keep]
        if 2 <= len(set(names.tolist()) - {""}) <= min(_MOST_CLASSES, len(names) / 3):
            return names
    return None


def _errors(table: Table, columns: list[Column], report: Report) -> Array:
    position = [column.name for column in columns].index(str(report.used.errors))
    cells = [cell.removeprefix("±").lstrip() for cell in table.body.column(position)]
    errors = _parse(cells, table, columns, position, report)
    if len(bad := np.flatnonzero((errors < 0) | (errors >= 1e100))):
        raise DataError(
            f"{report.at(table.body.lines[bad[0]])} has an error of {errors[bad[0]]:g}. An error "
            "is a standard deviation, so 0 or more.",
            "errors",
        )
    return errors


def _weights(
    table: Table, columns: list[Column], position: int, beside: int, report: Report
) -> Array:
    """How many observations each row stands for, or NaN where it does not say."""
    written = table.body.column(position)
    if report.asked.decimal is None and not named_as_shares(columns[position]):
        written = without_thousands(written)
    weights = _parse(written, table, columns, position, report)
    cells = table.body.column(beside)
    if gaps := [table.body.lines[i] for i in np.flatnonzero(np.isnan(weights)) if cells[i]]:
        report.warnings.append(f"{report.at(gaps[0])} has no count, and so counts for nothing.")
    weights[[not cell for cell in cells]] = np.nan  # a total with no label takes no share
    widths = rough_classes(cells)[1] if not are_whole(weights) else None
    return whole_counts(weights, widths, columns[position], columns[beside], table, report)


def _parse_classes(
    table: Table,
    columns: list[Column],
    position: int,
    weights: Array | None,
    alone: bool,
    report: Report,
) -> tuple[Array, float, Array]:
    """As `Classes.settle`, with NaN for each row that is left out."""
    column, lines = columns[position], table.body.lines
    cells = _without_codes(table.body.column(position), report)
    limits = [limit for cell in cells for limit in limits_of(cell)]
    decimal = report.asked.decimal or _decimal_mark(limits, table, columns, column.name, report)
    classes = Classes(cells, decimal)
    unread = [i for i in np.flatnonzero(np.isnan(classes.low)).tolist() if i not in classes.open]
    gaps = _gaps_among(unread, cells, table, column, decimal, report)
    report.leave_out(_no_value(column.name), (lines[index] for index in gaps))
    return classes.settle(np.ones(len(cells)) if weights is None else weights, lines, alone, report)


def _without_codes(cells: list[str], report: Report) -> list[str]:
    codes = set(report.asked.missing or ())
    return ["" if cell in codes else cell for cell in cells] if codes else cells


def _gaps_among(
    unread: list[int], cells: list[str], table: Table, column: Column, decimal: str, report: Report
) -> list[int]:
    """Of the cells that gave no number, return the missing ones, and refuse or skip the rest."""
    gaps: list[int] = []
    bad: list[int] = []
    for index in unread:
        (gaps if kind(cells[index]) is Kind.MISSING else bad).append(index)
    if bad:
        _refuse_or_skip_cells(table, bad, cells[bad[0]], column, decimal, report)
    return gaps


def _parse(
    cells: list[str], table: Table, columns: list[Column], position: int, report: Report
) -> Array:
    """The column's numbers, with NaN for each row that it leaves out."""
    column, lines = columns[position], table.body.lines
    if column.kind in ("text", "empty") and not any(map(is_number, spread(cells))):
        example = next((f", such as {quote(cell)}" for cell in cells if cell), "")
        holds = "text" if column.kind == "text" else "only missing values"
        raise DataError(
            f"{quote(column.name)} holds {holds}{example}. Choose a column of numbers.",
            "columns",
            (other.name for other in columns if other.candidate),
        )
    cells = _without_codes(cells, report)
    decimal = report.asked.decimal or _decimal_mark(cells, table, columns, column.name, report)
    values = _convert(cells, decimal, column.unit)
    if report.asked.decimal is None:
        _doubt_thousands(values, cells, decimal)
    unread = np.flatnonzero(np.isnan(values)).tolist()
    gaps = _gaps_among(unread, cells, table, column, decimal, report)
    if any(cells[index] in ("...", "…") for index in gaps):
        report.warnings.append("'...' counts as missing. Was the data cut short when printed?")
    if report.asked.missing is None:
        _refuse_codes(values, lines, column.name, report)
    coded = np.flatnonzero(np.isin(values, list(map(rough_value, report.asked.missing or ()))))
    values[coded] = np.nan
    report.leave_out(_no_value(column.name), (lines[i] for i in [*gaps, *coded]))
    return values


def _convert(cells: list[str], decimal: str, unit: str) -> Array:
    plain = PLAIN[decimal].fullmatch

    def unusual(cell: str) -> float:
        value = number(cell, decimal) if cell else None
        return np.nan if value is None or split_unit(cell)[1] not in ("", unit) else value

    return np.array([float(c.replace(",", ".")) if plain(c) else unusual(c) for c in cells])


def _votes(cells: Iterable[str]) -> Counter[str]:
    """Count the cells that are numbers with only one of the two decimal marks."""
    votes: Counter[str] = Counter()
    for cell in cells:
        marks = [mark for mark in ("point", "comma") if number(cell, mark) is not None]
        if len(marks) == 1:
            votes[marks[0]] += 1
    return votes


def _decimal_mark(
    cells: Sequence[str], table: Table, columns: list[Column], name: str, report: Report
) -> str:
    """Take the mark from the column's own cells, else from the other columns, else by custom."""
    marked = [c for c in cells if ("." in c or "," in c) and not isinstance(c, Stored)]
    if not marked:
        return "point"
    numeric = [position for position, column in enumerate(columns) if column.candidate]
    votes = _votes(spread([cell for cell in marked if not _EITHER_WAY.fullmatch(cell)], 2000))
    if not votes:
        votes = _votes(cell_at(row, j) for row in table.body.sample() for j in numeric)
        if len(votes) > 1:
            votes.clear()
    decimal = votes.most_common(1)[0][0] if votes else _customary_mark(cells, marked, name, report)
    report.settle(decimal=report.used.decimal or decimal)
    return decimal


def _customary_mark(cells: Sequence[str], marked: list[str], name: str, report: Report) -> str:
    """Settle a column in which every mark has three digits after it, as in 1.234."""
    example = next(filter(is_number, spread(marked)), None)
    if example is None:
        return "point"
    seen = "point" if "." in example else "comma"
    customary = "comma" if report.used.delimiter == "semicolon" else "point"
    # Bare hundreds beside 1.234 are the same quantity, only too small to have a separator.
    hundreds = any(is_whole(cell) and int(cell) >= 100 for cell in spread(cells, 2000))
    # So are limits such as 10.000 and 19.999.
    endings = {cell[-3:] for cell in spread(marked)}
    hundreds = hundreds or endings == {"000", "999"}
    likely = hundreds or report.used.delimiter == "comma" or endings <= {"000", "500"}
    as_thousands = re.sub("[.,]", "", example)
    if seen == customary and not hundreds:
        if report.used.delimiter != "comma":
            report.warnings.append(
                f"{quote(example)} is read with a decimal {seen}. "
                f"If it means {as_thousands}, set the decimal mark."
            )
        return seen
    other = "comma" if seen == "point" else "point"
    raise DataError(
        f"In {quote(name)}, {quote(example)} could have a decimal {seen} or mean {as_thousands}. "
        f'Set decimal="{seen}" for the first, or decimal="{other}" for the second.',
        "decimal",
        (other, seen) if likely else (seen, other),
    )


def _doubt_thousands(values: Array, cells: list[str], decimal: str) -> None:
    """Among values such as 4.2, "4,750" is a slip of the finger sooner than it is 4750."""
    separator = "," if decimal == "point" else "."
    grouped = np.array([separator in cell and not isinstance(cell, Stored) for cell in cells])
    others = values[~grouped & ~np.isnan(values)]
    if len(others) > grouped.sum() and np.abs(others).max() < 100:
        for index in np.flatnonzero(grouped):
            if _EITHER_WAY.fullmatch(cells[index]):
                values[index] = np.nan


def _refuse_or_skip_cells(
    table: Table, bad: list[int], cell: str, column: Column, decimal: str, report: Report
) -> None:
    lines = [table.body.lines[index] for index in bad]
    row, line = table.body.rows[bad[0]], lines[0]
    fault, hint = "is not a number", ""
    if is_number(cell) and split_unit(cell)[1] not in ("", column.unit):
        fault = "is not in the unit of the other values"
    elif is_number(cell):
        fault = f"does not go with a decimal {decimal}"
    elif is_number(digits := cell.strip("()-")):
        hint = f" A negative number is written -{digits}."
    elif is_text(cell) and not any(map(is_number, row)) and report.used.layout == "columns":
        hint = f" If a table starts there, set header={line} or last_row={line - 1}."
    cause = f"{report.at(line)} has {quote(cell)} in {quote(column.name)}, which {fault}"
    refuse_or_skip(cause, f"unreadable in {quote(column.name)}", lines, report, hint)


def _refuse_codes(values: Array, lines: list[int], name: str, report: Report) -> None:
    """Stop at a value such as -999 that lies far from all the others."""
    coded = np.isin(values, _CODES)
    others = values[~coded & ~np.isnan(values)]
    if not coded.any() or len(others) < 2:
        return
    low, high = float(others.min()), float(others.max())
    below = values < (0 if low >= 0 else low - (high - low))
    far = np.flatnonzero(coded & (below | (values > high + (high - low))))
    if len(far):
        code = f"{values[far[0]]:g}"
        raise DataError(
            f"{report.at(lines[far[0]])} has {code} in {quote(name)}, far from the other values. "
            f'Set missing="{code}" if it marks a gap, or missing="none" if it is real.',
            "missing",
            (code, "none"),
        )


def _ends_in_total(table: Table, position: int, values: Array, report: Report) -> bool:
    """Whether the last value is to go, as the sum or mean of the others with no label."""
    body, last = table.body, float(values[-1])
    others = values[:-1][~np.isnan(values[:-1])]
    if len(others) < 4 or np.isnan(last) or np.abs(others).max() > 1e150:
        return False

    def places(cell: str) -> int:
        return len(match[1]) if (match := re.search(r"[.,](\d+)$", cell)) else 0

    digits = places(cell_at(body.rows[-1], position))
    rounding = 0.51 * 10.0**-digits if digits else 1e-9
    rounding = max(rounding, 1e-9 * abs(last))
    finer = digits > 1 + max(places(cell_at(row, position)) for row in body.rows[-200:-1])
    if abs(last - others.sum()) <= rounding and abs(last) > 1.5 * np.abs(others).max():
        summary = "sum"
    elif abs(last - others.mean()) <= rounding and (finer or body.follows_gap(len(values) - 1)):
        summary = "mean"
    else:
        return False
    return is_total(f"{last:g} is the {summary} of the values above", [body.lines[-1]], report)
