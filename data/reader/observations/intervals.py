"""A column of values, each with the interval that it lies in: a point, a class, or past a limit."""

import re
from collections.abc import Sequence

import numpy as np

from fesmc.data.dataset import Array, DataError
from fesmc.data.reader.cells import StoredColumn, is_number
from fesmc.data.reader.classes import Classes, limits_of
from fesmc.data.reader.observations.numbers import SKIPPED, decimal_mark, numbers_of, unreadable
from fesmc.data.reader.observations.words import explained, is_limit_word, words_in
from fesmc.data.reader.report import Question, Report, quote
from fesmc.data.reader.roles.columns import Field

_LIMIT = re.compile(
    r"(?:(?P<below><=?|≤|under|below|less\sthan)|>=?|≥|over|above|more\sthan)\s*(?P<after>.+)"
    r"|(?P<before>.+?)\s*\+",
    re.IGNORECASE,
)
_AGE = re.compile(
    r"(?<![^\W\d_])(?:[aâ]ge[sd]?|agegroup|ageband|agecl\w*|alters?(?:gruppe|klasse)?n?|edad|et[aà]"
    r"|idade|leeftijd\w*|[aå]lder|wiek|v[eě]k|ikä\w*|yaş|возраст)(?![^\W\d_])|年[齢龄]|나이"
)


def values_of(
    field: Field, counts: Array | None, alone: bool, report: Report
) -> tuple[Array, float, Array]:
    """Each row's value, the step that they are rounded to or 0, and each row's two limits.

    Only a column that is fitted `alone` can keep its intervals.
    """
    cells = explained(field, report, with_limits=alone)
    ends_open = any(not is_number(c) and len(limits_of(c)) == 1 for c in (cells[0], cells[-1]))
    if field.kind == "classes" or (counts is not None and ends_open and alone):
        weights = np.ones(len(cells)) if counts is None else counts
        return _classes(cells, field, weights, alone, report)
    sides = np.zeros(len(cells))
    if not isinstance(cells, StoredColumn):
        odd = words_in(cells)
        limits = {cell: limit for cell in odd if (limit := _as_limit(cell))}
        if not alone:
            if first := next((c for c in odd if c in limits or is_limit_word(c)), None):
                _doubt_limit(field.cells[cells.index(first)], field, report)
        elif limits:
            sides = np.array([limits[cell][0] if cell in limits else 0 for cell in cells])
            cells = [limits[cell][1] if cell in limits else cell for cell in cells]
    values = numbers_of(cells, field, report)
    ends = [np.where(sides < 0, -np.inf, values), np.where(sides > 0, np.inf, values)]
    return values, 0.0, np.column_stack(ends)


def _as_limit(cell: str) -> tuple[int, str] | None:
    """Part "<0.05" into its side, -1 for below and 1 for above, and its number."""
    parts = _LIMIT.fullmatch(cell[:100])
    if parts and is_number(text := parts["after"] or parts["before"]):
        return -1 if parts["below"] else 1, text
    return None


def _doubt_limit(first: str, field: Field, report: Report) -> None:
    """Stop at a limit in one of several columns, unless the user chose to leave such rows out."""
    if report.asked.bad_rows != "skip":
        raise DataError(
            f"{field.where(first, report)}, which is a limit. Limits can be allowed for only in a "
            f'column that is fitted alone. Set columns="{field.name:.40}" for that, or choose '
            'other columns. To leave such rows out, which biases the fit, set bad_rows="skip".',
            "columns",
            [field.name],
        )
    report.warnings.append(
        f"Rows with a limit such as {quote(first)} are left out, which biases a fit. Limits are "
        "kept in a column that is fitted alone."
    )


def with_censoring(ends: Array, report: Report) -> Array:
    """With the rows at the smallest or the largest value made open, if the user says so."""
    if report.asked.censored in ("smallest", "both"):
        ends[ends[:, 1] == ends[:, 1].min(), 0] = -np.inf
        report.assumed.append("The smallest value is a limit, and stands for all below it too.")
    if report.asked.censored in ("largest", "both"):
        ends[ends[:, 0] == ends[:, 0].max(), 1] = np.inf
        report.assumed.append("The largest value is a limit, and stands for all above it too.")
    return ends


def _classes(
    cells: Sequence[str], field: Field, counts: Array, alone: bool, report: Report
) -> tuple[Array, float, Array]:
    """A class's value is its midpoint, or its one limit. The step is the typical class's width."""
    decimal = decimal_mark([limit for cell in cells for limit in limits_of(cell)], field, report)
    found = Classes(cells, decimal)
    unread = (row for row in np.flatnonzero(np.isnan(found.low)).tolist() if row not in found.open)
    skipped = unreadable(unread, cells, field, decimal, report)
    ends, gap, rule = np.column_stack([found.low, found.high]), found.gap, report.asked.open_class
    for row in found.open:
        ends[row] = found.ends_of_open(row, closed=rule == "close")
        if not counts[row] > 0:
            continue
        if rule == "skip":
            report.leave_out("an open class", [int(field.table.lines[row])])
            skipped.append(row)
        elif rule == "close":
            said = f"The open class {_shown(cells[row])} is made as wide as its neighbour."
            report.warnings.append(said)
        elif not alone:
            raise Question(
                "With several columns a class is read as its midpoint, and an open one has none: "
                f"{_shown(cells[row])}. Either answer shortens the tail",
                "open_class",
                {"close": "to make it as wide as its neighbour", "skip": "to leave it out"},
            )
    rounding = report.asked.rounding or ("down" if _AGE.search(field.header) else "nearest")
    if rounding == "down" and found.ranged:
        ends += gap / 2
    values = np.where(np.isinf(ends), ends[:, ::-1], ends).mean(axis=1)
    values[skipped] = SKIPPED
    widths, is_open = np.ptp(ends, axis=1) + gap, np.isinf(ends).any(axis=1)
    ends[is_open | found.ranged] += [-gap / 2, gap / 2]
    used = (counts > 0) & np.isfinite(counts + widths)
    if not (found.ranged and used.any()):
        return values, 0.0, ends

    step = float(np.quantile(widths[used], 0.5, weights=counts[used], method="inverted_cdf"))
    if not alone:
        report.assumed.append(f"Classes are read as their midpoints, rounded to steps of {step:g}.")
        if np.ptp(widths[used]) > 0.05 * step:
            said = "The classes differ in width. A wide one may come out as a component of its own."
            report.warnings.append(said)
    if gap:
        first = int(np.argmax(found.high > found.low))
        read = "{} is read as {:g} to {:g}".format(_shown(cells[first]), *ends[first])
        if rounding == "down":
            report.assumed.append(f"{read}, for values that were rounded down, as ages are.")
        elif report.asked.rounding:
            report.assumed.append(f"{read}, for values rounded to the nearest {gap:g}.")
        else:
            report.warnings.append(
                f"{read}, which is right for values rounded to the nearest {gap:g}. If they were "
                'rounded down, as ages are, set rounding="down".'
            )
    return values, float(f"{step:.9g}"), ends


def _shown(cell: str) -> str:
    return quote(cell.replace("\xa0", " ").replace("，", ","))
