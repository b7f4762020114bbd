"""Values that lie on a few levels which grow by a factor, such as titres, are classes."""

from dataclasses import replace

import numpy as np

from fesmc.arrays import frozen
from fesmc.mixture.values import Tally
from fesmc.observations import Data

# By how much neighbouring gaps may differ, in logs. The levels 1, 2, 5, 10 differ by 0.28.
_UNEVEN = 0.35
_NOTE = (
    "The values lie on levels that are about a factor of {:.2g} apart. Each stands for a class, "
    "which reaches {}."
)


def as_classes(data: Data) -> tuple[Data, str]:
    """Return the data with a class for each level and a note, or else as they are and no note."""
    values = data.rows
    if values.ndim > 1 or data.errors is not None or data.resolution or not (values > 0).all():
        return data, ""
    low, high = (values, values) if data.intervals is None else data.intervals.T
    plain, own = low == high, data.plain_values()
    if np.isfinite(high - low)[~plain].any() or not _may_be_few(own.rows):
        return data, ""
    levels, counts = Tally.of(own.rows, own.counts)
    if len(levels) < 3 or counts[counts > 1].sum() < 0.9 * counts.sum():
        return data, ""
    gaps = np.diff(np.log(levels))
    if not _unevenness(gaps) < min(_UNEVEN, _unevenness(np.diff(levels)) / 2):
        return data, ""

    # "<10" beside a level of 10 shows that each class starts at its level. Else it lies around it.
    under, over = (np.isin(end, levels) & ~plain for end in (high, low))
    below, usual = 0 if under.any() else 0.5, float(np.median(gaps))
    joined = gaps < 1.6 * usual  # or else a level is missing between them
    widths = np.r_[usual, np.where(joined, gaps, usual), usual]
    lows, highs = levels * np.exp(-below * widths[:-1]), levels * np.exp((1 - below) * widths[1:])
    highs[:-1] = np.where(joined, lows[1:], highs[:-1])
    level = levels.searchsorted(values).clip(max=len(levels) - 1)
    new_low = np.select([plain, over], [lows[level], np.interp(low, levels, highs)], low)
    intervals = frozen(np.column_stack([new_low, np.where(plain, highs[level], high)]))
    reach = "halfway to its neighbours on a logarithmic scale" if below else "up to the next level"
    return replace(data, intervals=intervals), _NOTE.format(np.exp(usual), reach)


def _may_be_few(values: np.ndarray) -> bool:
    """A quick look, which spares a million different values a sort."""
    return len(np.unique(values[:1000])) < 200


def _unevenness(gaps: np.ndarray) -> float:
    return float(np.median(np.abs(np.diff(np.log(gaps + 1e-300)))))
