"""Shapes for drawing data and mixtures, whatever library draws them."""

import copy
from typing import Any

import numpy as np

_MOST_BINS = 90
_RADIUS = np.sqrt(-2 * np.log(0.05))  # a Gaussian has 95% of its mass this close to its centre
_CIRCLE = _RADIUS * np.array([f(np.linspace(0, 2 * np.pi, 65)) for f in (np.cos, np.sin)])


def bulk(values: np.ndarray, counts: np.ndarray | None = None) -> tuple[float, float]:
    """The range of a column, without the few outliers that would stretch it threefold or more.

    Those are at most three observations at each end, or one in a thousand.
    """
    order, total = np.argsort(values), len(values) if counts is None else int(counts.sum())
    spare = min(max(3, total // 1000), (total - 1) // 8)
    ranks = np.array([spare, total - 1 - spare])
    rows = ranks if counts is None else np.searchsorted(np.cumsum(counts[order]), ranks + 1)
    low, high = values[order[rows]]
    near = values[np.maximum(low - values, values - high) <= 2 * (high - low)]
    kept = near if 0 < 3 * np.ptp(near) < np.ptp(values) else values
    return float(kept.min()), float(kept.max())


class Sketch:
    """How one column of data is drawn: its bulk as a histogram, and a mark for what lies beyond."""

    def __init__(
        self, values: np.ndarray, step: float, counts: Any = None, intervals: Any = None
    ) -> None:
        """A few `intervals` (n, 2) are the bins, and open ones get a mark."""
        self._counts = np.ones(len(values)) if counts is None else counts
        known = ~np.isnan(values)
        self.low, self.high = bulk(values[known], counts if counts is None else counts[known])
        self._counts, self._step = self._counts * known, step
        lows, highs = (values, values) if intervals is None else intervals.T
        closed, self._own = np.isfinite(highs - lows), False
        inside = (self.low <= values) & (values <= self.high)
        self.edges = histogram_edges(values[inside], step, self._counts.sum())
        if (shown := inside & closed).any() and (lows < highs)[shown].all():
            ends = np.unique([lows[shown], highs[shown]])
            ends = ends[np.append(True, np.diff(ends) > 1e-9 * np.ptp(ends))]
            inner = np.searchsorted(ends, intervals[shown] @ [[0.999, 0.001], [0.001, 0.999]])
            self._own = len(ends) <= _MOST_BINS and (inner[:, 0] == inner[:, 1]).all()
            self.edges = ends if self._own else self.edges
        self._bins = np.where(shown, np.searchsorted(self.edges[1:-1], values, side="right"), -1)
        self.heights = self.first(len(values))
        marks = []
        for far, form in ((values < self.low, "← {} {}"), (values > self.high, "{} {} →")):
            if size := int(self._counts[far & closed].sum()):
                farthest = values[far][np.abs(values[far] - self.low).argmax()]
                where = f"{'at' if size == 1 else 'as far as'} {farthest:.7g}"
                marks.append(form.format(f"{size:,} off the axis,", where))
        for ends, rows, form in (
            (highs, lows == -np.inf, "← {:,.0f} under {}"),
            (lows, highs == np.inf, "{:,.0f} over {} →"),
        ):
            if rows.any():
                limit = "a limit" if np.ptp(ends[rows]) else f"{ends[rows][0]:.4g}"
                marks.append(form.format(self._counts[rows].sum(), limit))
        self.beyond = " · ".join(marks)

    def first(self, rows: int) -> np.ndarray:
        """The heights, as densities, of so many rows alone."""
        counts = np.bincount(self._bins[:rows] + 1, self._counts[:rows], len(self.edges))
        return counts[1:] / (max(counts.sum(), 1) * np.diff(self.edges))

    def of_some(self, rows: np.ndarray) -> "Sketch":
        """Return the same bins, with the heights of these rows alone."""
        (some := copy.copy(self))._counts = self._counts * rows  # noqa: SLF001
        some.heights, some.beyond = some.first(len(rows)), ""
        return some

    def span(self, margin: float = 0.1) -> tuple[float, float]:
        room = max(margin * (self.high - self.low), (margin > 0) * self._step / 2)
        own = self.edges if margin and self._own else (self.low, self.high)
        return min(self.low - room, own[0]), max(self.high + room, own[-1])


def histogram_edges(values: np.ndarray, step: float = 0.0, size: float = 0) -> np.ndarray:
    """Bins that each hold a whole number of rounding steps, so that rounding leaves no comb."""
    low, high = float(values.min()), float(values.max())
    width = (high - low) / np.clip(3 * np.sqrt(size or len(values)), 10, _MOST_BINS)
    width = step * max(round(width / step), 1) if step else width
    start = low - (step or width) / 2
    return start + width * np.arange(min(int((high - start) / width), 200) + 2)


def mixture_density(x: np.ndarray, *components: Any) -> np.ndarray:
    """From proportions, means and variances whose last axis is the component."""
    shares, means, variances = (np.asarray(part)[..., None] for part in components)
    each = np.exp(-0.5 * (x - means) ** 2 / variances) / np.sqrt(2 * np.pi * variances)
    return (shares * each).sum(axis=-2)


def ellipses(centres: Any, covariances: Any) -> dict[str, np.ndarray]:
    """The outline that holds 95% of each Gaussian, as rows of `xs` and of `ys`."""
    variances, directions = np.linalg.eigh(np.nan_to_num(covariances))
    points = centres[..., None] + (directions * np.sqrt(np.abs(variances))[:, None]) @ _CIRCLE
    return {"xs": points[:, 0], "ys": points[:, 1]}


def covariances(sds: np.ndarray, correlations: np.ndarray) -> np.ndarray:
    """`correlations` has a number for each component, or one for each pair of its columns."""
    found, (i, j) = sds[:, :, None] * sds[:, None, :], np.triu_indices(sds.shape[1], 1)
    found[:, i, j] = found[:, j, i] = found[:, i, j] * correlations.reshape(len(sds), len(i))
    return found
