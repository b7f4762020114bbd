"""From an .xlsx, .xls or .ods workbook to a grid of cells."""

import io
import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

from fesmc.data.dataset import DataError
from fesmc.data.reader.cells import Stored, is_number, simplified, spread
from fesmc.data.reader.options import SPARE_ROWS, Limits
from fesmc.data.reader.report import Report, listing, locate
from fesmc.data.reader.table.archives import LOCKED, measured, without_huge_dates
from fesmc.data.reader.table.grid import Grid
from fesmc.data.reader.table.source import OLE

# A sheet's name, whether it is visible, and what gives its first so many rows, or all for None.
Sheet = tuple[str, bool, Callable[[int | None], Iterable[list[Any]]]]


def read_workbook(content: bytes, report: Report) -> Grid:
    report.noun = "row"
    try:
        if content.startswith(OLE):
            return _grid(list(_xls_sheets(content, report.limits)), report)
        content = measured(content, report)
        try:
            return _grid(list(_zipped_sheets(content)), report)
        except BaseException as error:
            if type(error).__name__ not in ("OverflowError", "PanicException"):
                raise
            return _grid(list(_zipped_sheets(without_huge_dates(content))), report)
    except (DataError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        if re.search("encrypted|Can't find workbook", str(error)):
            raise DataError(LOCKED) from error
        raise DataError("The workbook is damaged. Open it and save it again.") from error


def _zipped_sheets(content: bytes) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    def rows(name: str, most: int | None) -> Iterable[list[Any]]:
        sheet = book.get_sheet_by_name(name)
        if most and sheet.height:
            return islice(sheet.iter_rows(), most)
        return sheet.to_python(skip_empty_area=False)

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            yield about.name, about.visible == SheetVisibleEnum.Visible, partial(rows, about.name)


def _xls_sheets(content: bytes, limits: Limits) -> Iterator[Sheet]:
    """xlrd holds only the cells that are filled, so a sheet can be measured once it is open."""
    import xlrd

    def value(kind: int, stored: Any) -> Any:
        if kind == xlrd.XL_CELL_DATE:
            with suppress(OverflowError, ValueError):
                moment = xlrd.xldate_as_datetime(stored, book.datemode)
                return moment.time() if stored < 1 else str(moment).removesuffix(" 00:00:00")
        if kind == xlrd.XL_CELL_BOOLEAN:
            return bool(stored)
        return "" if kind == xlrd.XL_CELL_ERROR else stored

    def rows(sheet: Any, most: int | None) -> Iterator[list[Any]]:
        for index in range(sheet.nrows)[:most]:
            row = list(map(value, sheet.row_types(index), sheet.row_values(index)))
            yield row + [""] * (sheet.ncols - len(row))

    lenient = {"logfile": io.StringIO(), "ignore_workbook_corruption": True}
    book = xlrd.open_workbook(file_contents=content, on_demand=True, ragged_rows=True, **lenient)
    cells = text = 0
    for sheet in book:
        limits.check_rows(sheet.nrows, spare=SPARE_ROWS)
        limits.check_cells(cells := cells + sheet.nrows * sheet.ncols)
        stored = (cell for index in range(sheet.nrows) for cell in sheet.row_values(index))
        limits.check_unpacked(text := text + sum(len(c) for c in stored if isinstance(c, str)))
        yield sheet.name, not sheet.visibility, partial(rows, sheet)


def _grid(sheets: list[Sheet], report: Report) -> Grid:
    report.sheets = tuple(name for name, _, _ in sheets)
    if report.asked.sheet is None:
        name, _, read = _choose([sheet for sheet in sheets if sheet[1]], report)
    else:
        name, _, read = sheets[locate(report.asked.sheet, report.sheets, "sheet")]
    report.settle(sheet=name)
    rows = [tuple(map(_cell, row)) for row in read(None)]
    blank = [line for line, row in enumerate(rows, 1) if not any(row)]
    report.leave_out("empty", blank)
    return Grid(rows, list(range(1, len(rows) + 1))).without(blank)


def _cell(value: Any) -> str:
    if type(value) is int:
        return Stored(value)
    if type(value) is float and math.isfinite(value):
        return Stored(int(value) if value.is_integer() and abs(value) < 1e15 else value)
    return str(value).strip()


def _choose(sheets: list[Sheet], report: Report) -> Sheet:
    """Take the only sheet with a table of numbers, or the only one with the wanted columns."""
    if len(sheets) == 1:
        return sheets[0]
    wanted = {simplified(name) for name in report.asked.columns or () if isinstance(name, str)}
    tables = {}
    for name, _, read in sheets:
        cells = [_cell(value) for row in read(200) for value in spread(row, 100)]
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
    return next(sheet for sheet in sheets if sheet[0] == choices[0])
