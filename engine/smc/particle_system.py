"""The weighted particles as the sampler carries them from step to step."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.smc.grid import Grid
from fesmc.smc.problem import Cloud, Problem, Walk
from fesmc.smc.snapshot import Stage


@dataclass(frozen=True)
class ParticleSystem:
    """Immutable: each operation returns a new system."""

    model: Problem
    grid: Grid
    walk: Walk
    cells: Array  # where each particle is on the grid
    log_weights: Array  # normalised, like `weights`
    weights: Array
    log_mass: float  # estimates the log integral of the density that the particles target

    @classmethod
    def equally_weighted(
        cls, model: Problem, grid: Grid, walk: Walk, log_mass: float
    ) -> "ParticleSystem":
        size = len(walk.particles)
        cells = frozen(grid.locate(model.coordinate(frozen(walk.particles))))
        weights = frozen(np.full(size, 1 / size))
        return cls(model, grid, walk, cells, np.full(size, -math.log(size)), weights, log_mass)

    def reweighted(self, log_factors: Array) -> "ParticleSystem":
        """Importance sampling: multiply the target, and so each weight, by a factor."""
        log_weights = self.log_weights + log_factors
        if not math.isfinite(peak := log_weights.max()):
            cause = "0 at every particle" if peak < 0 else "NaN or infinite at some particle"
            raise ValueError(f"The target's density is {cause}. Check the model and its start.")
        log_weights -= peak
        weights = np.exp(log_weights)
        total = weights.sum()
        weights /= total
        log_weights -= math.log(total)
        log_mass = self.log_mass + float(peak) + math.log(total)
        return replace(self, log_weights=log_weights, weights=frozen(weights), log_mass=log_mass)

    def resampled(self, ancestors: Array) -> "ParticleSystem":
        known, size = self.walk.log_likelihood, len(ancestors)
        particles = frozen(self.walk.particles.T.take(ancestors, axis=1).T)
        return replace(
            self,
            walk=Walk(particles, None if known is None else known[ancestors]),
            cells=frozen(self.cells[ancestors]),
            log_weights=np.full(size, -math.log(size)),
            weights=frozen(np.full(size, 1 / size)),
        )

    def moved(self, walk: Walk) -> "ParticleSystem":
        cells = self.grid.locate(self.model.coordinate(frozen(walk.particles)))
        return replace(self, walk=walk, cells=frozen(cells))

    def log_mass_without(self, bias: Array) -> float:
        """`log_mass` as it would be with this bias taken off."""
        with np.errstate(divide="ignore"):
            terms = np.log(self.masses) - bias
        return self.log_mass + float(np.logaddexp.reduce(terms))

    @cached_property
    def masses(self) -> Array:
        """The weight in each cell."""
        return np.bincount(self.cells, self.weights, minlength=self.grid.bins + 2)

    @cached_property
    def cloud(self) -> Cloud:
        return self.model.cloud(self.walk.particles, self.weights)

    def stage(self, name: str) -> Stage:
        return Stage(name, self.cloud, self.grid, self.cells)
