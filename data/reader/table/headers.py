"""Where a table starts: its header, if it has one, and the titles and notes above it."""

import re
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

import numpy as np

from fesmc.data.dataset import DataError
from fesmc.data.reader import cells as spelling
from fesmc.data.reader.cells import Kind, Row, cell_at, filled_width, is_number, is_text, is_whole
from fesmc.data.reader.report import Question, Report, quote
from fesmc.data.reader.table.grid import Grid, Shape, follows_gap

_UNIT_CELL = re.compile(rf"[(\[].*[)\]]|(?:{spelling.UNIT})(?:/\w+)?|-?")
_YEAR = re.compile(r"(?:19|20)\d\d")
_MOST_METADATA_ROWS = 100


class Header(NamedTuple):
    """`row` is the header as it was written, and `names` has an entry for R's row names too."""

    row: Row = ()
    names: Row = ()
    units: Row = ()
    groups: Row = ()
    row_names: bool = False


def split_header(grid: Grid, shape: Shape, report: Report) -> tuple[Header, Grid]:
    """Return the header, and the rows under it."""
    line = report.asked.header
    if line is None:
        line, start = _find_header(grid, shape, report)
    else:
        start = grid.after(line)
        while not line and not any(
            map(spelling.is_value, grid.rows[start])
        ):  # a title is still not data
            start += 1
    report.settle(header=line)
    report.leave_out("above the table", grid.lines[:start])
    if not line:
        return Header(), grid.between(start)
    top = grid.comments | dict(zip(grid.lines[:start], grid.rows, strict=False))
    if line not in top:
        raise DataError(f"{report.at(line)} is empty, so it cannot be the header.", "header")

    names, above = tuple(map(spelling.as_label, top[line])), top.get(line - 1, ())
    units = groups = Row()
    if start < len(grid.rows) and _is_units(grid.rows[start], shape):
        units = tuple(cell.strip("()[]-") for cell in grid.rows[start])
        report.leave_out("units", [grid.lines[start]])
        start += 1
    written = list(filter(None, names))
    if len(set(written)) < len(written) and sum(map(bool, above)) > 1 and not grid.spaced:
        # Names repeat under headings such as "Males" and "Females", each written once.
        groups = tuple(accumulate(above + ("",) * len(names), lambda left, cell: cell or left))
        names = tuple(name or cell_at(above, position) for position, name in enumerate(names))
    row_names = not cell_at(names, 0) and _first_column_is_labels(shape)
    if _lacks_row_name(names, shape):
        names, units, groups = ("", *names), ("", *units), groups and ("", *groups)
        first = [int(row[0]) for row in shape.bulk if is_whole(row[0])]
        row_names = all(a < b for a, b in pairwise(first))
    return Header(top[line], names, units, groups, row_names), grid.between(start)


def _first_column_is_labels(shape: Shape) -> bool:
    cells = [row[0] for row in shape.bulk]
    return len(set(cells)) == len(cells) and all(is_whole(c) or is_text(c) for c in cells)


def _lacks_row_name(names: Row, shape: Shape) -> bool:
    """R writes no header cell above its row names."""
    return len(names) == shape.filled - 1 and _first_column_is_labels(shape)


def _is_units(row: Row, shape: Shape) -> bool:
    cells = [cell_at(row, position) for position in shape.numeric]
    return any(map(is_text, cells)) and all(map(_UNIT_CELL.fullmatch, cells))


def _is_names(row: Row, shape: Shape, spaced: bool) -> bool:
    """Whether the row has words above the columns of numbers."""
    row = ("", *row) if _lacks_row_name(row, shape) else row
    kinds = shape.kinds(row)
    if (spaced and len(row) != shape.width) or Kind.NUMBER in kinds or Kind.TEXT not in kinds:
        return False
    return 2 * kinds.count(Kind.MISSING) < len(kinds) or filled_width(row) > 1


def _is_numbered_names(row: Row, shape: Shape) -> bool:
    """Whether the names are years, as in "land,2019,2020", or pandas' own, as in ",0,1"."""
    numbers = list(filter(is_number, row))
    if len(row) != shape.width or len(row) < 2 or not numbers:
        return False
    if is_text(row[0]):
        return spelling.counts_up(numbers) and bool(_YEAR.fullmatch(numbers[0]))
    below = [other for other in shape.bulk if other is not row]
    unlike = all(r[0] for r in below) if not row[0] else not any(map(is_whole, chain(*below)))
    return unlike and [cell for cell in row if cell] == [*map(str, range(len(numbers)))]


