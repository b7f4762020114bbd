"""From an .xlsx, .xls or .ods workbook to a grid of cells."""

import io
import pickle
import re
import subprocess
import sys
import warnings
import zipfile
from itertools import product
from pathlib import Path
from typing import NamedTuple

from fesmc.data.dataset import DataError
from fesmc.data.reader.cells import Covered, Uncalculated, as_cell, is_value, simplified, spread
from fesmc.data.reader.options import SPARE_ROWS, Limits
from fesmc.data.reader.report import Report, listing, locate, quote
from fesmc.data.reader.table.grid import Grid

WORKBOOK_STARTS = _ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SCRIPT = Path(__file__).with_name("unpack_sheets.py")
_MOST_SECONDS = 120
_FORMULA_END = rb"f(?<=[</:]f)(?:>| [^<>]*/>)\s*"
_NO_RESULT = re.compile(_FORMULA_END + rb"(?:<(?:\w+:)?v ?(?:/>|></(?:\w+:)?v>)\s*)?</")
_ZERO_RESULT = re.compile(_FORMULA_END + rb"<(?:\w+:)?v>0<")


class Sheet(NamedTuple):
    name: str
    visible: bool
    height: int
    width: int
    rows: list[list[object]] | None  # None if too large, or unreadable
    merges: list[tuple[tuple[int, int], tuple[int, int]]]  # the first and last cell of each


def read_workbook(content: bytes, report: Report) -> Grid:
    report.noun, limits = "row", report.limits
    try:
        parts = _parts(content, limits) if content.startswith(_ZIP) else []
        sheet = _chosen(_sheets(content, limits), report)
        limits.check_rows(sheet.height, spare=SPARE_ROWS)
        limits.check_cells(sheet.height * sheet.width)
        if sheet.rows is None:
            raise DataError(
                f"The sheet {quote(sheet.name)} has a date or duration too large to be one, which "
                "a spreadsheet shows as ####. Format that cell as a number."
            )
        cells = [list(map(as_cell, row)) for row in sheet.rows]
        _mark_uncalculated(cells, sheet.name, content, parts, limits)
    except (DataError, MemoryError):
        raise
    except Exception as error:  # the libraries raise many kinds at a damaged file
        raise DataError(
            "This is no workbook that can be opened. It may be another kind of file, be damaged, "
            "have a password, or pass the limit on cells. Save the data as CSV or .xlsx."
        ) from error
    _mark_covered(cells, sheet, limits)
    blank = [line for line, row in enumerate(cells, 1) if not any(row)]
    report.leave_out("empty", blank)
    width = max(map(len, cells), default=0)
    limits.check_cells(width * len(cells))
    rows = [(*row, *[""] * (width - len(row))) for row in cells]
    return Grid(rows, list(range(1, len(cells) + 1))).without(blank)


def _parts(content: bytes, limits: Limits) -> list[bytes]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    limits.check_unpacked(sum(entry.file_size for entry in archive.infolist()))
    # Reading one byte more fails if the stated size is false.
    return [archive.open(entry).read(entry.file_size + 1) for entry in archive.infolist()]


def _sheets(content: bytes, limits: Limits) -> list[Sheet]:
    answer = subprocess.run(
        [sys.executable, "-P", _SCRIPT],
        input=pickle.dumps((content, limits.rows + SPARE_ROWS, limits.cells)),
        capture_output=True,
        check=True,
        timeout=_MOST_SECONDS,
    ).stdout
    limits.check_unpacked(len(answer))  # a text that is stored once can fill many cells
    return [Sheet(*fields) for fields in pickle.loads(answer)]


def _chosen(sheets: list[Sheet], report: Report) -> Sheet:
    """Take the only visible sheet with a table of numbers, or with the wanted columns."""
    report.sheets = tuple(sheet.name for sheet in sheets)
    choices = [sheet for sheet in sheets if sheet.visible]
    if report.asked.sheet is not None:
        choices = [sheets[locate(report.asked.sheet, report.sheets, "sheet")]]
    elif len(choices) != 1:
        wanted = {simplified(name) for name in report.asked.columns or () if isinstance(name, str)}
        tables = [s for s in choices if s.rows is None or sum(map(is_value, _start(s))) >= 3]
        choices = [s for s in tables if wanted <= set(map(simplified, _start(s)))] or tables
        if not choices:
            raise DataError("No visible sheet has a table of numbers.", "sheet", report.sheets)
        if len(names := [sheet.name for sheet in choices]) > 1:
            message = f"Several sheets have numbers: {listing(names)}. Choose one with sheet=."
            raise DataError(message, "sheet", names)
        if others := [sheet.name for sheet in tables if sheet is not choices[0]]:
            report.warnings.append(f"Other sheets have numbers too: {listing(others)}.")
    report.settle(sheet=choices[0].name)
    return choices[0]


def _start(sheet: Sheet) -> list[str]:
    return [as_cell(value) for row in (sheet.rows or [])[:200] for value in spread(row, 100)]


def _mark_uncalculated(
    cells: list[list[str]], name: str, content: bytes, parts: list[bytes], limits: Limits
) -> None:
    """Mark the formulas of an .xlsx sheet that have no result, which calamine cannot tell.

    A program that writes formulas leaves their results out, or saves 0 and asks for them all to be
    calculated on opening. openpyxl is slow, so it is used only if the workbook has such a formula.
    """
    asks = any(re.search(rb"""fullCalcOnLoad=["'](?:1|true)""", part) for part in parts)
    doubts = (_NO_RESULT, _ZERO_RESULT) if asks else (_NO_RESULT,)
    if not any(doubt.search(part) for part in parts for doubt in doubts):
        return
    import openpyxl

    size = 0
    with warnings.catch_warnings(action="ignore"):  # about features that it does not keep
        formulas, results = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only)[name]
            for only in (False, True)
        )
        formulas.reset_dimensions()  # those that a file states may be wrong
        results.reset_dimensions()
        for written, saved in zip(formulas.rows, results.rows, strict=True):
            limits.check_cells(size := size + max(1, len(written)))
            for formula, result in zip(written, saved, strict=True):
                unsaved = result.value is None and result.data_type != "str"  # "" is a result
                if formula.data_type == "f" and (unsaved or (asks and result.value == 0)):
                    cells += [[] for _ in range(formula.row - len(cells))]
                    row = cells[formula.row - 1]
                    row += [""] * (formula.column - len(row))
                    row[formula.column - 1] = Uncalculated(formula.coordinate)


def _mark_covered(cells: list[list[str]], sheet: Sheet, limits: Limits) -> None:
    """Let the cells under a merged one know its text. They stay empty: a value counts once."""
    size = 0
    for (top, left), (bottom, right) in sheet.merges:
        rows = range(top, min(bottom + 1, sheet.height))
        columns = range(left, min(right + 1, sheet.width))
        limits.check_cells(size := size + len(rows) * len(columns))
        covered = Covered()
        for row, column in product(rows, columns):
            covered.text = cells[top][left]
            cells[row][column] = cells[row][column] or covered
