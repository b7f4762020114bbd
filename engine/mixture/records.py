"""Observations of one column as they were recorded: each lies between two limits, with an error.

A record is a row (value, low, high, error). An exact value has low = high, an open class has an
infinite limit, and the error is the standard deviation of a Gaussian measuring error. The
likelihood is the probability of the interval, over its width where that is finite, so that it is on
the scale of a density. The value only places the record in plots, and scales the prior.

Under truncation a `window` is the record of all that could be seen, and each component's density is
divided by its probability of that.
"""

from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.observations import Observed, Tally
from fesmc.tuning import COMPRESSION, ROUNDING

VALUE, LOW, HIGH, ERROR = range(4)
# A component with less log probability of the window gives no values, as rounding would rule.
UNSEEN = -25.0


def of(observed: Observed, step: float, whole: bool) -> Array:
    """A record for each row. Plain values are taken as rounded to `step`, or as `whole` numbers.

    A limit meets the plain values beside it. Next to "<8" a rounded 8 stands only for what is not
    under 8, and "7 or less" takes in all that rounds to 7.
    """
    values, unit = observed.rows, step or whole
    low, high = (values, values) if observed.intervals is None else observed.intervals.T
    plain, errors = low == high, 0 * values if observed.errors is None else observed.errors
    least, most = values[plain].min(initial=np.inf), values[plain].max(initial=-np.inf)
    under, over = low == -np.inf, high == np.inf
    with np.errstate(invalid="ignore"):
        high = high + unit / 2 * (under & (np.abs(least - high - unit) < unit / 100))
        low = low - unit / 2 * (over & (np.abs(low - most - unit) < unit / 100))
    low = low + 0.5 * (over & whole & (low == most))
    floor = high[under & (high <= least)].max(initial=-np.inf)
    ceiling = low[over & (low >= most)].min(initial=np.inf)
    low = np.where(plain, np.maximum(values - step / 2, floor), low)
    high = np.where(plain, np.minimum(values + step / 2, ceiling), high)
    return np.column_stack([values, low, high, errors])


def truncated(records: Array, limits: tuple[float | None, ...], whole: bool) -> tuple[Array, Array]:
    """The records, and one more for all that could be recorded, which takes in its rounded ends."""
    low, high = -np.inf if limits[0] is None else limits[0], np.inf
    high = high if limits[1] is None else limits[1] + whole / 2
    plain = np.abs(records[:, VALUE, None] - [low, high]).min(axis=1) == 0
    ends = records[plain, LOW:ERROR]
    ends = np.append([low, high], ends[np.isfinite(ends)])
    records = records.copy()
    records[:, LOW:ERROR] = records[:, LOW:ERROR].clip(ends.min(), ends.max())
    return records, np.array([[records[0, VALUE], ends.min(), ends.max(), 0]])


def hidden_range(observed: Observed) -> float:
    """How many times wider the range would be without open ends, were the values a bell curve."""
    if observed.intervals is None:
        return 1.0
    from scipy.special import ndtri

    values, counts = observed.rows, observed.counts
    counts = np.ones(len(values)) if counts is None else counts
    at_ends = values[:, None] == [values.min(), values.max()]
    beyond = counts @ (at_ends & np.isinf(observed.intervals))
    whole, seen = (ndtri((m + 0.5) / (counts.sum() + 1)).sum() for m in (0 * beyond, beyond))
    return float(1 / max(seen / whole, 0.1))


def is_coarse(tally: Tally, step: float, spread: float) -> bool:
    """Whether rounding to `step`, in a range of `spread`, is too coarse to take values as points.

    At whole steps a narrow density adds up to over 1, which earns a component a share of its count.
    """
    most = 2 + ROUNDING.share * tally.counts.sum()
    if len(tally.counts) <= COMPRESSION.fewest_values:
        most = min(most, ROUNDING.ties)
    return step > 0 and (spread < ROUNDING.steps * step or tally.counts.max() > most)


def standardised(records: Array, model: Any) -> Array:
    """As the family sees them."""
    limits = records[:, :ERROR]
    if model.logarithmic:
        with np.errstate(divide="ignore"):
            limits = np.log(limits.clip(0))
    return np.column_stack([limits - model.centre, records[:, ERROR]]) / model.spread


def log_units(records: Array, model: Any) -> Array:
    """What each record's log likelihood loses from the family's scale to that of the data."""
    exact = np.log(model.spread * (records[:, VALUE] if model.logarithmic else 1))
    stretch = np.log(widths(records) / widths(standardised(records, model)))
    return np.where(records[:, LOW] == records[:, HIGH], exact, stretch)


def widths(records: Array) -> Array:
    """What the probabilities are divided by. The last axis is that of a record."""
    found = records[..., HIGH] - records[..., LOW]
    return np.where(np.isfinite(found) & (found > 0), found, 1.0)


def log_likelihoods(family: Any, theta: Array, rows: Array) -> Array:
    """Of each component for each row, which is a value or a record along the last axis."""
    value, *rest = np.moveaxis(rows, -1, 0)
    if family.dimensions > 1 or not rest:
        return family.log_density(theta, np.array([value, *rest]) if rest else value)
    with np.errstate(all="ignore"):
        return family.log_recorded(theta, *rest) - np.log(widths(rows))


def log_seen(family: Any, theta: Array, window: Array | None) -> Array | float:
    """Each component's log probability of the window: what its log density loses."""
    if window is None:
        return 0.0
    with np.errstate(all="ignore"):
        found = family.log_recorded(theta, *window[0, LOW:])
    return np.where(found > UNSEEN, found, 1e100)


def distinct(records: Array, counts: Array | None) -> tuple[Array, Array]:
    """The different ones, in order of value, and how often each occurs."""
    order = np.lexsort(records.T[::-1])
    records, counts = records[order], np.ones(len(order)) if counts is None else counts[order]
    starts = np.flatnonzero(np.append(True, (records[1:] != records[:-1]).any(axis=1)))
    starts = starts[: len(records)]
    return records[starts], np.add.reduceat(counts, starts).astype(float)


def typical_blur(records: Array, counts: Array) -> float:
    """The variance within which the records tell one place from another hardly at all."""
    gaps = np.nan_to_num(records[:, HIGH] - records[:, LOW], posinf=0)
    blurs = records[:, ERROR] ** 2 + gaps**2 / (2 * np.pi)
    return float(np.quantile(blurs, 0.5, weights=counts, method="inverted_cdf"))
