"""What a caller can tell the reader: options that overrule its guesses, and limits."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any

import numpy as np

from fesmc.data.dataset import MOST_OBSERVATIONS, DataError
from fesmc.data.reader.cells import rough_values
from fesmc.settings import MOST_COLUMNS

DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ","}
_SPLITS = (*DELIMITERS, "space", "aligned", "none")


@dataclass(frozen=True)
class Limits:
    """The largest input that the reader accepts.

    Parameters
    ----------
    file_bytes : int, default 50 million
        The size of a file.
    unpacked_bytes : int, default 100 million
        The size of a workbook or a .gz file, once unpacked.
    rows : int, default 1 million
        The number of rows. A row counts once, whatever its count.
    cells : int, default 10 million
        The number of cells. A sheet counts up to its last filled row and column.

    Examples
    --------
    >>> from fesmc import data
    >>> data.read(text="4.2 4.75 5.1", limits=data.Limits(rows=5000)).observations
    3
    """

    file_bytes: int = 50_000_000
    unpacked_bytes: int = 100_000_000
    rows: int = 1_000_000
    cells: int = 10_000_000

    def check_rows(self, rows: float, *, spare: int = 0) -> None:
        """Refuse too many rows, allowing `spare` more for titles and notes not yet told apart."""
        if rows > self.rows + spare:
            raise DataError(
                f"The data has at least {rows:,.0f} rows and the limit is {self.rows:,}. "
                "Use a subsample."
            )

    def check_unpacked(self, size: int) -> None:
        if size > self.unpacked_bytes:
            raise DataError(
                f"The file unpacks to more than the limit of {self.unpacked_bytes / 1e6:g} MB. "
                "Save only the columns that you need, as CSV."
            )

    def check_cells(self, cells: int) -> None:
        if cells > self.cells:
            raise DataError(
                f"The data spans at least {cells:,} cells and the limit is {self.cells:,}. "
                "Save a copy with only the columns that you need."
            )


DEFAULT_LIMITS = Limits()
SPARE_ROWS = 1000


def _name_or_position(value: object) -> str | int:
    if isinstance(value, str):
        return value
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    raise ValueError("a name, or a position counted from 1")


def _listed(value: object) -> list[object]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _columns(value: object) -> tuple[str | int, ...]:
    columns = tuple(map(_name_or_position, _listed(value)))
    if not 0 < len(columns) <= MOST_COLUMNS:
        raise ValueError(f"1 to {MOST_COLUMNS} columns")
    return columns


def _line(value: object) -> int:
    if not str(value).strip().isdecimal():
        raise ValueError("a line number")
    return int(str(value))


def _total(value: object) -> int:
    text = str(value).strip().removesuffix(".0")
    whole = re.fullmatch(r"\d{1,16}|[1-9]\d{0,2}([,. '_])\d{3}(?:\1\d{3}){0,4}", text)
    if not whole or not 2 <= (total := int(re.sub(r"\D", "", text))) <= MOST_OBSERVATIONS:
        raise ValueError(f"a whole number from 2 to {MOST_OBSERVATIONS:,}")
    return total


def _delimiter(value: object) -> str:
    names = {char: name for name, char in DELIMITERS.items()} | {" ": "space", "\\t": "tab"}
    text = names.get(str(value), str(value))
    if text not in _SPLITS and (len(text) != 1 or text in '"\r\n\0'):
        raise ValueError(f"{', '.join(_SPLITS)} or a single character")
    return text


def _encoding(value: object) -> str:
    try:
        "a".encode(str(value))
    except (LookupError, ValueError):
        raise ValueError("a text encoding, such as utf-8 or cp1252") from None
    return str(value)


def _missing(value: object) -> tuple[str, ...]:
    return tuple(str(item).strip() for item in _listed(value))


def _limits(value: object) -> tuple[float, ...]:
    texts = re.split(r"[;\s]+|,\s+", " ".join(map(str, _listed(value))).strip())
    limits = rough_values([text.lstrip("<>") for text in texts])
    if np.isnan(limits).any() or any(re.fullmatch(r"\D?[1-9]\d{0,2},\d{3}", t) for t in texts):
        raise ValueError("a number such as 0.05, or several")
    return tuple(limits.tolist())


def _option(
    label: str, help: str, convert: Callable[[Any], Any] = str, choices: tuple[str, ...] = ()
) -> Any:
    metadata = {"label": label, "help": help, "convert": convert, "choices": choices}
    return field(default=None, metadata=metadata)


@dataclass(frozen=True)
class Options:
    """How to read a file. Each field is a keyword of `read`, and None leaves it to the reader.

    Every option also accepts its text form. Each field's metadata has a `label`, a `help` text and
    its `choices`, from which the manual's table of options is made.

    Examples
    --------
    >>> from fesmc import data
    >>> data.preview(text="4,2 4,75 5,1").options.decimal
    'comma'
    """

    columns: tuple[str | int, ...] | None = _option(
        "Columns", f"Up to {MOST_COLUMNS} columns, by name or by position from 1.", _columns
    )
    counts: str | int | None = _option(
        "Count column",
        "The column that says how often each value occurred, as a count or a share; or 'none'.",
        _name_or_position,
    )
    sheet: str | int | None = _option(
        "Sheet", "A workbook's sheet, by name or by position from 1.", _name_or_position
    )
    header: int | None = _option(
        "Header line", "The line that names the columns, from 1; 0 if there is none.", _line
    )
    last_row: int | None = _option("Last line", "The last line of the data.", _line)
    layout: str | None = _option(
        "Layout",
        "A variable in each column, a variable in each row, or all numbers as one sample.",
        choices=("columns", "rows", "sample"),
    )
    delimiter: str | None = _option(
        "Delimiter",
        "What separates cells. 'aligned' means two or more spaces, 'none' one cell a line.",
        _delimiter,
        _SPLITS,
    )
    decimal: str | None = _option(
        "Decimal mark",
        "The decimal mark. The other mark then separates thousands.",
        lambda mark: {".": "point", ",": "comma"}.get(str(mark), str(mark)),
        ("point", "comma"),
    )
    encoding: str | None = _option(
        "Encoding", "The text encoding, such as utf-8 or cp1252.", _encoding
    )
    missing: tuple[str, ...] | None = _option(
        "Missing values",
        "Further codes for a missing value, such as -999; 'none' if there are none.",
        _missing,
    )
    totals: str | None = _option(
        "Totals", "What to do with rows that look like totals or means.", choices=("skip", "keep")
    )
    bad_rows: str | None = _option(
        "Unreadable rows",
        "What to do with rows that have text in place of a number, or too many cells.",
        choices=("refuse", "skip"),
    )
    total: int | None = _option(
        "Total observations",
        "How many observations a table of percentages or shares stands for.",
        _total,
    )
    open_class: str | None = _option(
        "Open class",
        "A first or last class such as 30+ is kept open, unless you make it as wide as its "
        "neighbour, or leave it out.",
        choices=("close", "skip"),
    )
    errors: str | int | None = _option(
        "Error column",
        "The column with each value's measuring error, as a standard deviation.",
        _name_or_position,
    )
    covariates: tuple[str | int, ...] | None = _option(
        "Covariates",
        "Columns of trials, exposures or covariates. A row with a gap in one of them is left out.",
        _columns,
    )
    censored: str | None = _option(
        "Limit",
        "Take the smallest or the largest value as a limit, which stands for all beyond it too.",
        choices=("smallest", "largest", "both"),
    )
    gaps: str | None = _option(
        "Rows with gaps",
        "Whether a row that lacks some of its cells keeps the others. Unless you say, it does.",
        choices=("keep", "skip"),
    )
    cumulative: str | None = _option(
        "Cumulative", "Whether the count column is a running total.", choices=("yes", "no")
    )
    nil: str | None = _option(
        "Words like nil", "What a word such as nil or none means.", choices=("zero", "missing")
    )
    detection_limit: tuple[float, ...] | None = _option(
        "Detection limit",
        "The limit that ND, <LOD and the like stand for; or one for each word, as in '0.05; 0.2'.",
        _limits,
    )
    rounding: str | None = _option(
        "Rounding of classes",
        "How the values in classes such as 15-19 were rounded. Ages are taken as rounded down.",
        choices=("nearest", "down"),
    )

    def __post_init__(self) -> None:
        for option in fields(self):
            given, choices = getattr(self, option.name), option.metadata["choices"]
            if given is None:
                continue
            try:
                value = option.metadata["convert"](given)
                if choices and value not in choices and option.name != "delimiter":
                    raise ValueError(" or ".join(choices))
            except ValueError as wanted:
                message = f"{option.name} must be {wanted}, not {given!r}."
                raise DataError(message, option.name, choices) from None
            object.__setattr__(self, option.name, value)
