"""What each column of a table holds, and which ones to use."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from fesmc.data.dataset import DataError
from fesmc.data.reader.cells import (
    Kind,
    cell_at,
    counts_up,
    is_number,
    is_whole,
    kind,
    rough_value,
    split_unit,
    spread,
)
from fesmc.data.reader.grid import Table, no_numbers
from fesmc.data.reader.report import Column, Report, listing, quote

_IDENTIFIER = re.compile(
    r"(?i:#|№|index|idx|row|rownames?|obs|unnamed: 0|\.\.\.1|(?:.*[ _.-])?(?:id|no|nr)\.?)"
    r"|.*[a-z]I[Dd]"
)
_COUNT = re.compile(
    r"counts?|freq\.?|frequency|frequencies|tally|occurrences|anzahl|häufigkeit|effectifs?"
    r"|fréquence|frecuencia|frequenza|aantal"
)
_CLASS = re.compile(r"[(\[]?-?\d[\d.]* ?(?:[-–,;]|to) ?<?-?\d[\d.]*[)\]]?")
_MAYBE_COUNT = re.compile(r"n|f|number|num|(?:n|no\.?|number)[ _]of[ _].*|n_.*|.*[ _]counts?")


def simplified(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def locate(wanted: str | int, names: Sequence[str], option: str) -> int:
    """The index of a column or sheet that was given by name, or by position from 1."""
    text = str(wanted)
    position = int(text) - 1 if is_whole(text) and 1 <= int(text) <= len(names) else None
    if isinstance(wanted, int) and position is not None:
        return position
    if text in names:
        return names.index(text)
    alike = [index for index, name in enumerate(names) if simplified(name) == simplified(text)]
    if len(alike) == 1:
        return alike[0]
    if position is not None:
        return position
    noun = "sheet" if option == "sheet" else "column"
    message = f"There is no {noun} {quote(text)}. Choose from {listing(names)}."
    raise DataError(message, option, names)


def describe_columns(table: Table, report: Report) -> list[Column]:
    sample = table.body.sample()
    pooled = report.used.layout == "sample"
    columns = []
    for position, name in enumerate(_distinct_names(table.names)):
        cells = [cell for row in sample if kind(cell := cell_at(row, position)) != Kind.MISSING]
        sparse = 3 * len(cells) < len(sample)
        if sparse and len(table.names) * len(table.body.rows) <= report.limits.cells:
            written = spread(list(filter(None, table.body.column(position))), len(sample))
            cells = [cell for cell in written if kind(cell) != Kind.MISSING]
        held = "numbers" if pooled else _holds(table, position, cells)
        units = Counter(split_unit(cell)[1] for cell in spread(cells, 40) if is_number(cell))
        unit = cell_at(table.units, position) or max(units, key=units.__getitem__, default="")
        # A few unnamed numbers beside a table with a header are someone's side calculation.
        aside = sparse and any(table.names) and not table.names[position]
        columns.append(Column(name, held, unit, held == "numbers" and not aside))
    return columns


def _distinct_names(header: Sequence[str]) -> list[str]:
    names: dict[str, None] = {}
    for position, cell in enumerate(header, start=1):
        name = " ".join(unicodedata.normalize("NFC", cell).split()) or f"column {position}"
        while name in names:
            name = f"{name} ({position})"
        names[name] = None
    return list(names)


def _holds(table: Table, position: int, cells: list[str]) -> str:
    if not cells:
        return "empty"
    kinds = Counter(map(kind, cells))
    # A column such as "4.2 lb." is still a measurement, and no other may be taken in its place.
    meant = kinds[Kind.NUMBER] or any("." in cell or "," in cell for cell in cells)
    if not meant or kinds[Kind.TEXT] > 2 * (kinds[Kind.NUMBER] + kinds[Kind.DAMAGED]):
        return "text"
    if len(table.names) == 1 or not all(is_whole(cell.rstrip(".")) for cell in cells):
        return "numbers"
    if (position == 0 and table.row_names) or _IDENTIFIER.fullmatch(table.names[position]):
        return "row numbers"
    start = [cell_at(row, position).rstrip(".") for row in table.body.rows[:200]]
    return "row numbers" if len(start) > 2 and counts_up(start) else "numbers"


def choose_columns(
    table: Table, columns: list[Column], report: Report
) -> tuple[list[int], int | None]:
    """Return the positions of the values, and of their counts if there are any."""
    asked = report.asked
    names = [column.name for column in columns]
    chosen = [locate(wanted, names, "columns") for wanted in asked.columns or ()]
    if len(set(chosen)) < len(chosen):
        raise DataError("The same column was chosen twice.", "columns", names)
    # In a table of counts, consecutive whole numbers are the values and not row numbers.
    countable = [
        position
        for position, column in enumerate(columns)
        if column.candidate
        or (
            column.kind == "row numbers"
            and not _IDENTIFIER.fullmatch(column.name)
            and not (position == 0 and table.row_names)
        )
    ]
    if asked.counts is None:
        counts = _find_counts(table, columns, chosen, countable)
    else:
        counts = None if asked.counts == "none" else locate(asked.counts, names, "counts")
    if counts in chosen:
        raise DataError(f"{quote(names[counts])} cannot be both values and counts.", "counts")
    report.settle(counts="none" if counts is None else names[counts])
    if not chosen:
        offered = [j for j in countable if columns[j].candidate and j != counts]
        if counts is not None:
            offered = offered or [j for j in countable if j != counts]
        elif len(offered) == 1 and _could_be_tally(table, offered[0], countable):
            offered = countable
        chosen = _only_candidate(offered, table, columns)
    report.settle(columns=[names[position] for position in chosen])
    for position in chosen:
        if columns[position].kind == "row numbers" and counts is None:
            report.warnings.append(f"{quote(names[position])} looks like row numbers.")
    if counts is None and asked.counts is None and len(chosen) == 1 and len(countable) == 2:
        _warn_of_tally(table, names, chosen[0], countable, report)
    return chosen, counts


def _warn_of_tally(
    table: Table, names: list[str], position: int, countable: list[int], report: Report
) -> None:
    """Rising values beside whole numbers may be a table of counts, whatever those are called."""
    other = countable[0] if countable[1] == position else countable[1]
    sample = table.body.sample()
    values = [rough_value(cell_at(row, position)) for row in sample]
    counts = [cell_at(row, other) for row in sample]
    rising = len(values) > 3 and all(a < b for a, b in pairwise(values))
    if (
        rising
        and other > position
        and all(map(is_whole, counts))
        and len(set(counts)) < len(counts)
    ):
        report.warnings.append(
            f"Each row counts once. If {quote(names[other])} says how often each value "
            "occurred, set it as the count column."
        )


def _could_be_tally(table: Table, position: int, countable: list[int]) -> bool:
    """Whether whole numbers stand beside a run such as 14, 15, 16, too late for row numbers."""
    late = any(cell_at(table.body.rows[0], j) not in ("0", "1") for j in countable if j != position)
    return late and all(is_whole(cell_at(row, position)) for row in table.body.sample())


def _only_candidate(offered: list[int], table: Table, columns: list[Column]) -> list[int]:
    if len(offered) == 1:
        name, first = columns[offered[0]].name, table.body.rows[len(table.body.rows) // 2]
        classes = [cell for cell in first if _CLASS.fullmatch(cell) and not is_number(cell)]
        if classes and _COUNT.fullmatch(simplified(name)):
            raise DataError(
                f"{quote(name)} seems to count classes such as {quote(classes[0])}. Replace each "
                "class by its midpoint, or choose that column if it is the data.",
                "columns",
                (name,),
            )
        return offered
    if offered:
        names = [columns[position].name for position in offered]
        hint = (
            "" if any(table.names) else ' If all the numbers are one sample, set layout="sample".'
        )
        if len(offered) > 2 * len(table.body.rows):
            hint += ' If each row is a variable, set layout="rows".'
        message = f"Several columns have numbers: {listing(names)}. Choose one or two.{hint}"
        raise DataError(message, "columns", names)
    if numbered := [column.name for column in columns if column.kind == "row numbers"]:
        raise DataError(
            f"The only numbers, in {listing(numbered)}, look like row numbers. "
            "Check the delimiter, or choose that column if it is the data.",
            "columns",
            numbered,
        )
    raise no_numbers()


def _find_counts(
    table: Table, columns: list[Column], chosen: list[int], countable: list[int]
) -> int | None:
    """Find a column of frequencies, by its name and because no value occurs twice beside it."""
    for position in countable:
        name = columns[position].name
        certain = _COUNT.fullmatch(simplified(name))
        alone = len(countable) - 1 == max(1, len(chosen))
        possible = alone and _MAYBE_COUNT.fullmatch(simplified(name))
        if position in chosen or len(countable) < 2 or not (certain or possible):
            continue
        counts = [rough_value(c) for c in spread(table.body.column(position)) if is_number(c)]
        if not all(count >= 0 and count.is_integer() for count in counts):
            continue
        if columns[position].kind == "row numbers" and not certain:
            continue
        keys = chosen or [j for j in countable if j != position]
        if len(keys) > 2 or (not chosen and len(keys) == 2):
            return None  # the user must choose columns first
        values = list(zip(*(table.body.column(j) for j in keys), strict=True))
        distinct = len(set(values)) == len(values)
        ordered = _is_ordered(counts) or _is_ordered([rough_value(v[0]) for v in spread(values)])
        numbered = columns[keys[0]].kind == "row numbers" and values[0][0] in ("0", "1")
        if distinct and ordered and alone and not numbered:
            return position
        if certain or distinct:
            raise DataError(
                f"{quote(name)} may say how often each value of {quote(columns[keys[0]].name)} "
                f'occurred. Set counts={quote(name)} if so, or counts="none".',
                "counts",
                (name, "none"),
            )
    return None


def _is_ordered(values: list[float]) -> bool:
    steps = [b - a for a, b in pairwise(values)]
    return not any(step < 0 for step in steps) or not any(step > 0 for step in steps)
