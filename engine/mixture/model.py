"""A mixture of any family, as the sampler sees it."""

import copy
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.mixture import building, coordinates
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.computing.backend import Batch
from fesmc.mixture.reporting.description import MixtureDescription
from fesmc.mixture.setup import Setup
from fesmc.observations import as_data
from fesmc.settings import Settings
from fesmc.smc.grid import NO_BIAS, Bias
from fesmc.smc.problem import Distribution, Move, Problem, Proposal, Walk


class Mixture(Setup, Problem):
    described_by: type[MixtureDescription] = MixtureDescription
    median_energy = 0.0
    _under: tuple[Distribution, Walk | None] = Distribution(1.0), None  # the target of the energy
    _recent: tuple[slice, Batch] | None = None

    @property
    def coordinate_name(self) -> str:  # type: ignore[override]
        return coordinates.symbol_of(self.along)

    @property
    def coordinate_is_energy(self) -> bool:  # type: ignore[override]
        return self.along == "energy"

    @classmethod
    def of(cls, values: Any, settings: Settings) -> Self:
        building.check(data := as_data(values), settings)
        return building.build(cls, data, settings)

    def at(self, size: int) -> "Mixture":
        """Return the mixture of so many components."""
        return self

    def sample_start(self, rng: Generator, size: int) -> Array:
        return self.prior.sample(rng, size)

    def coordinate(self, particles: Array) -> Array:
        if self.along == "beta":
            return np.exp(particles[:, -1])
        with np.errstate(all="ignore"):
            if self.along != "energy":
                return self._formula(particles.T, np.zeros(len(particles)))
            target, walk = self._under
            known = walk.log_likelihood if walk and walk.particles is particles else None
            likelihood = self.likelihood_at(particles, target) if known is None else known
            density = self.prior.log_kernel(particles) + target.temperature * likelihood
            return np.fmin(-density - self.median_energy, 1e300)

    def _formula(self, rows: coordinates.Rows, log_density: Array) -> Array:
        return coordinates.evaluate(self.along, self, rows, log_density)

    def under(self, target: Distribution, walk: Walk) -> Self:
        other = copy.copy(self)
        vars(other).update(_under=(target, walk), median_energy=target.median_energy)
        return other

    def force(self, particles: Array, target: Distribution) -> Array:
        """Given the rest, β has a Gamma law whatever the data, so this is rate − (shape − 1)/β."""
        prior = self.prior
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):  # far off the grid
            rate = prior.beta_rate(prior.theta(particles).swapaxes(1, 2))
            return rate - (prior.beta_shape - 1) / self.coordinate(particles)

    def likelihood_at(self, particles: Array, target: Distribution) -> Array:
        """Return the log likelihood that a distribution raises to its temperature."""
        return self.backend.log_likelihood(particles, self.data_at(target), target.temperature)

    def data_at(self, target: Distribution) -> Batch:
        if target.stand_in is not None:
            return target.stand_in
        return self._batch(slice(0, self.observations if target.seen is None else target.seen))

    def log_likelihood(self, particles: Array, rows: slice) -> Array:
        """Return that of these rows, as the family sees them."""
        return self.backend.log_likelihood(particles, self._batch(rows))

    def annealing_slope(self, walk: Walk) -> Array:
        if walk.log_likelihood is not None:
            return walk.log_likelihood
        return self.likelihood_at(walk.particles, Distribution(1.0))

    def observation_weight(self, particles: Array, row: int) -> Array:
        return self.log_likelihood(particles, slice(row, row + 1))

    def metropolis(
        self, walk: Walk, target: Distribution, bias: Bias, proposal: Proposal, steps: int,
        rng: Generator,
    ) -> Walk:  # fmt: skip
        along = self._formula if self.along != "beta" and bias.values.any() else None
        if self.along != "beta":
            bias = bias.shifted(target.median_energy) if along else NO_BIAS
        given = self.data_at(target), float(target.temperature), bias, along, proposal, steps, rng
        walk = self.backend.steps(self.prior, walk, *given)
        if self.family.share_slopes and not along:
            walk = walk._replace(particles=walk.particles.copy("F"))
            self.family.with_new_origin(self.prior.theta(walk.particles), rng)
        if self.prior.labelled and not along:  # only the prior then tells labellings apart
            return walk._replace(particles=self.prior.with_new_labels(walk.particles, rng))
        return walk

    def mover(self, steps: int, rng: Generator) -> Move:
        return self.backend.mover(self, Settings(move_steps=steps), rng)

    def cloud(self, particles: Array, weights: Array | None) -> MixtureCloud:
        return MixtureCloud(self, particles, weights)  # type: ignore[arg-type]

    def _batch(self, rows: slice) -> Batch:
        if rows == slice(0, self.observations):
            return self.all_rows
        recent = self._recent  # a move asks for the same rows again and again
        if recent is None or recent[0] != rows:
            recent = self._recent = rows, self.backend.pack(self.by_sample(rows))
        return recent[1]
