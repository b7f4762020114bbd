"""What the reader says about a file: how it was read, and what was left out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from fesmc.data.dataset import DataError, Dataset
from fesmc.data.reader.cells import Row, is_whole, simplified
from fesmc.data.reader.options import Limits, Options

HEAD_ROWS = 20
_SPLIT_PHRASES = {"none": "one cell on each line", "aligned": "cells aligned with spaces"}


def quote(text: object) -> str:
    """Text from a file, made fit for a one-line message."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:39] + "…")


def locate(wanted: str | int, names: Sequence[str], option: str, hint: str = "") -> int:
    """The index of a column or sheet that was given by name, or by position from 1."""
    text = str(wanted)
    alike = [index for index, name in enumerate(names) if simplified(name) == simplified(text)]
    if isinstance(wanted, int) and 1 <= wanted <= len(names):
        return wanted - 1
    if text in names or len(alike) == 1:
        return names.index(text) if text in names else alike[0]
    if is_whole(text) and 1 <= int(text) <= len(names):
        return int(text) - 1
    noun = "sheet" if option == "sheet" else "column"
    message = f"There is no {noun} {quote(text)}. Choose from {listing(names)}.{hint}"
    raise DataError(message, option, names)


def listing(items: Sequence[object], most: int = 8) -> str:
    shown = [quote(item) if isinstance(item, str) else str(item) for item in items[:most]]
    return ", ".join(shown + ["…"] * (len(items) > most))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Question(DataError):
    """A file that can be read in several ways. `readings` says when each choice is right."""

    def __init__(self, doubt: str, option: str, readings: Mapping[Any, str]) -> None:
        self.doubt, self.readings = doubt, readings
        answers = (
            f'{option}="{choice:.40}" {when}'
            if isinstance(choice, str)
            else f"{option}={choice} {when}"
            for choice, when in readings.items()
        )
        super().__init__(f"{doubt}. Set {', or '.join(answers)}.", option, readings)


@dataclass(frozen=True)
class Column:
    """A column of the table. `kind` is "numbers", "classes", "row numbers", "text" or "empty"."""

    name: str
    kind: str
    unit: str = ""
    candidate: bool = False


@dataclass(frozen=True)
class LeftOut:
    """Lines, counted from 1, that gave no observation for one reason."""

    reason: str
    lines: tuple[int, ...]
    noun: str = "line"

    def __str__(self) -> str:
        return f"{counted(len(self.lines), self.noun)} ({listing(self.lines)}): {self.reason}"


@dataclass(frozen=True)
class Preview:
    """How a file was read, as `preview` returns it.

    Names and cells are the file's own text, so escape them before they go into HTML, Markdown or a
    spreadsheet.

    Attributes
    ----------
    dataset : Dataset or None
        The data, if they could be read.
    problem : DataError or None
        What stopped the reading, if anything.
    options : Options
        The options as they were used, guesses included.
    columns : tuple
        The `name`, `kind` and `unit` of each column.
    sheets : tuple of str
        The sheets of a workbook.
    head : tuple
        The first 20 rows, each as its line number and its cells.
    left_out : tuple
        Each `reason` for leaving rows out, with its `lines`.
    warnings : tuple of str
        Guesses that are worth a look.

    Examples
    --------
    >>> from fesmc import data
    >>> data.preview(text="length,mass\\n4.2,80.5\\n5.1,95.2").candidates
    ('length', 'mass')
    """

    name: str
    dataset: Dataset | None
    problem: DataError | None
    options: Options
    columns: tuple[Column, ...]
    sheets: tuple[str, ...]
    head: tuple[tuple[int, tuple[str, ...]], ...]
    left_out: tuple[LeftOut, ...]
    warnings: tuple[str, ...]

    @property
    def candidates(self) -> tuple[str, ...]:
        """The names of the columns that look like measurements."""
        return tuple(column.name for column in self.columns if column.candidate)

    def describe(self) -> list[str]:
        """Plain sentences on how the file was read, what was left out, and what to check."""
        used = self.options
        how = [f"sheet {quote(used.sheet)}" if self.sheets else f"{used.encoding or 'plain'} text"]
        if used.delimiter:
            marks = f"{used.delimiter}s" if used.delimiter[1:] else repr(used.delimiter)
            how.append(_SPLIT_PHRASES.get(used.delimiter, f"cells separated by {marks}"))
        if used.decimal:
            how.append(f"decimal {used.decimal}")
        if used.layout == "sample":
            how.append("all numbers as one sample")
        elif used.layout == "rows":
            how.append("a variable in each row")
        elif used.header is not None:
            noun = "row" if self.sheets else "line"
            how.append(f"names in {noun} {used.header}" if used.header else "no header")
        is_file = used.encoding or used.delimiter or used.sheet in self.sheets
        sentences = [f"Read as {', '.join(how)}."] if is_file else []
        if not (found := self.dataset):
            return [*sentences, *(f"Left out {rows}." for rows in self.left_out), *self.warnings]
        size = f"{counted(found.observations, 'observation')} of {listing(found.columns, 10)}."
        return [*sentences, size, *found.remarks(), *found.notes]


