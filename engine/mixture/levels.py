"""Values that lie on a few levels with no one step between them are classes.

Titres grow by a factor. Inches that were turned into whole centimetres are 2 or 3 apart. Values
with two significant digits have a step for each power of ten.
"""

from dataclasses import replace

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.mixture.values import Tally, step_of
from fesmc.observations import Data

# By how much neighbouring gaps may typically differ, in logs. Gaps of 2 and 3 differ by 0.41, and
# those between random values by 1.1.
_UNEVEN = 0.45
_MISSING = 1.8  # a gap this many times as wide as those around it has an empty level in it
_FULL = 5  # observations at each of two levels, after which chance leaves none empty between them
_NOTE = "The values lie on levels {}. Each stands for a class, which reaches {}."


def as_classes(data: Data) -> tuple[Data, str]:
    """Return the data with a class for each level and a note, or else as they are and no note."""
    values = data.rows
    if values.ndim > 1 or data.errors is not None or data.resolution:
        return data, ""
    low, high = (values, values) if data.intervals is None else data.intervals.T
    plain, own = low == high, data.plain_values()
    if np.isfinite(high - low)[~plain].any() or not _may_be_few(own.rows):
        return data, ""
    tally = Tally.of(own.rows, own.counts)
    if len(levels := tally.values) < 3:
        return data, ""
    by_a_factor = bool((values > 0).all()) and _grow_by_a_factor(tally)
    if not (by_a_factor or _have_no_one_step(tally)):
        return data, ""

    # "<10" beside a titre of 10 shows that each class starts at its level. Else it lies around it.
    under, over = (np.isin(end, levels) & ~plain for end in (high, low))
    below = 0 if by_a_factor and under.any() else 0.5
    places = np.log(levels) if by_a_factor else levels
    joined, usual = _joined(gaps := np.diff(places))
    widths = np.pad(np.where(joined, gaps, usual), 1, mode="edge")
    lows, highs = places - below * widths[:-1], places + (1 - below) * widths[1:]
    if by_a_factor:
        lows, highs = levels * np.exp(lows - places), levels * np.exp(highs - places)
    highs[:-1] = np.where(joined, lows[1:], highs[:-1])
    lows = lows.clip(min=0 if levels[0] > 0 else None)
    level = levels.searchsorted(values).clip(max=len(levels) - 1)
    new_low = np.select([plain, over], [lows[level], np.interp(low, levels, highs)], low)
    new_high = np.select([plain, under], [highs[level], np.interp(high, levels, lows)], high)

    apart, reach = "with uneven steps between them", "halfway to its neighbours"
    if by_a_factor:
        apart = f"that are about a factor of {np.exp(np.median(gaps)):.2g} apart"
        reach = f"{reach} on a logarithmic scale" if below else "up to the next level"
    intervals = frozen(np.column_stack([new_low, new_high]))
    return replace(data, intervals=intervals), _NOTE.format(apart, reach)


def _may_be_few(values: Array) -> bool:
    """A quick look, which spares a million different values a sort."""
    return len(np.unique(values[:1000])) < 500


def _grow_by_a_factor(tally: Tally) -> bool:
    levels, counts = tally
    if counts[counts > 1].sum() < 0.9 * counts.sum():
        return False
    return _unevenness(np.diff(np.log(levels))) < min(_UNEVEN, _unevenness(np.diff(levels)) / 2)


def _have_no_one_step(tally: Tally) -> bool:
    """Say whether well filled levels are often further apart than the rounding step."""
    gaps, full = np.diff(tally.values), tally.counts >= _FULL
    telling = gaps[full[:-1] & full[1:] & _joined(gaps)[0]]
    if len(telling) < 3 or _unevenness(telling) > _UNEVEN:
        return False
    return bool(np.mean(telling > 1.01 * step_of(tally)) > 0.2)


def _joined(gaps: Array) -> tuple[Array, Array]:
    """Return whether each gap lies between neighbouring levels, and the usual gap around it."""
    around = np.lib.stride_tricks.sliding_window_view(np.pad(gaps, 2, mode="reflect"), 5)
    return gaps < _MISSING * (usual := np.median(around, axis=1)), usual


def _unevenness(gaps: Array) -> float:
    return float(np.median(np.abs(np.diff(np.log(gaps + 1e-300)))))
