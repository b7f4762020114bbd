"""Bins of the reaction coordinate, and the bias as a step function on them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fesmc.arrays import Array, frozen


@dataclass(frozen=True)
class Grid:
    """`bins` bins from `low` to `high`, equally wide in the coordinate or in its logarithm."""

    low: float
    high: float
    bins: int
    logarithmic: bool

    @cached_property
    def edges(self) -> Array:
        spacing = np.geomspace if self.logarithmic else np.linspace
        return frozen(spacing(self.low, self.high, self.bins + 1))

    @cached_property
    def origin(self) -> float:
        return float(self.straighten(np.array(self.low)))

    @cached_property
    def width(self) -> float:
        return (float(self.straighten(np.array(self.high))) - self.origin) / self.bins

    def straighten(self, coordinate: Array) -> Array:
        """The scale on which the bins are equally wide."""
        return np.log(np.maximum(coordinate, 1e-300)) if self.logarithmic else coordinate

    def locate(self, coordinate: Array) -> Array:
        """The slot of each value: 0 below the grid, 1 to `bins` on it, `bins` + 1 above."""
        position = self.straighten(coordinate) - self.origin
        position /= self.width
        position += 1
        return position.clip(0.0, self.bins + 1.0).astype(np.intp)

    def totals(self, slots: Array, amounts: Array | None = None) -> Array:
        """The sum of `amounts` in each bin. Whatever lies outside the grid counts in none."""
        return np.bincount(slots, amounts, minlength=self.bins + 2)[1:-1]


class Levels(Grid):
    """Bins of any widths, each with its upper edge. Tied values can leave some with no width."""

    @classmethod
    def at(cls, edges: Array) -> "Levels":
        made = cls(float(edges[0]), float(edges[-1]), len(edges) - 1, False)
        vars(made)["edges"] = frozen(edges)
        return made

    def locate(self, coordinate: Array) -> Array:
        return self.edges.searchsorted(coordinate)


@dataclass(frozen=True)
class Bias:
    """What is added to the log target: one value a slot, so below, in each bin and above."""

    grid: Grid
    values: Array

    def at(self, slots: Array) -> Array:
        return self.values[slots]

    def of(self, coordinate: Array) -> Array:
        return self.values[self.grid.locate(np.nan_to_num(coordinate))]

    def shifted(self, by: float) -> "Bias":
        return Bias(
            replace(self.grid, low=self.grid.low + by, high=self.grid.high + by), self.values
        )


NO_BIAS = Bias(Grid(0.1, 1, 2, True), np.zeros(4))
