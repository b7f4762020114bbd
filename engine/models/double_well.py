"""A two-dimensional target whose free energy is known, and an example of the `Model` interface."""

import math
from dataclasses import dataclass

import numpy as np

from fesmc.arrays import Array
from fesmc.models.base import Model, Target

_VALLEY_WIDTH = 0.2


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
