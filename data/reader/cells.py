"""What one cell can hold: nothing, a number in one of its many spellings, or text."""

import math
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from enum import Enum, auto
from typing import TypeVar

import numpy as np

from fesmc.data.dataset import Array

T = TypeVar("T")
Row = tuple[str, ...]


class Stored(str):
    """A number that a workbook or frame stores as a number. No decimal mark is in doubt there."""

    __slots__ = ()


class Uncalculated(str):
    """A formula for which the workbook has no result. The text is the cell's address."""

    __slots__ = ()


class Covered(str):
    """An empty cell under a merged one, which shows `text`."""

    text: str


class StoredColumn(Sequence[str]):
    """A data frame's column of numbers. A cell is written out only when it is looked at."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: int | slice) -> "str | StoredColumn":  # type: ignore[override]
        part = self.values[index]
        return StoredColumn(part) if isinstance(index, slice) else as_cell(part)


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    INEXACT = auto()  # meant as a value, but no plain number: "<0.05", "ND", "nil", "4..2"
    TEXT = auto()


DASHES = ("-", "--", "---", "–", "—")
_GAPS = {"", ".", "..", "...", "…", "?", "*", "\\n", *DASHES, "null", "none", "missing", "k.a."}
_GAPS |= {"na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan"}
SPREADSHEET_ERROR = re.compile(r"#(?:[^\s\d][^\s,;]{1,14}[!?]|N/?[AVD]|GETTING_DATA)|Err:\d+", re.I)
ZERO_WORD = re.compile(
    r"(?i:nil+|nul|zero|n[ao]ught|nothing|absent|keine?|aucune?|néant|cero|ninguno)\.?|none|NONE"
)
_LIMIT_NAME = r"(?:[lum]?lo[dq]|[mi]?dl|[mp]?[qr]l|lo[rb]|n[w]?g|bg|(?:detection )?limit)"
BELOW_LIMIT = re.compile(
    rf"(?!Nd$)(?i:(?:[<≤]|below|under) ?(?:the )?{_LIMIT_NAME}|<? ?n[./]? ?[dq]\.?|n\. ?n\.|lo[dq]"
    r"|b\.?d\.?(?:l\.?)?|bl[dq]|blo[dq]|bql|(?:not |non-? ?|un)detect(?:ed|s|able)?"
    r"|below detection|traces?)"
)
ABOVE_LIMIT = re.compile(rf"(?:[>≥]|above|over) ?{_LIMIT_NAME}|tntc|alq|uloq", re.IGNORECASE)
UNIT = (
    r"[%‰€$£¥]|°[CF]?|[nµμumcdk]?m[²³23]?|[nµμumk]?g|[µμumd]?[lL]|[nµμum]?s|sec|min|h|in|ft|lbs?"
    r"|oz|[kM]?Hz|m?V|k?Pa|ppm|km/[hs]|m/s|mg/d?[lL]|days|years|EUR|USD|GBP|CHF"
)
_WITH_UNIT = re.compile(rf"([-+]?)(?:([€$£¥]) ?)?([-+]?[\d.,].*?)\s?({UNIT})?")
_WRAPPED = re.compile(r"""="(.*)"|'(.*?)'?""")
# The words of an open class: "under 5", "30 and over".
BEFORE_LIMIT = r"over|under|above|below|up to|(?:less|more) than|über|unter|(?:plus|moins) de"
AFTER_LIMIT = r"(?:and|or|&|und|oder|et|ou|y|o|e|en|of)\s[^\W\d]+"
_INEXACT = re.compile(
    rf"(?:[<>≤≥~≈=(]*|about|approx\.?|ca?\.|circa|{BEFORE_LIMIT}|(?:nd|bdl) ?\(?<|<lo[dq] ?\()"
    rf"\s*[-+]?(?:[.,]?\d[\d.,]*+(?:e[-+]?\d+)?\s*(?:\S{{0,4}}|{AFTER_LIMIT})|\d+[.,]\d+\s*\S+"
    r"|inf|infinity|∞)",
    re.IGNORECASE,
)
_DATE_OR_TIME = re.compile(r"\d{1,4}([-./])\d\d?\1\d{1,4}|\d\d?:\d\d")
SIGNS = str.maketrans("−–‐－．，’\xa0\u202f\u2009", "----.,'   ")
MARKS = ("point", "comma")
_LONGEST = 100
_NUMBERS = (float, int, np.floating, np.integer, Decimal)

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


def as_cell(value: object) -> str:
    """Write a value from a workbook or a data frame as a cell, without losing a digit."""
    if isinstance(value, _NUMBERS):
        if isinstance(value, bool) or math.isinf(exact := float(value)):
            return str(value)
        whole = exact.is_integer() and abs(exact) < 1e15
        return "" if math.isnan(exact) else Stored(int(exact) if whole else exact)
    return "" if value is None else str(value).strip()


def as_label(cell: str) -> str:
    """The text that a cell shows, where it names a column or a row."""
    return cell.text if isinstance(cell, Covered) else "" if type(cell) is Uncalculated else cell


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


def rough_values(cells: Sequence[str]) -> Array:
    return np.array([rough_value(cell) for cell in cells])


def kind(cell: str) -> Kind:
    if _PLAIN["point"].fullmatch(cell) or isinstance(cell, Uncalculated):
        return Kind.NUMBER
    if cell.lower() in _GAPS or SPREADSHEET_ERROR.fullmatch(cell):
        return Kind.MISSING
    if len(cell) > _LONGEST:
        return Kind.TEXT
    if not math.isnan(rough_value(cell)):
        return Kind.NUMBER
    is_word = any(word.fullmatch(cell) for word in (ZERO_WORD, BELOW_LIMIT, ABOVE_LIMIT))
    is_figure = _INEXACT.fullmatch(cell.replace("\xa0", " ")) and not _DATE_OR_TIME.match(cell)
    return Kind.INEXACT if is_word or is_figure else Kind.TEXT


def is_number(cell: str) -> bool:
    return kind(cell) is Kind.NUMBER


def is_value(cell: str) -> bool:
    """Whether the cell is meant as a value, exact or not."""
    return kind(cell) in (Kind.NUMBER, Kind.INEXACT)


def is_text(cell: str) -> bool:
    return kind(cell) is Kind.TEXT


def is_whole(cell: str) -> bool:
    """Whether the cell is written as a bare whole number, as counts and row numbers are."""
    return cell.isdecimal() and len(cell) < 19


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are consecutive whole numbers, however they are written."""
    values = rough_values(cells)
    return len(cells) > 1 and values[0].is_integer() and bool((np.diff(values) == 1).all())


def simplified(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def cell_at(row: Row, position: int) -> str:
    return row[position] if position < len(row) else ""


def filled_width(row: Row) -> int:
    """The row's length without its trailing empty cells."""
    return next((width for width in range(len(row), 0, -1) if row[width - 1]), 0)


def spread(items: Sequence[T], most: int = 300) -> Sequence[T]:
    """At most about `most` items, in order: the first ones, then evenly through the rest."""
    if len(items) <= most:
        return items
    half = max(1, most // 2)
    return [*items[:half], *items[half : -1 : len(items) // half], items[-1]]
