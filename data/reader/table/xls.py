"""An .xls workbook, measured and mended before calamine, which holds its sheets whole, opens it."""

import io
import struct
from collections.abc import Iterator

from fesmc.data.dataset import DataError
from fesmc.data.reader.report import Report
from fesmc.data.reader.table.archives import HUGE_TIME, LOCKED, Extent

# The kinds of record.
_END, _CONTINUED, _SHEET, _STRINGS, _DIMENSIONS, _PASSWORD = 0x0A, 0x3C, 0x85, 0xFC, 0x200, 0x2F
_FORMULA, _NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS, _STRING_CELL = 0x06, 0x203, 0x27E, 0xBD, 0xFD
_CELLS = {_FORMULA, _NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS, _STRING_CELL, 0xD6, 0x204, 0x205}


def prepared(content: bytes, report: Report, mend: bool) -> bytes:
    """The workbook, unless it is over a limit. `mend` takes the format off huge times."""
    import olefile

    file = olefile.OleFileIO(copy := io.BytesIO(content))
    if not (name := next(filter(file.exists, ("Workbook", "Book")), None)):
        raise DataError(LOCKED)
    if file.get_size(name) > len(content):
        raise ValueError("the stated size is false")
    stream = memoryview(bytearray(file.openstream(name).read()))
    starts, pieces, last = [], [], 0
    for kind, record in _records(stream, 0):
        last = last if kind == _CONTINUED else kind
        if kind == _PASSWORD:
            raise DataError(LOCKED)
        if kind == _SHEET:
            starts.append(struct.unpack_from("<I", record)[0])
        elif last == _STRINGS:
            pieces.append(record)
    strings, book = list(_string_lengths(pieces)), Extent(report.limits)
    for start in starts:
        book.next_sheet()
        for kind, record in _records(stream, start):
            row = column = 0
            text = 4 + len(record)
            if kind in _CELLS:
                row, column = (place + 1 for place in struct.unpack_from("<HH", record))
                column += (len(record) - 12) // 6 if kind == _SHORT_NUMBERS else 0
            if kind == _STRING_CELL:
                index = struct.unpack_from("<I", record, 6)[0]
                text += strings[index] if index < len(strings) else 0
            elif kind == _DIMENSIONS and len(record) == 14:
                _, rows, _, columns = struct.unpack_from("<IIHH", record)
                if rows * columns > 2**24:  # calamine reserves room for this many
                    raise ValueError("the sheet is larger than the format allows")
            book.fill(row, column, text)
            if mend:
                _unformat_huge(kind, record)
    if mend:
        file.write_stream(name, bytes(stream))
    return copy.getvalue()


def _unformat_huge(kind: int, record: memoryview) -> None:
    """A number follows its format. A short one is a float's upper half, or a small integer."""
    numbers = {4: bytes(record[6:14])} if kind in (_NUMBER, _FORMULA) else {}
    for at in range(4, len(record) - 5, 6) if kind in (_SHORT_NUMBER, _SHORT_NUMBERS) else ():
        numbers[at] = bytes(8) if record[at + 2] & 2 else bytes(4) + record[at + 2 : at + 6]
    for at, number in numbers.items():
        if abs(struct.unpack("<d", number)[0]) >= HUGE_TIME:
            record[at : at + 2] = bytes(2)


def _records(stream: memoryview, start: int) -> Iterator[tuple[int, memoryview]]:
    """The kind and content of each record of a sheet, or of the workbook's own part."""
    while start + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, start)
        if kind == _END:
            return
        yield kind, stream[start + 4 : start + 4 + size]
        start += 4 + size


def _string_lengths(pieces: list[memoryview]) -> Iterator[int]:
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
