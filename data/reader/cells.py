"""What one cell can hold: nothing, a number in one of its many spellings, or text."""

import math
import re
import unicodedata
from collections.abc import Sequence
from enum import Enum
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
T = TypeVar("T")
Row = tuple[str, ...]


class Stored(str):
    """A number that a workbook stores as a number. No decimal mark is in doubt there."""

    __slots__ = ()


class Kind(Enum):
    MISSING = "missing"
    NUMBER = "number"
    DAMAGED = "damaged"  # meant as a value but not usable as one: "<0.05", "4..2", "Inf"
    TEXT = "text"


_GAPS = {
    *("", ".", "..", "...", "…", "-", "--", "---", "–", "—", "?", "*", "\\n"),
    *("na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "null", "none", "nil", "missing", "k.a."),
    *("#n/a", "#na", "#nv", "#div/0!", "#value!", "#wert!", "#num!", "#ref!", "#name?", "#null!"),
}
UNIT = (
    r"[%‰€$£¥]|°[CF]?|[nµμumcdk]?m[²³23]?|[nµμumk]?g|[µμumd]?[lL]|[nµμum]?s|sec|min|h|in|ft|lbs?"
    r"|oz|[kM]?Hz|m?V|k?Pa|ppm|km/[hs]|m/s|mg/d?[lL]|days|years|EUR|USD|GBP|CHF"
)
_WITH_UNIT = re.compile(rf"([-+]?)(?:([€$£¥]) ?)?([-+]?[\d.,].*?)\s?({UNIT})?")
_WRAPPED = re.compile(r"""="(.*)"|'(.*?)'?""")
# The words of an open class: "under 5", "30 and over".
BEFORE_LIMIT = r"over|under|above|below|up to|(?:less|more) than|über|unter|(?:plus|moins) de"
AFTER_LIMIT = r"(?:and|or|&|und|oder|et|ou|y|o|e|en|of)\s[^\W\d]+"
_DAMAGED = re.compile(
    rf"(?:[<>≤≥~≈=(]*|about|approx\.?|ca?\.|circa|{BEFORE_LIMIT})\s*[-+]?"
    rf"(?:[.,]?\d[\d.,]*+(?:e[-+]?\d+)?\s*(?:\S{{0,4}}|{AFTER_LIMIT})|\d+[.,]\d+\s*\S+"
    r"|inf|infinity|∞)",
    re.IGNORECASE,
)
_FIGURE = re.compile(r"\d|inf|∞", re.IGNORECASE)
_DATE_OR_TIME = re.compile(r"\d{1,4}([-./])\d\d?\1\d{1,4}|\d\d?:\d\d")
SIGNS = str.maketrans("−–‐－．，’\xa0\u202f\u2009", "----.,'   ")
MARKS = ("point", "comma")
_LONGEST = 100

_EXPONENT = r"(?:[eE][-+]?\d+|[dD][-+]\d+)?"
_SPELLING = {
    "point": re.compile(
        r"[-+]?(?:(?:\d+|[1-9]\d{0,2}([, '])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d){1,2},\d{3})"
        rf"(?:\.\d*)?|\.\d+){_EXPONENT}"
    ),
    "comma": re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}([. '])\d{{3}}(?:\1\d{{3}})*)(?:,\d+)?|,\d+){_EXPONENT}"
    ),
}
_TO_PYTHON = {
    "point": str.maketrans("dD", "ee", ", '"),
    "comma": str.maketrans("dD,", "ee.", ". '"),
}
_PLAIN = {
    "point": re.compile(r"-?\d{1,40}(?:\.\d{1,60})?(?:[eE][-+]?\d\d?)?"),
    "comma": re.compile(r"-?\d{1,40}(?:,\d{1,60})?(?:[eE][-+]?\d\d?)?"),
}


def split_unit(cell: str) -> tuple[str, str]:
    """Part "4.2 cm" or "$4.20" into the number's text and its unit."""
    if len(cell) > _LONGEST:
        return "", ""
    cell = cell.translate(SIGNS)
    if wrapped := _WRAPPED.fullmatch(cell):
        cell = wrapped[1] or wrapped[2] or ""
    if parts := _WITH_UNIT.fullmatch(cell):
        return parts[1] + parts[3], parts[2] or parts[4] or ""
    return cell, ""


def number(cell: str, decimal: str, unit: str | None = None) -> float:
    """The cell's value with this decimal mark, and this `unit` or none; or else NaN."""
    if isinstance(cell, Stored) or _PLAIN[decimal].fullmatch(cell):
        return float(cell.replace(",", "."))
    text, written = split_unit(cell)
    if not _SPELLING[decimal].fullmatch(text) or (written and unit not in (None, written)):
        return math.nan
    value = float(text.translate(_TO_PYTHON[decimal]))
    return value if math.isfinite(value) else math.nan


def rough_value(cell: str) -> float:
    """The cell's value before the decimal mark is settled, or NaN."""
    likely, other = MARKS if "." in cell else MARKS[::-1]
    return number(cell, other) if math.isnan(value := number(cell, likely)) else value


def kind(cell: str) -> Kind:
    if _PLAIN["point"].fullmatch(cell):
        return Kind.NUMBER
    if cell.lower() in _GAPS:
        return Kind.MISSING
    if not _FIGURE.search(cell):
        return Kind.TEXT
    if not math.isnan(rough_value(cell)):
        return Kind.NUMBER
    cell = cell.replace("\xa0", " ")
    if len(cell) <= _LONGEST and _DAMAGED.fullmatch(cell) and not _DATE_OR_TIME.match(cell):
        return Kind.DAMAGED
    return Kind.TEXT


def is_number(cell: str) -> bool:
    return kind(cell) is Kind.NUMBER


def is_text(cell: str) -> bool:
    return kind(cell) is Kind.TEXT


def is_whole(cell: str) -> bool:
    """Whether the cell is written as a bare whole number, as counts and row numbers are."""
    return cell.isdecimal() and len(cell) < 19


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are consecutive whole numbers, however they are written."""
    first = rough_value(cells[0]) if len(cells) > 1 else math.nan
    return first.is_integer() and all(
        rough_value(cell) == first + step for step, cell in enumerate(cells)
    )


def simplified(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def cell_at(row: Row, position: int) -> str:
    return row[position] if position < len(row) else ""


def filled_width(row: Row) -> int:
    """The row's length without its trailing empty cells."""
    width = len(row)
    while width and not row[width - 1]:
        width -= 1
    return width


def spread(items: Sequence[T], most: int = 300) -> Sequence[T]:
    """At most about `most` items, in order: the first ones, then evenly through the rest."""
    if len(items) <= most:
        return items
    half = max(1, most // 2)
    return [*items[:half], *items[half : -1 : len(items) // half], items[-1]]
