"""The first step: from a file's content or a data frame to a table.

`delimited` turns text into a grid of cells, and `workbook` does so for a spreadsheet. `layouts`
then finds the table among titles and notes. A data frame is a table already.
"""

from fesmc.data.dataset import DataError
from fesmc.data.reader.report import HEAD_ROWS, Column, Report
from fesmc.data.reader.table.delimited import read_text
from fesmc.data.reader.table.frames import read_frame
from fesmc.data.reader.table.grid import Table
from fesmc.data.reader.table.layouts import find_table
from fesmc.data.reader.table.source import Content, text_of
from fesmc.data.reader.table.workbook import WORKBOOK_STARTS, read_workbook

_MOST_COLUMNS = 20_000


def table_of(content: Content, report: Report) -> Table:
    if not isinstance(content, bytes | str):
        return read_frame(content, report)
    if isinstance(content, bytes) and content.startswith(WORKBOOK_STARTS):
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
    report.limits.check_rows(len(table.lines))
    return table
