"""Gaussian mixtures of one or two columns of data, as the sampler sees them.

The sampler works on standardised data and in the coordinates that `kernels.mixture` describes.
The reaction coordinate is β, the rate of the precisions' prior: large values favour wide
components, which overlap and so can trade places.
"""

import math
from functools import cached_property, partial

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, by_parameter, frozen
from fesmc.kernels import langevin, metropolis
from fesmc.kernels.mixture import log_likelihoods
from fesmc.kernels.packing import Observations, merge_ties, pack
from fesmc.kernels.steps import StepBias
from fesmc.kernels.threads import share_out
from fesmc.models.mixture.cloud import MixtureCloud
from fesmc.models.mixture.description import MixtureDescription
from fesmc.models.mixture.prior import beta_rate
from fesmc.models.mixture.prior import log_gamma as draw_log_gamma
from fesmc.models.mixture.setup import Setup
from fesmc.smc.grid import Bias
from fesmc.smc.problem import Problem, Proposal, Target, Walk

_OVERHEAD = 30  # preparing a component costs about as much as this many values


class Mixture(Setup, Problem):
    """The posterior of a Gaussian mixture. Make one with `of`, or `restore`."""

    coordinate_name = "β"
    described_by = MixtureDescription
    _merged: tuple[slice, Observations] | None = None

    def sample_start(self, rng: Generator, size: int) -> Array:
        log_gamma = partial(draw_log_gamma, rng)
        prior, each = self.constants, (self.components, size)
        log_beta = log_gamma(prior.g, size) - math.log(prior.h)
        rows = [log_gamma(prior.delta, each)]
        for column in range(self.dimensions):
            rows.append(rng.normal(prior.mean[column], prior.kappa[column] ** -0.5, each))
        if self.dimensions == 1:
            rows.append(log_gamma(prior.alpha, each) - log_beta)
        else:
            first, second = log_gamma(prior.alpha / 2, each), log_gamma((prior.alpha - 1) / 2, each)
            slope = rng.standard_normal(each) * np.exp(-first / 2)
            rows += [first - log_beta, slope, second - log_beta]
        return np.vstack([np.stack(rows, axis=1).reshape(-1, size), log_beta]).T

    def coordinate(self, particles: Array) -> Array:
        return np.exp(particles[:, -1])

    def force(self, particles: Array, target: Target) -> Array:
        """Given the rest, β has a Gamma law whatever the data, so this is rate − (shape − 1)/β."""
        prior, parts = self.constants, self.split(particles).transpose(1, 2, 0)
        shape = prior.g + self.components * prior.alpha
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):  # far off the grid
            return beta_rate(parts, prior) - (shape - 1) / self.coordinate(particles)

    def likelihood_at(self, particles: Array, target: Target) -> Array:
        """The log likelihood that a target raises to its temperature."""
        return self._evaluate(particles, self.data_at(target))

    def data_at(self, target: Target) -> Observations:
        rows = slice(0, self.observations if target.seen is None else target.seen)
        data = self._observations(rows) if target.stand_in is None else target.stand_in
        return data.at(target.temperature)

    def log_likelihood(self, particles: Array, rows: slice) -> Array:
        """Of the standardised values."""
        return self._evaluate(particles, self._observations(rows))

    def annealing_slope(self, walk: Walk) -> Array:
        if walk.log_likelihood is not None:
            return walk.log_likelihood
        return self.log_likelihood(walk.particles, slice(0, self.observations))

    def observation_weight(self, particles: Array, row: int) -> Array:
        return self._evaluate(particles, merge_ties(self.standard[row : row + 1]))

    def metropolis(
        self, walk: Walk, target: Target, bias: Bias, proposal: Proposal, steps: int, rng: Generator
    ) -> Walk:
        data, kernel = (
            self.data_at(target),
            metropolis if proposal.persistence is None else langevin,
        )
        states, known = by_parameter(walk.particles), walk.log_likelihood
        if known is None:
            known = self._evaluate(walk.particles, data)
        local = proposal.root is None
        root = np.zeros((0, 0)) if proposal.root is None else proposal.size * proposal.root
        key = rng.integers(2**64, dtype=np.uint64)
        plan = metropolis.Plan(
            steps,
            float(target.temperature),
            local,
            proposal.size,
            np.ascontiguousarray(root),
            key,
            proposal.persistence or 0.0,
        )
        step, moved = step_bias(bias), np.empty((len(states) + 2, len(known)))
        task = partial(
            kernel.run_steps, states, frozen(known), self.constants, data, step, plan, moved
        )
        share_out(task, len(known), steps * self._terms(data), self.threads)
        return Walk(moved[:-2].T, moved[-2], float(moved[-1].mean() / steps))

    def cloud(self, particles: Array, weights: Array) -> MixtureCloud:
        return MixtureCloud(self, particles, weights)

    def _observations(self, rows: slice) -> Observations:
        if rows == slice(0, self.observations):
            return self._everything
        merged = self._merged  # a move asks for the same rows again and again
        if merged is None or merged[0] != rows:
            merged = self._merged = (rows, merge_ties(self.standard[rows]))
        return merged[1]

    @cached_property
    def _everything(self) -> Observations:
        return pack(*self.distinct)

    def _terms(self, data: Observations) -> float:
        return self.components * self.dimensions * (len(data.points) + _OVERHEAD)

    def _evaluate(self, particles: Array, data: Observations) -> Array:
        out = np.empty(len(particles))
        task = partial(log_likelihoods, by_parameter(particles), self.constants, data, out)
        share_out(task, len(out), self._terms(data), self.threads)
        return out


def step_bias(bias: Bias) -> StepBias:
    grid, bins = bias.grid, np.arange(bias.grid.bins)
    centres, inner = np.log(grid.edges[1:] + grid.edges[:-1]), bias.values[1:-1]
    left, right = np.maximum(bins - 1, 0), np.minimum(bins + 1, bins[-1])
    slopes = np.zeros(grid.bins + 2, np.float32)
    slopes[1:-1] = (inner[right] - inner[left]) / (centres[right] - centres[left])
    return StepBias(bias.values.copy(), slopes, grid.logarithmic, grid.origin, grid.width)
