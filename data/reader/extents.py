"""How large a workbook is, found before calamine, which holds a sheet as one block, opens it."""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from string import ascii_letters, digits
from xml.parsers import expat

from fesmc.data.dataset import DataError
from fesmc.data.reader.options import SPARE_ROWS, Limits
from fesmc.data.reader.report import Report

_ZIP, _OLE = SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_FILLED_CELL = re.compile(rb' r="([A-Z]+\d+)"[^<>]*+(?<!/)>\s*<(?!/)')
_UNPLACED_CELL = re.compile(rb'[<:]c[\s>](?!r="[A-Z]+\d+")')
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*\d+)""")
_SHARED_STRING = re.compile(rb"""t=["']s["'][^<>]*+>\s*<[\w:]*v>\s*(\d+)""")
_NO_RESULT = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")

# The records of an .xls file.
_END, _CONTINUED, _SHEET, _STRINGS, _DIMENSIONS = 0x0A, 0x3C, 0x85, 0xFC, 0x200
_NUMBERS, _STRING_CELL, _PASSWORD = 0xBD, 0xFD, 0x2F
_CELLS = {0x06, 0xD6, 0x203, 0x204, 0x205, 0x27E, _NUMBERS, _STRING_CELL}
_LOCKED = "This is not a workbook, or it has a password. Save the data as CSV or .xlsx."


def measure(content: bytes, report: Report) -> None:
    """Refuse a workbook that is over a limit."""
    if content.startswith(_OLE):
        return _measure_xls(content, report.limits)
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = {name.lower() for name in archive.namelist()}
    is_xlsx, is_ods = "xl/workbook.xml" in names, {"content.xml", "mimetype"} <= names
    if is_xlsx == is_ods or "xl/workbook.bin" in names or (is_xlsx and "content.xml" in names):
        raise DataError("This archive is not an .xlsx or .ods workbook. Unpack the data from it.")
    report.limits.check_unpacked(sum(part.file_size for part in archive.infolist()))
    parts = {}
    for entry in archive.infolist():
        with archive.open(entry) as file:
            parts[entry] = file.read(entry.file_size + 1)  # fails if the stated size is false
    if is_xlsx:
        return _measure_xlsx(list(parts.values()), report)
    if b"spreadsheet" not in archive.read("mimetype"):
        raise DataError(_LOCKED)
    for entry, part in parts.items():
        if b"encryption-data" in part and entry.filename.endswith("manifest.xml"):
            raise DataError(_LOCKED)
    for entry, part in parts.items():
        if entry.filename.lower() == "content.xml":
            _OpenDocument(report.limits).measure(part)


class _Book:
    """Running totals over the sheets of an .ods or .xls file, which are all held at once."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.earlier = self.rows = self.columns = self.text = 0

    def next_sheet(self) -> None:
        self.earlier, self.rows, self.columns = self.earlier + self.rows * self.columns, 0, 0

    def fill(self, row: int, column: int, text: int) -> None:
        """Note a value as far out as this row and column, counted from 1."""
        self.text += text
        self.limits.check_unpacked(self.text)
        if row > self.rows or column > self.columns:
            self.rows, self.columns = max(self.rows, row), max(self.columns, column)
            self.limits.check_rows(self.rows, spare=SPARE_ROWS)
            self.limits.check_cells(self.earlier + self.rows * self.columns)


class _OpenDocument:
    """An .ods file writes a run of equal rows, cells or spaces once, with its length."""

    def __init__(self, limits: Limits) -> None:
        self.book = _Book(limits)
        self.row = self.column = self.height = self.copies = 0

    def measure(self, xml: bytes) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = self._start, self._text
        parser.Parse(xml, True)

    def _start(self, tag: str, given: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            width = abs(int(given.get("table:number-columns-repeated", 1)))
            self.column, self.copies = self.column + width, 0
            if any(key.startswith("office:") or key == "table:formula" for key in given):
                self.copies = width * self.height
                self.book.fill(self.row, self.column, 0)
                self._text(given.get("office:string-value", "") + given.get("table:formula", ""))
        elif tag == "table:table-row":
            self.height = max(1, int(given.get("table:number-rows-repeated", 1)))
            self.row, self.column = self.row + self.height, 0
        elif tag == "text:s":
            self.book.fill(0, 0, self.copies * abs(int(given.get("text:c", 1))))
        elif tag == "table:table":
            self.book.next_sheet()
            self.row = 0

    def _text(self, text: str) -> None:
        if text:
            self.book.fill(0, 0, self.copies * len(text))


def _measure_xls(content: bytes, limits: Limits) -> None:
    import olefile

    with olefile.OleFileIO(io.BytesIO(content)) as file:
        names = [name for name in ("Workbook", "Book") if file.exists(name)]
        if not names:
            raise DataError(_LOCKED)
        if file.get_size(names[0]) > len(content):
            raise ValueError("the stated size is false")
        stream = file.openstream(names[0]).read()
    starts, pieces, last = [], [], 0
    for kind, record in _records(stream, 0):
        last = last if kind == _CONTINUED else kind
        if kind == _PASSWORD:
            raise DataError(_LOCKED)
        if kind == _SHEET:
            starts.append(struct.unpack_from("<I", record)[0])
        elif last == _STRINGS:
            pieces.append(record)
    strings, book = list(_string_lengths(pieces)), _Book(limits)
    for start in starts:
        book.next_sheet()
        for kind, record in _records(stream, start):
            row = column = 0
            text = 4 + len(record)
            if kind in _CELLS:
                row, column = (place + 1 for place in struct.unpack_from("<HH", record))
                column += (len(record) - 12) // 6 if kind == _NUMBERS else 0
            if kind == _STRING_CELL:
                index = struct.unpack_from("<I", record, 6)[0]
                text += strings[index] if index < len(strings) else 0
            elif kind == _DIMENSIONS and len(record) == 14:
                _, rows, _, columns = struct.unpack_from("<IIHH", record)
                if rows * columns > 2**24:  # calamine reserves room for this many
                    raise ValueError("the sheet is larger than the format allows")
            book.fill(row, column, text)


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """The kind and content of each record of a sheet, or of the workbook's own part."""
    while start + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, start)
        if kind == _END:
            return
        yield kind, stream[start + 4 : start + 4 + size]
        start += 4 + size