@dataclass
class Report:
    """What the user asked for, and what the reader's steps have found so far."""

    name: str
    asked: Options
    limits: Limits
    noun: str = "line"  # what the numbers in `left_out` count
    columns: tuple[Column, ...] = ()
    sheets: tuple[str, ...] = ()
    head: tuple[tuple[int, tuple[str, ...]], ...] = ()
    warnings: list[str] = field(default_factory=list)  # guesses that the user should check
    assumed: list[str] = field(default_factory=list)  # readings that are not in doubt
    _left_out: dict[tuple[str, str], list[int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.used = self.asked

    def settle(self, **options: Any) -> None:
        self.used = replace(self.used, **options)

    def leave_out(self, reason: str, lines: Iterable[int]) -> None:
        self._left_out.setdefault((reason, self.noun), []).extend(lines)

    def skip_unreadable(self, cause: str, reason: str, lines: list[int], hint: str = "") -> None:
        """Stop at unreadable rows, unless the user chose to leave them out."""
        if self.asked.bad_rows != "skip":
            rows = "it" if len(lines) == 1 else f"all {len(lines):,} such rows"
            remedy = f'Correct it, or set bad_rows="skip" to leave {rows} out.{hint}'
            raise DataError(f"{self.at(lines[0])} has {cause}. {remedy}", "bad_rows", ("skip",))
        self.leave_out(reason, lines)

    def skips_totals(self, cause: str, lines: list[int]) -> bool:
        """Whether to leave out rows that may be summaries. Only the user can say."""
        if self.asked.totals is None:
            doubt = f"{self.at(lines[0])} may be a summary and not an observation: {cause}"
            raise Question(doubt, "totals", {"skip": "to leave such rows out", "keep": "if not"})
        self.leave_out("a total or other summary", lines if self.asked.totals == "skip" else ())
        return self.asked.totals == "skip"

    def at(self, line: int) -> str:
        """The start of a sentence about a line, such as "Line 4"."""
        return f"{self.noun.capitalize()} {line}"

    def show(self, columns: Iterable[Column], lines: Iterable[int], rows: Iterable[Row]) -> None:
        """Set the table that the preview shows."""
        self.columns = tuple(columns)
        width = len(self.columns)
        self.head = tuple(
            (int(line), tuple(map(str, row[:width])) + ("",) * (width - len(row)))
            for line, row in zip(islice(lines, HEAD_ROWS), rows, strict=False)
        )

    def left_out(self) -> tuple[LeftOut, ...]:
        header = self.used.header if self.used.layout == "columns" else None
        return tuple(
            LeftOut(reason, tuple(sorted(unused)), noun)
            for (reason, noun), lines in self._left_out.items()
            if (unused := {line for line in lines if line != header})
        )

    def notes(self) -> list[str]:
        """Sentences on all that was left out or assumed."""
        left_out = (f"Left out {rows}." for rows in self.left_out())
        return list(dict.fromkeys([*left_out, *self.assumed, *self.warnings]))

    def preview(self, dataset: Dataset | None, problem: DataError | None) -> Preview:
        found = self.columns, self.sheets, self.head, self.left_out()
        return Preview(
            self.name, dataset, problem, self.used, *found, (*dict.fromkeys(self.warnings),)
        )
