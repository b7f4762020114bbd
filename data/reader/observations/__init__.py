"""The third step: from the roles of a table's columns to observations.

Each column is read into an array with NaN for a gap, and `SKIPPED` in a row that is left out.
"""

import re

import numpy as np
from numpy.typing import NDArray

from fesmc.data.dataset import DataError, Dataset
from fesmc.data.reader.cells import Array
from fesmc.data.reader.observations.counts import counts_of
from fesmc.data.reader.observations.intervals import values_of, with_censoring
from fesmc.data.reader.observations.numbers import SKIPPED, numbers_of
from fesmc.data.reader.report import Report, counted, quote
from fesmc.data.reader.roles import Roles
from fesmc.data.reader.roles.columns import Field

_MOST_CLASSES = 20
_OTHER_CELLS = 3_000_000  # of the columns that are kept without being fitted


def observations_of(roles: Roles, report: Report) -> Dataset:
    """A gap in a chosen column drops its row, unless gaps are kept and it has another value."""
    asked, first, width = report.asked, roles.values[0], len(roles.values)
    lines = np.array(first.body.lines)
    if asked.censored and width > 1:
        raise DataError("A limit can be allowed for only in a column fitted alone.", "censored")
    counts = counts_of(roles.counts, first, report) if roles.counts else None
    read = [values_of(field, counts, width == 1, report) for field in roles.values]
    columns, steps, ends = zip(*read, strict=True)
    gaps, keep = np.isnan(columns), np.all(np.array(columns) != SKIPPED, axis=0)
    if counts is None and any(
        _ends_in_total(*pair, report) for pair in zip(roles.values, columns, strict=True)
    ):
        keep[-1] = False
    spared = (asked.gaps or ("keep" if width > 2 else "skip")) == "keep"
    holed = gaps.all(axis=0) if spared else gaps.any(axis=0)
    for field, missing in zip(roles.values, gaps, strict=True):
        report.leave_out(f"no value in {quote(field.name)}", lines[missing & holed].tolist())
    keep &= ~holed
    errors = _errors(roles.errors, report) if roles.errors else None
    for extra, numbers in ((roles.counts, counts), (roles.errors, errors)):
        if extra and numbers is not None:
            report.leave_out(
                f"no value in {quote(extra.name)}", lines[keep & np.isnan(numbers)].tolist()
            )
            keep &= np.isfinite(numbers)
    if counts is not None:
        report.leave_out("a count of zero", lines[keep & (counts == 0)].tolist())
        keep &= counts > 0
    size = counted(
        number := int(keep.sum() if counts is None else counts[keep].sum()), "observation"
    )
    if number < 2:
        raise DataError(f"Found {size} of {quote(first.name)}; two are the least.")
    if asked.censored:
        which = "smallest and the largest" if asked.censored == "both" else asked.censored
        report.assumed.append(f"The {which} value is a limit, and stands for all beyond it too.")
    if holes := int(gaps[:, keep].sum()):
        report.assumed.append(f"Kept the rows that have gaps, with {counted(holes, 'empty cell')}.")
    if any(steps) and width > 1:
        report.assumed.append("Classes are read as their midpoints.")
    others = roles.others[: min(50, _OTHER_CELLS // len(keep))]
    return Dataset(
        report.name,
        np.column_stack(columns)[keep],
        (field.name for field in roles.values),
        (field.unit for field in roles.values),
        " ".join([f"{size}.", *(f"Left out {rows}." for rows in report.left_out())]),
        counts=None if counts is None else counts[keep],
        lines=None if report.used.layout == "rows" else lines[keep],  # there, they are positions
        resolution=steps if any(steps) else None,
        intervals=with_censoring(ends[0][keep], asked.censored) if width == 1 else None,
        errors=None if errors is None else errors[keep],
        classes=_known_classes(roles.others, keep) if width > 2 else None,
        notes=report.notes(),
        others={field.name: np.array(field.cells, object)[keep] for field in others},
    )


def _known_classes(others: list[Field], keep: NDArray[np.bool]) -> Array | None:
    """The last column of text that has a few names, and each of them often."""
    for field in reversed([field for field in others if field.kind == "text"][:50]):
        names = np.array([str(cell)[:40] for cell in field.cells])[keep]
        if 2 <= len(set(names.tolist()) - {""}) <= min(_MOST_CLASSES, len(names) / 3):
            return names
    return None


def _errors(field: Field, report: Report) -> Array:
    errors = numbers_of([cell.removeprefix("±").lstrip() for cell in field.cells], field, report)
    if len(bad := np.flatnonzero(((errors < 0) | (errors >= 1e100)) & (errors != SKIPPED))):
        raise DataError(
            f"{report.at(field.body.lines[bad[0]])} has an error of {errors[bad[0]]:g}. An error "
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
    unlike = digits > 1 + max(above) or field.body.follows_gap(len(values) - 1)
    is_sum = abs(last - others.sum()) <= rounding and abs(last) > 1.5 * np.abs(others).max()
    if not (is_sum or (abs(last - others.mean()) <= rounding and unlike)):
        return False
    cause = f"{last:g} is the {'sum' if is_sum else 'mean'} of the values above"
    return report.skips_totals(cause, field.body.lines[-1:])