def _string_lengths(pieces: list[bytes]) -> Iterator[int]:
    """Of the shared strings. One that runs into the next piece says again how wide it is there."""
    piece, at = 0, 8
    while piece < len(pieces):
        if at >= len(pieces[piece]):
            piece, at = piece + 1, at - len(pieces[piece])
            continue
        left, flags = struct.unpack_from("<HB", pieces[piece], at)
        yield left
        at, after = at + 3, 0
        for flag, form, size in ((8, "<H", 4), (4, "<I", 1)):  # formatting, then phonetics
            if flags & flag:
                after += size * struct.unpack_from(form, pieces[piece], at)[0]
                at += struct.calcsize(form)
        while left > (room := (len(pieces[piece]) - at) >> (flags & 1)):
            left, piece, at = left - room, piece + 1, 1
            flags = pieces[piece][0]
        at += (left << (flags & 1)) + after


def _measure_xlsx(parts: list[bytes], report: Report) -> None:
    limits = report.limits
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
            limits.check_unpacked(sum(strings[i] for i in used if i < len(strings)))
    # Programs that write workbooks leave a formula's result out, or save 0 in its place.
    scripted = any(b"fullCalcOnLoad" in part for part in parts if b"<sheets>" in part[:5000])
    if any(_NO_RESULT.search(xml) or (scripted and b"</f><v>0</v>" in xml) for xml in sheets):
        report.warnings.append(
            "Some formulas have no saved result, and read as missing or 0. "
            "To calculate them, open the workbook in a spreadsheet program and save it."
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
