"""The third step: from the roles of a table's columns to observations.

Each column is read into an array with NaN for a gap, and `SKIPPED` in a row that is left out.
"""

import re

import numpy as np
from numpy.typing import NDArray

from fesmc.data.dataset import Array, DataError, Dataset
from fesmc.data.reader.cells import SPREADSHEET_ERROR, StoredColumn, as_label
from fesmc.data.reader.observations.counts import counts_of
from fesmc.data.reader.observations.intervals import values_of, with_censoring
from fesmc.data.reader.observations.numbers import SKIPPED, numbers_of
from fesmc.data.reader.observations.words import explained
from fesmc.data.reader.report import Report, counted, listing, quote
from fesmc.data.reader.roles import Roles
from fesmc.data.reader.roles.columns import Field
from fesmc.data.reader.table.grid import follows_gap
from fesmc.observations import GAPS

_MOST_CLASSES = 20


def observations_of(roles: Roles, report: Report) -> Dataset:
    """A row is left out if it has none of the chosen values, or lacks its count or its error."""
    asked, first, alone = report.asked, roles.values[0], len(roles.values) == 1
    lines, row_labels = first.table.lines, first.table.row_labels
    if asked.censored and not alone:
        raise DataError("A limit can be allowed for only in a column fitted alone.", "censored")
    counts = counts_of(roles.counts, first, report) if roles.counts else None
    errors = _errors(roles.errors, report) if roles.errors else None
    read = [values_of(field, counts, alone, report) for field in roles.values]
    columns, steps, ends = zip(*read, strict=True)

    gaps, keep = np.isnan(columns), np.all(np.array(columns) != SKIPPED, axis=0)
    empty = gaps.sum(axis=0) >= (1 if asked.gaps == "skip" else len(gaps))
    keep &= ~empty
    for field, values, missing in zip(roles.values, columns, gaps, strict=True):
        _report_gaps(field, missing, empty, report)
        if counts is None and keep[-1] and _ends_in_total(field, values, report):
            keep[-1] = False
    for extra, numbers in ((roles.counts, counts), (roles.errors, errors)):
        if extra and numbers is not None:
            _report_gaps(extra, keep & np.isnan(numbers), keep, report)
            keep &= np.isfinite(numbers)
    covariates = {field.name: _covariate(field, keep, report) for field in roles.covariates}
    if counts is not None:
        report.leave_out("a count of zero", lines[keep & (counts == 0)].tolist())
        keep &= counts > 0
    if (size := int(keep.sum() if counts is None else counts[keep].sum())) < 2:
        found = f"Found {counted(size, 'observation')} of {quote(first.name)}; two are the least."
        raise DataError(" ".join([found, *(f"Left out {rows}." for rows in report.left_out())]))

    intervals = with_censoring(ends[0][keep], report) if alone else None
    others = {field.name: _labels(field)[keep] for field in roles.others}
    others |= {name: cells[keep] for name, cells in covariates.items()}
    texts = [others[field.name] for field in roles.others if field.kind == "text"]
    # A frame has no lines, and with a variable in each row they are positions.
    in_file = row_labels is None and report.used.layout != "rows"
    return Dataset(
        report.name,
        np.column_stack(columns)[keep],
        (field.name for field in roles.values),
        (field.unit for field in roles.values),
        " ".join([f"{size:,} observations.", *(f"Left out {rows}." for rows in report.left_out())]),
        counts=None if counts is None else counts[keep],
        lines=lines[keep] if in_file else None,
        resolution=steps if any(steps) else None,
        intervals=intervals,
        errors=None if errors is None else errors[keep],
        classes=_known_classes(texts) if len(roles.values) > 2 else None,
        others=others,
        row_labels=None if row_labels is None else row_labels[keep],
        notes=report.notes(),
    )


def _report_gaps(
    field: Field, gaps: NDArray[np.bool], dropped: NDArray[np.bool], report: Report
) -> None:
    """Say which rows go for a gap in this column, and name any spreadsheet errors among them."""
    name, lines, plain = quote(field.name), field.table.lines, gaps & dropped
    for row in () if isinstance(field.cells, StoredColumn) else np.flatnonzero(gaps).tolist():
        if SPREADSHEET_ERROR.fullmatch(cell := field.cells[row]):
            plain[row], cause = False, f"the spreadsheet error {quote(cell)} in {name}"
            if dropped[row]:
                report.leave_out(cause, [int(lines[row])])
            else:
                report.assumed.append(f"Each cell with {cause} counts as a gap.")
    report.leave_out(f"no value in {name}", lines[plain].tolist())
    if codes := [code for code in report.asked.missing or () if code != "none" and gaps.any()]:
        report.assumed.append(f"{listing(codes)} marks a missing value.")


def _labels(field: Field) -> NDArray[np.object_]:
    if isinstance(field.cells, StoredColumn):
        return field.cells.values.astype(object)
    return np.array([cell if type(cell) is str else as_label(cell) for cell in field.cells], object)


def _covariate(field: Field, keep: NDArray[np.bool], report: Report) -> np.ndarray:
    """Return its numbers or its names, and take the rows that lack one out of `keep`."""
    cells: np.ndarray
    if field.kind in ("text", "classes"):
        gaps = np.isin(
            cells := _labels(field), [*GAPS, *{*(report.asked.missing or ())} - {"none"}]
        )
    else:
        gaps = np.isnan(cells := numbers_of(explained(field, report), field, report))
        keep &= cells != SKIPPED
    _report_gaps(field, keep & gaps, keep, report)
    keep &= ~gaps
    return cells


def _known_classes(texts: list[NDArray[np.object_]]) -> NDArray[np.str_] | None:
    """The last column of text that has a few names, and each of them often."""
    for names in reversed(texts):
        if 2 <= len(set(names) - {""}) <= min(_MOST_CLASSES, len(names) / 3):
            return np.array([name[:40] for name in names])
    return None


def _errors(field: Field, report: Report) -> Array:
    cells = explained(field, report)
    if not isinstance(cells, StoredColumn):
        cells = [cell[1:].lstrip() if cell[:1] == "±" else cell for cell in cells]
    errors = numbers_of(cells, field, report)
    if len(bad := np.flatnonzero(((errors < 0) | (errors >= 1e100)) & (errors != SKIPPED))):
        raise DataError(
            f"{report.at(field.table.lines[bad[0]])} has an error of {errors[bad[0]]:g}. An error "
            "is a standard deviation, so 0 or more.",
            "errors",
        )
    return errors


def _ends_in_total(field: Field, values: Array, report: Report) -> bool:
    """Whether the last value is to go, as the sum or mean of the others with no label."""
    last, others = float(values[-1]), values[:-1][np.isfinite(values[:-1])]
    if len(others) < 4 or not np.isfinite(last) or np.abs(others).max() > 1e150:
        return False
    *above, digits = (
        len(m[1]) if (m := re.search(r"[.,](\d+)$", c)) else 0 for c in field.cells[-200:]
    )
    rounding = max(0.51 * 10.0**-digits if digits else 1e-9, 1e-9 * abs(last))
    lines = field.table.lines
    set_apart = field.table.row_labels is None and follows_gap(lines, len(lines) - 1)
    is_sum = abs(last - others.sum()) <= rounding and abs(last) > 1.5 * np.abs(others).max()
    is_mean = abs(last - others.mean()) <= rounding and (set_apart or digits > 1 + max(above))
    cause = f"{last:g} is the {'sum' if is_sum else 'mean'} of the values above"
    return bool(is_sum or is_mean) and report.skips_totals(cause, lines[-1:].tolist())
