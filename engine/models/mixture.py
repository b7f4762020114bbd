"""Gaussian mixtures of one or two columns of data, as the sampler sees them.

The sampler works on standardised data and in the coordinates that `kernels.mixture` describes.
The reaction coordinate is β, the rate of the precisions' prior: large values favour wide
components, which overlap and so can trade places.
"""

import copy
import math
from functools import partial
from typing import Any

import numpy as np

from fesmc.arrays import Array, by_parameter, frozen
from fesmc.grid import Bias
from fesmc.kernels import metropolis
from fesmc.kernels.mixture import Constants, Observations, log_likelihoods, merge_ties
from fesmc.models.base import Model, Proposal, Target, Walk
from fesmc.models.mixture_cloud import MixtureCloud
from fesmc.models.observations import arrange, check_values, rounding_step, standardise
from fesmc.models.prior import standardised_prior
from fesmc.settings import PAPER_BETA_RANGE, Settings
from fesmc.threads import share_out

# Even with resolution=0, no component is narrower than 1e-13 of the range: floats resolve no less.
SMALLEST_VARIANCE = 1e-26

_OVERHEAD = 30  # preparing a component costs about as much as this many values


class Mixture(Model):
    """The posterior of a Gaussian mixture.

    `data` holds the values as given and `values` in the order that IBIS adds them. `resolution`
    is the rounding step assumed for each column; `centre` and `spread` are its mean and range.
    """

    coordinate_name = "β"

    def __init__(self, values: Any, settings: Settings) -> None:
        self.components: int = settings.components
        self.data = check_values(values, self.components)
        self.dimensions, self.observations = self.data.ndim, len(self.data)
        table = self.data.reshape(self.observations, -1)
        standard, self.centre, self.spread = standardise(table)
        order = settings.order if settings.sequence == "ibis" else "given"
        rows = arrange(standard, order, np.random.default_rng([settings.seed, 1]))
        self.values, self.standard = frozen(self.data[rows]), frozen(standard[rows])

        self.resolution = self._resolution(settings.resolution, table)
        # This much more variance caps a density at one over the step, as rounding does.
        floor = ((np.array(self.resolution) / self.spread) ** 2 / (2 * math.pi)).astype(np.float32)
        self.constants = Constants(
            self.components,
            self.dimensions,
            floor=(float(floor[0]) + SMALLEST_VARIANCE, float(floor[-1]) + SMALLEST_VARIANCE),
            **standardised_prior(settings.prior, standard, self.centre, self.spread),
        )
        automatic = settings.beta_range == "auto"
        self.coordinate_range = PAPER_BETA_RANGE if automatic else settings.beta_range
        self.coordinate_unit = float(self.spread[0]) ** 2 if self.dimensions == 1 else 1.0
        self.log_unit = float(np.log(self.spread).sum())
        self._threads: int = settings.threads
        self._merged = (slice(0, self.observations), merge_ties(self.standard))

    def _resolution(self, setting: Any, table: Array) -> tuple[float, ...]:
        if setting == "auto":
            return tuple(rounding_step(column) for column in table.T)
        steps = setting if isinstance(setting, tuple) else (setting,) * self.dimensions
        if len(steps) != self.dimensions:
            raise ValueError("resolution has a step for each of two columns; the data have one.")
        if (np.array(steps) > self.spread * 1.000001).any():
            raise ValueError(f"resolution {setting} is larger than the range of the data.")
        return steps

    def thinned(self, size: int) -> "Mixture":
        """A cheaper stand-in with the same prior, on evenly spaced ranks of the first column."""
        ranks = np.linspace(0, self.observations - 1, min(size, self.observations)).round()
        thin = copy.copy(self)
        thin.standard = self.standard[np.lexsort(self.standard.T[::-1])[ranks.astype(int)]]
        thin.observations = len(ranks)
        thin._merged = (slice(0, len(ranks)), merge_ties(thin.standard))
        return thin

    def split(self, particles: Array) -> Array:
        """The components' parameters, as a view of shape (parameters, N, K)."""
        return particles.T[:-1].reshape(self.components, -1, len(particles)).transpose(1, 2, 0)

    def sample_start(self, rng: np.random.Generator, size: int) -> Array:
        def log_gamma(shape: float, draws: Any) -> Array:
            """The log of a Gamma(shape, 1) draw, which for a small shape would underflow."""
            if shape >= 1:
                return np.log(rng.standard_gamma(shape, draws))
            return log_gamma(shape + 1, draws) - rng.standard_exponential(draws) / shape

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

    def log_start(self, particles: Array) -> Array:
        raise NotImplementedError("A mixture starts from its prior, which the kernels evaluate.")

    def coordinate(self, particles: Array) -> Array:
        return np.exp(particles[:, -1])

    def force(self, particles: Array, target: Target) -> Array:
        """Given the rest, β has a Gamma law whatever the data, so this is rate − (shape − 1)/β."""
        prior, parts = self.constants, self.split(particles)
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):  # far off the grid
            rates = np.exp(parts[-1])
            if self.dimensions == 2:
                rates = rates + np.exp(parts[3]) * (1 + parts[4] ** 2 / 2)
            shape = prior.g + self.components * prior.alpha
            return prior.h + rates.sum(axis=1) - (shape - 1) / self.coordinate(particles)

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
        self,
        walk: Walk,
        target: Target,
        bias: Bias,
        proposal: Proposal,
        steps: int,
        rng: np.random.Generator,
    ) -> Walk:
        data = self._observations(
            slice(0, self.observations if target.seen is None else target.seen)
        )
        states, known = by_parameter(walk.particles), walk.log_likelihood
        if known is None:
            known = self._evaluate(walk.particles, data)
        local = proposal.root is None
        root = np.zeros((0, 0)) if proposal.root is None else proposal.size * proposal.root
        key = rng.integers(2**64, dtype=np.uint64)
        plan = metropolis.Plan(
            steps, float(target.temperature), local, proposal.size, np.ascontiguousarray(root), key
        )
        grid = bias.grid
        step = metropolis.StepBias(bias.values.copy(), grid.logarithmic, grid.origin, grid.width)
        moved = np.empty((len(states) + 2, len(known)))
        task = partial(
            metropolis.run_steps, states, frozen(known), self.constants, data, step, plan, moved
        )
        share_out(task, len(known), steps * self._terms(data), self._threads)
        return Walk(moved[:-2].T, moved[-2], float(moved[-1].mean() / steps))

    def cloud(self, particles: Array, weights: Array) -> MixtureCloud:
        return MixtureCloud(self, particles, weights)

    def _observations(self, rows: slice) -> Observations:
        merged = self._merged  # a move asks for the same rows again and again
        if merged[0] != rows:
            merged = self._merged = (rows, merge_ties(self.standard[rows]))
        return merged[1]

    def _terms(self, data: Observations) -> float:
        return self.components * self.dimensions * (len(data.points) + _OVERHEAD)

    def _evaluate(self, particles: Array, data: Observations) -> Array:
        out = np.empty(len(particles))
        task = partial(log_likelihoods, by_parameter(particles), self.constants, data, out)
        share_out(task, len(out), self._terms(data), self._threads)
        return out
