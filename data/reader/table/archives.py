"""Zipped workbooks, measured and mended before calamine, which holds a sheet whole, opens them."""

import io
import re
import zipfile
from string import ascii_letters, digits
from xml.parsers import expat

from fesmc.data.dataset import DataError
from fesmc.data.reader.options import SPARE_ROWS, Limits
from fesmc.data.reader.report import Report

LOCKED = "This is not a workbook, or it has a password. Save the data as CSV or .xlsx."
HUGE_TIME = 999_999_999  # days, the most that a timedelta holds
_FILLED_CELL = re.compile(rb' r="([A-Z]+\d+)"[^<>]*+(?<!/)>\s*<(?!/)')
_UNPLACED_CELL = re.compile(rb'[<:]c[\s>](?!r="[A-Z]+\d+")')
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*\d+)""")
_SHARED_STRING = re.compile(rb"""t=["']s["'][^<>]*+>\s*<[\w:]*v>\s*(\d+)""")
_NO_RESULT = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_STYLED_NUMBER = re.compile(
    rb"""\ss=["']\d+["']((?:[^<]|</?(?:\w+:)?f\b)*+<[\w:]*v>([-+.\deE]+))"""
)


def prepared(content: bytes, report: Report, mend: bool) -> bytes:
    """The workbook, unless it is over a limit. `mend` takes the format off huge times."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    report.limits.check_unpacked(sum(entry.file_size for entry in archive.infolist()))
    # Reading one byte more fails if the stated size is false.
    parts = [
        (entry.filename.replace("\\", "/"), archive.open(entry).read(entry.file_size + 1))
        for entry in archive.infolist()
    ]
    named = {name.lower(): part for name, part in parts}
    is_ods = {"content.xml", "mimetype"} <= named.keys()
    is_binary = "xl/workbook.bin" in named or b".bin" in named.get("_rels/.rels", b"")
    if is_binary or not (is_ods or any(b"sheetData" in part for _, part in parts)):
        raise DataError("This archive is not an .xlsx or .ods workbook. Unpack the data from it.")
    locked = b"encryption-data" in named.get("meta-inf/manifest.xml", b"")
    if is_ods and (locked or b"spreadsheet" not in named["mimetype"]):
        raise DataError(LOCKED)
    _measure_xlsx([part for _, part in parts], report)
    for xml in (part for name, part in parts if name.lower() == "content.xml"):
        _OpenDocument(report.limits).measure(xml)
    if not (mend or any("\\" in entry.orig_filename for entry in archive.infolist())):
        return content
    with zipfile.ZipFile(file := io.BytesIO(), "w") as mended:
        for name, part in dict(parts).items():
            mended.writestr(name, _STYLED_NUMBER.sub(_unformat_huge, part) if mend else part)
    return file.getvalue()


def _unformat_huge(cell: re.Match[bytes]) -> bytes:
    return cell[1] if abs(float(cell[2])) >= HUGE_TIME else cell[0]


class Extent:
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
        self.book = Extent(limits)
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
