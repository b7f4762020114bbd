"""Data in the form that the kernels of a mixture take."""

from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array

# Each value contributes a factor between 1 and K ≤ 30, so this many multiply safely in float32.
GROUP_SIZE = 16
_LARGE_COUNT = 2e5  # multiplies the rounding of a float32 term to some 0.05
_MARGIN = 10  # a likelihood is kept for the step to the next temperature


class Observations(NamedTuple):
    """Distinct values, in groups whose members occur equally often and so share one logarithm.

    With `spreads`, each point is the mean of a cell of values, all of which are given the same
    component probabilities. That is exact where one component prevails, and else a little too low.
    """

    points: Array  # float32 (values, 2 × columns): each number as a rounded part and a remainder
    ends: Array  # where each group stops
    counts: Array  # how often each member of the group occurs
    size: float  # observations in all
    spreads: Array  # float32 (values or 0, 3): sd of x given y, its slope × the sd of y, and that
    precise: Array  # the same in float64, if the counts are too large for float32; else no rows

    def at(self, temperature: float) -> "Observations":
        """A low power of the likelihood shrinks its rounding too, so float32 may do after all."""
        if len(self.precise) and not _too_large(self.precise[:, 0] * (_MARGIN * temperature)):
            return self._replace(precise=self.precise[:0])
        return self


def _too_large(counts: Array) -> bool:
    return bool(np.square(counts).sum() > _LARGE_COUNT**2)


def pack(values: Array, counts: Array, spreads: Array | None = None) -> Observations:
    """Prepare distinct standardised values of shape (n, columns), or cells, for the kernels."""
    by_count = np.argsort(counts, kind="stable")
    values, counts = values[by_count], counts[by_count]
    place_among_equals = np.arange(len(counts)) - np.searchsorted(counts, counts)
    starts = np.flatnonzero(place_among_equals % GROUP_SIZE == 0)
    points = np.empty((len(values), 2 * values.shape[1]), dtype=np.float32)
    points[:, ::2] = values
    points[:, 1::2] = values - points[:, ::2]
    ends = np.append(starts, len(counts))[1:]
    spreads = np.zeros((0, 3)) if spreads is None else spreads[by_count]
    precise = np.zeros((len(values) * _too_large(counts), 6))
    if len(precise):
        precise[:, 0], precise[:, 1 : 1 + values.shape[1]] = counts, values
        precise[: len(spreads), 3:] = spreads
    return Observations(points, ends, counts[starts], counts.sum(), spreads.astype("f"), precise)
