"""Ways to split a line into cells, and the choice among them.

Dialect sniffers look for the most regular table, so they cut "4,2" in two and trip over titles.
The choice here asks instead which split leaves whole numbers in cells, under a matching header.
"""

import csv
import re
from collections.abc import Sequence

from fesmc.data.reader.cells import Row, counts_up, is_number, is_text
from fesmc.data.reader.options import DELIMITERS
from fesmc.data.reader.report import Question, quote
from fesmc.data.reader.table.grid import usual_width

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
        if rivals and _separates(comma, max(rivals, key=merit)):
            return "comma"
        if rivals:
            del trials["comma"]
    space, whole = trials.get("space"), trials.get("none")
    if space and whole and whole.digits >= space.digits and "tab" not in trials:
        return "space" if _separates(space, whole) else "none"
    return max(trials.values(), key=merit).delimiter


def _keeps_commas_in_numbers(rival: _Trial, comma: _Trial) -> bool:
    as_good = rival.digits >= comma.digits and len(rival.rows) >= 0.75 * len(comma.rows)
    return rival is not comma and as_good and any("," in cell for cell in rival.numbers)


def _separates(cut: _Trial, whole: _Trial) -> bool:
    """Tell "4,2" or "1 234" as two cells from one number. Points are for cells; a tie is asked."""
    rows, mark = cut.rows, cut.delimiter
    widest = max(map(len, rows))
    # Fragments of numbers have a leading zero, or leave some lines in one piece.
    zeros = any(re.match(r"0\d", cell) for row in rows for cell in row[1:])
    fragments = zeros or any(len(row) < widest for row in rows[:-1])
    triples = all(len(row[0].partition(".")[0]) == 3 for row in rows)  # as heights in cm are
    numbered = len(rows) >= 5 and cut.regularity == 1 and counts_up([row[0] for row in rows[:100]])
    numbered = numbered and len({row[-1] for row in rows}) > 1  # not 0,5 1,5 2,5
    values = len(rows) == 1 or numbered or (triples and not fragments)
    if mark == "space":
        units = not all(is_number(cell) for row in rows for cell in row)  # 4.2 cm
        clues = [
            (8, units and cut.headed and not any(cell in cut.header for cell in rows[0][1:])),
            (-4, units),
            (2, values or (cut.headed and not fragments)),
            (-1, fragments and not triples),
        ]
    else:
        spaced, more = whole.delimiter in SPACED, whole.digits > cut.digits
        listed = spaced and not more and any(", " in line for line in cut.lines)  # 4,2, 5,1
        labelled = any(is_text(cell) for row in whole.rows for cell in row)  # Plot 4,2
        several = len(whole.numbers) > 1.5 * len(whole.rows)
        plain = not (listed or (spaced and more))
        clues = [
            (16, not any(re.search(r"\d,\d", re.sub('"[^"]*"', "", line)) for line in cut.lines)),
            (-8, whole.delimiter in DELIMITERS),
            # "length, cm" is one name with a unit as likely as it is two names.
            (4, cut.headed and cut.width > 1 and bool(re.search(r',(?! )|", ', cut.header))),
            (-2, spaced and more and (whole.headed or several or not labelled)),
            (-2, listed and 2 * sum("," in cell for cell in whole.numbers) > len(whole.numbers)),
            (1, plain and values and (cut.width > 2 or not triples)),
            (
                -1,
                plain and (fragments or (cut.width == 2 and bool(_ONE_NAME.fullmatch(cut.header)))),
            ),
        ]
    if points := sum(points for points, found in clues if found):
        return points > 0
    example = next(line for line, row in zip(cut.lines, rows, strict=True) if row[1:])
    readings = {mark: "if it separates values", whole.delimiter: "if it belongs to one number"}
    raise Question(f"In {quote(example)}, a {mark} can be read in two ways", "delimiter", readings)
