"""A column of values, each with the interval that it lies in: a point, a class, or past a limit."""

import re

import numpy as np

from fesmc.data.reader.cells import Array, is_number
from fesmc.data.reader.classes import Classes, limits_of
from fesmc.data.reader.observations.numbers import (
    SKIPPED,
    decimal_mark,
    numbers_of,
    unreadable,
    without_codes,
)
from fesmc.data.reader.report import Question, Report, quote
from fesmc.data.reader.roles.columns import Field

_SIGNED = re.compile(r"([<>]=?|[≤≥]|under|below|over|above)\s*(.+)|(.+?)\s*\+", re.IGNORECASE)
_STARTS = frozenset("<>≤≥ubaoUBAO")


def values_of(
    field: Field, counts: Array | None, alone: bool, report: Report
) -> tuple[Array, float, Array]:
    """Each row's value, the step that they are rounded to or 0, and each row's two limits.

    Only a column that is fitted `alone` can keep its intervals.
    """
    cells = without_codes(field.cells, report)
    ends_open = any(not is_number(c) and len(limits_of(c)) == 1 for c in (cells[0], cells[-1]))
    if field.kind == "classes" or (counts is not None and ends_open):
        return _classes(
            cells, field, np.ones(len(cells)) if counts is None else counts, alone, report
        )
    bare, sides = list(cells), np.zeros(len(cells))
    for index in [i for i, cell in enumerate(cells) if cell[:1] in _STARTS or cell[-1:] == "+"]:
        if (parts := _SIGNED.fullmatch(cells[index][:100])) and is_number(parts[2] or parts[3]):
            bare[index] = parts[2] or parts[3]
            sides[index] = -1 if cells[index][0] in "<≤ubUB" else 1
    if sides.any() and report.asked.bad_rows == "skip":
        report.warnings.append(
            f"Limits such as {quote(cells[sides.nonzero()[0][0]])} are skipped too, which biases "
            'a fit. They are kept in a column that is fitted alone, without bad_rows="skip".'
        )
    values = numbers_of(bare if alone and report.asked.bad_rows != "skip" else cells, field, report)
    ends = [np.where(sides < 0, -np.inf, values), np.where(sides > 0, np.inf, values)]
    return values, 0.0, np.column_stack(ends)


def with_censoring(ends: Array, which: str | None) -> Array:
    """With the rows at the smallest or the largest value made open."""
    if which in ("smallest", "both"):
        ends[ends[:, 1] == ends[:, 1].min(), 0] = -np.inf
    if which in ("largest", "both"):
        ends[ends[:, 0] == ends[:, 0].max(), 1] = np.inf
    return ends


def _classes(
    cells: list[str], field: Field, counts: Array, alone: bool, report: Report
) -> tuple[Array, float, Array]:
    """A class's value is its midpoint, or its one limit. The step is the typical class's width."""
    decimal = decimal_mark([limit for cell in cells for limit in limits_of(cell)], field, report)
    found = Classes(cells, decimal)
    unread = (row for row in np.flatnonzero(np.isnan(found.low)).tolist() if row not in found.open)
    skipped = unreadable(unread, cells, field, decimal, report)
    ends, gap = np.column_stack([found.low, found.high]), found.gap
    rule, said = report.asked.open_class, set()
    for row, limit in found.open.items():
        if limit >= found.distinct[-1, 1]:
            edge, reach = max(limit, found.distinct[-1, 1] + gap), np.ptp(found.distinct[-1])
            ends[row] = edge, edge + (reach if rule == "close" else np.inf)
        else:
            edge, reach = min(limit, found.distinct[0, 0] - gap), np.ptp(found.distinct[0])
            ends[row] = edge - (reach if rule == "close" else np.inf), edge
        if not counts[row] > 0:
            continue
        if rule == "skip":
            report.leave_out("an open class", [field.body.lines[row]])
            skipped.append(row)
        elif rule == "close":
            limits = " to ".join(dict.fromkeys(f"{end:g}" for end in ends[row]))
            said.add(f"The open class {_shown(cells[row])} is read as {limits}.")
        elif not alone:
            raise Question(
                "With several columns a class is read as its midpoint, and an open one has none: "
                f"{_shown(cells[row])}. Either answer shortens the tail",
                "open_class",
                {"close": "to make it as wide as its neighbour", "skip": "to leave it out"},
            )
    report.warnings += sorted(said)[:2]
    values = np.where(np.isinf(ends), ends[:, ::-1], ends).mean(axis=1)
    values[skipped] = SKIPPED
    widths, is_open = np.ptp(ends, axis=1) + gap, np.isinf(ends).any(axis=1)
    ends[is_open | found.ranged] += [-gap / 2, gap / 2]
    used = (counts > 0) & np.isfinite(counts + widths)
    if not (found.ranged and used.any()):
        return values, 0.0, ends
    step = float(np.quantile(widths[used], 0.5, weights=counts[used], method="inverted_cdf"))
    if np.ptp(widths[used]) > 0.05 * step and not alone:
        report.warnings.append(
            f"The classes are from {widths[used].min():g} to {widths[used].max():g} wide, and all "
            f"count as rounded to {step:g}. A wide class may come out as a component of its own."
        )
    if gap:
        first = int(np.argmax(found.high > found.low))
        read = "{:g} to {:g}".format(*ends[first]) if alone else f"{values[first]:g}"
        report.warnings.append(
            f"{_shown(cells[first])} is read as {read}, which is right for values rounded to the "
            f"nearest {gap:g}. If they were rounded down, as ages are, add {gap / 2:g} to the "
            "fitted means."
        )
    return values, float(f"{step:.9g}"), ends


def _shown(cell: str) -> str:
    return quote(cell.replace("\xa0", " ").replace("，", ","))
