"""The simplest landscape: two equal wells, with the free energy of x in closed form."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.models.landscape import Landscape, LandscapeDescription, Point, log_normal

_VALLEY_WIDTH = 0.2


class WellDescription(LandscapeDescription):
    about = "Two equal wells, joined by an arch. The particles start in the left one."
    wells = ("left", "right")

    def comparisons(self) -> tuple[list[tuple[str, Any, Any]], str]:
        run, (rows, note) = self.run, super().comparisons()
        if self.model.angle:
            return rows, note
        middle = np.searchsorted(run.bin_edges, 0.0, side="right") - 1
        barriers = run.free_energy[middle], self.model.exact_free_energy(run.bin_edges)[middle]
        note += " The barrier is the bin that holds x = 0."
        if np.isinf(barriers[0]):
            note += " No particle ended there, so this run cannot tell its height."
        return [*rows, ("Free energy at the barrier", *barriers)], note


@dataclass(frozen=True)
class DoubleWell(Landscape):
    """Two equal wells at (±1, 0), joined by a narrow valley that arches over (0, 1).

        target(x, y) = exp(−barrier × (x² − 1)²) × N(y; 1 − x², 0.2²)

    The second factor integrates to 1 over y, so the free energy of x is barrier × (x² − 1)².
    The particles start in the left well: x ~ N(−1, start_width²) and y ~ N(0, 1).

    Parameters
    ----------
    barrier : float, default 8
        How far the log density falls between the wells.
    start_width : float, default 0.3
        The standard deviation of x at the start.
    angle : float, default 0
        The direction of the reaction coordinate, in degrees from x towards y.

    Examples
    --------
    >>> from fesmc.models import DoubleWell
    >>> DoubleWell(angle=90).angle
    90
    """

    barrier: float = 8.0
    start_width: float = 0.3

    barriers = (0.1, 100)
    centres = ((-1, 0), (1, 0))
    window = ((-1.8, 1.8), (-1.6, 1.8))
    described_by = WellDescription

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("start_width", 0.05, 10)

    @property
    def _start_widths(self) -> Point:  # type: ignore[override]
        return self.start_width, 1

    def log_target(self, particles: Array) -> Array:
        x, y = particles.T
        return -self.barrier * (x**2 - 1) ** 2 + log_normal(y, 1 - x**2, _VALLEY_WIDTH)

    def exact_free_energy(self, bin_edges: Array, temperature: float = 1.0) -> Array:
        if self.angle:
            return super().exact_free_energy(bin_edges, temperature)
        x = bin_edges[:-1, None] + np.diff(bin_edges)[:, None] * (np.arange(64) + 0.5) / 64
        # Integrating over y leaves the overlap of the two tempered Gaussians.
        start, end = 1 - temperature, temperature / _VALLEY_WIDTH**2
        log_density = (
            (1 - temperature) * log_normal(x, -1, self.start_width)
            - temperature * self.barrier * (x**2 - 1) ** 2
            - 0.5 * start * end / (start + end) * (1 - x**2) ** 2
        )
        energy = -np.logaddexp.reduce(log_density, axis=1) - np.log(np.diff(bin_edges))
        return energy - energy.min()

    @property
    def exact_log_evidence(self) -> float:
        x = np.linspace(-5, 5, 20_001)
        return math.log(np.trapezoid(np.exp(-self.barrier * (x**2 - 1) ** 2), x))

    @property
    def exact_weights(self) -> Array:
        return np.full(2, 0.5)
