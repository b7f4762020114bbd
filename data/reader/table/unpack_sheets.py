"""A script that reads a workbook's sheets with calamine, in a process of limited memory.

A workbook of a few kilobytes can stand for gigabytes of cells. calamine holds them all, and ends
its process when memory runs out, so that process must not be the user's or the server's.
"""

import io
import pickle
import sys
from contextlib import suppress

import python_calamine as calamine


def sheets(content: bytes, most_rows: int, most_cells: int) -> list[tuple]:
    """The fields of a `workbook.Sheet` for each worksheet."""
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    found = []
    for about in book.sheets_metadata:
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        try:
            sheet = book.get_sheet_by_name(about.name, load_merged_cells=True)
            merges = sheet.merged_cell_ranges
        except calamine.MergedCellsNotSupported:  # in .ods
            sheet, merges = book.get_sheet_by_name(about.name, load_merged_cells=False), []
        height, width = (last + 1 for last in sheet.end or (-1, -1))
        rows = None
        if height <= most_rows and height * width <= most_cells:
            try:
                rows = [
                    [cell.value if type(cell) is calamine.CellError else cell for cell in row]
                    for row in sheet.to_python(skip_empty_area=False, preserve_errors=True)
                ]
            except MemoryError:
                raise
            except BaseException:  # an impossible date makes calamine panic
                rows = None
        visible = about.visible == calamine.SheetVisibleEnum.Visible
        found.append((about.name, visible, height, width, rows, merges))
    return found


if __name__ == "__main__":
    content, most_rows, most_cells = pickle.load(sys.stdin.buffer)
    if sys.platform == "linux":
        import resource

        memory = 300_000_000 + 100 * most_cells
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # uploads never reach the disk
        with suppress(ValueError):  # a lower limit is in force already
            resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    pickle.dump(sheets(content, most_rows, most_cells), sys.stdout.buffer)
