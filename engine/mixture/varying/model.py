"""A mixture with a uniform prior on K, which is its reaction coordinate.

Every particle has places for the largest K. It fills the first ones, and the rest have no weight,
so whatever works out a mixture's density needs to know nothing of this.
"""

import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.mixture.model import Mixture
from fesmc.mixture.prior import ABSENT
from fesmc.mixture.varying.cloud import VaryingCloud
from fesmc.mixture.varying.description import VaryingDescription


class VaryingMixture(Mixture):
    """`components` is the largest K."""

    coordinate_name = "K"
    described_by = VaryingDescription

    def __post_init__(self) -> None:
        super().__post_init__()
        self.coordinate_range, self.coordinate_unit = (0.5, self.components + 0.5), 1.0
        self.stride = 1 + len(self.family.parameters)

    def at(self, size: int) -> Mixture:
        """The ordinary mixture of so many components."""
        fixed = copy.copy(self._fixed)
        fixed.components = size
        return fixed

    @cached_property
    def _fixed(self) -> Mixture:
        fixed = Mixture(**{name: getattr(self, name) for name in self.__dataclass_fields__})
        fixed.coordinate_range = self.family.beta_range
        vars(fixed).update(distinct=self.distinct, backend=self.backend, sketches=self.sketches)
        return fixed

    def columns(self, size: int) -> Array:
        """Those that a particle of so many components uses."""
        return np.append(np.arange(self.stride * size), -1)

    def padded(self, particles: Array) -> Array:
        """From particles of an ordinary mixture."""
        states = np.zeros((self.stride * self.components + 1, len(particles)))
        states[: -1 : self.stride] = ABSENT
        states[self.columns(particles.shape[1] // self.stride)] = particles.T
        return states.T

    def sample_start(self, rng: Generator, size: int) -> Array:
        """Each K gets its share, as nearly as it can."""
        sizes = rng.permutation(self.components)[np.arange(size) % self.components] + 1
        pieces = enumerate(np.bincount(sizes)[1:], start=1)
        draws = [self.padded(self.at(k).sample_start(rng, n)).T for k, n in pieces if n]
        return np.hstack(draws).take(rng.permutation(size), axis=1).T

    def coordinate(self, particles: Array) -> Array:
        return (self.split(particles)[0] > ABSENT).sum(axis=1).astype(float)

    def _evaluate(self, particles: Array, data: Any) -> Array:
        found, sizes = np.empty(len(particles)), self.coordinate(particles)
        for size in np.unique(sizes).astype(int).tolist():
            rows = np.flatnonzero(sizes == size)
            chosen = particles.T[np.ix_(self.columns(size), rows)].T
            found[rows] = self.backend.log_likelihood(chosen, data)
        return found

    def cloud(self, particles: Array, weights: Array) -> VaryingCloud:
        return VaryingCloud(self, particles, weights)
