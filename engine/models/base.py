"""What the sampler needs to know about a target. Subclass `Model` to sample your own."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.cloud import Cloud
from fesmc.grid import Bias


@dataclass(frozen=True)
class Target:
    """One distribution on the way from the start, at `progress` 0, to the target, at 1.

    Annealing:  start^(1 − progress) × target^progress.
    IBIS:       start^(1 − progress) × prior^progress × likelihood of the first `seen` observations.
    """

    progress: float
    seen: int | None = None  # None under annealing

    @property
    def temperature(self) -> float:
        """The power of the likelihood."""
        return self.progress if self.seen is None else 1.0


class Proposal(NamedTuple):
    """A Gaussian step: `size` times `root` times standard normals, or scaled to each particle."""

    size: float
    root: Array | None


class Walk(NamedTuple):
    """Particles in the course of a move."""

    particles: Array
    log_likelihood: Array | None = None  # at the current target, if a model cares to keep it
    acceptance: float = np.nan  # over the latest steps


class Model(ABC):
    """A target, a distribution to start from, and a reaction coordinate, in plain numpy.

    Every method takes particles of shape (N, d), must leave them unchanged, and returns one number
    for each. A log density may be −inf.

    For annealing, define `coordinate_range`, `sample_start`, `log_start`, `log_target` and
    `coordinate`. For IBIS, set `observations` and define `log_likelihood` in place of
    `log_target`, and `log_prior` if you start from anything else.
    """

    coordinate_range: tuple[float, float]  # where the coordinate is flattened
    coordinate_name = "ξ"
    coordinate_unit = 1.0  # results give the coordinate multiplied by this
    observations = 0
    log_unit = 0.0  # for a model that rescales its data: the log of the factor it divides by

    @abstractmethod
    def sample_start(self, rng: np.random.Generator, size: int) -> Array:
        """Independent draws from the starting distribution, of shape (size, d)."""

    @abstractmethod
    def log_start(self, particles: Array) -> Array:
        """The log density of the starting distribution. The evidence needs it normalised."""

    @abstractmethod
    def coordinate(self, particles: Array) -> Array:
        """The reaction coordinate ξ."""

    def log_target(self, particles: Array) -> Array:
        """The log of the target density, whose integral is the evidence."""
        everything = slice(0, self.observations)
        return self.log_prior(particles) + self.log_likelihood(particles, everything)

    def log_prior(self, particles: Array) -> Array:
        """The normalised log prior; by default the starting distribution."""
        return self.log_start(particles)

    def log_likelihood(self, particles: Array, rows: slice) -> Array:
        """The log likelihood of these observations, given the earlier ones."""
        raise ValueError(f"{type(self).__name__} must define log_target or log_likelihood.")

    def force(self, particles: Array, target: Target) -> Array:
        """For ABF. When ξ is one of the parameters, minus the slope of `log_density` along it."""
        raise NotImplementedError

    def mode(self, particles: Array) -> Array | None:
        """Optionally, a whole number for each particle's mode, to count moves between modes."""
        return None

    # What follows is derived from the above. The mixtures replace it with compiled kernels.

    def log_density(self, particles: Array, target: Target) -> Array:
        """The unnormalised log density of an intermediate distribution, without the bias."""
        if target.progress == 0:
            return self.log_start(particles)
        if target.seen is None:
            end, data = self.log_target(particles), np.zeros(len(particles))
        else:
            end = self.log_prior(particles)
            data = self.log_likelihood(particles, slice(0, target.seen))
        if target.progress == 1:
            return end + data
        return (1 - target.progress) * self.log_start(particles) + target.progress * end + data

    def annealing_slope(self, walk: Walk) -> Array:
        """The log weight that a particle gains for each unit of temperature."""
        return self.log_target(walk.particles) - self.log_start(walk.particles)

    def observation_weight(self, particles: Array, row: int) -> Array:
        """The log weight that a particle gains when IBIS adds this observation."""
        shift = (self.log_prior(particles) - self.log_start(particles)) / self.observations
        return self.log_likelihood(particles, slice(row, row + 1)) + shift

    def metropolis(
        self,
        walk: Walk,
        target: Target,
        bias: Bias,
        proposal: Proposal,
        steps: int,
        rng: np.random.Generator,
    ) -> Walk:
        """Random-walk Metropolis steps that leave the biased target invariant."""

        def biased(particles: Array) -> Array:
            coordinate = np.nan_to_num(self.coordinate(particles))
            return self.log_density(particles, target) + bias.at(bias.grid.locate(coordinate))

        assert proposal.root is not None
        particles, current = walk.particles, biased(walk.particles)
        accepted = 0.0
        for _ in range(steps):
            noise = rng.standard_normal(particles.shape[::-1])
            proposed = particles + proposal.size * np.einsum("ij,jn->in", proposal.root, noise).T
            density = biased(proposed)
            accept = current - rng.standard_exponential(len(particles)) < density
            particles = np.where(accept[:, None], proposed, particles)
            current = np.where(accept, density, current)
            accepted += accept.mean()
        return Walk(particles, None, float(accepted / steps))

    def cloud(self, particles: Array, weights: Array) -> Cloud:
        return Cloud(self, particles, weights)
