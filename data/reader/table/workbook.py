"""From an .xlsx, .xls or .ods workbook to a grid of cells."""

import io
import math
from itertools import islice
from typing import Any

from fesmc.data.dataset import DataError
from fesmc.data.reader.cells import Stored, is_number, simplified, spread
from fesmc.data.reader.report import Report, listing, locate
from fesmc.data.reader.table import archives, xls
from fesmc.data.reader.table.grid import Grid
from fesmc.data.reader.table.source import OLE


def read_workbook(content: bytes, report: Report, mend: bool = False) -> Grid:
    report.noun, warnings = "row", list(report.warnings)
    prepared = xls.prepared if content.startswith(OLE) else archives.prepared
    try:
        return _grid(prepared(content, report, mend), report)
    except (DataError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        # One date or duration that is out of range fails a whole sheet, in either way.
        if mend or type(error).__name__ not in ("OverflowError", "PanicException"):
            raise DataError("The workbook is damaged. Open it and save it again.") from error
    report.warnings = warnings
    return read_workbook(content, report, mend=True)


def _grid(content: bytes, report: Report) -> Grid:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    report.sheets = tuple(sheet.name for sheet in sheets)
    if report.asked.sheet is None:
        visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        name = visible[0] if len(visible) == 1 else _choose_sheet(book, visible, report)
    else:
        name = report.sheets[locate(report.asked.sheet, report.sheets, "sheet")]
    report.settle(sheet=name)
    stored = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    rows = [tuple(map(_cell, row)) for row in stored]
    blank = [line for line, row in enumerate(rows, 1) if not any(row)]
    report.leave_out("empty", blank)
    return Grid(rows, list(range(1, len(rows) + 1))).without(blank)


def _cell(value: Any) -> str:
    if type(value) is int:
        return Stored(value)
    if type(value) is float and math.isfinite(value):
        return Stored(int(value) if value.is_integer() and abs(value) < 1e15 else value)
    return str(value).strip()


def _choose_sheet(book: Any, names: list[str], report: Report) -> str:
    """Take the only sheet with a table of numbers, or the only one with the wanted columns."""
    wanted = {simplified(name) for name in report.asked.columns or () if isinstance(name, str)}
    tables = {}
    for name in names:
        sheet = book.get_sheet_by_name(name)
        start = islice(sheet.iter_rows(), 200) if sheet.height else ()
        cells = [_cell(value) for row in start for value in spread(row, 100)]
        if sum(map(is_number, cells)) >= 3:
            tables[name] = wanted <= set(map(simplified, cells))
    choices = [name for name, matches in tables.items() if matches] or list(tables)
    if not choices:
        raise DataError("No visible sheet has a table of numbers.", "sheet", report.sheets)
    if len(choices) > 1:
        message = f"Several sheets have numbers: {listing(choices)}. Choose one with sheet=."
        raise DataError(message, "sheet", choices)
    if others := [name for name in tables if name != choices[0]]:
        report.warnings.append(f"Other sheets have numbers too: {listing(others)}.")
    return choices[0]
