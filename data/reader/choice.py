"""Which columns to use. One is taken unasked only if no other could be the data."""

import re

from fesmc.data.dataset import DataError
from fesmc.data.reader.cells import spread
from fesmc.data.reader.classes import is_class, overlap
from fesmc.data.reader.columns import locate
from fesmc.data.reader.grid import Table, no_numbers
from fesmc.data.reader.report import Column, Report, listing, quote
from fesmc.data.reader.shares import are_whole, as_shares, named_as_counts
from fesmc.data.reader.tallies import Tallies

_ERRORS = re.compile(
    r"(?<![^\W\d_])(?:err(?:ors?)?|uncertainty|sigma|s\.?[de]|σ)(?![^\W_])|±", re.I
)


def choose_columns(
    table: Table, columns: list[Column], report: Report
) -> tuple[list[int], int | None]:
    """Return the positions of the values, and of their counts if there are any."""
    asked = report.asked
    names = [column.name for column in columns]
    chosen = [locate(wanted, names, "columns") for wanted in asked.columns or ()]
    if len(set(chosen)) < len(chosen):
        raise DataError("The same column was chosen twice.", "columns", names)
    if asked.errors is not None:
        if (errors := locate(asked.errors, names, "errors")) in chosen or len(chosen) > 1:
            raise DataError("Errors go with one other column, of values.", "errors")
        report.settle(errors=names[errors])
        columns = [Column(c.name, "text") if j == errors else c for j, c in enumerate(columns)]
    tallies = Tallies(table, columns, chosen)
    if asked.counts is None:
        counts = tallies.find(report)
    else:
        counts = None if asked.counts == "none" else locate(asked.counts, names, "counts")
    if counts in chosen:
        raise DataError(f"{quote(names[counts])} cannot be both values and counts.", "counts")
    report.settle(counts="none" if counts is None else names[counts])
    if not chosen:
        chosen = [_only_candidate(tallies, counts)]
        if counts is None and asked.counts is None:
            _doubt_elimination(chosen[0], tallies, report)
    report.settle(columns=[names[position] for position in chosen])
    if counts is None:
        for position in chosen:
            if columns[position].kind == "row numbers":
                report.warnings.append(f"{quote(names[position])} looks like row numbers.")
        if asked.total:
            report.warnings.append("The total is not used, since no column holds shares.")
    return chosen, counts


def _only_candidate(tallies: Tallies, counts: int | None) -> int:
    table, columns = tallies.table, tallies.columns
    offered = [position for position, column in enumerate(columns) if column.candidate]
    offered = offered if counts is None else tallies.beside(counts)
    if len(offered) == 1:
        return offered[0]
    if offered:
        # Values in order are what gets counted. Without counts, rising whole numbers are labels.
        counted = counts is not None or any(named_as_counts(columns[j]) for j in offered)
        if counted:
            offered.sort(key=lambda j: (columns[j].kind != "classes", not tallies.is_axis(j)))
        else:
            offered.sort(key=lambda j: tallies.is_axis(j) and are_whole(tallies.numbers[j]))
        names = [columns[position].name for position in offered]
        hint = (
            "" if any(table.names) else ' If all the numbers are one sample, set layout="sample".'
        )
        if len(offered) > 2 * len(table.body.rows):
            hint += ' If each row is a variable, set layout="rows".'
        if errors := [name for name in names if _ERRORS.search(name)]:
            hint += f" If {quote(errors[0])} holds measuring errors, set errors={quote(errors[0])}."
        most = "more" if len(names) > 2 else "two"
        message = f"Several columns have numbers: {listing(names)}. Choose one or {most}.{hint}"
        raise DataError(message, "columns", names)
    if classes := [column.name for column in columns if column.kind == "classes"]:
        message = f"There are only classes, in {listing(classes)}. Choose one to fit."
        raise DataError(message, "columns", classes)
    if numbered := [column.name for column in columns if column.kind == "row numbers"]:
        raise DataError(
            f"There are only row numbers, in {listing(numbered)}, and no measurements. "
            "Check the delimiter, and that the data have all their columns."
        )
    raise no_numbers()


def _doubt_elimination(position: int, tallies: Tallies, report: Report) -> None:
    """Say so where the one column left may be counts of something that was passed over."""
    table, columns = tallies.table, tallies.columns
    name, numbers = quote(columns[position].name), tallies.numbers[position]
    shares = len(columns) > 1 and as_shares(numbers) is numbers
    if shares or named_as_counts(columns[position]):
        for other, column in enumerate(columns[:50]):
            cells = spread(table.body.column(other), 20)
            if other != position and 2 * sum(map(is_class, cells)) > len(cells):
                row = overlap(table.body.column(other))
                where = "" if row is None else f" at {report.at(table.body.lines[row]).lower()}"
                raise DataError(
                    f"{name} seems to count the classes in {quote(column.name)}, but those overlap "
                    f'or do not meet{where}. Correct them, or set counts="none" if this is no '
                    "histogram."
                )
    if shares:
        report.warnings.append(f"{name} adds up to a whole, as shares do, but is read as the data.")
    if len(numbers) > 4 and tallies.is_axis(position) and tallies.is_even(position, 0.9):
        report.warnings.append(
            f"{name} has evenly spaced values, each once. If they had counts, those are missing."
        )
    for other in tallies.values:
        if other != position and table.names[other]:
            report.warnings.append(
                f"{quote(columns[other].name)} is taken for row numbers, and {name} for the data."
            )
