"""Whether a table is a histogram, and which column says how often its values occurred.

Each pair of columns gets `_points` for looking like values beside their counts. A pair with enough
is taken if the table also proves it, by a name or by a sum. Otherwise the user is asked.
"""

from collections.abc import Sequence

import numpy as np

from fesmc.data.dataset import DataError
from fesmc.data.reader import shares
from fesmc.data.reader.cells import Row, cell_at, rough_value
from fesmc.data.reader.classes import limits_of, rough_classes
from fesmc.data.reader.report import Question, Report, quote
from fesmc.data.reader.roles.columns import Field
from fesmc.data.reader.table.grid import Grid

_ENOUGH = 4  # points, to be asked about; with more, a histogram is the first choice
_MOST_COLUMNS = 40  # in a wider table, only a name marks counts


class Outline:
    """A column's numbers, read roughly, and what they would say as values or as counts."""

    def __init__(self, field: Field, rows: Sequence[Row]) -> None:
        self.field, self.name = field, field.name
        self.classes, self.numbered = field.kind == "classes", field.kind == "row numbers"
        cells, widths = [cell_at(row, field.position) for row in rows], None
        self.filled = np.array(list(map(bool, cells)))
        if self.classes:
            found = rough_classes(cells)
            self.numbers, widths = (found.low + found.high) / 2, found.widths
        else:
            cells = shares.without_thousands(cells) if field.count_name else cells
            self.numbers = np.array([rough_value(cell) for cell in cells]).clip(-1e99, 1e99)
        self.known = known = self.numbers[~np.isnan(self.numbers)]
        steps, gaps = np.diff(known), np.diff(np.sort(known))
        self.whole = shares.are_whole(known)
        self.distinct = len(gaps) > 1 and bool(gaps.min() > 0)
        self.ordered = bool((steps >= 0).all() or (steps <= 0).all())
        # The share of the values that are one step from the next.
        self.evenness = float(np.mean(gaps < 1.02 * gaps.min())) if self.distinct else 0.0
        step = np.median(gaps) if len(gaps) else np.nan
        self.widths = np.full(len(rows), step) if widths is None else widths
        # Points for being a histogram's scale: classes, or values in order and evenly spaced.
        self.even = even = self.classes or self.evenness > 0.5
        self.as_values = _ENOUGH if self.classes else self.distinct * (self.ordered + even)
        self.rank = self.as_values + self.evenness

    def restates(self, counts: "Outline") -> bool:
        """Whether this column is the counts again, to another scale or added up."""
        given, weights = np.nan_to_num(self.numbers), np.nan_to_num(counts.numbers)
        if self.classes or self.numbered or min(given.max(), weights.max()) <= 0 or len(given) < 3:
            return False
        if np.abs(given - 100 * weights / weights.sum()).max() < 0.51:  # rounded percentages
            return True
        # Beside level counts, evenly spaced values climb as a running total does.
        return not np.allclose(np.diff(given, 2), 0) and any(
            np.abs(given / given.max() - form / form.max()).max() <= 0.03
            for form in (weights, np.abs(weights).cumsum())
        )


def _divides_a_whole(values: Outline, counts: Outline) -> bool:
    weights, widths = counts.numbers[values.filled], values.widths[values.filled]
    parts = shares.as_shares(weights, widths, off=10 if values.even else 3)
    return parts is not None or shares.climbs_to_a_whole(weights, values.even or not counts.whole)


def _points(values: Outline, counts: Outline) -> int:
    """How much the two columns look like a histogram."""
    divides = _divides_a_whole(values, counts)
    if not (values.as_values or counts.ordered):
        return _ENOUGH * divides  # only a sum can show a histogram that is in no order
    in_order = counts.numbers[np.argsort(values.numbers)[: len(values.known)]]
    heights = in_order[~np.isnan(in_order)]
    size, steps = len(heights), np.diff(heights)
    tails = bool(size and 4 * heights.min() <= heights.max())
    turns = np.count_nonzero(np.diff(np.sign(steps[steps != 0])))
    # Von Neumann's ratio: 2 for independent values, with a standard error of 2/√n.
    smooth = size > 3 and bool(
        turns <= 1 or np.mean(steps**2) < np.var(heights) * max(1.2, 2 - 5 / np.sqrt(size))
    )
    # Two short columns may be a histogram of 1, 2, 3 whatever its outline.
    short = len(values.field.body.rows[0]) == 2 and 3 < size <= (50 if smooth else 12)
    level, field = not steps.any(), counts.field
    named = field.count_name or field.share_name or shares.RUNNING.search(field.header)
    clues = [
        (1, counts.ordered and counts.whole and not values.ordered),  # the commonest first
        (2, counts.whole),
        (1, tails),
        (2, tails and smooth and not (steps >= 0).all()),  # a hump
        (3, named),
        (4, divides),
        (-4, counts.even and counts.rank >= values.rank),  # they are as good a scale
        (-1, values.numbered and (field.measured or level or not short)),  # a numbered sample
        (-1, not values.even and (counts.numbered or counts.distinct)),  # sparse counts repeat
    ]
    return values.as_values + sum(points for points, found in clues if found)


