"""From a grid to a table, whether variables run down, run across, or there is only one."""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from fesmc.data.reader import cells as spelling
from fesmc.data.reader.cells import Row, filled_width, is_number, is_text, rough_value, spread
from fesmc.data.reader.classes import is_class
from fesmc.data.reader.report import Question, Report, quote
from fesmc.data.reader.table.footers import tidy_body
from fesmc.data.reader.table.grid import Grid, Shape, Table, no_numbers
from fesmc.data.reader.table.headers import split_header

_MOST_TITLE_ROWS = 1000


def find_table(grid: Grid, report: Report) -> Table:
    asked, layout = report.asked, report.asked.layout
    if asked.last_row is not None:
        report.leave_out("after the last line chosen", grid.lines[grid.after(asked.last_row) :])
        grid = grid.between(0, grid.after(asked.last_row))
    top = range(len(grid.rows))[grid.after(asked.header) :][:_MOST_TITLE_ROWS]
    start = next((index for index in top if _only_numbers(grid.rows[index])), len(grid.rows))
    block = _numbers_from(grid, start)
    if asked.header is None and _starts_with_size(block, grid, start):
        report.leave_out("the number of values that follow", [grid.lines[start]])
        grid, block = grid.without([grid.lines[start]]), block.between(1)
        if filled_width(block.rows[0]) > 1 and not asked.columns:
            layout = layout or "sample"
    report.settle(layout=layout or _guess_layout(grid, block, start, report))
    if report.used.layout == "sample":
        return _as_sample(grid, start, report)
    if report.used.layout == "rows":
        return _as_rows(grid, report)
    shape = Shape(grid.between(grid.after(asked.header)))
    header, body = split_header(grid, shape, report)
    body, width = tidy_body(header, body, shape, report)
    if not body.rows:
        raise no_numbers()
    report.limits.check_cells(width * len(body.rows))
    names = header.names + ("",) * (width - len(header.names))
    columns = [[row[at] if at < len(row) else "" for row in body.rows] for at in range(width)]
    identifiers = [0] if header.row_names else []
    return Table(names, columns, np.array(body.lines), header.units, header.groups, identifiers)


def _only_numbers(row: Row) -> bool:
    cells = spread(row, 50)
    return any(map(is_number, cells)) and not any(map(is_text, cells))


def _mostly_numbers(row: Row) -> bool:
    cells = spread(row, 50)
    return sum(map(is_number, cells)) > sum(map(is_text, cells))


def _numbers_from(grid: Grid, start: int) -> Grid:
    """The rows from `start`, without any notes under the numbers."""
    end = len(grid.rows)
    while end > max(start, len(grid.rows) - 20) and not _only_numbers(grid.rows[end - 1]):
        end -= 1
    return grid.between(start, end)


def _is_lone_whole(row: Row) -> bool:
    """Whether the row's only cell is a whole number. Empty cells may pad it on either side."""
    return sum(map(bool, row)) == 1 and spelling.is_whole("".join(row))


def _none_whole(cells: Sequence[str]) -> bool:
    """Whether so few of many values are whole that a whole one before them stands out."""
    sample = spread(cells)
    return len(cells) >= 10 and 4 * sum(rough_value(c).is_integer() for c in sample) < len(sample)


def _starts_with_size(block: Grid, grid: Grid, start: int) -> bool:
    """Whether a lone number says how many values follow, as in Nmix's input."""
    if len(block.rows) < 2 or not _is_lone_whole(first := block.rows[0]):
        return False
    if len(first) > 1 and not grid.spaced and _is_in_table(grid, start, len(first)):
        return False
    cells = [cell for row in block.rows[1:] for cell in row if cell]
    stands_out = len(cells) >= len(block.rows) or _none_whole(cells)
    return int("".join(first)) == len(cells) and stands_out


def _guess_layout(grid: Grid, block: Grid, start: int, report: Report) -> str:
    """Only a block of bare numbers, with no header, can be one sample on several lines."""
    if _runs_across(grid) and not report.asked.header:
        return "rows"
    sample = block.sample()
    widest = max(map(filled_width, sample), default=0)
    bare = sum(map(_only_numbers, sample)) >= 0.8 * len(sample)
    if widest <= 1 or not bare or _is_in_table(grid, start, widest):
        return "columns"
    if len(sample) == 1 or report.asked.columns:
        return "sample" if len(sample) == 1 else "columns"
    numbered = spelling.counts_up([row[0] for row in block.rows[1:6]])
    if report.asked.header is None and not numbered and _is_lone_whole(sample[0]):
        doubt = f"{report.at(block.lines[0])} has only {quote(''.join(sample[0]))}, which is not "
        answers = {block.lines[0]: "to leave it out", 0: "if it is data"}
        raise Question(f"{doubt}the number of values that follow", "header", answers)
    widths = list(map(filled_width if grid.spaced else len, block.rows))
    full = len(set(widths)) == 1
    runs_on = min(widest, len(sample)) >= 3 and _is_sorted(sample)
    if (full and not runs_on) or any("" in row[: filled_width(row)] for row in sample):
        return "columns"
    # Columns of unequal length leave several short rows at the bottom.
    tapering = widths == sorted(widths, reverse=True) and widths[-2] < widths[0]
    longest = [row for row in sample if filled_width(row) == widest]
    if widest >= 3 and not (full or tapering) and (runs_on or not _columns_differ(longest)):
        return "sample"
    cause = "The numbers run on from line to line" if full else "The lines differ in length"
    readings = {"sample": "if all are one sample", "columns": "if they form a table"}
    raise Question(cause, "layout", readings)


