"""A mixture's prior, given its family's.

    ω_k ~ Gamma(delta, 1)    θ_k ~ the family's prior given β    β ~ Gamma(g, h)

Every Gamma is written with its rate. A particle holds each component's log ω and θ in turn, and
then log β. `mixtures` are (N, K, 1 + parameters), with log proportions for log ω, and without β.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.mixture.family import Family, log_gamma

ABSENT = -1e4  # the log ω of the places that a particle with fewer components leaves unused


def sample(family: Family, components: int, rng: Generator, size: int) -> Array:
    log_beta = log_gamma(rng, family.g, size) - math.log(family.h)
    rows = [log_gamma(rng, family.delta, (components, size))]
    rows += list(family.sample_prior(rng, np.broadcast_to(log_beta, rows[0].shape)))
    return np.vstack([np.stack(rows, axis=1).reshape(-1, size), log_beta]).T


def beta_law(family: Family, size: Any, penalty: Array) -> tuple[Any, Array]:
    """The shape and rate of β's Gamma law, given so many components and their total penalty."""
    return family.g + size * family.alpha, family.h + penalty


def log_density_from_sums(family: Family, size: Any, own: Array, penalty: Any) -> Array:
    """Of the components as a set, over K − 1 log ratios of proportions and the θs.

    β and Σω are summed out. `own` is the components' total of delta × log q + log_prior(θ).
    """
    from scipy.special import gammaln

    k, delta, g = np.arange(np.max(size) + 1), family.delta, family.g
    levels = gammaln(k + 1) + gammaln(k * delta) - k * gammaln(delta)
    levels += gammaln(g + k * family.alpha) - gammaln(g) + g * math.log(family.h)
    shape, rate = beta_law(family, size, penalty)
    return levels[size] + own - shape * np.log(rate)


def log_density(family: Family, mixtures: Array) -> Array:
    log_q, theta = mixtures.T[0], mixtures.T[1:]
    own = (family.delta * log_q + family.log_prior(theta)).sum(axis=0)
    return log_density_from_sums(family, len(log_q), own, family.penalty(theta).sum(axis=0))


def reduced(split: Array) -> Array:
    """`mixtures`, from `Setup.split`."""
    mixtures = split.transpose(1, 2, 0).copy()
    mixtures[..., 0] -= split[0].max(axis=1, keepdims=True)
    mixtures[..., 0] -= np.log(np.exp(mixtures[..., 0]).sum(axis=1, keepdims=True))
    return mixtures


def as_states(mixtures: Array, log_beta: Array | float = 0.0) -> Array:
    """The sampler's particles for these."""
    size = len(mixtures)
    return np.vstack([mixtures.reshape(size, -1).T, np.broadcast_to(log_beta, size)]).T


def completed(family: Family, mixtures: Array, rng: Generator) -> Array:
    """The same, with Σω and β drawn from their laws given the rest."""
    whole, (size, components, _) = mixtures.copy(), mixtures.shape
    whole[..., 0] += log_gamma(rng, components * family.delta, (size, 1))
    shape, rate = beta_law(family, components, family.penalty(mixtures.T[1:]).sum(axis=0))
    return as_states(whole, log_gamma(rng, shape, size) - np.log(rate))


def covering_range(family: Family, low: float, high: float) -> tuple[float, float]:
    """The family's range of β, extended to round numbers that take in `low` and `high`."""
    round_numbers = np.array([float(f"{d}e{e}") for e in range(-30, 6) for d in (1, 2, 5)])
    low, high = np.clip([low, high], round_numbers[0], round_numbers[-1])
    return (
        min(family.beta_range[0], float(round_numbers[round_numbers <= low].max())),
        max(family.beta_range[1], float(round_numbers[round_numbers >= high].min())),
    )
