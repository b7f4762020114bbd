"""The first step: from bytes to a table.

`encoding` and `delimited` turn text into a grid of cells, with `csv`; `workbook` does so for a
spreadsheet, with calamine. `layouts` then finds the table among titles and notes.
"""

from fesmc.data.dataset import DataError
from fesmc.data.reader.report import HEAD_ROWS, Column, Report
from fesmc.data.reader.table.delimited import read_text
from fesmc.data.reader.table.encoding import text_of
from fesmc.data.reader.table.grid import Table
from fesmc.data.reader.table.layouts import find_table
from fesmc.data.reader.table.source import OLE, ZIP
from fesmc.data.reader.table.workbook import read_workbook

_MOST_COLUMNS = 20_000


def table_of(content: bytes | str, report: Report) -> Table:
    if isinstance(content, bytes) and content.startswith((ZIP, OLE)):
        grid = read_workbook(content, report)
    else:
        grid = read_text(text_of(content, report), report)
    if grid.rows:
        width = min(50, max(map(len, grid.rows[:HEAD_ROWS])))
        unnamed = (Column(f"column {position + 1}", "text") for position in range(width))
        report.show(unnamed, grid.lines, grid.rows)
    table = find_table(grid, report)
    if len(table.names) > _MOST_COLUMNS:
        raise DataError(
            f"The table has {len(table.names):,} columns and the limit is {_MOST_COLUMNS:,}. "
            "If the variables do not run down the file, set the layout.",
            "layout",
            ("columns", "rows", "sample"),
        )
    report.limits.check_rows(len(table.body.rows))
    return table
