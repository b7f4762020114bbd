"""A mixture whose prior differs by component, or whose components have one variance.

Component k has μ ~ N(place_k, sd_k²) and λ ~ Gamma(alpha, β × factor_k). Only the prior knows the
labels. So the moves are made `in_order`, under the prior's sum over labellings, and labels are
then drawn from their law. No labelling can be missed, and none is taken to be like another.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.mixture import in_order, prior
from fesmc.mixture.alignment import Alignment, as_labelled
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.description import MixtureDescription
from fesmc.mixture.model import Mixture
from fesmc.mixture.search import Search
from fesmc.results.description import Description
from fesmc.settings import Settings
from fesmc.smc.grid import Bias
from fesmc.smc.learned.moves import LearnedMover
from fesmc.smc.learned.run import LearnedRun
from fesmc.smc.problem import Target, Walk
from fesmc.smc.sampler import Sampler
from fesmc.tuning import LEARNING


class StatedDescription(MixtureDescription):
    symmetric = False
    verdict = Description.verdict

    def _aligned(self) -> Alignment:
        return (
            as_labelled(self.run.sampled) if self.run.settings.stated_sizes else super()._aligned()
        )


class _Cloud(MixtureCloud):
    asymmetry = math.nan


class StatedMixture(Mixture):
    described_by = StatedDescription

    @property
    def tied(self) -> bool:  # type: ignore[override]
        return "tied" in vars(self.family)

    @cached_property
    def _own(self) -> tuple[Array, ...]:
        """For each label: its place, its sd over the family's, and the log of its factor."""
        own, ones = vars(self.family), np.ones(self.components)
        mean, sd = own["mean"][0], own["kappa"][0] ** -0.5
        found = own.get("places", mean), own.get("place_sds", sd), own.get("beta_factors", 1)
        return ones * found[0], ones * found[1] / sd, np.log(ones * found[2])

    def sample_start(self, rng: Generator, size: int) -> Array:
        places, stretches, log_factors = self._own
        theta = self.split(particles := super().sample_start(rng, size))[1:]
        theta[0] = places + stretches * (theta[0] - vars(self.family)["mean"][0])
        theta[1] = theta[1][:, :1].copy() if self.tied else theta[1] - log_factors
        return particles

    def log_prior_of_set(self, theta: Array, log_beta: Array) -> Array:
        if self.tied:  # the one precision has its prior once
            scaled, alpha = theta[1][:, 0] + log_beta, self.family.alpha
            spare = (self.components - 1) * (alpha * scaled - np.exp(scaled) - math.lgamma(alpha))
            if "place_sds" not in vars(self.family):
                return super().log_prior_of_set(theta, log_beta) - spare
        chances, level = self._chances(theta, log_beta)
        return level + np.log(_sums(chances)[-1]) - (spare if self.tied else 0)

    def labelled(self, particles: Array, rng: Generator) -> Array:
        if not {"place_sds", "beta_factors"} & vars(self.family).keys():
            return super().labelled(particles, rng)
        size, rows = self.components, np.arange(len(particles))
        chances = self._chances(self.split(particles)[1:], particles[:, -1])[0]
        sums, bits = _sums(chances), 1 << np.arange(size)[:, None]
        left, holders = np.full(len(rows), 2**size - 1), np.empty((len(rows), size), np.intp)
        for place in reversed(range(size)):
            odds = np.where(left & bits, chances[place] * sums[left ^ bits, rows] + 1e-320, 0)
            label = (np.log(odds) + rng.gumbel(size=odds.shape)).argmax(axis=0)
            holders[rows, label], left = place, left ^ (1 << label)
        return self.cloud(particles, None).relabelled(holders).particles

    def _chances(self, theta: Array, log_beta: Array) -> tuple[Array, Array]:
        """Each component's prior under each label, (K, K, N), and the log of a common factor."""
        logs, mean = [], vars(self.family)["mean"][0]
        for place, stretch, log_factor in zip(*self._own, strict=True):
            usual = [mean + (theta[0] - place) / stretch, theta[1] + log_factor, *theta[2:]]
            logs.append(
                self.log_prior_given(np.array(usual), log_beta[:, None]).T - np.log(stretch)
            )
        top = (table := np.stack(logs, axis=1)).max(axis=1, keepdims=True)
        return np.exp(table - top), top.sum(axis=(0, 1))

    def cloud(self, particles: Array, weights: Any) -> MixtureCloud:
        return _Cloud(self, particles, weights)

    # What learned moves ask of a model.

    movable_part, particles_at = in_order.points_of, in_order.particles_at

    def log_density(self, particles: Array, target: Target) -> Array:
        found = in_order.log_prior(self, particles)
        if target.progress == 0 or target.seen == 0:
            return found
        return found + target.temperature * self.likelihood_at(particles, target)

    def log_target(self, particles: Array) -> Array:
        return self.log_density(particles, Target(1.0))


def _sums(chances: Array) -> Array:
    """For each set of labels, by its bits: the sum over ways to give them to the first places."""
    size = len(chances)
    sums = np.zeros((2**size, chances.shape[-1]))
    sums[0] = 1
    for labels in range(1, 2**size):
        for label in (each for each in range(size) if labels >> each & 1):
            sums[labels] += sums[labels ^ 1 << label] * chances[labels.bit_count() - 1, label]
    return sums


class _Mover(LearnedMover):
    def __call__(self, walk: Walk, target: Target, bias: Bias) -> tuple[Walk, int]:
        walk, steps = super().__call__(walk, target, bias)
        with np.errstate(all="ignore"):
            return walk._replace(particles=self._model.labelled(walk.particles, self._rng)), steps


class StatedRun(LearnedRun):
    mover_kind, sharp = _Mover, LEARNING.sharp

    def __init__(self, model: StatedMixture, settings: Settings) -> None:
        if settings.beta_range == "auto":
            betas = [*_betas(model)] or model.family.beta_range
            span = 0.2 * min(betas), 3 * max(betas)
            model.coordinate_range = prior.covering_range(model.family, *span)
        super().__init__(model, settings, Sampler)


def _betas(model: Any) -> Iterator[float]:
    """At the best mode that free components have, and if they were to share their variance."""
    for mode in Search(model).modes()[:1]:
        log_q, *theta = mode.mixture.T
        precision = 1 / (np.exp(log_q) @ model.family.variances(np.array(theta)))
        yield np.divide(*prior.beta_law(model.family, 1, precision)) if model.tied else mode.beta
