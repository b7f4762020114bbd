"""The likelihood of a row under one component, however the row was recorded.

These formulas serve every family. They run as they stand on arrays, and they are compiled by
calling them on symbols. A row is a point, with NaN in a missing cell, or one of `records`. A cell
stands for many neighbouring rows, and has their mean log density. Any covariates come last.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.family import Family, cell_nodes
from fesmc.mixture.records import ERROR, HIGH, LOW, widths

_NARROW = 0.005  # an interval with less of the tail beyond it has the density at its middle

Window = tuple[float, float] | None  # under truncation: the limits of all that could be seen


class Kind(NamedTuple):
    """Rows of one kind share one formula."""

    # "point", "cell", "between", "below", "above" or "missing". Of two columns, "first" or "second"
    # if only that one is known. See `log_weighted_term` for "shares".
    name: str
    with_errors: bool = False


def by_kind(family: Family, rows: Array) -> Iterator[tuple[Kind, Array, Array]]:
    """Sort rows out. Yields a kind, which rows are of it, and their fields as (fields, rows)."""
    names: tuple[str, ...]
    with_errors, fields = False, rows.T
    rows, covariates = np.hsplit(rows, [rows.shape[1] - family.covariates])
    if family.dimensions == 2 and not family.whole_table:
        names, codes = ("point", "second", "first", "missing"), np.isnan(rows) @ [1, 2]
    elif family.dimensions == 1 and rows.shape[1] > 1:
        names = "point", "between", "below", "above", "missing"
        low, high, error = rows[:, [LOW, HIGH, ERROR]].T
        codes = (low < high) * (1 + np.isinf(low) + 2 * np.isinf(high))
        with_errors, fields = (
            bool(error.any()),
            np.array([low, high, error, widths(rows), *covariates.T]),
        )
    else:
        names, codes = ("point",), np.zeros(len(rows), int)
    for code in np.flatnonzero(np.bincount(codes)):
        chosen = codes == code
        yield Kind(names[code], with_errors), chosen, fields if chosen.all() else fields[:, chosen]


def log_terms(family: Family, window: Window, theta: Array, rows: Array) -> Array:
    """Return the log likelihood of each row under each component. Rows are the last axis."""
    found = np.empty((*theta.shape[1:], len(rows)))
    with np.errstate(all="ignore"):
        for kind, chosen, fields in by_kind(family, rows):
            found[..., chosen] = log_term(family, window, kind, theta[..., None], fields)
    return np.fmax(found, -1e300, out=found)


def log_weighted_term(
    family: Family, window: Window, kind: Kind, theta: Array, fields: Array
) -> Array | float:
    """Return `log_term`, with what covariates add to the component's log ω.

    A row's likelihood is then Σ ω exp(odds) f over Σ ω exp(odds). The divisor is the same sum for
    f = 1, so backends take it as one more row, of the kind "shares" and with a negative count.
    """
    own = 0 if kind.name == "shares" else log_term(family, window, kind, theta, fields)
    return own + family.log_odds(theta, fields) if family.share_slopes else own


def log_term(
    family: Family, window: Window, kind: Kind, theta: Array, fields: Array
) -> Array | float:
    """Return the log likelihood of rows of one kind, from their fields."""
    if kind.name == "missing":
        return 0.0
    if kind.name in ("first", "second"):
        column = int(kind.name == "second")
        return family.log_marginal(theta, fields[column], column)
    if family.dimensions > 1:
        whole = family.log_density_of_cell if kind.name == "cell" else family.log_density
        return whole(theta, fields)

    if family.covariates:
        family, theta = family.for_row(theta, fields[-family.covariates :])
    error = fields[1 if kind.name == "cell" else 2] if kind.with_errors else None
    if kind.name == "cell" and error is None:
        found = family.log_density_of_cell(theta, fields)
    elif kind.name == "cell":
        nodes = cell_nodes(fields, 2)
        found = sum(_log_recorded(family, theta, y, y, each) for y, each in nodes) / len(nodes)
    elif kind.name == "point":
        found = _log_recorded(family, theta, value := fields[0], value, error)
    else:
        low = None if kind.name == "below" else fields[0]
        high = None if kind.name == "above" else fields[1]
        found = _log_recorded(family, theta, low, high, error) - np.log(fields[3])
    return found if window is None else found - log_seen(family, window, theta, error)


def log_seen(
    family: Family, window: Window, theta: Array, error: Array | None = None
) -> Array | float:
    """Return the log probability of the window, which a truncated density is divided by.

    A component gives no values if that is too small to be worked out, and then this is huge.
    """
    if window is None:
        return 0.0
    low, high = (np.array(end) if np.isfinite(end) else None for end in window)
    if low is None and high is None:
        return 0.0
    found = _log_recorded(family, theta, low, high, error)
    return np.where(found > family.least_log_tail, found, 1e30)


def _log_recorded(
    family: Family, theta: Array, low: Array | None, high: Array | None, error: Array | None
) -> Array:
    """Return the log density at `low` if it is `high`, or else the log probability between them."""

    def without_error(law: Family) -> Array:
        if low is high and low is not None:
            return law.log_density(theta, low)
        return log_probability(law, theta, low, high)

    if error is None:
        return without_error(family)
    return family.with_error(theta, error, low, high, without_error)


def log_probability(family: Family, theta: Array, low: Array | None, high: Array | None) -> Array:
    """Return the log probability of a value from `low` up to `high`. None stands for no limit.

    It is worked out from the smaller tail at each limit, so it stays accurate far from the centre.
    """
    ends = [end for end in (low, high) if end is not None]
    if family.period:
        return family.log_between(theta, *ends)
    tails = [family.log_tail(theta, np.ceil(end) - 1 if family.discrete else end) for end in ends]
    if len(tails) == 1:
        (tail, is_upper), rest = tails[0], np.log1p(-np.exp(tails[0][0]))
        return np.where(is_upper, *((tail, rest) if high is None else (rest, tail)))

    (at_low, low_is_upper), (at_high, high_is_upper) = tails
    across = np.where(low_is_upper, 0, high_is_upper)  # whether it takes in the median
    share = np.where(
        across, 1 - np.exp(at_low) - np.exp(at_high), -np.expm1(-abs(at_low - at_high))
    )
    found = np.where(across, 0, np.maximum(at_low, at_high)) + np.log(share)
    if family.discrete:
        return found
    narrow = family.log_density(theta, (ends[0] + ends[1]) / 2) + np.log(ends[1] - ends[0])
    return np.where(share < _NARROW, narrow, found)
