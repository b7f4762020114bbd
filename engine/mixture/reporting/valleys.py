"""Whether the data, seen along one line, show a valley that a fitted density has there.

Gaussian components ripple where the data are flat, so the fit's own valleys prove nothing. The fit
must also describe the data better than densities with one peak do. It has two such rivals: itself
with the valley levelled, and the best plateau with Gaussian shoulders.

A wide group beside a narrow one is a low shelf with hardly a valley. So the line's tails are drawn
in first, as by a logarithm, which lifts the shelf.
"""

import math
from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.tuning import GROUPS

_PLATEAU_ENDS = 14  # places that are tried for each end of the plateau
_TINY = 1e-12


class Line(NamedTuple):
    """Bins along a line, with the fit's probability in each, and the data."""

    edges: Array
    masses: Array
    counts: Array  # of each bin, or if there is a `blur`, of each row
    blur: Array | None = None  # (rows, bins): the likelihood of a row whose true value is in a bin
    tries: float = 1  # about how many lines it was chosen from
    columns: int = 1  # in which its direction was chosen

    def log_likelihood(self, masses: Array) -> Array:
        """Return that of one density, or of several along the first axis."""
        masses = masses / masses.sum(axis=-1, keepdims=True)
        return np.log((masses if self.blur is None else masses @ self.blur.T) + _TINY) @ self.counts


class Valley(NamedTuple):
    score: float  # a log likelihood ratio, less what chance would give
    place: float


def clearest(line: Line) -> Valley:
    """Return the valley that the data bear out best."""
    edges, line = line.edges, line._replace(edges=_drawn_in(line))
    own, valleys = line.log_likelihood(line.masses), list[Valley]()
    for levelled, bottom in _levelled(line):
        below = line.masses[:bottom].sum() / line.masses.sum()
        # A small peak could have arisen in many places.
        places = math.log(line.tries / max(4 * below * (1 - below), _TINY))
        # In many columns, some direction sets any few rows apart.
        turns = (line.columns - 1) ** 2 / max(2 * min(below, 1 - below) * line.counts.sum(), _TINY)
        gain = own - line.log_likelihood(levelled)
        valleys.append(Valley(gain - places - turns, edges[bottom]))
    best = max(valleys, default=Valley(-math.inf, math.nan))
    if best.score < GROUPS.clear:
        return best
    over_plateau = own - line.log_likelihood(_plateaus(line)).max() + GROUPS.plateau
    return best._replace(score=min(best.score, over_plateau))


def _drawn_in(line: Line) -> Array:
    """Return the edges on a scale that is even where the density has over half its top height."""
    centres, widths = (line.edges[1:] + line.edges[:-1]) / 2, np.diff(line.edges)
    heights, shares = line.masses / widths, line.masses / line.masses.sum()
    high = np.flatnonzero(heights >= heights.max() / 2)
    beyond = centres - centres.clip(line.edges[high[0]], line.edges[high[-1] + 1])
    sd = math.sqrt(shares @ (centres - shares @ centres) ** 2)
    return np.append(0, np.cumsum(widths / np.hypot(1, beyond / (GROUPS.tails * sd + _TINY))))


def _levelled(line: Line) -> list[tuple[Array, int]]:
    """For each valley: the nearest density that falls all the way across it, and its lowest bin."""
    from scipy.optimize import isotonic_regression

    widths = np.diff(line.edges)
    heights = line.masses / widths
    top, found = int(heights.argmax()), []
    for side in (np.arange(top, -1, -1), np.arange(top, len(heights))):
        starts = isotonic_regression(heights[side], weights=widths[side], increasing=False).blocks
        for block in np.flatnonzero(np.diff(starts) > 2):
            bins, masses = side[starts[block] : starts[block + 1]], line.masses.copy()
            masses[bins] = widths[bins] * (masses[bins].sum() / widths[bins].sum())
            found.append((masses, int(bins[heights[bins].argmin()])))
    return found


def _plateaus(line: Line) -> Array:
    """Return the masses of densities that are level between two ends, with the best shoulders."""
    centres, widths, counts = (
        (line.edges[1:] + line.edges[:-1]) / 2,
        np.diff(line.edges),
        line.counts,
    )
    if line.blur is not None:  # the rows' true values, as the fit has them
        counts = line.masses * (counts / (line.blur @ line.masses + _TINY) @ line.blur)
    shares = np.cumsum(counts := counts / counts.sum())
    levels = (1 - np.cos(np.linspace(0, math.pi, _PLATEAU_ENDS))).clip(1e-6, 2 - 1e-6) / 2
    ends = centres[np.unique(shares.searchsorted(levels).clip(max=len(centres) - 1))]
    left, right = (np.square(np.maximum(sign * (ends[:, None] - centres), 0)) for sign in (1, -1))
    i, j = np.triu_indices(len(ends))
    # At the maximum, a shoulder's standard deviation cubed is its mean square times the area.
    roots = np.cbrt([(left @ counts)[i], (right @ counts)[j]]) + _TINY
    level = ends[j] - ends[i] + _TINY
    area = level + (bell := (math.pi / 2) ** (1 / 3) * roots.sum(axis=0)) ** 1.5
    for _ in range(4):
        area = level + bell * np.cbrt(area)
    sds = roots * np.cbrt(area / math.sqrt(math.pi / 2))
    falls = left[i] / sds[0, :, None] ** 2 + right[j] / sds[1, :, None] ** 2
    return widths * np.exp(-np.minimum(falls, 100) / 2)
