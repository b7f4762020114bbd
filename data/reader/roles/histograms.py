"""Whether a table is a histogram, and which column says how often its values occurred.

A column is taken for the counts only if its name or its sum proves it. If it merely could be
counts, the user is asked.
"""

import numpy as np

from fesmc.data.dataset import DataError
from fesmc.data.reader import shares
from fesmc.data.reader.cells import rough_values, spread
from fesmc.data.reader.classes import limits_of, rough_classes
from fesmc.data.reader.report import Question, Report, quote
from fesmc.data.reader.roles.columns import Field

_MOST_COLUMNS = 40  # in a wider table, only a name marks counts
_OUTLINED_CELLS = 40_000


class Outline:
    """A column's numbers, read roughly, and what they would say as values or as counts."""

    def __init__(self, field: Field, most: int, has_total: bool) -> None:
        self.field, self.name = field, field.name
        self.classes, self.numbered = field.kind == "classes", field.kind == "row numbers"
        cells = list(spread(field.cells, most))[: -1 if has_total else None]
        self.filled = np.array(list(map(bool, cells)))
        if self.classes:
            found = rough_classes(cells)
            self.numbers = (found.low + found.high) / 2
        else:
            cells = shares.without_thousands(cells) if field.count_name else cells
            self.numbers = rough_values(cells).clip(-1e99, 1e99)
        self.known = known = self.numbers[~np.isnan(self.numbers)]
        steps, gaps = np.diff(known), np.diff(np.sort(known))
        step = np.median(gaps) if len(gaps) else np.nan
        self.widths = found.widths if self.classes else np.full(len(cells), step)
        self.whole = shares.are_whole(known)
        running = bool(shares.RUNNING.search(field.header))
        self.named = field.count_name or field.share_name or running
        self.distinct = len(gaps) > 1 and bool(gaps.min() > 0)
        self.ordered = bool((steps >= 0).all() or (steps <= 0).all())
        # The share of the values that are one step from the next.
        self.evenness = float(np.mean(gaps < 1.02 * gaps.min())) if self.distinct else 0.0
        self.even = self.classes or self.evenness > 0.5
        # A histogram's scale is classes, or else values that come once each, in order and evenly.
        self.rank = self.classes, self.distinct * (self.ordered + self.even), self.evenness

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

    def divides_a_whole(self, values: "Outline") -> bool:
        """Whether this column gives the share of each value, or their running total."""
        weights, widths = self.numbers[values.filled], values.widths[values.filled]
        parts = shares.as_shares(weights, widths, off=10 if values.even else 3)
        return parts is not None or shares.climbs_to_a_whole(weights, values.even or not self.whole)

    @property
    def is_smooth(self) -> bool:
        """Whether it is one hump, or neighbours are more alike than independent values are."""
        size, steps = len(self.known), np.diff(self.known)
        if np.count_nonzero(np.diff(np.sign(steps[steps != 0]))) <= 1:
            return size > 3
        # Von Neumann's ratio is 2 for independent values, with a standard error of 2/√n.
        return bool(np.mean(steps**2) < np.var(self.known) * max(1.2, 2 - 5 / np.sqrt(size)))

    def may_count(self, values: "Outline") -> bool:
        """Whether this column could say how often each of the values occurred."""
        if values.classes or (self.divides_a_whole(values) and len(values.known) > 3 - values.even):
            return True
        if (self.even and self.rank >= values.rank) or not (values.ordered or self.ordered):
            return False
        has_tails = bool(len(self.known) and 4 * self.known.min() <= self.known.max())
        hump = self.is_smooth and bool((np.diff(self.numbers[~np.isnan(values.numbers)]) < 0).any())
        if self.named or not values.even:  # counts of uneven values are small, and so repeat
            return self.named or (self.whole and has_tails and (hump or not self.distinct))
        # Beside 1, 2, 3, level numbers are a sample, unless the table is as short as a histogram.
        short = len(self.field.table.names) == 2 and (len(self.known) <= 12 or self.is_smooth)
        sample = values.numbered and (self.field.measured or not short)
        return (has_tails and (self.whole or hump)) or (self.whole and not sample)


class Histogram:
    """The table's columns of numbers, as `values` that may be the data and as their `weights`.

    Consecutive numbers are among the values unless the header calls them labels.
    """

    def __init__(self, fields: list[Field], chosen: list[Field]) -> None:
        numeric = [field for field in fields if field.candidate or field.kind == "row numbers"]
        # A last row that lacks one of its numbers is a row of totals, under any label.
        has_total = any(len(f.cells) > 4 and not limits_of(f.cells[-1]) for f in numeric)
        most = max(4, _OUTLINED_CELLS // max(1, len(numeric)))
        self.of = {field: Outline(field, most, has_total) for field in {*numeric, *chosen}}
        self.chosen = [self.of[field] for field in chosen]
        self.values = [self.of[f] for f in numeric if f.candidate or not f.is_identifier]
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
        for values in sorted(self.chosen or self.values, key=lambda v: v.rank, reverse=True):
            options = [c for c in self.weights if c is not values and c.may_count(values)]
            if values.field.table.row_labels is not None and not values.classes:
                options = [c for c in options if c.named]  # a frame has names to go by
            if options and (values.classes or values.distinct):
                return _decide(values, options, bool(self.chosen), report)
        return None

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
            rows = list(zip(*(spread(key.field.cells, 10**4) for key in keys), strict=True))
            distinct = len(set(rows)) == len(rows)
            if distinct and alone and (column.ordered or keys[0].ordered) and not keys[0].numbered:
                return column
            if column.field.count_name or distinct:
                raise _question(keys[0], [column], likely=True)
        return None


def _decide(
    values: Outline, options: list[Outline], chosen: bool, report: Report
) -> Outline | None:
    """Take counts that the table proves, then shares; and otherwise ask."""
    # A sum can be chance, so it does not overrule the choice of a column that is no scale.
    trusted = not chosen or values.even
    parts = [c for c in options if (trusted or c.field.share_name) and c.divides_a_whole(values)]
    for column in (c for c in options if c.whole and not c.field.share_name):
        proofs = [part for part in parts if part is not column and part.restates(column)]
        if any(shares.as_shares(part.numbers) is not None for part in proofs):
            report.settle(cumulative=report.asked.cumulative or "no")
        bare = values.classes and options == [column] and not column.field.header
        if any(not part.whole for part in proofs) or ((proofs or bare) and column not in parts):
            return column
    options = sorted(options, key=lambda c: (not c.named, not c.whole, c.ordered))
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
    likely = parts or best.named or best.is_smooth or not values.numbered
    raise _question(values, options, bool(likely))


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
