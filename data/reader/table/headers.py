"""Where a table starts: its header, if it has one, and the titles and notes above it."""

import re
from collections.abc import Sequence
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
    else:  # with no header, a title is still not data
        valued = (i for i, row in enumerate(grid.rows) if any(map(spelling.is_value, row)))
        start = grid.after(line) if line else next(valued)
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


def _is_names(row: Row, shape: Shape) -> bool:
    """Whether the row has words above the columns of numbers."""
    row = ("", *row) if _lacks_row_name(row, shape) else row
    kinds = shape.kinds(row)
    if (shape.spaced and len(row) != shape.width) or Kind.NUMBER in kinds:
        return False
    # A title has one cell, and so leaves most of the columns without a name.
    named = 2 * kinds.count(Kind.MISSING) < len(kinds) or filled_width(row) > 1
    return named and Kind.TEXT in kinds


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
    rows, lines, doubted = grid.rows, grid.lines, None
    first = _first_data_row(grid, shape)
    for index in reversed(range(first)):
        row = rows[index]
        _refuse_split_numbers(row, lines[index], shape, report)
        if _is_names(row, shape) or _is_numbered_names(row, shape):
            if index and _is_units(row, shape) and _is_names(rows[index - 1], shape):
                index -= 1
            return lines[index], index + 1
        if shape.may_be_data(row) and not _is_title(row, shape):
            doubted = first - 1
        elif grid.spaced and any(map(is_text, row)):
            break

    comment = grid.comments.get(lines[first] - 1, ())
    if doubted is None and len(comment) == shape.width and _is_names(comment, shape):
        return lines[first] - 1, first
    if doubted is None and _is_numbered_names(rows[first], shape):
        return lines[first], first + 1
    if doubted is None and not _is_unlike(rows[first], shape, len(rows) - first - 1):
        return 0, first
    index = first if doubted is None else doubted
    line, shown = lines[index], quote(" ".join(rows[index]))
    doubt = f"{report.at(line)}, {shown}, could be a header or the first row of data"
    raise Question(doubt, "header", {line: "for a header", 0: "for data"})


def _first_data_row(grid: Grid, shape: Shape) -> int:
    """Find the first row of data, past entries such as "Samples;12" above the header."""
    rows = grid.rows
    fitting = (index for index, row in enumerate(rows) if shape.fits(row))
    if (first := next(fitting, None)) is None:
        return rows.index(shape.bulk[0])
    headed = first > 0 and _is_names(rows[first - 1], shape)
    for index in range(first + 1, min(len(rows) // 2 + 3, len(rows) - 2, _MOST_METADATA_ROWS)):
        if _is_names(rows[index], shape) and sum(map(is_text, rows[index])) > 1:
            entries = filter(shape.fits, rows[first:index])
            title = grid.spaced and index == first + 1 and is_whole(rows[first][-1])  # "Trial 3"
            apart = (title or follows_gap(grid.lines, index)) and is_text(rows[first][0])
            keyed = (_is_entry(row, shape) or Kind.MISSING in shape.kinds(row) for row in entries)
            if (apart and not headed) or all(keyed):
                return next((later for later in fitting if later > index), first)
            break
    return first


def _is_entry(row: Row, shape: Shape) -> bool:
    """Whether the row starts as "Gain: 12" does, and the data do not."""
    return row[0].endswith((":", "=")) and not shape.bulk[-1][0].endswith((":", "="))


def _is_title(row: Row, shape: Shape) -> bool:
    """Whether the row is words and a number that is no data, as in "Survey 2019"."""
    short = is_text(row[0]) and (shape.spaced or filled_width(row) < shape.filled)
    last = [other[-1] for other in shape.bulk]
    return _is_entry(row, shape) or (short and _stands_out(row[filled_width(row) - 1], last))


def _is_unlike(row: Row, shape: Shape, rows_below: int) -> bool:
    """Whether a first row with numbers could be names, a title or a count, and not data."""
    if len(others := shape.bulk[1:]) < 3:
        return False
    columns = list(zip(*others, strict=True))
    # "subject" above "P1", "P2", ... names its column, and so do the numbers beside it.
    numbered = [bool(re.search(r"\d", cell)) for cell in (row[0], *columns[0])]
    pairs = zip(row, columns, strict=False)
    return (
        (is_text(row[0]) and not numbered[0] and 2 * sum(numbered) > len(numbered))
        or _is_entry(row, shape)
        or (len(row) == 1 and spelling.rough_value(row[0]) == rows_below)
        or all(_stands_out(cell, column) for cell, column in pairs if is_number(cell))
    )


def _stands_out(cell: str, column: Sequence[str]) -> bool:
    """Whether the cell is a whole number far from the others, or 0 or a year above fractions."""
    values = spelling.rough_values(column)
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    reach = (high - low) * (1 if len(values) >= 10 else 3)
    near = low - reach <= spelling.rough_value(cell) <= high + reach
    suspect = cell == "0" or bool(_YEAR.fullmatch(cell))
    return is_whole(cell) and (not near or (suspect and not any(map(is_whole, column))))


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
