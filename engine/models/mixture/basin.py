"""The posterior around one mode, weighed by means that owe nothing to the run.

A short walk from the mode gives a Student t that resembles the posterior there. Importance
sampling from it is a quick second opinion on the mode's evidence, and SMC from it a thorough one.
Both keep to one labelling, and count it K! times.
"""

import math
from collections import deque
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, effective_size
from fesmc.kernels.matching import match_greedily
from fesmc.kernels.threads import share_out
from fesmc.models.base import Model
from fesmc.models.mixture import prior
from fesmc.models.mixture.model import Mixture
from fesmc.settings import Settings
from fesmc.smc.grid import Bias, Grid
from fesmc.smc.moves import Mover
from fesmc.smc.problem import Target, Walk
from fesmc.smc.sampler import Sampler

DRAWS = 768
_WALK = Settings(move_steps=40)
BRIDGE = Settings(
    particles=2000, bias="none", bins=2, grid="linear", ess_threshold=0.7, move="random_walk",
    move_steps=30,
)  # fmt: skip
_THOROUGH = BRIDGE.replace(particles=4000, ess_threshold=0.85, move_steps=100)
_THOROUGH_RUNS = 4  # what it costs
_OUTGROWN = 3.0
_PAIR = 25  # matching two components costs about as much as this many likelihood terms
NO_BIAS = Bias(Grid(0.1, 1, 2, True), np.zeros(4))


class Sample(NamedTuple):
    """Weights that sum to 1, and the log evidence that the sample stands for."""

    parts: Array  # (N, K, parameters), as from `prior.reduced`
    weights: Array
    log_evidence: float
    error: float


