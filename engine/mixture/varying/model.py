"""A mixture with a uniform prior on K, which is its reaction coordinate.

Every particle has places for the largest K. It fills the first ones, and the rest have no weight,
so whatever works out a mixture's density needs to know nothing of this.
"""

import copy
import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, frozen
from fesmc.mixture.kernels.target import ABSENT
from fesmc.mixture.model import Mixture
from fesmc.mixture.varying.cloud import VaryingCloud
from fesmc.mixture.varying.description import VaryingDescription
from fesmc.smc.particle_system import ParticleSystem
from fesmc.smc.problem import Distribution
from fesmc.smc.verdict import Verdict


class VaryingMixture(Mixture):
    """`components` is the largest K."""

    coordinate_name = "K"
    described_by = VaryingDescription

    def __post_init__(self) -> None:
        super().__post_init__()
        self.coordinate_range, self.coordinate_unit = (0.5, self.components + 0.5), 1.0

    def at(self, size: int) -> Mixture:
        _ = self.backend, self.sketches, self.design.shares and self.share_nodes  # for every K
        fixed = copy.copy(self)
        fixed.__class__, fixed.prior = Mixture, self.prior.of_size(size)  # type: ignore[assignment]
        fixed.coordinate_range, fixed.coordinate_unit = self.family.beta_range, self.beta_unit
        return fixed

    def columns(self, size: int) -> Array:
        """Return those that a particle of so many components uses."""
        return np.append(np.arange(self.prior.stride * size), -1)

    def padded(self, particles: Array) -> Array:
        """Return particles of an ordinary mixture as this one's."""
        states = np.zeros((self.prior.stride * self.components + 1, len(particles)))
        self.split(states.T)[: self.prior.samples] = ABSENT
        states[self.columns(particles.shape[1] // self.prior.stride)] = particles.T
        return states.T

    def sample_start(self, rng: Generator, size: int) -> Array:
        """Each K gets its share, as nearly as it can."""
        sizes = rng.permutation(self.components)[np.arange(size) % self.components] + 1
        pieces = enumerate(np.bincount(sizes)[1:], start=1)
        draws = [self.padded(self.prior.of_size(k).sample(rng, n)).T for k, n in pieces if n]
        return np.hstack(draws).take(rng.permutation(size), axis=1).T

    def coordinate(self, particles: Array) -> Array:
        return (self.split(particles)[0] > ABSENT).sum(axis=1).astype(float)

    def likelihood_at(self, particles: Array, target: Distribution) -> Array:
        """One K at a time, so that no particle pays for places that it does not use."""
        found, sizes = np.empty(len(particles)), self.coordinate(particles)
        for size in np.unique(sizes).astype(int).tolist():
            rows = np.flatnonzero(sizes == size)
            chosen = particles.T[np.ix_(self.columns(size), rows)].T
            found[rows] = super().likelihood_at(chosen, target)
        return found

    def cloud(self, particles: Array, weights: Array | None) -> VaryingCloud:
        return VaryingCloud(self, particles, weights)  # type: ignore[arg-type]

    def at_least(self, log_evidences: Array) -> Array:
        """Raise them where need be: K + 1 components can do all that K can, with one left empty."""
        from scipy.special import gammaln

        total = self.family.delta * np.arange(1, len(log_evidences) + 1)[:, None]
        empty = (gammaln(total) - gammaln(total + self.observations * self.sample_shares)).sum(1)
        return np.maximum.accumulate(log_evidences - empty) + empty

    def concluded(self, system: ParticleSystem, verdict: Verdict) -> Verdict:
        """Add each K's log evidence. Uneven weights within a K add to its error."""
        assert verdict.evidences is not None
        masses, grid = log_masses(system), system.grid
        within = np.exp(system.log_weights - np.nan_to_num(masses, neginf=0)[system.slots - 1])
        even = 1 / np.maximum(grid.totals(system.slots), 1)
        added = np.maximum(grid.totals(system.slots, within**2) - even, 0)
        errors = np.where(
            np.isfinite(masses), np.sqrt(verdict.evidences[:, 1] ** 2 + added), np.nan
        )
        found = system.log_mass + masses + math.log(self.components)
        found -= self.observations * self.log_unit
        total_error = math.sqrt(verdict.log_evidence_se**2 + np.exp(2 * masses) @ added)
        evidences = frozen(np.column_stack([found, errors]))
        return replace(verdict, log_evidence_se=total_error, evidences=evidences)


def log_masses(system: ParticleSystem) -> Array:
    """Return the log of each K's share of the weight. One can outweigh another beyond any float."""
    tops = largest_in_each(system.log_weights, system)
    relative = np.exp(system.log_weights - tops[system.slots])
    with np.errstate(divide="ignore"):
        return np.log(system.grid.totals(system.slots, relative)) + tops[1:-1]


def largest_in_each(values: Array, system: ParticleSystem) -> Array:
    np.maximum.at(found := np.full(system.grid.bins + 2, -1e300), system.slots, values)
    return found