class Histogram:
    """The table's columns of numbers, as `values` that may be the data and as their `weights`.

    Consecutive numbers are among the values unless the header calls them labels.
    """

    def __init__(self, fields: list[Field], chosen: list[Field], body: Grid) -> None:
        numeric = [field for field in fields if field.candidate or field.kind == "row numbers"]
        rows = body.rows if len(body.rows) * len(numeric) <= 40_000 else body.sample()
        if len(rows) > 4 and not all(limits_of(cell_at(rows[-1], f.position)) for f in numeric):
            rows = rows[:-1]  # a row of totals, under any label
        self.of = {field: Outline(field, rows) for field in {*numeric, *chosen}}
        self.chosen = [self.of[field] for field in chosen]
        self.values = [self.of[field] for field in numeric if field.candidate or not field.labels]
        self.weights = [
            column
            for column in (self.of[field] for field in numeric if field not in chosen)
            if not (column.classes or (column.known < 0).any())
            if not column.numbered or (column.field.header and column.evenness < 0.9)
        ]

    def beside(self, counts: Field) -> list[Outline]:
        """The columns that these may count: not their own percentages or running totals."""
        others = [column for column in self.values if column.field is not counts]
        if counts in self.of and len(others) > 1:
            best = max(others, key=lambda column: column.rank)
            own = self.of[counts]
            others = [c for c in others if c is best or not (c.restates(own) or own.restates(c))]
        return [column for column in others if column.field.candidate] or others

    def counts(self, report: Report) -> Outline | None:
        """The column of counts or shares. Where one only may be that, ask."""
        if named := self._by_name():
            return named
        if len(self.of) > _MOST_COLUMNS or len(self.chosen) > 1:
            return None
        pair = len(self.values) == 2  # of which the values may come in any order
        scores = {
            values: {c: _points(values, c) for c in self.weights if c is not values}
            for values in self.chosen or self.values
            if values.as_values or (pair and values.distinct and len(values.known) > 3)
        }
        found = [values for values in scores if max(scores[values].values(), default=0) >= _ENOUGH]
        best = max(found, key=lambda v: max(scores[v].values()) + v.rank, default=None)
        return best and _decide(best, scores[best], bool(self.chosen), report)

    def _by_name(self) -> Outline | None:
        """Whole numbers under a name for counts are that, if the one other column can be values."""
        for column in self.weights:
            if not (column.field.count_name or shares.MAYBE_COUNT.fullmatch(column.field.header)):
                continue
            others = self.beside(column.field)
            keys, alone = self.chosen or others, len(others) <= max(1, len(self.chosen))
            if not (keys and column.whole and (column.field.count_name or alone)):
                continue
            if len(keys) > 1 and not self.chosen:
                return None  # the user must choose columns first
            rows = list(zip(*(key.field.cells for key in keys), strict=True))
            distinct = len(set(rows)) == len(rows)
            if distinct and alone and (column.ordered or keys[0].ordered) and not keys[0].numbered:
                return column
            if column.field.count_name or distinct:
                raise _question(keys[0], [column], likely=True)
        return None


def _decide(
    values: Outline, points: dict[Outline, int], chosen: bool, report: Report
) -> Outline | None:
    """Take counts that the table proves, then shares; and otherwise ask."""
    options = sorted((c for c in points if points[c] >= _ENOUGH), key=lambda c: -points[c])
    # A sum can be chance, so it does not overrule the choice of a column that is no scale.
    trusted = not chosen or values.even
    parts = [c for c in options if (trusted or c.field.share_name) and _divides_a_whole(values, c)]
    for column in (c for c in points if c.whole and not c.field.share_name):
        proofs = [part for part in parts if part is not column and part.restates(column)]
        if any(shares.as_shares(part.numbers) is not None for part in proofs):
            report.settle(cumulative=report.asked.cumulative or "no")
        bare = values.classes and options == [column] and not column.field.header
        if any(not part.whole for part in proofs) or ((proofs or bare) and column not in parts):
            return column
    if parts:
        best = min(parts, key=lambda column: shares.climbs_to_a_whole(column.numbers))
        options = [best, *(c for c in parts if c is not best and not c.restates(best))]
    best, name = options[0], quote(options[0].name)
    if len(options) == 1 and (parts or report.asked.total):
        if best.whole and not (best.field.share_name or report.asked.total):
            raise ask_total(best.name, values.name, f" If they are counts, set counts={name}.")
        return best
    if chosen and not (values.classes or parts):
        remedy = "says how often each value occurred, set it as the count column."
        report.warnings.append(f"Each row counts once. If {name} {remedy}")
        return None
    raise _question(values, options, points[best] > _ENOUGH + values.numbered)


def _question(values: Outline, options: list[Outline], likely: bool) -> Question:
    counted = {column.name: "to count by it" for column in options[:4]}
    plain = {"none": "if each row is one observation"}
    doubt = f"{quote(options[0].name)} may say how often each value of {quote(values.name)}"
    return Question(f"{doubt} occurred", "counts", counted | plain if likely else plain | counted)


def ask_total(weights: str, values: str, otherwise: str = "") -> DataError:
    return DataError(
        f"{quote(weights)} gives the share of each value of {quote(values)}, but not how many "
        f"observations there were. Set total= to that number.{otherwise} "
        'If this is no histogram, set counts="none".',
        "total",
    )
