"""A two-dimensional target whose free energy is known, and an example of the `Model` interface."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.models.base import Model, ModelDescription
from fesmc.smc.problem import Target

_VALLEY_WIDTH = 0.2


class WellDescription(ModelDescription):
    about = (
        "Two wells with a barrier between them, and particles that start in the left one. "
        "There are no data, and the true free energy of x is known."
    )
    mode_name = "well"

    def comparisons(self) -> tuple[list[tuple[str, Any, Any]], str]:
        run, cloud = self.run, self.run.sampled
        middle = np.searchsorted(run.bin_edges, 0.0, side="right") - 1
        barriers = run.free_energy[middle], self.model.exact_free_energy(run.bin_edges)[middle]
        rows: list[tuple[str, Any, Any]] = [
            ("Weight in the right well", f"{cloud.weights[cloud.modes == 1].sum():.1%}", "50.0%"),
            ("Log evidence", run.log_evidence, self.model.exact_log_evidence),
            ("Free energy at the barrier", *barriers),
        ]
        note = (
            "The evidence is the integral of the target. The barrier is the bin that holds x = 0."
        )
        if np.isinf(barriers[0]):
            note += " No particle ended there, so this run cannot tell its height."
        return rows, note


@dataclass(frozen=True)
class DoubleWell(Model):
    """Two equal wells at (±1, 0), joined by a narrow valley that arches over (0, 1).

        target(x, y) = exp(−barrier × (x² − 1)²) × N(y; 1 − x², 0.2²)

    The second factor integrates to 1 over y, so the free energy of x is barrier × (x² − 1)².
    The particles start in the left well: x ~ N(−1, start_width²) and y ~ N(0, 1).
    """

    barrier: float = 8.0
    start_width: float = 0.3

    coordinate_range = (-1.5, 1.5)
    coordinate_name = "x"
    described_by = WellDescription

    def __post_init__(self) -> None:
        if not 0.1 <= self.barrier <= 100:
            raise ValueError(f"barrier must be from 0.1 to 100, not {self.barrier!r}.")
        if not 0.05 <= self.start_width <= 10:
            raise ValueError(f"start_width must be from 0.05 to 10, not {self.start_width!r}.")

    def sample_start(self, rng: np.random.Generator, size: int) -> Array:
        return rng.normal((-1, 0), (self.start_width, 1), (size, 2))

    def log_start(self, particles: Array) -> Array:
        x, y = particles.T
        return _log_normal(x, -1, self.start_width) + _log_normal(y, 0, 1)

    def log_target(self, particles: Array) -> Array:
        x, y = particles.T
        return -self.barrier * (x**2 - 1) ** 2 + _log_normal(y, 1 - x**2, _VALLEY_WIDTH)

    def coordinate(self, particles: Array) -> Array:
        return particles[:, 0]

    def force(self, particles: Array, target: Target) -> Array:
        x, y = particles.T
        of_start = (x + 1) / self.start_width**2
        of_target = 4 * self.barrier * x * (x**2 - 1) + 2 * x * (y - 1 + x**2) / _VALLEY_WIDTH**2
        return (1 - target.progress) * of_start + target.progress * of_target

    def mode(self, particles: Array) -> Array:
        """0 in the left well, 1 in the right."""
        return (particles[:, 0] > 0).astype(int)

    def exact_free_energy(self, bin_edges: Array, temperature: float = 1.0) -> Array:
        """The true value for each bin at this temperature, least 0."""
        x = bin_edges[:-1, None] + np.diff(bin_edges)[:, None] * (np.arange(64) + 0.5) / 64
        # Integrating over y leaves the overlap of the two tempered Gaussians.
        start, end = 1 - temperature, temperature / _VALLEY_WIDTH**2
        log_density = (
            (1 - temperature) * _log_normal(x, -1, self.start_width)
            - temperature * self.barrier * (x**2 - 1) ** 2
            - 0.5 * start * end / (start + end) * (1 - x**2) ** 2
        )
        energy = -np.logaddexp.reduce(log_density, axis=1) - np.log(np.diff(bin_edges))
        return energy - energy.min()

    @property
    def exact_log_evidence(self) -> float:
        x = np.linspace(-5, 5, 20_001)
        return math.log(np.trapezoid(np.exp(-self.barrier * (x**2 - 1) ** 2), x))


def _log_normal(x: Array, mean: Array | float, deviation: float) -> Array:
    return -0.5 * ((x - mean) / deviation) ** 2 - math.log(deviation * math.sqrt(2 * math.pi))
