"""From an .xlsx workbook to a grid of cells."""

import io
import math
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from string import ascii_letters, digits
from typing import Any

from fesmc.data.dataset import DataError
from fesmc.data.reader.cells import Row, Stored, is_number, spread
from fesmc.data.reader.columns import locate, simplified
from fesmc.data.reader.grid import Grid
from fesmc.data.reader.options import SPARE_ROWS, Limits
from fesmc.data.reader.report import Report, listing

ZIP_SIGNATURE = b"PK\x03\x04"

_FILLED_CELL = re.compile(rb' r="([A-Z]+\d+)"[^<>]*+(?<!/)>\s*<(?!/)')
_UNPLACED_CELL = re.compile(rb'[<:]c[\s>](?!r="[A-Z]+\d+")')
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*\d+)""")
_SHARED_STRING = re.compile(rb"""t=["']s["'][^<>]*+>\s*<[\w:]*v>\s*(\d+)""")
_NO_RESULT = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")


def read_workbook(content: bytes, report: Report) -> Grid:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    report.noun = "row"
    with _damage_reported():
        _inspect(content, report)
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


def _inspect(content: bytes, report: Report) -> None:
    """Measure the workbook before calamine, which holds a sheet as one dense block, opens it."""
    limits = report.limits
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = {name.lower() for name in archive.namelist()}
    if "xl/workbook.xml" not in names or names & {"content.xml", "xl/workbook.bin"}:
        raise DataError("This archive is not an .xlsx workbook. Save the data as CSV or .xlsx.")
    unpacked = sum(part.file_size for part in archive.infolist())
    _check_unpacked(unpacked, limits)
    parts = []
    for entry in archive.infolist():
        with archive.open(entry) as file:
            parts.append(file.read(entry.file_size + 1))  # fails if the stated size is false
    strings = [
        len(item) for part in parts if b"sst" in part[:500] for item in part.split(b"si>")[1::2]
    ]
    sheets = [part for part in parts if b"sheetData" in part]
    for xml in sheets:
        rows, columns = _extent(xml, limits)
        limits.check_rows(rows, spare=SPARE_ROWS)
        limits.check_cells(rows * columns)
        # A shared text is stored once, but unpacks into every cell that uses it.
        if max(strings, default=0) * rows * columns > limits.unpacked_bytes:
            used = map(int, _SHARED_STRING.findall(xml))
            _check_unpacked(sum(strings[i] for i in used if i < len(strings)), limits)
    # Programs that write workbooks leave a formula's result out, or save 0 in its place.
    scripted = any(b"fullCalcOnLoad" in part for part in parts if b"<sheets>" in part[:5000])
    if any(_NO_RESULT.search(xml) or (scripted and b"</f><v>0</v>" in xml) for xml in sheets):
        report.warnings.append(
            "Some formulas have no saved result, and read as missing or 0. "
            "To calculate them, open the workbook in a spreadsheet program and save it."
        )


def _check_unpacked(size: int, limits: Limits) -> None:
    if size > limits.unpacked_bytes:
        raise DataError(
            f"The workbook unpacks to {size / 1e6:,.1f} MB and the limit is "
            f"{limits.unpacked_bytes / 1e6:g} MB. Save the sheet that you need as CSV."
        )


def _extent(xml: bytes, limits: Limits) -> tuple[int, int]:
    """Bound the last row and column that hold a value. Formatting alone does not count."""
    unplaced = _UNPLACED_CELL.search(xml)
    rows, columns, start = 0, 0, 0
    while start < len(xml) and rows <= limits.rows + SPARE_ROWS:
        stop = xml.find(b"</row>", start + (1 << 20))
        stop = stop if stop > 0 else len(xml)
        places = b" ".join((_PLACE if unplaced else _FILLED_CELL).findall(xml, start, stop))
        numbers = set(places.translate(None, ascii_letters.encode()).split())
        letters = set(places.translate(None, digits.encode()).upper().split())
        rows = max([rows, *map(int, numbers)])
        columns = max([columns, *map(_column_number, letters)])
        start = stop
    if unplaced:  # a cell or row may leave out its place, and then follows the one before
        rows += len(re.findall(rb"[<:]row(?=[\s>/])(?![^>]{0,500}\sr=)", xml))
        columns += max(len(re.findall(rb"[<:]c[\s>/]", row)) for row in xml.split(b"row>"))
    return rows, columns


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters[-9:])))
