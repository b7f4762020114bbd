"""From an .xlsx, .xls or .ods workbook to a grid of cells."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from fesmc.data.dataset import DataError
from fesmc.data.reader.cells import Row, Stored, is_number, spread
from fesmc.data.reader.columns import locate, simplified
from fesmc.data.reader.extents import measure
from fesmc.data.reader.grid import Grid
from fesmc.data.reader.report import Report, listing


def read_workbook(content: bytes, report: Report) -> Grid:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    report.noun = "row"
    with _damage_reported():
        measure(content, report)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        report.sheets = tuple(sheet.name for sheet in sheets)
        if report.asked.sheet is None:
            names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        else:
            names = [report.sheets[locate(report.asked.sheet, report.sheets, "sheet")]]
        sheet = _choose_sheet(book, names, report)
        report.settle(sheet=sheet.name)
        rows = [tuple(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
    lines = list(range(1, len(rows) + 1))
    blank = [line for line, row in zip(lines, rows, strict=True) if not any(row)]
    report.leave_out("empty", blank)
    return Grid(rows, lines).without(blank)


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (DataError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise DataError("The workbook is damaged. Open it and save it again.") from error


def _cell(value: Any) -> str:
    if type(value) is int:
        return Stored(value)
    if type(value) is float and math.isfinite(value):
        return Stored(int(value) if value.is_integer() and abs(value) < 1e15 else value)
    return str(value).strip()


def _choose_sheet(book: Any, names: list[str], report: Report) -> Any:
    """Take the only sheet with a table of numbers, or the only one with the wanted columns."""
    if len(names) == 1:
        return book.get_sheet_by_name(names[0])
    wanted = {simplified(name) for name in report.asked.columns or () if isinstance(name, str)}
    tables, matching = [], []
    for name in names:
        sheet = book.get_sheet_by_name(name)
        start = islice(sheet.iter_rows(), 200) if sheet.height else ()
        rows: list[Row] = [tuple(map(_cell, spread(row, 100))) for row in start]
        if sum(is_number(cell) for row in rows for cell in row) >= 3:
            tables.append(name)
            if wanted <= {simplified(cell) for row in rows for cell in row}:
                matching.append(name)
    choices = matching or tables
    if not choices:
        raise DataError("No visible sheet has a table of numbers.", "sheet", report.sheets)
    if len(choices) > 1:
        message = f"Several sheets have numbers: {listing(choices)}. Choose one with sheet=."
        raise DataError(message, "sheet", choices)
    if others := [name for name in tables if name != choices[0]]:
        report.warnings.append(f"Other sheets have numbers too: {listing(others)}.")
    return book.get_sheet_by_name(choices[0])
