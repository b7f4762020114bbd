"""Percentages, shares and densities, and the whole counts that they stand for."""

import re

import numpy as np
from numpy.typing import NDArray

from fesmc.data.dataset import MOST_OBSERVATIONS, DataError
from fesmc.data.reader.cells import Stored, is_whole, rough_value
from fesmc.data.reader.columns import simplified
from fesmc.data.reader.grid import Table
from fesmc.data.reader.report import Column, Report, quote

Array = NDArray[np.float64]

_COUNT = re.compile(
    r"counts?|freq\.?|frequency|frequencies|tally|occurrences|anzahl|häufigkeit|effectifs?"
    r"|fréquence|frecuencia|frequenza|aantal"
)
_SHARE = re.compile(
    r"[%‰]|per ?cent|pct|pro[cz]ent|pou?rcent|mille\b|share|proportion|fraction|anteil"
    r"|probab|densit|\brel(?:[ ._]|ativ)"
)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,]\d{3})+")


def named_as_counts(column: Column) -> bool:
    return bool(_COUNT.fullmatch(simplified(column.name)))


def named_as_shares(column: Column) -> bool:
    return bool(_SHARE.search(simplified(f"{column.name} {column.unit}")))


def are_whole(weights: Array) -> bool:
    return not np.any(np.abs(weights - np.round(weights)) > 0)


def without_thousands(cells: list[str]) -> list[str]:
    """Among counts such as 40 and 160, "1.200" and "1,200" can only be 1200."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    grouped = (_GROUPED.fullmatch(cell) and not isinstance(cell, Stored) for cell in marked)
    if not (marked and all(grouped) and any(is_whole(cell) and int(cell) for cell in cells)):
        return cells
    if as_shares(np.array([rough_value(cell) for cell in cells])) is not None:
        return cells
    return [re.sub("[.,]", "", cell) for cell in cells]


def _last_digit(weights: Array) -> float:
    """The place that the numbers were rounded to, such as 0.01."""
    places = (10.0**-digits for digits in range(6))
    return next(
        (p for p in places if np.allclose(weights / p, np.round(weights / p), 0, 1e-6)), 1e-6
    )


def as_shares(weights: Array, widths: Array | None = None) -> Array | None:
    """Each row's part of the whole, if the numbers themselves show that they divide one.

    They may add up to 1, 100 or 1000, climb to it, or be a density over classes of these `widths`.
    """
    given = np.nan_to_num(weights)
    if np.count_nonzero(given) < 2 or given.max() > 1e9:
        return None
    slack = _last_digit(given) * len(given) / 2  # the most that rounding can add or lose
    for whole, most in ((100, 3),) if are_whole(given) else ((1, 0.2), (100, 3), (1000, 3)):
        if abs(given.sum() - whole) <= min(slack, most):
            return weights
        if widths is not None and np.isfinite(widths).any() and not are_whole(given):
            typical = float(np.nanmedian(widths))
            areas = weights * np.nan_to_num(widths, nan=typical)
            if whole < 1000 and abs(np.nansum(areas) - whole) <= min(slack * typical, whole / 30):
                return areas
        steps = np.diff(given, prepend=0)
        if given[-1] == whole and len(given) > 3 and steps.min() >= 0 and steps[-1] < steps.max():
            return steps
    return None


def whole_counts(
    weights: Array, widths: Array | None, column: Column, of: Column, table: Table, report: Report
) -> Array:
    """Counts as they are, or shares spread over the total that the user gave."""
    total, name, lines = report.asked.total, quote(column.name), table.body.lines

    def first(wrong: NDArray[np.bool_]) -> str:
        return f"{report.at(lines[wrong.argmax()])} has a count of {weights[wrong.argmax()]:g}"

    if (wrong := (weights < 0) | (weights > MOST_OBSERVATIONS)).any():
        raise DataError(f"{first(wrong)}. Counts run from 0 to {MOST_OBSERVATIONS:,}.", "counts")
    shares = as_shares(weights, widths)
    # Whole numbers that come to well over 100, and not to 1000, are counts under any name.
    large = np.nansum(weights) > 110 and abs(np.nansum(weights) - 1000) > 10
    if total is None and are_whole(weights) and (large or not named_as_shares(column)):
        whole = np.nansum(weights)
        slack = 0 if named_as_counts(column) else min(len(weights) / 2, 20)
        if abs(whole - 100) <= slack or (slack and abs(whole - 1000) <= slack):
            report.warnings.append(
                f"{name} adds up to {whole:g}. If it holds shares and not counts, set total= to "
                "the number of observations."
            )
        return weights
    if total is None:
        if shares is None and not named_as_shares(column):
            broken = first(np.abs(weights - np.round(weights)) > 0)
            cause = f"{broken}, which is not a whole number. If {name} holds shares, set"
            raise DataError(f"{cause} total= to the number of observations.", "total")
        raise ask_total(column, of)
    if shares is None:
        shares = weights
        if (whole := np.nansum(weights)) != total:
            report.warnings.append(f"{name} adds up to {whole:,g}, and is scaled to {total:,}.")
    if not np.nansum(shares):
        return shares
    exact = np.nan_to_num(shares) / np.nansum(shares) * total
    counts = np.floor(exact)
    # The largest remainders get the observations that rounding down left over.
    counts[np.argsort(counts - exact, kind="stable")[: max(0, total - int(counts.sum()))]] += 1
    if (moved := np.abs(counts - exact).sum() / 2 / total) > 0.02:
        report.warnings.append(
            f"Whole counts that add up to {total:,} put {moved:.0%} of the observations in other "
            f"rows than {name} does. Check the total."
        )
    return np.where(np.isnan(weights), np.nan, counts)


def ask_total(column: Column, of: Column, otherwise: str = "") -> DataError:
    return DataError(
        f"{quote(column.name)} gives the share of each value of {quote(of.name)}, but not how many "
        f"observations there were. Set total= to that number.{otherwise} "
        'If this is no histogram, set counts="none".',
        "total",
    )