def _is_sorted(rows: Sequence[Row]) -> bool:
    steps = np.diff([rough_value(cell) for row in rows for cell in row[:50] if is_number(cell)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _columns_differ(rows: Sequence[Row]) -> bool:
    """Whether the columns differ more than chance allows, by an analysis of variance on ranks."""
    width = min(map(filled_width, rows))
    values = np.array([spelling.rough_values(row[:width]) for row in rows])
    ranks = np.searchsorted(np.sort(values, axis=None), values)
    between, within = ranks.mean(axis=0).var(), ranks.var(axis=0).mean()
    return bool(between * (values.size - width) > 5 * within * (width - 1))


def _is_in_table(grid: Grid, start: int, width: int) -> bool:
    """Whether the first row of bare numbers has a header above it, or rows with labels."""
    if not (above := grid.rows[max(0, start - 3) : start]):
        return False
    if [len(row) for row in above if any(map(is_number, row))] == [max(width, len(above[0]))] * 3:
        return True
    if start > 1 and len(above[-1]) >= width and is_number(above[-1][-1]):
        return start < len(grid.rows) - 1 or len(above[-1]) == width
    names = filled_width(above[-1])
    if names == width - 1 and spelling.counts_up([row[0] for row in grid.rows[start : start + 5]]):
        return True
    return names == width if grid.spaced else names > 1 and 2 * names >= width


def _labelled(row: Row) -> Row:
    """Join the words at the start of a row into one name."""
    words = list(takewhile(lambda cell: is_text(cell) and not is_class(cell), row))
    return (" ".join(words).rstrip(":= "), *row[len(words) :])


def _are_classes(row: Row) -> bool:
    return 2 * sum(map(is_class, row[:50])) > len(row[:50])


def _runs_across(grid: Grid) -> bool:
    """Whether there are a few long rows of numbers, each led by its name, and no header."""
    rows = list(map(_labelled, grid.rows)) if len(grid.rows) <= 12 else []
    found = [i for i, row in enumerate(rows) if _only_numbers(row[1:]) or _are_classes(row[1:])]
    if not found or any(any(map(is_number, row)) for row in rows[found[-1] + 1 :]):
        return False
    above = filled_width(grid.rows[found[0] - 1]) if found[0] else 0
    shortest = min(filled_width(rows[index]) for index in found) - 1
    return all(rows[index][0] for index in found) and shortest > max(3, 2 * len(found), above)


def _as_rows(grid: Grid, report: Report) -> Table:
    rows = {
        line: (row[0] or f"row {line}", *row[1:])
        for line, row in zip(grid.lines, map(_labelled, grid.rows), strict=True)
        if line > (report.asked.header or 0)
        if any(map(is_number, spread(row[1:], 50))) or _are_classes(row)
    }
    if not rows:
        raise no_numbers()
    report.leave_out("no numbers", set(grid.lines) - set(rows))
    report.limits.check_cells(len(rows) * (length := max(map(len, rows.values()))))
    report.noun = "position"
    columns = [row[1:] + ("",) * (length - len(row)) for row in rows.values()]
    return Table(tuple(row[0] for row in rows.values()), columns, np.arange(1, length))


def _as_sample(grid: Grid, start: int, report: Report) -> Table:
    header, end = report.asked.header, len(grid.rows)
    start = start if header is None else grid.after(header)
    # A line with a bad value among its numbers is data too, and must not pass for a title.
    while header is None and start and _mostly_numbers(grid.rows[start - 1]):
        start -= 1
    while end > start and not _mostly_numbers(grid.rows[end - 1]):
        end -= 1
    if start == end:
        raise no_numbers()
    report.leave_out("above the numbers", grid.lines[:start])
    report.leave_out("below the numbers", grid.lines[end:])
    rows = [row[: filled_width(row)] for row in grid.rows[start:end]]
    report.limits.check_rows(sum(map(len, rows)))
    cells = [cell for row in rows for cell in row]
    lines = np.repeat(grid.lines[start:end], list(map(len, rows)))
    if sized := header is None and cells[0] == str(len(cells) - 1) and _none_whole(cells[1:]):
        report.warnings.append(
            f"The first number, {cells[0]}, is left out as the number of values that follow. "
            "Set header=0 if it is a value."
        )
    return Table(("value",), [cells[sized:]], lines[sized:])
