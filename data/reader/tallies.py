"""Whether a table is a histogram, and which column says how often its values occurred."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fesmc.data.dataset import DataError
from fesmc.data.reader.cells import cell_at, rough_value
from fesmc.data.reader.classes import rough_classes
from fesmc.data.reader.columns import is_identifier, simplified
from fesmc.data.reader.grid import Table
from fesmc.data.reader.report import Column, Report, quote
from fesmc.data.reader.shares import (
    are_whole,
    as_shares,
    ask_total,
    named_as_counts,
    named_as_shares,
    without_thousands,
)

Array = NDArray[np.float64]

_MAYBE_COUNT = re.compile(r"n|f|number|num|(?:n|no\.?|number)[ _]of[ _].*|n_.*|.*[ _]counts?")
_MOST_CELLS = 40_000  # a larger table is judged by a sample of its rows
_MOST_COLUMNS = 40  # in a wider one, only a name marks counts


class Tallies:
    """The table's columns of numbers, as values that may be counted and as counts of them.

    `values` may be the data. Consecutive numbers are among them unless the header calls them
    labels. `weights` may be counts or shares.
    """

    def __init__(self, table: Table, columns: list[Column], chosen: list[int]) -> None:
        self.table, self.columns, self.chosen = table, columns, chosen
        numeric = [j for j, c in enumerate(columns) if c.candidate or c.kind == "row numbers"]
        body = table.body
        rows = body.rows if len(body.rows) * len(numeric) <= _MOST_CELLS else body.sample()
        self.numbers: dict[int, Array] = {}
        self.widths: dict[int, Array] = {}
        for j in {*numeric, *chosen}:
            cells = [cell_at(row, j) for row in rows]
            cells = without_thousands(cells) if named_as_counts(columns[j]) else cells
            if columns[j].kind == "classes":
                self.numbers[j], self.widths[j] = rough_classes(cells)
            else:
                self.numbers[j] = np.array([rough_value(cell) for cell in cells]).clip(-1e99, 1e99)
        self.labelled = {j: np.array([bool(cell_at(r, j)) for r in rows]) for j in self.numbers}
        self.values = [j for j in numeric if columns[j].candidate or not is_identifier(table, j)]
        self.weights = [
            j
            for j in numeric
            if j not in chosen and j not in self.widths and not (self.numbers[j] < 0).any()
            # "No." names counts as well as row numbers, which rise.
            if columns[j].candidate or named_as_counts(columns[j]) or self._is_hump(j)
        ]

    def beside(self, counts: int) -> list[int]:
        """The columns that these may count: not their own percentages or running totals."""
        others = [j for j in self.values if j != counts and not self._restates(j, counts)]
        return [j for j in others if self.columns[j].candidate] or others

    def find(self, report: Report) -> int | None:
        """The column of counts or shares. Where one only may be that, ask."""
        if (named := self._by_name()) is not None:
            return named
        if len(self.numbers) > _MOST_COLUMNS or len(self.chosen) > 1:
            return None
        pairs = [
            (axis, j)
            for axis in self.chosen or self.values
            if self.is_axis(axis)
            for j in self.weights
            if j != axis
        ]
        # Of values that rise and a running total that rises too, the values come first.
        pairs = [(axis, j) for axis, j in pairs if not (j < axis and self.is_axis(j))]
        shares = [(axis, j) for axis, j in pairs if self._are_shares(axis, j)]
        if not pairs and len(self.values) == 2:  # shares may come in any order
            either = [(a, j) for a in self.chosen or self.values for j in self.weights if a != j]
            shares = [(a, j) for a, j in either if self._is_distinct(a) and self._are_shares(a, j)]
        for axis, j in pairs:
            proven = any(other != j and self._restates(other, j) for _, other in shares)
            bare = axis in self.widths and len(pairs) == 1 and not self.table.names[j]
            if (proven or bare) and self._may_be_counts(j) and (axis, j) not in shares:
                return j
        if shares:
            return self._ask_of_shares(shares, report)
        pairs = [(axis, j) for axis, j in pairs if self._may_count(axis, j)]
        if not pairs:
            return None
        axis, j = max(pairs, key=lambda pair: self._is_hump(pair[1]))
        if report.asked.total and len(pairs) == 1:
            return j
        if self.chosen and axis not in self.widths:
            report.warnings.append(
                f"Each row counts once. If {quote(self.columns[j].name)} says how often each value "
                "occurred, set it as the count column."
            )
            return None
        # Counts rise and fall smoothly, whereas measurements beside 1, 2, 3 do not.
        numbered = self.columns[axis].kind == "row numbers"
        likely = self._is_hump(j) or (_has_tails(_known(self.numbers[j])) and not numbered)
        raise self._question([j, *(k for a, k in pairs if a == axis and k != j)], axis, likely)

    def is_axis(self, position: int) -> bool:
        """Whether each value comes once, in order."""
        steps = np.diff(_known(self.numbers[position]))
        ordered = len(steps) > 1 and ((steps > 0).all() or (steps < 0).all())
        return bool(ordered) or position in self.widths

    def is_even(self, position: int, share: float = 0.5) -> bool:
        """Whether the values are distinct, and over this share of them one step from the next."""
        if position in self.widths or not len(steps := self._steps(position)):
            return position in self.widths
        return bool(steps.min() > 0 and np.mean(steps < 1.02 * steps.min()) > share)

    def _is_distinct(self, position: int) -> bool:
        known = _known(self.numbers[position])
        return len(set(known)) == len(known) > 3

    def _by_name(self) -> int | None:
        for j in self.weights:
            column = self.columns[j]
            certain = named_as_counts(column)
            if not (certain or _MAYBE_COUNT.fullmatch(simplified(column.name))):
                continue
            others = self.beside(j)
            keys, alone = self.chosen or others, len(others) <= max(1, len(self.chosen))
            if not (keys and are_whole(self.numbers[j]) and (certain or alone)):
                continue
            if len(keys) > 1 and not self.chosen:
                return None  # the user must choose columns first
            values = list(zip(*(self.table.body.column(key) for key in keys), strict=True))
            distinct = len(set(values)) == len(values)
            ordered = _is_ordered(self.numbers[j]) or _is_ordered(self.numbers[keys[0]])
            if distinct and ordered and alone and self.columns[keys[0]].kind != "row numbers":
                return j
            if certain or distinct:
                raise self._question([j], keys[0], likely=True)
        return None

    def _ask_of_shares(self, shares: list[tuple[int, int]], report: Report) -> int:
        """Go on to the total, unless it is unclear whose shares are meant, or if they are any."""
        axis, j = min(shares, key=lambda pair: _is_ordered(self.numbers[pair[1]]))
        if rivals := [k for a, k in shares if a == axis and k != j and not self._restates(k, j)]:
            raise self._question([j, *rivals], axis, likely=True)
        if report.asked.total is None and self._may_be_counts(j):
            counts = f" If they are counts, set counts={quote(self.columns[j].name)}."
            raise ask_total(self.columns[j], self.columns[axis], counts)
        return j

    def _question(self, weights: Sequence[int], axis: int, likely: bool) -> DataError:
        names = [self.columns[j].name for j in weights]
        return DataError(
            f"{quote(names[0])} may say how often each value of {quote(self.columns[axis].name)} "
            f'occurred. Set counts={quote(names[0])} if so, or counts="none".',
            "counts",
            (*names, "none") if likely else ("none", *names),
        )

    def _are_shares(self, axis: int, j: int) -> bool:
        """A sum can be chance, so it does not overrule a choice or row numbers on its own."""
        if not named_as_shares(self.columns[j]):
            if self.chosen and not self.is_even(axis):
                return False
            numbered = self.columns[axis].kind == "row numbers"
            shaped = self._is_hump(j) or _is_ordered(self.numbers[j])
            if numbered and are_whole(self.numbers[j]) and not shaped:
                return False
        widths = self.widths.get(axis)
        if widths is None:
            widths = np.full(len(self.numbers[j]), np.median(self._steps(axis)))
        kept = self.labelled[axis]
        return as_shares(self.numbers[j][kept], widths[kept]) is not None

    def _may_be_counts(self, j: int) -> bool:
        return are_whole(self.numbers[j]) and not named_as_shares(self.columns[j])

    def _may_count(self, axis: int, j: int) -> bool:
        weights, column = _known(self.numbers[j]), self.columns[j]
        if axis in self.widths:
            return True
        named = named_as_shares(column) or named_as_counts(column)
        if self.columns[axis].kind == "row numbers":
            return named or self._is_hump(j) or (are_whole(weights) and _has_tails(weights))
        if self.is_even(axis):
            return named or are_whole(weights) or self._is_hump(j)
        if as_shares(weights) is not None:
            return True
        return are_whole(weights) and len(set(weights)) < len(weights) > 3 and j > axis

    def _steps(self, axis: int) -> Array:
        return np.diff(np.sort(_known(self.numbers[axis])))

    def _is_hump(self, j: int) -> bool:
        """Whether the numbers have the outline of a histogram: low tails, and like neighbours."""
        weights = _known(self.numbers[j])
        steps = np.diff(weights)
        if len(weights) < 4 or (steps >= 0).all() or not _has_tails(weights):
            return False
        turns = np.count_nonzero(np.diff(np.sign(steps[steps != 0])))
        # Von Neumann's ratio: 2 for independent values, with a standard error of 2/√n.
        ratio = np.mean(steps**2) / np.var(weights)
        return bool(turns <= 1 or ratio < max(1.2, 2 - 5 / np.sqrt(len(weights))))

    def _restates(self, j: int, counts: int) -> bool:
        """Whether a column is the counts again, to another scale or added up."""
        if j in self.widths or counts not in self.numbers or self.columns[j].kind == "row numbers":
            return False
        given, weights = (np.nan_to_num(self.numbers[k]) for k in (j, counts))
        if given.max() <= 0 or weights.max() <= 0 or len(given) < 3:
            return False
        # Beside level counts, the values themselves climb as a running total does.
        if (
            np.allclose(np.diff(given, 2), 0)
            or self.values[:1] == [j]
            or self.values == [counts, j]
        ):
            return False
        return any(
            np.allclose(given / given.max(), form / form.max(), rtol=0, atol=0.03)
            for form in (weights, np.abs(weights).cumsum())
        )


def _known(numbers: Array) -> Array:
    return numbers[~np.isnan(numbers)]


def _has_tails(weights: Array) -> bool:
    return bool(len(weights) and 4 * weights.min() <= weights.max())


def _is_ordered(numbers: Array) -> bool:
    steps = np.diff(_known(numbers))
    return bool((steps >= 0).all() or (steps <= 0).all())
