"""From a grid to a table, whether variables run down, run across, or there is only one."""

from collections.abc import Sequence
from itertools import islice, pairwise, takewhile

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
    if start >= len(grid.rows) - 1 or not (size := _lone_whole(first := grid.rows[start])):
        return None
    rest = _numbers_from(grid, start + 1).rows
    with_gaps = len(first) > 1 and not grid.spaced and _is_in_table(grid, start, len(first))
    if with_gaps or not 0 < len(rest) <= size or not _only_numbers(rest[0]):
        return None
    cells = [cell for row in rest for cell in row if cell]
    if size == len(rest):
        written_so = spelling.is_whole("".join(first)) and _none_whole(cells)
        return "rows" if len(cells) > len(rest) or written_so else None
    return "values" if size == len(cells) else None


def _guess_layout(grid: Grid, start: int, report: Report) -> str:
    """Only a block of bare numbers, with no header, can be one sample on several lines."""
    if _runs_across(grid) and not report.asked.header:
        return "rows"
    block = _numbers_from(grid, start)
    sample = block.sample()
    widest = max(map(filled_width, sample), default=0)
    bare = sum(map(_only_numbers, sample)) >= 0.8 * len(sample)
    if widest <= 1 or not bare or _is_in_table(grid, start, widest):
        return "columns"
    if len(sample) == 1 or report.asked.columns:
        return "sample" if len(sample) == 1 else "columns"
    numbered = spelling.counts_up([row[0] for row in block.rows[1:6]])
    if report.asked.header is None and not numbered and _lone_whole(sample[0]) is not None:
        doubt = f"{report.at(block.lines[0])} has only {quote(''.join(sample[0]))}, which is not "
        answers = {block.lines[0]: "to leave it out", 0: "if it is data"}
        raise Question(f"{doubt}the number of values that follow", "header", answers)
    widths = list(map(filled_width if grid.spaced else len, block.rows))
    full = len(set(widths)) == 1
    runs_on = min(widest, len(sample)) >= 3 and _is_sorted(sample)
    if (full and not runs_on) or any("" in row[: filled_width(row)] for row in sample):
        return "columns"
    # Columns of unequal length leave several short rows at the bottom.
    tapering = all(a >= b for a, b in pairwise(widths)) and widths[-2] < widths[0]
    tabular = tapering or (not _is_sorted(block.rows[:200]) and _columns_differ(block.rows[:200]))
    if widest >= 3 and not (full or tabular):
        return "sample"
    cause = "The numbers run on from line to line" if full else "The lines differ in length"
    readings = {"columns": "if they form a table", "sample": "if all are one sample"}
    raise Question(cause, "layout", readings if tabular else dict(reversed(readings.items())))


def _is_sorted(rows: Sequence[Row]) -> bool:
    steps = np.diff([rough_value(cell) for row in rows for cell in row[:50] if is_number(cell)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _columns_differ(block: Sequence[Row]) -> bool:
    """Whether the columns differ more than chance allows: an analysis of variance on ranks."""
    rows = [[rough_value(cell) for cell in row[:50] if is_number(cell)] for row in block]
    values, places = np.concatenate(rows), np.array([j for row in rows for j in range(len(row))])
    ranks, width = np.searchsorted(np.sort(values), values), max(map(len, rows))
    means = (np.bincount(places, ranks) / np.bincount(places))[places]
    between, within = np.var(means) * (len(values) - width), np.var(ranks - means) * (width - 1)
    return len(values) >= 2 * width and bool(between > 5 * within)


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
