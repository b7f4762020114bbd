"""Ways to split a line into cells, and the choice among them.

Dialect sniffers look for the most regular table, so they cut "4,2" in two and trip over titles.
The choice here asks instead which split leaves whole numbers in cells, under a matching header.
"""

import csv
import re
from collections.abc import Sequence

from fesmc.data.dataset import DataError
from fesmc.data.reader.cells import Row, counts_up, is_number, is_text
from fesmc.data.reader.grid import usual_width
from fesmc.data.reader.options import DELIMITERS
from fesmc.data.reader.report import quote

SPACED = ("space", "aligned")
WORD = re.compile(r'"[^"]*"(?![^ \t])|[^ \t]+')
PHRASE = re.compile(r"[^ \t]+(?: [^ \t]+)*")
_ONE_NAME = re.compile(r"\s*[^\s,:]+(?: [^\s,:\d]+){0,3}:?\s*")
_BRACKETED = re.compile(r"[(\[]\D+[)\]]")


def unquoted(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def split(line: str, delimiter: str) -> Row:
    """Split one line, given the delimiter's name or character."""
    if delimiter == "none":
        return (unquoted(line),)
    if delimiter in SPACED:
        return _split_at_spaces(line.partition(" # ")[0], delimiter)
    char = DELIMITERS.get(delimiter, delimiter)
    if '"' not in line:
        return tuple(map(str.strip, line.split(char)))
    try:
        return tuple(map(str.strip, next(csv.reader([line], **dialect(char)))))
    except csv.Error:
        return (line,)


def dialect(char: str) -> dict:
    return {"delimiter": char, "skipinitialspace": True}


def _split_at_spaces(line: str, delimiter: str) -> Row:
    if delimiter == "space" and line.isascii() and not re.search(r'[",(\[]', line):
        return tuple(line.split())
    cells: list[str] = []
    for word in (WORD if delimiter == "space" else PHRASE).findall(line):
        if (
            cells
            and _BRACKETED.fullmatch(word)
            and is_text(cells[-1])
            and cells[-1][-1] not in ")]"
        ):
            cells[-1] += f" {word}"  # "length (cm)" is one name
        else:
            cells.append(unquoted(word.removesuffix(",")))
    return tuple(cells)


class _Trial:
    """How sample lines come out with one delimiter."""

    def __init__(self, delimiter: str, lines: Sequence[str], comment: str) -> None:
        self.delimiter = delimiter
        rows = [split(line, delimiter) for line in lines]
        self.width = usual_width(rows)
        numbers = [[cell for cell in row if is_number(cell)] for row in rows]
        numeric = [index for index, found in enumerate(numbers) if found]
        data = [i for i in numeric if len(rows[i]) == self.width or not any(map(is_text, rows[i]))]
        self.lines = [lines[index] for index in data]
        self.rows = [rows[index] for index in data]
        self.numbers = [cell for index in data for cell in numbers[index]]
        self.digits = sum(map(str.isdigit, "".join(self.numbers)))
        self.splits = any(len(row) > 1 for row in self.rows)
        first = data[0] if data else 0
        widths = [len(rows[index]) for index in numeric if index >= first]
        self.regularity = widths.count(self.width) / max(1, len(widths))
        # The header is the nearest line above that is more than missing values.
        above = (lines[i] for i in reversed(range(first)) if any(map(is_text, rows[i])))
        self.header = next(above, comment)
        self.headed = bool(self.header) and len(split(self.header, delimiter)) == self.width


def choose(lines: Sequence[str], comment: str = "") -> str:
    """Name the delimiter of these lines. `comment` precedes them and may be their header."""
    text = "".join(lines)
    names = [name for name, char in DELIMITERS.items() if char in text]
    trials = {name: _Trial(name, lines, comment) for name in [*names, *SPACED, "none"]}
    most_digits = max(trial.digits for trial in trials.values())
    most_rows = max(len(trial.rows) for trial in trials.values())
    # A split that finds numbers on only a few lines found them by chance.
    trials = {
        name: trial
        for name, trial in trials.items()
        if (trial.splits or name == "none")
        and (2 * trial.digits > most_digits or 2 * len(trial.rows) > most_rows)
    }
    if not trials:
        return next((name for name in names if DELIMITERS[name] in lines[-1]), "none")

    for trial in trials.values():
        others = (trials[name] for name in names if name in trials and name != trial.delimiter)
        if any(
            trial.header in other.lines and len(other.rows) > len(trial.rows) for other in others
        ):
            trial.headed = False  # another delimiter reads that line as data

    def merit(trial: _Trial) -> tuple[float, ...]:
        marked = trial.delimiter in DELIMITERS and trial.regularity == 1
        return (
            marked and trial.delimiter == "tab" and trial.digits == most_digits,
            trial.headed and trial.splits and trial.regularity > 0.8,
            marked,
            trial.digits,
            trial.regularity,
            trial.headed,
        )

    # Commas and spaces also occur inside numbers, so each must first beat the other reading.
    if comma := trials.get("comma"):
        rivals = [trial for trial in trials.values() if _keeps_commas_in_numbers(trial, comma)]
        if rivals and _commas_separate(comma, max(rivals, key=merit)):
            return "comma"
        if rivals:
            del trials["comma"]
    space, whole = trials.get("space"), trials.get("none")
    if space and whole and whole.digits >= space.digits and "tab" not in trials:
        return "space" if _spaces_separate(space) else "none"
    return max(trials.values(), key=merit).delimiter


def _keeps_commas_in_numbers(rival: _Trial, comma: _Trial) -> bool:
    inside = sum(cell.count(",") for cell in rival.numbers)
    as_good = rival.digits >= comma.digits and len(rival.rows) >= 0.75 * len(comma.rows)
    return rival is not comma and as_good and inside > 0


def _commas_separate(comma: _Trial, rival: _Trial) -> bool:
    """Tell "4,2", two cells, from "4,2", one number."""
    if not any(re.search(r"\d,\d", re.sub('"[^"]*"', "", line)) for line in comma.lines):
        return True
    if rival.delimiter in DELIMITERS:
        return False
    # "length, cm" is one name with a unit as likely as it is two names.
    if comma.headed and comma.width > 1 and re.search(r',(?! )|", ', comma.header):
        return True
    if rival.delimiter in SPACED and rival.digits > comma.digits:
        # Only lines such as "Plot 4,2" can go either way.
        labelled = any(is_text(cell) for row in rival.rows for cell in row)
        if rival.headed or not labelled or len(rival.numbers) > 1.5 * len(rival.rows):
            return False
    elif rival.delimiter in SPACED and any(", " in line for line in comma.lines):
        if 2 * sum("," in cell for cell in rival.numbers) > len(rival.numbers):
            return False
    else:
        one_name = comma.width == 2 and bool(_ONE_NAME.fullmatch(comma.header))
        cells = _are_whole_cells(comma) and (comma.width > 2 or not _has_triples(comma))
        if cells != (one_name or _are_fragments(comma)):
            return cells
    example = next(line for line in comma.lines if "," in line)
    raise DataError(
        f"In {quote(example)}, a comma could separate two values or belong to one number. "
        f'Set delimiter="comma" for the first, or delimiter="{rival.delimiter}" for the second.',
        "delimiter",
        ("comma", rival.delimiter),
    )


def _spaces_separate(space: _Trial) -> bool:
    """Tell "1 234", two cells, from "1 234" and "4.2 cm", which are one."""
    if not all(is_number(cell) for row in space.rows for cell in row):
        return space.headed and not any(cell in space.header for cell in space.rows[0][1:])
    fragments = _are_fragments(space)
    if _are_whole_cells(space) or (space.headed and not fragments):
        return True
    if fragments and not _has_triples(space):
        return False
    example = next(line for line, row in zip(space.lines, space.rows, strict=True) if row[1:])
    raise DataError(
        f"In {quote(example)}, a space could separate two values or group the digits of one. "
        'Set delimiter="space" for the first, or delimiter="none" for the second.',
        "delimiter",
        ("space", "none"),
    )


def _has_triples(trial: _Trial) -> bool:
    """Whether every row starts with three digits, as heights in cm do and thousands seldom do."""
    return all(len(row[0].partition(".")[0]) == 3 for row in trial.rows)


def _are_whole_cells(trial: _Trial) -> bool:
    """Evidence that the pieces are values: one line of them, row numbers, or equal lengths."""
    numbered = len(trial.rows) >= 5 and counts_up([row[0] for row in trial.rows[:100]])
    numbered = numbered and len({row[-1] for row in trial.rows}) > 1  # not 0,5 1,5 2,5
    even = _has_triples(trial) and not _are_fragments(trial)
    return len(trial.rows) == 1 or even or (numbered and trial.regularity == 1)


def _are_fragments(trial: _Trial) -> bool:
    """Evidence that the pieces are not values: a leading zero, or some lines left in one piece."""
    widest = max(map(len, trial.rows))
    return any(len(row) < widest for row in trial.rows[:-1]) or any(
        re.match(r"0\d", cell) for row in trial.rows for cell in row[1:]
    )