def _find_header(grid: Grid, shape: Shape, report: Report) -> tuple[int, int]:
    """Return the header's line, or 0, and the index of the first row after it."""
    rows, lines = grid.rows, grid.lines
    start = first = _first_data_row(grid, shape)
    for index in reversed(range(first)):
        row = rows[index]
        _refuse_split_numbers(row, lines[index], shape, report)
        if _is_names(row, shape, grid.spaced) or _is_numbered_names(row, shape):
            if index and _is_units(row, shape) and _is_names(rows[index - 1], shape, grid.spaced):
                index -= 1
            return lines[index], index + 1
        if _may_be_data(row, shape, grid.spaced):
            if not _stands_apart(row, shape):
                start = index
            elif len(row) == shape.width and filled_width(row) >= shape.filled:
                return lines[index], index + 1  # names such as "450"
        elif grid.spaced and (len(row) != shape.width or Kind.TEXT in shape.kinds(row)):
            break

    comment = grid.comments.get(lines[start] - 1, ())
    if len(comment) == shape.width and _is_names(comment, shape, grid.spaced):
        return lines[start] - 1, start
    if start == first and _is_numbered_names(rows[first], shape):
        return lines[first], first + 1
    if start < first or _is_doubtful(grid, first, shape):
        line, shown = lines[max(start, first - 1)], " ".join(rows[max(start, first - 1)])
        doubt = f"{report.at(line)}, {quote(shown)}, could be a header or the first row of data"
        raise Question(doubt, "header", {line: "for a header", 0: "for data"})
    return 0, first


def _first_data_row(grid: Grid, shape: Shape) -> int:
    """Find the first row of data, past entries such as "Samples;12" above the header."""
    rows = grid.rows
    fitting = (index for index, row in enumerate(rows) if shape.fits(row))
    if (first := next(fitting, None)) is None:
        return rows.index(shape.bulk[0])
    for index in range(first + 1, min(len(rows) // 2 + 3, len(rows) - 2, _MOST_METADATA_ROWS)):
        if not (_is_names(rows[index], shape, grid.spaced) and sum(map(is_text, rows[index])) > 1):
            continue
        above = [row for row in rows[first:index] if shape.fits(row)]
        partial = all(Kind.MISSING in shape.kinds(row) for row in above)
        keyed = all(row[0].endswith((":", "=")) for row in above)
        headed = first > 0 and _is_names(rows[first - 1], shape, grid.spaced)
        title = grid.spaced and len(above) == 1 and is_whole(above[0][-1])  # "Experiment 3"
        apart = (title or follows_gap(grid.lines, index)) and is_text(above[0][0]) and not headed
        if partial or keyed or apart:
            return next((later for later in fitting if later > index), first)
        break
    return first


def _may_be_data(row: Row, shape: Shape, spaced: bool) -> bool:
    if spaced and len(row) != shape.width:
        # Prose above a table has a whole number here and there, among many words.
        numbers = [cell for cell in row if is_number(cell)]
        wordy = sum(map(is_text, row)) > 2 * len(numbers)
        measured = not all(is_whole(cell.rstrip(".")) for cell in numbers)
        return bool(numbers) and (is_number(row[-1]) or measured or not wordy)
    return shape.has_values(row)


def _stands_apart(row: Row, shape: Shape) -> bool:
    """Whether the row's numbers are whole and far from the data's, as years in a header are."""
    numbers = {position: cell for position, cell in enumerate(row) if is_number(cell)}
    others = [other for other in shape.bulk if other is not row]
    if not numbers or len(others) < 3 or not all(map(is_whole, numbers.values())):
        return False
    for position, cell in numbers.items():
        values = spelling.rough_values([other[min(position, shape.width - 1)] for other in others])
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        reach = (high - low) * (1 if len(others) >= 10 else 3)
        if low - reach <= int(cell) <= high + reach:
            return False
    return True


def _is_doubtful(grid: Grid, first: int, shape: Shape) -> bool:
    """Whether a first row with numbers could be names, a title or a count, and not data."""
    row, others = grid.rows[first], shape.bulk[1:]
    numbers = {position: cell for position, cell in enumerate(row) if is_number(cell)}
    if len(others) < 3:
        return False
    lead, whole = next(iter(numbers.values())), all(map(is_whole, numbers.values()))
    counts_rows = spelling.rough_value(lead) == len(grid.rows) - first - 1
    # "subject" above "P1", "P2", ... names its column, and so do the numbers beside it.
    numbered = [bool(re.search(r"\d", other[0])) for other in (row, *others)]
    only_whole = not any(is_whole(other[position]) for other in others for position in numbers)
    special = lead == "0" or _YEAR.fullmatch(lead) or counts_rows or is_text(row[0])
    return bool(
        (is_text(row[0]) and not numbered[0] and all(numbered[1:]))
        or (counts_rows and len(row) == 1 and (whole or len(others) >= 10))
        or (whole and only_whole and special)
        or _stands_apart(row, shape)
    )


def _refuse_split_numbers(names: Row, line: int, shape: Shape, report: Report) -> None:
    """Catch "length,mass" above "4,2,31", where commas are decimal marks and delimiters too."""
    if report.used.delimiter != "comma" or not 1 < len(names) < shape.filled:
        return
    if all(map(is_text, names)) and not any("." in cell for row in shape.bulk for cell in row):
        raise DataError(
            f"{report.at(line)} has {len(names)} names but the rows have {shape.filled} cells. "
            "If commas are decimal marks too, save the file with semicolons between cells. "
            f"If not, set header={line}.",
            "header",
        )
