"""From a grid to a table, whether variables run down, run across, or there is only one."""

from collections.abc import Sequence
from itertools import islice, pairwise, takewhile, zip_longest

import numpy as np

from fesmc.data.dataset import DataError
from fesmc.data.reader.cells import (
    Row,
    counts_up,
    filled_width,
    is_number,
    is_text,
    is_whole,
    rough_value,
    spread,
)
from fesmc.data.reader.classes import is_class
from fesmc.data.reader.report import Question, Report, quote
from fesmc.data.reader.table.footers import tidy_body
from fesmc.data.reader.table.grid import Grid, Shape, Table, no_numbers
from fesmc.data.reader.table.headers import split_header

_MOST_COLUMNS = 20_000
_MOST_TITLE_ROWS = 1000


def find_table(grid: Grid, report: Report) -> Table:
    asked = report.asked
    if asked.last_row is not None:
        end = grid.after(asked.last_row)
        report.leave_out("after the last line chosen", grid.lines[end:])
        grid = grid.between(0, end)
    start = _first_numbers(grid, asked.header or 0)
    layout = asked.layout
    if asked.header is None and (counted := _what_is_counted(grid, start)):
        report.leave_out("the number of values that follow", [grid.lines[start]])
        grid = grid.without([grid.lines[start]])
        if counted == "values" and not asked.columns:
            layout = layout or "sample"
    report.settle(layout=layout or _guess_layout(grid, start, report))
    if report.used.layout == "sample":
        return _as_sample(grid, start, report)
    if report.used.layout == "rows":
        return _as_rows(grid, report)
    return _as_columns(grid, report)


def _only_numbers(row: Row) -> bool:
    cells = spread(row, 50)
    return any(map(is_number, cells)) and not any(map(is_text, cells))


def _first_numbers(grid: Grid, after: int) -> int:
    """The index of the first row of nothing but numbers, or the number of rows if none is."""
    begin = grid.after(after)
    indices = range(begin, min(len(grid.rows), begin + _MOST_TITLE_ROWS))
    return next((i for i in indices if _only_numbers(grid.rows[i])), len(grid.rows))


def _lone_whole(row: Row) -> float | None:
    """The row's only cell, if that is a whole number. Empty cells may pad it on either side."""
    cells = list(islice(filter(None, row), 2))
    return value if len(cells) == 1 and (value := rough_value(cells[0])).is_integer() else None


def _none_whole(cells: Sequence[str]) -> bool:
    """Whether so few of many values are whole that a whole one before them stands out."""
    sample = spread(cells)
    return len(cells) >= 10 and 4 * sum(rough_value(c).is_integer() for c in sample) < len(sample)


def _what_is_counted(grid: Grid, start: int) -> str | None:
    """Whether a lone number says how many "values" or "rows" follow, as Nmix's input does."""
    if start >= len(grid.rows) - 1 or not (size := _lone_whole(grid.rows[start])):
        return None
    padded = len(grid.rows[start]) > 1 and not grid.spaced
    if padded and _has_header(grid, start, len(grid.rows[start])):
        return None  # a row of the table, with gaps
    rest = _numbers_from(grid, start + 1).rows
    if size < len(rest) or not rest or not _only_numbers(rest[0]):
        return None
    cells = [cell for row in rest for cell in row if cell]
    if size == len(rest):
        written_so = is_whole("".join(grid.rows[start])) and _none_whole(cells)
        return "rows" if len(cells) > len(rest) or written_so else None
    return "values" if size == len(cells) else None


def _numbers_from(grid: Grid, start: int) -> Grid:
    """The rows from `start`, without any notes under the numbers."""
    end = len(grid.rows)
    while end > max(start, len(grid.rows) - 20) and not _only_numbers(grid.rows[end - 1]):
        end -= 1
    return grid.between(start, end)


def _guess_layout(grid: Grid, start: int, report: Report) -> str:
    if _runs_across(grid) and not report.asked.header:
        return "rows"
    block = _numbers_from(grid, start)
    sample = block.sample()
    if not sample or sum(map(_only_numbers, sample)) < 0.8 * len(sample):
        return "columns"
    widths = list(map(filled_width if grid.spaced else len, block.rows))
    widest = max(map(filled_width, sample))
    if widest == 1 or _has_header(grid, start, widest):
        return "columns"
    if len(widths) == 1:
        return "sample"
    if report.asked.columns:
        return "columns"
    numbered = counts_up([row[0] for row in block.rows[1:6]])
    if report.asked.header is None and not numbered and _lone_whole(block.rows[0]) is not None:
        line = block.lines[0]
        doubt = f"{report.at(line)} has only {quote(''.join(block.rows[0]))}, which is not the "
        readings = {line: "to leave it out", 0: "if it is data"}
        raise Question(f"{doubt}number of values that follow", "header", readings)
    if any("" in row[: filled_width(row)] for row in sample):
        return "columns"
    full = len(set(widths)) == 1
    if full and not (widest >= 3 and len(sample) >= 3 and _is_sorted(sample)):
        return "columns"

    # Columns of unequal length leave several short rows at the bottom.
    tapering = all(a >= b for a, b in pairwise(widths)) and widths[-2] < widths[0]
    tabular = tapering or _columns_differ(block)
    if widest >= 3 and not (full or tabular):
        return "sample"
    cause = "The numbers run on from line to line" if full else "The lines differ in length"
    readings = [("columns", "if they form a table"), ("sample", "if all are one sample")]
    raise Question(cause, "layout", dict(readings if tabular else readings[::-1]))


