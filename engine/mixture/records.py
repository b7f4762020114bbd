"""Observations of one column as they were recorded: each lies between two limits, with an error.

A record is a row (value, low, high, error). An exact value has low = high, an open class has an
infinite limit, and the error is the standard deviation of a Gaussian measuring error. The
likelihood is the probability of the interval, over its width where that is finite, so that it is on
the scale of a density. The value only places the record in plots, and scales the prior.
"""

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.values import Tally
from fesmc.observations import Data
from fesmc.tuning import COMPRESSION, ROUNDING

VALUE, LOW, HIGH, ERROR = range(4)


def of(data: Data, step: float, whole: bool) -> Array:
    """A record for each row. Plain values are taken as rounded to `step`, or as `whole` numbers.

    A limit meets the plain values beside it. Next to "<8" a rounded 8 stands only for what is not
    under 8, and "7 or less" takes in all that rounds to 7.
    """
    values, unit = data.rows, step or whole
    low, high = (values, values) if data.intervals is None else data.intervals.T
    plain, errors = low == high, 0 * values if data.errors is None else data.errors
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


def hidden_range(data: Data) -> float:
    """How many times wider the range would be without open ends, were the values a bell curve."""
    if data.intervals is None:
        return 1.0
    from scipy.special import ndtri

    values, counts = data.rows, data.counts
    counts = np.ones(len(values)) if counts is None else counts
    at_ends = values[:, None] == [values.min(), values.max()]
    beyond = counts @ (at_ends & np.isinf(data.intervals))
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


def standardised(records: Array, centre: Array, spread: Array, logarithmic: bool) -> Array:
    """Return them as the family sees them. The error of a logarithm is the relative error."""
    limits, errors = records[:, :ERROR], records[:, ERROR]
    if logarithmic:
        with np.errstate(divide="ignore"):
            limits, errors = np.log(limits.clip(0)), errors / limits[:, VALUE]
    return np.column_stack([limits - centre, errors]) / spread


def widths(records: Array) -> Array:
    """What the probabilities are divided by. The last axis is that of a record."""
    found = records[..., HIGH] - records[..., LOW]
    return np.where(np.isfinite(found) & (found > 0), found, 1.0)


def typical_blur(records: Array, counts: Array | None) -> float:
    """The variance within which the records tell one place from another hardly at all."""
    gaps = np.nan_to_num(records[:, HIGH] - records[:, LOW], posinf=0)
    blurs = records[:, ERROR] ** 2 + gaps**2 / (2 * np.pi)
    return float(np.quantile(blurs, 0.5, weights=counts, method="inverted_cdf"))
