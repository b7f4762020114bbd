"""Ways to split a line into cells, and the choice among them.

CleverCSV chooses among the delimiters that leave numbers in the cells. It takes any comma or space
for a delimiter, so those that may belong to a number, as in "4,2" and "1 234", are settled here.
"""

import csv
import re
from collections.abc import Sequence

from fesmc.data.reader.cells import Row, counts_up, is_number, is_text
from fesmc.data.reader.options import DELIMITERS
from fesmc.data.reader.report import Question, quote
from fesmc.data.reader.table.grid import usual_width

SPACED = ("space", "aligned")
# A unit in brackets stays with its name: "length (cm)".
WORD = re.compile(r'"[^"]*"(?![^ \t])|[^\W\d][^ \t)\]]* [(\[][^\d \t]+[)\]](?![^ \t])|[^ \t]+')
PHRASE = re.compile(r"[^ \t]+(?: [^ \t]+)*")
_ONE_NAME = re.compile(r"\s*[^\s,:]+(?: [^\s,:\d]+){0,3}:?\s*")


def unquoted(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def split(line: str, delimiter: str) -> Row:
    """Split one line, given the delimiter's name or character."""
    if delimiter == "none":
        return (unquoted(line),)
    if delimiter == "space" and line.isascii() and not re.search(r'[",(\[#]', line):
        return tuple(line.split())  # the same as below, and much faster
    if delimiter in SPACED:
        words = (WORD if delimiter == "space" else PHRASE).findall(line.partition(" # ")[0])
        return tuple(unquoted(word.removesuffix(",")) for word in words if not word.isspace())
    char = DELIMITERS.get(delimiter, delimiter)
    if '"' not in line:
        return tuple(map(str.strip, line.split(char)))
    try:
        return tuple(
            map(str.strip, next(csv.reader([line], delimiter=char, skipinitialspace=True)))
        )
    except csv.Error:
        return (line,)


class _Trial:
    """How the sample's lines of data come out with one delimiter."""

    def __init__(self, delimiter: str, lines: Sequence[str], comment: str) -> None:
        self.delimiter = delimiter
        rows = [split(line, delimiter) for line in lines]
        self.width = usual_width(rows)
        numeric = [index for index, row in enumerate(rows) if any(map(is_number, row))]
        data = [i for i in numeric if len(rows[i]) == self.width or not any(map(is_text, rows[i]))]
        self.lines, self.rows = [lines[i] for i in data], [rows[i] for i in data]
        self.numbers = [cell for row in self.rows for cell in row if is_number(cell)]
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
    present = [name for name, char in DELIMITERS.items() if any(char in line for line in lines)]
    trials = [_Trial(name, lines, comment) for name in [*present, *SPACED, "none"]]
    whole = trials[-1]
    digits, rows = max(t.digits for t in trials), max(len(t.rows) for t in trials)
    if not digits:
        return next((name for name in present if DELIMITERS[name] in lines[-1]), "none")
    # A split that finds numbers on only a few lines found them by chance.
    trials = [t for t in trials if t.splits and (2 * t.digits > digits or 2 * len(t.rows) > rows)]
    marks = {trial.delimiter: trial for trial in trials if trial.delimiter in DELIMITERS}
    spaced = max(
        (trial for trial in trials if trial.delimiter in SPACED),
        key=lambda t: (t.headed and t.regularity > 0.8, t.digits, t.regularity),
        default=whole,
    )
    if "tab" in marks and spaced.headed and marks["tab"].regularity < spaced.regularity:
        del marks["tab"]  # runs of tabs line up the columns, as spaces do
    if spaced.splits and whole.digits >= spaced.digits and not marks.keys() - {"comma"}:
        spaced = spaced if _space_separates(spaced, whole) else whole
    if comma := marks.get("comma"):
        rival = _sniffed([t for t in marks.values() if t is not comma], lines) or spaced
        in_numbers = rival.digits >= comma.digits and any("," in cell for cell in rival.numbers)
        if in_numbers and (rival is not spaced or not _comma_separates(comma, rival)):
            return rival.delimiter
    return (_sniffed(list(marks.values()), lines) or spaced).delimiter


def _sniffed(trials: list[_Trial], lines: Sequence[str]) -> _Trial | None:
    if len(trials) < 2:
        return trials[0] if trials else None
    from clevercsv import Detector

    by_char = {DELIMITERS[trial.delimiter]: trial for trial in trials}
    found = Detector().detect("\n".join(lines)[:10_000], delimiters=list(by_char))
    if found is None or found.delimiter not in by_char:
        readings = {trial.delimiter: "if it does" for trial in trials}
        raise Question("More than one character could separate the cells", "delimiter", readings)
    return by_char[found.delimiter]


def _space_separates(cut: _Trial, whole: _Trial) -> bool:
    if not all(is_number(cell) for row in cut.rows for cell in row):  # "4.2 m": metres, or male?
        return cut.headed and not any(cell in cut.header for cell in cut.rows[0][1:])
    return _settle(cut, whole, is_named=cut.headed and not _has_fragments(cut), is_one_name=False)


def _comma_separates(cut: _Trial, whole: _Trial) -> bool:
    # "length, cm" is one name with a unit as likely as it is two names.
    if cut.headed and cut.width > 1 and re.search(r',(?! )|", ', cut.header):
        return True
    if not any(re.search(r"\d,\d", re.sub('"[^"]*"', "", line)) for line in cut.lines):
        return True
    labelled = any(is_text(cell) for row in whole.rows for cell in row)  # "Plot 4,2"
    listed = whole.splits and all(", " in line for line in cut.lines[:1])  # "4,2, 5,1"
    if whole.digits > cut.digits or listed:
        if whole.headed or not labelled or len(whole.numbers) > 1.5 * len(whole.rows):
            return False
        raise _question(cut, whole)
    is_one_name = cut.width == 2 and bool(_ONE_NAME.fullmatch(cut.header))
    return _settle(cut, whole, is_named=False, is_one_name=is_one_name)


def _has_fragments(cut: _Trial) -> bool:
    """Pieces of numbers start with a zero, or leave some lines uncut."""
    zeros = any(re.match(r"0\d", cell) for row in cut.rows for cell in row[1:])
    widest = max(map(len, cut.rows))
    return zeros or any(len(row) < widest for row in cut.rows[:-1])


def _settle(cut: _Trial, whole: _Trial, *, is_named: bool, is_one_name: bool) -> bool:
    """Whether the mark separates cells. Ask if there are signs of both readings, or of neither."""
    rows, one_number = cut.rows, is_one_name or _has_fragments(cut)
    numbered = len(rows) >= 5 and counts_up([row[0] for row in rows[:100]])
    numbered = numbered and len({row[-1] for row in rows}) > 1  # not 0,5 1,5 2,5
    # A large number seldom starts with three digits on every line, but heights in cm all do.
    hundreds = all(len(row[0].partition(".")[0]) == 3 for row in rows if row[1:])
    hundreds = hundreds and (cut.width > 2 or (cut.delimiter != "comma" and not one_number))
    cells = is_named or numbered or hundreds or len(rows) == 1
    if cells == one_number:
        raise _question(cut, whole)
    return cells


def _question(cut: _Trial, whole: _Trial) -> Question:
    example = next(line for line, row in zip(cut.lines, cut.rows, strict=True) if row[1:])
    doubt = f"In {quote(example)}, a {cut.delimiter} can be read in two ways"
    readings = {cut.delimiter: "if it separates values", whole.delimiter: "if it is in one number"}
    return Question(doubt, "delimiter", readings)
