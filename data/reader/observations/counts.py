"""From counts, shares or their running total to how many observations each row stands for."""

import numpy as np

from fesmc.data.dataset import MOST_OBSERVATIONS, Array, DataError
from fesmc.data.reader import shares
from fesmc.data.reader.cells import ZERO_WORD, StoredColumn
from fesmc.data.reader.classes import limits_of, rough_classes
from fesmc.data.reader.observations.numbers import SKIPPED, numbers_of
from fesmc.data.reader.report import Question, Report, quote
from fesmc.data.reader.roles.columns import Field
from fesmc.data.reader.roles.histograms import ask_total


def counts_of(field: Field, values: Field, report: Report) -> Array:
    """Counts as they are, or shares spread over the total that the user gave."""
    name, total, lines = quote(field.name), report.asked.total, field.table.lines
    cells, codes = field.cells, report.asked.missing or ()
    if not isinstance(cells, StoredColumn):
        # As a count, "nil" leaves its row out whether it is 0 or a gap.
        cells = ["" if c in codes else "0" if ZERO_WORD.fullmatch(c) else c for c in cells]
        if report.asked.decimal is None and not field.share_name:
            cells = shares.without_thousands(cells)
    read = numbers_of(cells, field, report)
    labelled = values.filled  # a total takes no share
    if gaps := np.flatnonzero(labelled & ~np.isfinite(read)).tolist():
        report.warnings.append(
            f"{report.at(lines[gaps[0]])} has no count, and so counts for nothing."
        )
    weights = np.where(labelled & np.isfinite(read), read, np.nan)
    if not limits_of(values.cells[-1]) and weights[-1] > 0.9 * np.nansum(weights[:-1]):
        weights[-1] = np.nan
    if (wrong := (weights < 0) | (weights > MOST_OBSERVATIONS)).any():
        cause = f"{report.at(lines[wrong.argmax()])} has a count of {weights[wrong.argmax()]:g}"
        raise DataError(f"{cause}. Counts run from 0 to {MOST_OBSERVATIONS:,}.", "counts")
    report.assumed.append(f"{name} says how often each value of {quote(values.name)} occurred.")
    if _is_running(weights, field, report):
        report.assumed.append(f"{name} is read as a running total.")
        known = weights[rows := ~np.isnan(weights)]
        falling = known[0] > known[-1]
        weights[rows] = -np.diff(known, append=0) if falling else np.diff(known, prepend=0)
    whole = float(np.nansum(weights))
    widths = None if shares.are_whole(weights) else rough_classes(values.cells).widths
    parts = shares.as_shares(weights, widths)
    if total is not None:
        if parts is None and whole != total:
            report.warnings.append(f"{name} adds up to {whole:,g}, and is scaled to {total:,}.")
        report.assumed.append(f"{name} is read as shares of {total:,} observations.")
        weights = _spread_over(total, weights if parts is None else parts, name, report)
    elif widths is not None and parts is None and not field.share_name:
        row = int(np.argmax(weights % 1 > 0))
        raise DataError(
            f"{report.at(lines[row])} has a count of {weights[row]:g}, which is not a whole "
            f"number. If {name} holds shares, set total= to the number of observations.",
            "total",
        )
    # Whole numbers that come to well over 100, and not to 1000, are counts under any name.
    elif widths is not None or (field.share_name and (whole <= 110 or abs(whole - 1000) <= 10)):
        raise ask_total(field.name, values.name)
    else:
        slack = 0 if field.count_name else min(len(weights) / 2, 20)
        if abs(whole - 100) <= slack or (slack and abs(whole - 1000) <= slack):
            report.warnings.append(
                f"{name} adds up to {whole:g}. If it holds shares and not counts, set total= to "
                "the number of observations."
            )
    return np.where(read == SKIPPED, SKIPPED, weights)


def _is_running(weights: Array, field: Field, report: Report) -> bool:
    """Whether the numbers are a running total. Some that never fall could be either."""
    known, name = weights[~np.isnan(weights)], quote(field.name)
    rising, falling = (bool(len(known) and (sign * np.diff(known) >= 0).all()) for sign in (1, -1))
    if answer := report.used.cumulative:
        if answer == "yes" and not (rising or falling):
            raise DataError(f"{name} rises and falls: no running total does.", "cumulative", ["no"])
        return answer == "yes"
    named = shares.RUNNING.search(field.header) and (rising or falling)
    divided = field.share_name or not shares.are_whole(known)
    if named or ((divided or report.asked.total) and shares.climbs_to_a_whole(known, divided)):
        report.settle(cumulative="yes")
        return True
    plain = field.count_name or field.header == "n" or shares.as_shares(known) is not None
    if rising and len(known) > 3 and known[0] < known[-1] and not plain:
        readings = {"yes": "if each row includes those above", "no": "if not"}
        raise Question(f"{name} never falls, as a running total does", "cumulative", readings)
    return False


def _spread_over(total: int, parts: Array, name: str, report: Report) -> Array:
    if not np.nansum(parts):
        return parts
    exact = np.nan_to_num(parts) / np.nansum(parts) * total
    counts = np.floor(exact)
    # The largest remainders get the observations that rounding down left over.
    counts[np.argsort(counts - exact, kind="stable")[: max(0, total - int(counts.sum()))]] += 1
    if (moved := np.abs(counts - exact).sum() / 2 / total) > 0.02:
        report.warnings.append(
            f"Whole counts that add up to {total:,} put {moved:.0%} of the observations in other "
            f"rows than {name} does. Check the total."
        )
    return np.where(np.isnan(parts), np.nan, counts)
