"""A mixture's prior, given its family's.

    ω_k ~ Gamma(delta, 1)    θ_k ~ the family's prior given β    β ~ Gamma(g, h)

Every Gamma is written with its rate, and a proportion is ω_k over the sum of all ω. Each sample has
weights of its own. A particle holds each component's log ω and θ in turn, and then log β.
`mixtures` are (N, K, samples + parameters), with log proportions in place of log ω, and without β.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.mixture import labellings
from fesmc.mixture.family import Family, log_gamma


@dataclass(frozen=True, eq=False)
class Prior:
    family: Family
    components: int
    samples: int = 1
    labelled: bool = False  # whether each component has a prior of its own
    shared: int | None = None  # a parameter of which all components hold one and the same value

    @cached_property
    def stride(self) -> int:
        """The numbers that one component has in a particle."""
        return self.samples + len(self.family.parameters)

    @cached_property
    def labels(self) -> list[Family]:
        """Each component's family, with any prior that is its own."""
        family, size = self.family, self.components
        return [*map(family.of_label, range(size))] if self.labelled else [family] * size

    def of_size(self, components: int) -> Self:
        return replace(self, family=self.family.of_size(components), components=components)

    def split(self, particles: Array) -> Array:
        """Return the components' log ω and θ, as a view of shape (stride, N, K)."""
        return particles.T[:-1].reshape(-1, self.stride, len(particles)).transpose(1, 2, 0)

    def theta(self, particles: Array) -> Array:
        """Return the components' own parameters, as a view of shape (parameters, N, K)."""
        return self.split(particles)[self.samples :]

    def sample(self, rng: Generator, size: int) -> Array:
        family, shape = self.family, (self.components, size)
        log_beta = log_gamma(rng, family.g, size) - math.log(family.h)
        weights = log_gamma(rng, family.delta, (self.samples, *shape))
        if self.labelled:
            theta = np.stack([own.sample_prior(rng, log_beta) for own in self.labels], axis=1)
        else:
            theta = np.array(family.sample_prior(rng, np.broadcast_to(log_beta, shape)))
        rows = np.concatenate([weights, family.with_common(theta)]).swapaxes(0, 1)
        return np.vstack([rows.reshape(-1, size), log_beta]).T

    # The prior of θ given β.

    def terms(self, label: Family, theta: Array) -> tuple[Array, Array]:
        """Return a component's log prior and penalty. Each has its part of a shared parameter's."""
        if self.shared is None:
            return label.log_prior(theta), label.penalty(theta)
        spare = (1 - 1 / self.components) * label.log_prior_of_shared(theta)
        return label.log_prior(theta) - spare, label.penalty(theta) / float(self.components)

    def terms_as_labelled(self, theta: Array) -> tuple[Array, Array]:
        """Return the `terms` of components (parameters, K, N), each under its own label."""
        if not self.labelled:
            return self.terms(self.family, theta)
        each = [self.terms(label, theta[:, k]) for k, label in enumerate(self.labels)]
        own, penalty = np.swapaxes(each, 0, 1)
        return own, penalty

    @cached_property
    def beta_shape(self) -> float:
        """The shape of β's Gamma law given the components. Its rate is h plus their penalties."""
        scales = self.labels if self.shared is None else self.labels[:1]
        return self.family.g + sum(each.alpha for each in scales)

    def beta_rate(self, theta: Array) -> Array:
        return self.family.h + self.terms_as_labelled(theta)[1].sum(axis=0)

    def log_terms(self, table: Array, beta: Array) -> Array:
        """Return each component's terms of the log prior given β. `table` is (stride, K, N)."""
        weights, (own, penalty) = (
            table[: self.samples],
            self.terms_as_labelled(table[self.samples :]),
        )
        return (self.family.delta * weights - np.exp(weights)).sum(axis=0) + own - beta * penalty

    def log_of_beta(self, log_beta: Array, rate: Array | float) -> Array:
        return self.beta_shape * log_beta - rate * np.exp(log_beta)

    def log_kernel(self, particles: Array) -> Array:
        """Return the log prior of these particles, but for a constant."""
        table, log_beta = self.split(particles).swapaxes(1, 2), particles[:, -1]
        found = self.log_terms(table, np.exp(log_beta)).sum(axis=0)
        return found + self.log_of_beta(log_beta, self.family.h)

    # The prior of the components as a set, with β and Σω summed out.

    def log_density(self, mixtures: Array) -> Array:
        """Return it over each sample's K − 1 log ratios of proportions, and the θs."""
        family, shape, (log_q, theta) = self.family, self.beta_shape, self._parts(mixtures)
        found = self.samples * log_dirichlet_constant(self.components, family.delta)
        found += family.delta * log_q.sum(axis=(0, 1))
        found += family.g * math.log(family.h) - math.lgamma(family.g)
        if self.labelled:
            return found + labellings.log_total(*self._by_label(theta), shape, family.h)
        own, penalty = (each.sum(axis=0) for each in self.terms(family, theta))
        found += math.lgamma(self.components + 1) + math.lgamma(shape)
        return found + own - shape * np.log(family.h + penalty)

    def _parts(self, mixtures: Array) -> tuple[Array, Array]:
        return mixtures.T[: self.samples], mixtures.T[self.samples :]

    def _by_label(self, theta: Array) -> tuple[Array, Array]:
        """Return each component's `terms` under each label, as (component, label, N)."""
        own, penalty = np.stack([self.terms(label, theta) for label in self.labels], axis=2)
        return own, penalty

    def mixtures(self, particles: Array) -> Array:
        return self.normalised(self.split(particles).transpose(1, 2, 0))

    def normalised(self, mixtures: Array) -> Array:
        """Return a copy in which each sample's weights are proportions."""
        logs = (found := np.array(mixtures, order="C"))[..., : self.samples]
        logs -= logs.max(axis=1, keepdims=True)
        logs -= np.log(np.exp(logs).sum(axis=1, keepdims=True))
        return found

    def particles(self, mixtures: Array, rng: Generator) -> Array:
        """Return particles for these, with Σω, β and the labels drawn from their laws."""
        whole, size = mixtures.copy(), len(mixtures)
        total = log_gamma(rng, self.components * self.family.delta, (size, 1, self.samples))
        whole[..., : self.samples] += total
        particles = as_particles(whole)
        for _ in range(10 if self.labelled else 1):  # β and the labels depend on each other
            rate = self.beta_rate(self.theta(particles).swapaxes(1, 2))
            particles[:, -1] = log_gamma(rng, self.beta_shape, size) - np.log(rate)
            particles = self.with_new_labels(particles, rng)
        return particles

    def with_new_labels(self, particles: Array, rng: Generator) -> Array:
        """Return the same mixtures after a move of their labels, which only the prior knows."""
        order = np.tile(np.arange(self.components), (len(particles), 1))
        if not self.labelled:
            return self.relabelled(particles, rng.permuted(order, axis=1))
        own, penalty = self._by_label(self.theta(particles).swapaxes(1, 2))
        return self.relabelled(
            particles, labellings.swept(own - np.exp(particles[:, -1]) * penalty, rng)
        )

    def relabelled(self, particles: Array, order: Array) -> Array:
        """`order` (N, K) says which old component takes each place."""
        split = np.take_along_axis(self.split(particles), order[None], axis=2)
        return np.vstack([split.transpose(2, 0, 1).reshape(-1, len(order)), particles[:, -1]]).T


def log_dirichlet_constant(components: int, delta: float) -> float:
    return math.lgamma(components * delta) - components * math.lgamma(delta)


def as_particles(mixtures: Array, log_beta: Array | float = 0.0) -> Array:
    """Return the sampler's particles for these, as they stand."""
    size = len(mixtures)
    return np.vstack([mixtures.reshape(size, -1).T, np.broadcast_to(log_beta, size)]).T


def covering_range(family: Family, low: float, high: float) -> tuple[float, float]:
    """Return the family's range of β, extended to round numbers that take in `low` and `high`."""
    round_numbers = np.array([float(f"{d}e{e}") for e in range(-30, 6) for d in (1, 2, 5)])
    low, high = np.clip([low, high], round_numbers[0], round_numbers[-1])
    return (
        min(family.beta_range[0], float(round_numbers[round_numbers <= low].max())),
        max(family.beta_range[1], float(round_numbers[round_numbers >= high].min())),
    )