class Effort:
    """What all second opinions on one run may still spend: more, the larger that run."""

    def __init__(self, particles: int, worthless: float) -> None:
        self.particles = min(max(particles, 400), BRIDGE.particles)
        self.runs = 2 + min(particles // 600, 18)
        self.worthless = worthless  # a log evidence under this is not worth making sure of


class Basin(Model):
    """As a model, its particles are the mixture's parameters in units of the t's own scales."""

    coordinate_range = (-1.0, 1.0)

    def __init__(self, model: Mixture, target: Target, peak: Array, rng: Generator) -> None:
        self._model, self._target = model, target
        start = Walk(self._scattered(np.tile(peak, (max(DRAWS, 30 * len(peak)), 1)), rng))
        walk, _ = Mover(model, _WALK, rng)(start, target, NO_BIAS)
        self._resemble(prior.reduced(model.split(walk.particles)))

    def _resemble(self, parts: Array) -> None:
        """Fit the t to an equally weighted sample."""
        self.centres = np.median(parts, axis=0)
        self._scales = np.maximum(np.subtract(*np.quantile(parts, [0.84, 0.16], axis=0)) / 2, 1e-17)
        self._order = np.argsort(np.log(self._scales).sum(axis=1))  # the most distinct first
        labels, likeness = self.match(parts)
        self.least_likeness = self.reach(likeness)
        flat = _flatten(np.take_along_axis(parts, labels[..., None], axis=1))
        self._mean, spread = flat.mean(axis=0), np.maximum(flat.std(axis=0), 1e-17)
        unit = (flat - self._mean) / spread
        correlation = np.einsum("ni,nj->ij", unit, unit) / len(unit) + 1e-9 * np.eye(len(spread))
        self._root = spread[:, None] * np.linalg.cholesky(correlation)
        self._freedom = max(6, len(spread))

    def _scattered(self, particles: Array, rng: Generator) -> Array:
        """Offer each mean a draw from its prior. An empty component would take ages to roam."""
        model, stride = self._model, 3 * self._model.dimensions
        current, draws = (
            model.likelihood_at(particles, self._target),
            model.sample_start(rng, len(particles)),
        )
        for first in range(1, particles.shape[1], stride):
            proposed, means = particles.copy(), slice(first, first + model.dimensions)
            proposed[:, means] = draws[:, means]
            new = model.likelihood_at(proposed, self._target)
            accept = current - rng.standard_exponential(len(new)) < new
            particles, current = (
                np.where(accept[:, None], proposed, particles),
                np.where(accept, new, current),
            )
        return particles

    def match(self, parts: Array) -> tuple[Array, Array]:
        """Which component of each mixture plays each of the mode's, and how like them they are.

        The likeness is a rough log density that does not depend on the mixture's labels.
        """
        labels, total = np.empty(parts.shape[:2], np.intp), np.empty(len(parts))
        parts = np.array(parts, order="C")
        task = partial(
            match_greedily, parts, self.centres, self._scales, self._order, labels, total
        )
        share_out(task, len(parts), _PAIR * len(self.centres) ** 2, self._model.threads)
        return labels, total - np.log(self._scales).sum()

    @staticmethod
    def reach(likeness: Array) -> float:
        """The likeness under which a mixture is taken to be somewhere else."""
        return float(np.quantile(likeness, 0.005)) - 3

    def glance(self, rng: Generator) -> Sample:
        """By importance sampling."""
        draws = self.sample_start(rng, DRAWS)
        ratios = self.log_target(draws) - self.log_start(draws)
        if not np.isfinite(total := float(np.logaddexp.reduce(ratios))):
            return Sample(self._parts(draws), np.full(DRAWS, 1 / DRAWS), -math.inf, math.inf)
        weights = np.exp(ratios - total)
        error = math.sqrt(max(1 / effective_size(weights) - 1 / DRAWS, 0))
        return Sample(self._parts(draws), weights, total - math.log(DRAWS), error)

    def explore(self, rng: Generator, effort: Effort) -> Sample:
        """By SMC from the t, which also copes with a mode of another shape."""
        settings = BRIDGE.replace(particles=effort.particles)
        while True:
            effort.runs -= _THOROUGH_RUNS if settings is _THOROUGH else 1
            sampler = Sampler(self, settings.replace(seed=int(rng.integers(2**53))))
            try:
                last, _ = deque(sampler.iterations(), 1)[0]
            except ValueError:  # the posterior is 0 at every draw, so the t is nothing like it
                return self.glance(rng)
            error, drawn = sampler.standard_error(), last.cloud.thinned(2000).particles
            # A sample that has spread beyond the t may have further to go, and no weight shows it.
            outgrown = np.square(drawn).mean(axis=0).max() > _OUTGROWN
            rough = not error < 0.15 and settings is not _THOROUGH and effort.runs >= _THOROUGH_RUNS
            if effort.runs <= 0 or last.log_evidence < effort.worthless or not (outgrown or rough):
                break
            self._resemble(self._parts(drawn))
            settings = settings if outgrown else _THOROUGH
        parts = self._parts(last.cloud.particles)
        self.least_likeness = min(self.least_likeness, self.reach(self.match(parts)[1]))
        return Sample(parts, last.cloud.weights, last.log_evidence, error)

    def sample_start(self, rng: Generator, size: int) -> Array:
        stretch = np.sqrt(self._freedom / rng.chisquare(self._freedom, (size, 1)))
        return rng.standard_normal((size, len(self._mean))) * stretch

    def log_start(self, particles: Array) -> Array:
        freedom, size = self._freedom, len(self._mean)
        constant = math.lgamma((freedom + size) / 2) - math.lgamma(freedom / 2)
        squares = np.einsum("ni,ni->n", particles, particles)
        constant -= size / 2 * math.log(freedom * math.pi)
        return constant - (freedom + size) / 2 * np.log1p(squares / freedom)

    def log_target(self, particles: Array) -> Array:
        parts, components = self._parts(particles), self._model.components
        with np.errstate(over="ignore", invalid="ignore"):
            density = prior.log_density(parts, self._model.constants)
        density += self._model.likelihood_at(prior.as_states(parts), self._target)
        density += math.lgamma(components + 1) + np.log(self._root.diagonal()).sum()
        in_order = (self.match(parts)[0] == np.arange(components)).all(axis=1)
        return np.where(in_order & np.isfinite(density), density, -np.inf)

    def coordinate(self, particles: Array) -> Array:
        return particles[:, 0]

    def _parts(self, particles: Array) -> Array:
        flat = self._mean + np.einsum("ij,nj->ni", self._root, particles)
        parts = np.column_stack([np.zeros(len(flat)), flat]).reshape(-1, *self.centres.shape)
        return prior.reduced(parts.transpose(2, 0, 1))


def _flatten(parts: Array) -> Array:
    """Free parameters: the proportions become log ratios to the first."""
    relative = parts.copy()
    relative[..., 0] -= parts[:, :1, 0]
    return relative.reshape(len(parts), -1)[:, 1:]
