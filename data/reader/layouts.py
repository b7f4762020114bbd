"""From a grid to a table, whether variables run down, run across, or there is only one."""

from bisect import bisect_right
from itertools import pairwise, takewhile, zip_longest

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
from fesmc.data.reader.footers import tidy_body
from fesmc.data.reader.grid import Grid, Shape, Table, no_numbers
from fesmc.data.reader.headers import split_header
from fesmc.data.reader.report import Report, quote

_MOST_COLUMNS = 20_000
_MOST_TITLE_ROWS = 1000


def find_table(grid: Grid, report: Report) -> Table:
    asked = report.asked
    if asked.last_row is not None:
        end = bisect_right(grid.lines, asked.last_row)
        report.leave_out("after the last line chosen", grid.lines[end:])
        grid = grid.between(0, end)
    start = _first_numbers(grid, asked.header or 0)
    if asked.header is None and _is_count(grid, start):
        report.leave_out("the number of values that follow", [grid.lines[start]])
        grid = grid.without([grid.lines[start]])
    report.settle(layout=asked.layout or _guess_layout(grid, start, report))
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
    begin = bisect_right(grid.lines, after)
    indices = range(begin, min(len(grid.rows), begin + _MOST_TITLE_ROWS))
    return next((i for i in indices if _only_numbers(grid.rows[i])), len(grid.rows))


def _is_count(grid: Grid, start: int) -> bool:
    """Whether a lone whole number says how many values or rows follow, as Nmix's input does."""
    if start >= len(grid.rows) - 1 or len(grid.rows[start]) > 1:
        return False
    (first,), rest = grid.rows[start], grid.rows[start + 1 :]
    if not is_whole(first) or not _only_numbers(rest[0]) or filled_width(rest[0]) < 2:
        return False
    return int(first) in (len(rest), sum(map(filled_width, rest)))


def _guess_layout(grid: Grid, start: int, report: Report) -> str:
    if _runs_across(grid) and not report.asked.header:
        return "rows"
    block = grid.between(start)
    while block.rows and len(grid.rows) - start - len(block.rows) < 20:
        if _only_numbers(block.rows[-1]):
            break
        block = block.between(0, -1)  # notes under the numbers
    sample = block.sample()
    if not sample or sum(map(_only_numbers, sample)) < 0.8 * len(sample):
        return "columns"
    widths = list(map(filled_width if grid.spaced else len, block.rows))
    widest = max(map(filled_width, sample))
    if widest == 1 or _has_header(grid, start, widest):
        return "columns"
    if len(widths) == 1:
        return "sample"
    gaps = any("" in row[: filled_width(row)] for row in sample)
    if len(set(widths)) == 1 or gaps or report.asked.columns:
        return "columns"

    lone = widths[0] == 1 and is_whole(block.rows[0][0]) and report.asked.header != 0
    # Columns of unequal length leave several short rows at the bottom.
    tapering = all(a >= b for a, b in pairwise(widths)) and widths[-2] < widths[0]
    if widest >= 3 and not (lone or tapering or _columns_differ(block)):
        return "sample"
    first = block.lines[0]
    hint = f" If {quote(block.rows[0][0])} is not a value, set header={first}." if lone else ""
    raise DataError(
        'The lines hold different numbers of values. Set layout="sample" if all are one '
        f'sample, or layout="columns" if they form a table.{hint}',
        "layout",
        ("sample", "columns"),
    )


def _has_header(grid: Grid, start: int, width: int) -> bool:
    if start == 0:
        return False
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
    steps = np.diff(values)
    positions = np.concatenate([np.arange(len(row)) for row in rows]).astype(int)
    sizes = np.bincount(positions)
    if (steps >= 0).all() or (steps <= 0).all() or len(values) < 2 * len(sizes) or len(sizes) < 2:
        return False
    ranks = np.searchsorted(np.sort(values), values)
    means = np.bincount(positions, ranks) / sizes
    between = (sizes * (means - ranks.mean()) ** 2).sum() / (len(sizes) - 1)
    within = ((ranks - means[positions]) ** 2).sum() / (len(values) - len(sizes))
    return bool(between > 5 * within)


def _labelled(row: Row) -> Row:
    """Join the words at the start of a row into one name."""
    words = list(takewhile(is_text, row))
    return (" ".join(words).rstrip(":= "), *row[len(words) :])


def _runs_across(grid: Grid) -> bool:
    """Whether there are a few long rows of numbers, each led by its name, and no header."""
    if len(grid.rows) > 12:
        return False
    found = [index for index, row in enumerate(grid.rows) if _only_numbers(_labelled(row)[1:])]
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
        if grid.lines[index] > header and any(map(is_number, spread(row[1:], 50)))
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
        start = bisect_right(grid.lines, report.asked.header)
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
    shape = Shape(grid.between(bisect_right(grid.lines, report.asked.header or 0)))
    return tidy_body(split_header(grid, shape, report), shape, report)
