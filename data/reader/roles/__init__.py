"""The second step: from a table to the roles of its columns.

A column is taken for the values unasked only if no other could be the data. A data frame is a
choice of columns already, so all of its measurements are taken.
"""

import re
from typing import NamedTuple

from fesmc.data.dataset import DataError
from fesmc.data.reader.cells import simplified, spread
from fesmc.data.reader.classes import is_class, rough_classes
from fesmc.data.reader.report import Report, listing, locate, quote
from fesmc.data.reader.roles.columns import Field, fields_of
from fesmc.data.reader.roles.histograms import Histogram, Outline
from fesmc.data.reader.shares import as_shares
from fesmc.data.reader.table.grid import Table, no_numbers
from fesmc.settings import MOST_COLUMNS

_OTHER_CELLS = 3_000_000  # of a file's columns that are kept without being fitted
_ERRORS = re.compile(r"(?i)(?<![^\W\d_])(?:err(?:ors?)?|uncertainty|sigma|s\.?[de]|σ)(?![^\W_])|±")


class Roles(NamedTuple):
    """`others` are all the columns but the values and their counts."""

    values: list[Field]
    counts: Field | None
    errors: Field | None
    others: list[Field]
    covariates: list[Field]  # which are among the others


def roles_of(table: Table, report: Report) -> Roles:
    asked, fields = report.asked, fields_of(table, report)
    is_frame = table.row_labels is not None
    values = [_find(wanted, fields, "columns", report) for wanted in asked.columns or ()]
    if len(set(values)) < len(values):
        raise DataError("The same column was chosen twice.", "columns", (f.name for f in fields))
    counts = errors = None
    if asked.errors is not None:
        if (errors := _find(asked.errors, fields, "errors", report)) in values or len(values) > 1:
            raise DataError("Errors go with one other column, of values.", "errors")
        report.settle(errors=errors.name)
    covariates = [_find(wanted, fields, "covariates", report) for wanted in asked.covariates or ()]
    if both := [field.name for field in covariates if field in values]:
        raise DataError(f"{quote(both[0])} cannot be both the values and a covariate.", "columns")
    if not (free := [field for field in fields if field not in (errors, *covariates)]):
        raise DataError("No column is left for the values.", "columns")
    histogram = Histogram(free, values)
    if asked.counts is None and not covariates:  # trials would pass for a histogram's counts
        counts = found.field if (found := histogram.counts(report)) else None
    elif asked.counts is not None and asked.counts != "none":
        counts = _find(asked.counts, fields, "counts", report)
    if counts and counts in values:
        raise DataError(f"{quote(counts.name)} cannot be both values and counts.", "counts")
    report.settle(counts=counts.name if counts else "none")

    if not values:
        measured = [column for column in histogram.values if column.field.candidate]
        offered = histogram.beside(counts) if counts else measured
        if is_frame and len(fields) == 1:
            values = fields
        elif is_frame and 1 < len(offered) <= MOST_COLUMNS and not (counts or errors):
            values = [column.field for column in offered]
        else:
            only = _only(offered, bool(counts), fields)
            if counts is None and asked.counts is None and not covariates:
                _doubt_elimination(only, histogram, fields, report)
            values = [only.field]
    report.settle(columns=[field.name for field in values])
    if counts is None and not (is_frame and len(fields) == 1):
        numbered = (field.name for field in values if field.kind == "row numbers")
        report.warnings += [f"{quote(name)} looks like row numbers." for name in numbered]
        if asked.total:
            report.warnings.append("The total is not used, since no column holds shares.")

    others = [field for field in fields if field not in (*values, counts)]
    if is_frame and not asked.columns and (unused := [f.name for f in others if f in free]):
        report.assumed.append(f"These columns are not fitted: {listing(unused)}.")
    if not is_frame and len(others) > (most := min(50, _OTHER_CELLS // len(table.lines))):
        report.assumed.append(f"Of the columns that are not fitted, the first {most} are kept.")
        others[most:] = (field for field in others[most:] if field in covariates)
    return Roles(values, counts, errors, others, covariates)


def _find(wanted: str | int, fields: list[Field], option: str, report: Report) -> Field:
    """The column that an option names. If several have that header, ask which."""
    names = [field.name for field in fields]
    if fields[0].table.row_labels is not None and str(wanted) in names:
        wanted = str(wanted)  # as in pandas, a number is a label before it is a position
    alike = [field.name for field in fields if field.header == simplified(str(wanted))]
    if isinstance(wanted, str) and wanted not in names and len(alike) > 1:
        message = f"Several columns are called {quote(wanted)}. Choose from {listing(alike)}."
        raise DataError(message, option, alike)
    guessed = report.used.encoding == "cp1252" and not report.asked.encoding
    hint = " If these names look wrong, set the encoding." if guessed else ""
    return fields[locate(wanted, names, option, hint)]


def _only(offered: list[Outline], counted: bool, fields: list[Field]) -> Outline:
    if len(offered) == 1:
        return offered[0]
    if offered:
        # A scale is what gets counted. Without counts, rising whole numbers are labels.
        if counted or any(column.field.count_name for column in offered):
            offered.sort(key=lambda column: column.rank, reverse=True)
        else:
            offered.sort(key=lambda column: column.whole and column.ordered and column.distinct)
        names = [column.name for column in offered]
        message = f"Several columns have numbers: {listing(names)}. Choose one or "
        message += "more." if len(names) > 2 else "two."
        if not any(field.header for field in fields):
            message += ' If all the numbers are one sample, set layout="sample".'
        if len(names) > 2 * len(fields[0].cells) and fields[0].table.row_labels is None:
            message += ' If each row is a variable, set layout="rows".'
        if errors := next(map(quote, filter(_ERRORS.search, names)), None):
            message += f" If {errors} holds measuring errors, set errors={errors}."
        raise DataError(message, "columns", names)
    if classes := [field.name for field in fields if field.kind == "classes"]:
        message = f"There are only classes, in {listing(classes)}. Choose one to fit."
        raise DataError(message, "columns", classes)
    if numbered := [field.name for field in fields if field.kind == "row numbers"]:
        raise DataError(
            f"There are only row numbers, in {listing(numbered)}, and no measurements. "
            "Check the delimiter, and that the data have all their columns."
        )
    raise no_numbers()


def _doubt_elimination(
    only: Outline, histogram: Histogram, fields: list[Field], report: Report
) -> None:
    """Say so where the one column left may be counts of something that was passed over."""
    name, shares = quote(only.name), len(fields) > 1 and as_shares(only.numbers) is not None
    for other in fields[:50] if shares or only.field.count_name else ():
        cells = spread(other.cells, 20)
        if other is not only.field and 2 * sum(map(is_class, cells)) > len(cells):
            where = report.at(other.table.lines[rough_classes(other.cells).first_fault()]).lower()
            raise DataError(
                f"{name} seems to count the classes in {quote(other.name)}, but those overlap or "
                f'do not meet at {where}. Correct them, or set counts="none" for no histogram.'
            )
    if shares:
        report.warnings.append(f"{name} adds up to a whole, as shares do, but is read as the data.")
    if len(only.numbers) > 4 and (only.classes or (only.ordered and only.evenness > 0.9)):
        report.warnings.append(
            f"{name} has evenly spaced values, each once. If they had counts, those are missing."
        )
    for passed in (c.name for c in histogram.values if c is not only and c.field.header):
        report.warnings.append(
            f"{quote(passed)} is taken for row numbers, and {name} for the data."
        )
