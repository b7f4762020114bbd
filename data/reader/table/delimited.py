"""From text to a grid of cells."""

import csv
import re
from collections.abc import Iterator
from itertools import pairwise

from fesmc.data.dataset import DataError
from fesmc.data.reader.cells import Kind, Row, is_number, kind, spread
from fesmc.data.reader.classes import keep_classes_whole
from fesmc.data.reader.options import DELIMITERS, SPARE_ROWS
from fesmc.data.reader.report import Column, Report
from fesmc.data.reader.table import delimiters
from fesmc.data.reader.table.delimiters import PHRASE, SPACED, WORD, split
from fesmc.data.reader.table.grid import Grid, usual_width

_RULE = re.compile(r"(?=.*[-=_─]{3})[-=_+|:─┼ \t]+")
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_LOOSE_SPACE = re.compile(r"[\xa0\u202f\u2009\u3000](?:(?<!\d.)|(?!\d{3}(?!\d)))")
_NUMBERS = r"((?:[-+\d.,;\seE]|NA|[Nn]a[Nn]|None|null)++)"
_CODE = re.compile(
    rf"\s*(?:[\w.]{{1,40}} ?(?:=|<-) ?)?(?:(?:np\.)?array\(\[|c\(|[\[({{]){_NUMBERS}[\])}}]+;?\s*"
)
_LABELLED = re.compile(rf"\s*[^\W\d][\w ()]{{0,60}}[:=]{_NUMBERS}")
_R_INDEX = re.compile(r"^ *\[\d+\] ", re.MULTILINE)
_SAMPLED_CHARACTERS = 60_000
_PIECE = 1 << 20


def read_text(text: str, report: Report) -> Grid:
    lines = _lines(text, report)
    report.show([Column("text", "text")], range(1, 21), [(line[:200],) for line in lines[:20]])
    delimiter = report.asked.delimiter
    if hint := _EXCEL_HINT.fullmatch(lines[0]):
        report.settle(delimiter=delimiter or hint[1])
        delimiter, lines[0] = report.used.delimiter, ""
    remarks = _remarks(lines)
    delimiter = delimiter or _guess_delimiter(lines, remarks)
    report.settle(delimiter=delimiter)
    char, starts = DELIMITERS.get(delimiter, delimiter), range(0, len(text), _PIECE)
    if delimiter in SPACED:
        report.limits.check_cells(sum(len(text[at : at + _PIECE].split()) for at in starts))
    else:
        report.limits.check_cells(text.count(char) + text.count("\n"))

    rows, numbers, blank, comments = [], [], [], {}
    for index, row in _records(lines, remarks, delimiter):
        if index in remarks:
            comments[index + 1] = split(remarks[index], delimiter)
        elif any(row):
            rows.append(row)
            numbers.append(index + 1)
        else:
            blank.append(index + 1)
    report.leave_out("empty", blank[bool(hint) :])
    report.leave_out("comment or rule", comments)
    grid = Grid(rows, numbers, delimiter in SPACED, comments)
    if grid.spaced:
        _align(grid, lines)
    return grid


def _lines(text: str, report: Report) -> list[str]:
    for ending in ("\r\r\n", "\r\n", "\r", "\x0b", "\x85", "\u2028"):
        text = text.replace(ending, "\n")
    # Spreadsheets export formatted but empty rows, sometimes a million of them.
    end = len(text.rstrip(",;\t \n"))
    if not end:
        raise DataError("There is no data: the file or text is empty.")
    text = text[:end] + text[end:].partition("\n")[0]
    report.limits.check_rows(text.count("\n") + 1, spare=SPARE_ROWS)
    if not text.isascii():
        text = _LOOSE_SPACE.sub(" ", text)
    # Numbers copied from a program: c(1, 2), [1, 2], "x: 1, 2", or R's printed vector.
    if code := _CODE.fullmatch(text) or ("\n" not in text and _LABELLED.fullmatch(text)):
        text = "\n" * text.count("\n", 0, code.start(1)) + code[1]
    if re.search(r"(?m)^ *\[1\] ", text[:1000]):
        text = _R_INDEX.sub("", text)
    return keep_classes_whole(text.split("\n"))


