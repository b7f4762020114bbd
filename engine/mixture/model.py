"""A mixture of any family, as the sampler sees it. The reaction coordinate is β."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.mixture import prior
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.description import MixtureDescription
from fesmc.mixture.setup import Setup
from fesmc.settings import Settings
from fesmc.smc.grid import Bias
from fesmc.smc.problem import Problem, Proposal, Target, Walk


class Mixture(Setup, Problem):
    """The posterior of a mixture. Make one with `of`, or `restore`."""

    coordinate_name = "β"
    described_by: Any = MixtureDescription
    tied = False  # whether the components have one variance
    _merged: tuple[slice, Any] | None = None

    def sample_start(self, rng: Generator, size: int) -> Array:
        return prior.sample(self.family, self.components, rng, size)

    def coordinate(self, particles: Array) -> Array:
        return np.exp(particles[:, -1])

    def force(self, particles: Array, target: Target) -> Array:
        """Given the rest, β has a Gamma law whatever the data, so this is rate − (shape − 1)/β."""
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):  # far off the grid
            penalty = self.family.penalty(self.split(particles)[1:]).sum(axis=1)
            shape, rate = prior.beta_law(self.family, self.components, penalty)
            return rate - (shape - 1) / self.coordinate(particles)

    def log_prior_given(self, theta: Array, log_beta: Array) -> Array:
        """Of each component, by the family's prior."""
        family = self.family
        own = family.log_prior(theta) + family.alpha * log_beta
        return own - np.exp(log_beta) * family.penalty(theta)

    def log_prior_of_set(self, theta: Array, log_beta: Array) -> Array:
        """Of components (parameters, N, K) given β, summed over their labellings."""
        each = self.log_prior_given(theta, log_beta[:, None])
        return each.sum(axis=1) + math.lgamma(self.components + 1)

    def labelled(self, particles: Array, rng: Generator) -> Array:
        """With labels drawn from their law given the components. Here that is uniform."""
        labels = np.tile(np.arange(self.components), (len(particles), 1))
        return self.cloud(particles, None).relabelled(rng.permuted(labels, axis=1)).particles

    def likelihood_at(self, particles: Array, target: Target) -> Array:
        """The log likelihood that a target raises to its temperature."""
        return self._evaluate(particles, self.data_at(target))

    def data_at(self, target: Target) -> Any:
        """In the backend's form."""
        rows = slice(0, self.observations if target.seen is None else target.seen)
        data = self._observations(rows) if target.stand_in is None else target.stand_in
        return data.at(target.temperature)

    def log_likelihood(self, particles: Array, rows: slice) -> Array:
        """Of the values as the family sees them."""
        return self._evaluate(particles, self._observations(rows))

    def annealing_slope(self, walk: Walk) -> Array:
        if walk.log_likelihood is not None:
            return walk.log_likelihood
        return self.log_likelihood(walk.particles, slice(0, self.observations))

    def observation_weight(self, particles: Array, row: int) -> Array:
        return self._evaluate(particles, self.backend.pack(self.rows[row, None], np.ones(1)))

    def metropolis(
        self, walk: Walk, target: Target, bias: Bias, proposal: Proposal, steps: int, rng: Generator
    ) -> Walk:
        data, temperature = self.data_at(target), float(target.temperature)
        return self.backend.steps(walk, data, temperature, bias, proposal, steps, rng)

    def mover(self, steps: int, rng: Generator) -> Any:
        return self.backend.mover(self, Settings(move_steps=steps), rng)

    def cloud(self, particles: Array, weights: Any) -> MixtureCloud:
        return MixtureCloud(self, particles, weights)

    def _observations(self, rows: slice) -> Any:
        if rows == slice(0, self.observations):
            return self._everything
        merged = self._merged  # a move asks for the same rows again and again
        if merged is None or merged[0] != rows:
            merged = self._merged = (rows, self.backend.pack(*self.merged(self.rows[rows])))
        return merged[1]

    @cached_property
    def _everything(self) -> Any:
        return self.backend.pack(*self.distinct)

    def _evaluate(self, particles: Array, data: Any) -> Array:
        return self.backend.log_likelihood(particles, data)