def _is_sorted(rows: Sequence[Row]) -> bool:
    steps = np.diff([rough_value(cell) for row in rows for cell in row[:50] if is_number(cell)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _has_header(grid: Grid, start: int, width: int) -> bool:
    if start == 0:
        return False
    above = grid.rows[max(0, start - 3) : start]
    if [len(row) for row in above if any(map(is_number, row))] == [max(width, len(above[0]))] * 3:
        return True  # rows with labels, and now one without
    if any(
        len(row) >= width and is_number(row[-1]) for row in grid.rows[max(1, start - 1) : start]
    ):
        return start < len(grid.rows) - 1 or len(grid.rows[start - 1]) == width
    names = filled_width(grid.rows[start - 1])
    numbered = counts_up([row[0] for row in grid.rows[start : start + 5]])
    if names == width - 1 and numbered:
        return True
    return names == width if grid.spaced else names > 1 and 2 * names >= width


def _columns_differ(block: Grid) -> bool:
    """Whether the columns differ more than chance allows: an analysis of variance on ranks."""
    rows = [[rough_value(cell) for cell in row[:50] if is_number(cell)] for row in block.rows[:200]]
    values = np.concatenate(rows)
    positions = np.concatenate([np.arange(len(row)) for row in rows]).astype(int)
    sizes = np.bincount(positions)
    if _is_sorted(block.rows[:200]) or len(values) < 2 * len(sizes) or len(sizes) < 2:
        return False
    ranks = np.searchsorted(np.sort(values), values)
    means = np.bincount(positions, ranks) / sizes
    between = (sizes * (means - ranks.mean()) ** 2).sum() / (len(sizes) - 1)
    within = ((ranks - means[positions]) ** 2).sum() / (len(values) - len(sizes))
    return bool(between > 5 * within)


def _labelled(row: Row) -> Row:
    """Join the words at the start of a row into one name."""
    words = list(takewhile(lambda cell: is_text(cell) and not is_class(cell), row))
    return (" ".join(words).rstrip(":= "), *row[len(words) :])


def _are_classes(row: Row) -> bool:
    return 2 * sum(map(is_class, row[:50])) > len(row[:50])


def _runs_across(grid: Grid) -> bool:
    """Whether there are a few long rows of numbers, each led by its name, and no header."""
    if len(grid.rows) > 12:
        return False
    rests = (_labelled(row)[1:] for row in grid.rows)
    found = [index for index, rest in enumerate(rests) if _only_numbers(rest) or _are_classes(rest)]
    rows = [_labelled(grid.rows[index]) for index in found]
    if not rows or not all(row[0] for row in rows):
        return False
    if any(any(map(is_number, row)) for row in grid.rows[found[-1] + 1 :]):
        return False
    above = filled_width(grid.rows[found[0] - 1]) if found[0] else 0
    shortest = min(map(filled_width, rows)) - 1
    return shortest > max(3, 2 * len(rows)) and above < shortest


def _as_rows(grid: Grid, report: Report) -> Table:
    named = [_labelled(row) for row in grid.rows]
    header = report.asked.header or 0
    kept = [
        index
        for index, row in enumerate(named)
        if grid.lines[index] > header
        and (any(map(is_number, spread(row[1:], 50))) or _are_classes(row))
    ]
    if not kept:
        raise no_numbers()
    report.leave_out("no numbers", set(grid.lines) - {grid.lines[index] for index in kept})
    rows = [named[index] for index in kept]
    _check_width(len(rows))
    report.limits.check_cells(len(rows) * max(map(len, rows)))
    names, *body = zip_longest(*rows, fillvalue="")
    report.noun = "position"
    names = tuple(name or f"row {grid.lines[i]}" for name, i in zip(names, kept, strict=True))
    return Table(names, Grid(body, list(range(1, len(body) + 1))))


def _as_sample(grid: Grid, start: int, report: Report) -> Table:
    if report.asked.header is not None:
        start = grid.after(report.asked.header)
    # A line with a bad value among its numbers is data too, and must not pass for a title.
    while report.asked.header is None and start and _mostly_numbers(grid.rows[start - 1]):
        start -= 1
    end = len(grid.rows)
    while end > start and not (
        _only_numbers(grid.rows[end - 1]) or _mostly_numbers(grid.rows[end - 1])
    ):
        end -= 1
    if start == end:
        raise no_numbers()
    report.leave_out("above the numbers", grid.lines[:start])
    report.leave_out("below the numbers", grid.lines[end:])
    block = grid.between(start, end)
    report.limits.check_rows(sum(map(filled_width, block.rows)))
    cells: list[Row] = [(cell,) for row in block.rows for cell in row[: filled_width(row)]]
    lines = np.repeat(block.lines, list(map(filled_width, block.rows))).tolist()
    first, rest = cells[0][0], [cell for (cell,) in cells[1:]]
    if report.asked.header is None and first == str(len(rest)) and _none_whole(rest):
        report.warnings.append(
            f"The first number, {first}, is left out as the number of values that follow. "
            "Set header=0 if it is a value."
        )
        cells, lines = cells[1:], lines[1:]
    return Table(("value",), Grid(cells, lines))


def _mostly_numbers(row: Row) -> bool:
    cells = spread(row, 50)
    return sum(map(is_number, cells)) > sum(map(is_text, cells))


def _check_width(columns: int) -> None:
    if columns > _MOST_COLUMNS:
        raise DataError(
            f"The table has {columns:,} columns and the limit is {_MOST_COLUMNS:,}. "
            "If the variables do not run down the file, set the layout.",
            "layout",
            ("columns", "rows", "sample"),
        )


def _as_columns(grid: Grid, report: Report) -> Table:
    _check_width(max(map(len, grid.rows), default=0))
    shape = Shape(grid.between(grid.after(report.asked.header or 0)))
    return tidy_body(split_header(grid, shape, report), shape, report)