def _remarks(lines: list[str]) -> dict[int, str]:
    """Find comments and ruled lines. Return the text of each, by its index."""
    remarks = {}
    starts = [line.lstrip()[:1] for line in lines]
    # Where every row starts with "#", it is part of a label such as "#12".
    later = [start for start in starts[1:] if start]
    labels = bool(later) and all(start == "#" for start in later)
    for index, start in enumerate(starts):
        if not start or start not in "#%/-=_+|:─" or (start == "#" and labels):
            continue
        line = lines[index].strip()
        if _RULE.fullmatch(line):
            remarks[index] = ""
        elif line.startswith(("#", "% ", "%%", "//")):
            first_cell = re.split(r"[,;\s]", line, maxsplit=1)[0]
            if kind(first_cell) is not Kind.MISSING:  # "#N/A"
                remarks[index] = line.lstrip("#/").lstrip(" ")
    return remarks


def _guess_delimiter(lines: list[str], remarks: dict[int, str]) -> str:
    kept = [i for i, line in enumerate(lines) if line.strip(",;\t ") and i not in remarks]
    typical = max(1, sum(map(len, lines)) // len(lines))
    chosen = spread(kept, max(6, min(300, _SAMPLED_CHARACTERS // typical)))
    sample = [lines[index][:_SAMPLED_CHARACTERS] for index in chosen]
    return delimiters.choose(sample, remarks.get(kept[0] - 1, "")) if kept else "none"


def _records(
    lines: list[str], remarks: dict[int, str], delimiter: str
) -> Iterator[tuple[int, Row]]:
    """Split the lines. A quoted cell may run over several; its row has the index of the first."""
    quoting = delimiter not in (*SPACED, "none")
    char = DELIMITERS.get(delimiter, delimiter)
    index = 0
    while index < len(lines):
        line, taken = lines[index], 1
        if index in remarks:
            row: Row = ()
        elif quoting and '"' in line:
            row, taken = _quoted_record(lines, index, char)
        else:
            row = split(line, delimiter)
        yield index, row
        index += taken


def _quoted_record(lines: list[str], start: int, char: str) -> tuple[Row, int]:
    following = (lines[index] + "\n" for index in range(start, len(lines)))
    reader = csv.reader(following, delimiter=char, skipinitialspace=True)
    try:
        row = tuple(map(str.strip, next(reader)))
        if reader.line_num == 1:
            return row, 1
        # A stray quotation mark would swallow the rows up to the next one.
        spanned = lines[start : start + reader.line_num]
        next(csv.reader(spanned, strict=True, delimiter=char, skipinitialspace=True))
        swallowed = (line.split(char) for line in spanned[1:])
        if len(row) == 1 or not any(
            len(cells) == len(row) == spanned[0].count(char) + 1
            and any(is_number(cell.strip()) for cell in cells)
            for cells in swallowed
        ):
            return row, reader.line_num
    except csv.Error:
        pass
    raise DataError(
        f"Line {start + 1} opens a quotation mark that is not closed in its row. "
        "Close or remove it in the file."
    )


def _align(grid: Grid, lines: list[str]) -> None:
    """In an aligned table, use positions to place blank cells and names of several words."""
    width = usual_width(grid.sample())
    full = [i for i, row in enumerate(grid.rows) if len(row) == width]
    if not 1 < width <= 200 or len(full) == len(grid.rows):
        return
    # Single spaces line up by chance; padding is the sign of a table that was aligned.
    texts = (lines[grid.lines[i] - 1] for i in spread(full) if any(map(is_number, grid.rows[i])))
    layouts = [
        spans
        for line in texts
        for pattern in (PHRASE, WORD)
        if "  " in line and len(spans := [cell.span() for cell in pattern.finditer(line)]) == width
    ]
    extents = [
        (min(start for start, _ in spans), max(stop for _, stop in spans))
        for spans in zip(*layouts, strict=True)
    ]
    if not extents or any(left[1] >= right[0] for left, right in pairwise(extents)):
        return
    for index, row in enumerate(grid.rows):
        if len(row) != width:
            line = lines[grid.lines[index] - 1]
            grid.rows[index] = _place(line, PHRASE, extents) or _place(line, WORD, extents) or row


def _place(line: str, pattern: re.Pattern[str], extents: list[tuple[int, int]]) -> Row | None:
    """Put each piece of the line in the one column that it overlaps, if there is such a way."""
    cells = [""] * len(extents)
    for piece in pattern.finditer(line):
        under = [j for j, (a, b) in enumerate(extents) if piece.start() < b and a < piece.end()]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = delimiters.unquoted(piece[0].removesuffix(","))
    return tuple(cells)
