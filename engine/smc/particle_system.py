"""The weighted particles as the sampler carries them from step to step."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.kernels.population import add_up, normalise
from fesmc.smc.grid import Grid
from fesmc.smc.problem import Cloud, Problem, Walk
from fesmc.smc.snapshot import Stage

FEWEST_LINEAGES = 8


@dataclass(frozen=True)
class ParticleSystem:
    """Immutable: each operation returns a new system."""

    model: Problem
    grid: Grid
    walk: Walk
    slots: Array  # where each particle is on the grid
    log_weights: Array  # normalised, like `weights`
    weights: Array
    log_mass: float  # estimates the log integral of the density that the particles target
    lineages: Array  # which of the first particles each descends from
    drift: float = 0.0  # what resampling has added to `concentration`
    spent: float = 0.0  # the variance that the weights had, summed over the resamplings

    @classmethod
    def fresh(cls, model: Problem, grid: Grid, walk: Walk, log_mass: float) -> "ParticleSystem":
        """Equally weighted particles, each the first of its lineage."""
        size = len(walk.particles)
        slots = frozen(grid.locate(model.coordinate(frozen(walk.particles))))
        weights = np.full(size, -math.log(size)), frozen(np.full(size, 1 / size))
        return cls(model, grid, walk, slots, *weights, log_mass, np.arange(size))

    def reweighted(self, log_factors: Array) -> "ParticleSystem":
        """Importance sampling: multiply the target, and so each weight, by a factor."""
        log_weights = self.log_weights + log_factors
        if not math.isfinite(peak := log_weights.max()):
            cause = "0 at every particle" if peak < 0 else "NaN or infinite at some particle"
            raise ValueError(f"The target's density is {cause}. Check the model and its start.")
        weights = np.empty(len(log_weights))
        log_mass = self.log_mass + normalise(log_weights, float(peak), weights)
        return replace(self, log_weights=log_weights, weights=frozen(weights), log_mass=log_mass)

    def resampled(self, ancestors: Array) -> "ParticleSystem":
        known, size = self.walk.log_likelihood, len(ancestors)
        particles = frozen(self.walk.particles.T.take(ancestors, axis=1, mode="clip").T)
        lineages = self.lineages[ancestors]
        return replace(
            self,
            lineages=lineages,
            drift=self.drift + np.square(np.bincount(lineages) / size).sum() - self.concentration,
            spent=self.spent + 1 / self.cloud.ess - 1 / size,
            walk=Walk(particles, None if known is None else known[ancestors]),
            slots=frozen(self.slots[ancestors]),
            log_weights=np.full(size, -math.log(size)),
            weights=frozen(np.full(size, 1 / size)),
        )

    def moved(self, walk: Walk) -> "ParticleSystem":
        slots = self.grid.locate(self.model.coordinate(frozen(walk.particles)))
        return replace(self, walk=walk, slots=frozen(slots))

    def log_mass_without(self, bias: Array) -> float:
        """`log_mass` as it would be with this bias taken off."""
        with np.errstate(divide="ignore"):
            terms = np.log(self.masses) - bias
        return self.log_mass + float(np.logaddexp.reduce(terms))

    @cached_property
    def concentration(self) -> float:
        """One over the effective number of lineages."""
        return float(np.square(np.bincount(self.lineages, self.weights)).sum())

    @property
    def variance(self) -> float:
        """Of `log_mass`, from this one run; NaN if too few lineages are left to tell.

        Lineages are nearly independent, and each estimates the mass, so their unevenness shows the
        error, poor moves included (Chan & Lai 2013). What resampling adds to that unevenness moves
        weight between lineages and changes no total, so it is taken off.
        """
        if self.concentration > 1 / FEWEST_LINEAGES:
            return math.nan
        even = 1 / len(self.weights)
        if_well_mixed = self.spent + 1 / self.cloud.ess - even
        uneven = (self.concentration - even - self.drift) / (1 - self.concentration)
        return max(uneven, if_well_mixed)

    @property
    def masses(self) -> Array:
        """The weight in each slot."""
        return self._totals[0]

    @property
    def squares(self) -> Array:
        """The sum of squared weights in each slot."""
        return self._totals[1]

    @cached_property
    def _totals(self) -> Array:
        totals = np.zeros((2, self.grid.bins + 2))
        add_up(self.slots, self.weights, totals)
        return totals

    @cached_property
    def cloud(self) -> Cloud:
        return self.model.cloud(self.walk.particles, self.weights)

    def stage(self, name: str, ancestors: Array | None = None) -> Stage:
        return Stage(name, self.cloud, self.grid, self.slots, ancestors)
