"""A mixture's prior: its hyperparameters, named or given, and its density.

    ω_k ~ Gamma(delta, 1)    μ_k ~ N(mean, 1/kappa)    λ_k ~ Gamma(alpha, β)    β ~ Gamma(g, h)

Every Gamma is written with its rate.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels.mixture import Constants
from fesmc.settings import PAPER_BETA_RANGE


def standardised_prior(prior: Any, values: Array, centre: Array, spread: Array) -> dict[str, Any]:
    """All six hyperparameters on the scale of the standardised `values`.

    Explicit ones come in the data's units. With two columns β has no unit, so neither has h.
    """
    given = prior if isinstance(prior, Mapping) else {}
    two = len(spread) == 2
    if not two and any(isinstance(value, tuple) for value in given.values()):
        raise ValueError("The prior has a value for each of two columns, but the data have one.")
    alpha, g = given.get("alpha", 2.0), given.get("g", 0.2)
    if two and alpha < 1.02:
        raise ValueError("With two columns the prior's alpha must be at least 1.02.")
    h, mean, kappa = 100 * g / alpha, np.zeros_like(spread), np.full_like(spread, 4.0)
    if prior == "richardson_green":
        mean, kappa = (values.min(axis=0) + values.max(axis=0)) / 2, np.ones_like(spread)
    if "h" in given:
        h = given["h"] * (1.0 if two else float(spread[0]) ** 2)
    if "mean" in given:
        mean = (np.asarray(given["mean"]) - centre) / spread
    if "kappa" in given:
        kappa = np.asarray(given["kappa"]) * spread**2
    sizes = np.array([h, *kappa, *(1 + np.abs(mean))])
    if not ((sizes > 1e-20) & (sizes < 1e20)).all():
        raise ValueError("The prior's h, mean or kappa is out of all proportion to the data.")
    return {
        "delta": given.get("delta", 1.0),
        "alpha": alpha,
        "g": g,
        "h": h,
        "mean": (float(mean[0]), float(mean[-1])),
        "kappa": (float(kappa[0]), float(kappa[-1])),
    }


def covering_range(low: float, high: float) -> tuple[float, float]:
    """The paper's range, extended to round numbers that take in `low` and `high`."""
    round_numbers = np.array([float(f"{d}e{e}") for e in range(-30, 6) for d in (1, 2, 5)])
    low, high = np.clip([low, high], round_numbers[0], round_numbers[-1])
    return (
        min(PAPER_BETA_RANGE[0], float(round_numbers[round_numbers <= low].max())),
        max(PAPER_BETA_RANGE[1], float(round_numbers[round_numbers >= high].min())),
    )


def reduced(split: Array) -> Array:
    """From `Setup.split`: (N, K, parameters), with log q in place of log ω, and without β."""
    parts = split.transpose(1, 2, 0).copy()
    parts[..., 0] -= split[0].max(axis=1, keepdims=True)
    parts[..., 0] -= np.log(np.exp(parts[..., 0]).sum(axis=1, keepdims=True))
    return parts


def as_states(parts: Array, log_beta: Array | float = 0.0) -> Array:
    """The sampler's particles for these `reduced` mixtures."""
    return np.vstack([parts.reshape(len(parts), -1).T, np.broadcast_to(log_beta, len(parts))]).T


def completed(parts: Array, prior: Constants, rng: np.random.Generator) -> Array:
    """The same, with Σω and β drawn from their laws given the rest."""
    whole, size = parts.copy(), len(parts)
    whole[..., 0] += log_gamma(rng, prior.components * prior.delta, (size, 1))
    shape = prior.g + prior.components * prior.alpha
    return as_states(whole, log_gamma(rng, shape, size) - np.log(beta_rate(parts, prior)))


def log_gamma(rng: np.random.Generator, shape: float, size: Any) -> Array:
    """The log of a Gamma(shape, 1) draw, which for a small shape would underflow."""
    if shape >= 1:
        return np.log(rng.standard_gamma(shape, size))
    return log_gamma(rng, shape + 1, size) - rng.standard_exponential(size) / shape


def beta_rate(parts: Array, prior: Constants) -> Array:
    """The rate of β's Gamma law, given components of shape (N, K, parameters)."""
    rates = np.exp(parts[..., -1])
    if prior.dimensions == 2:
        rates += np.exp(parts[..., 3]) * (1 + parts[..., 4] ** 2 / 2)
    return prior.h + rates.sum(axis=1)


def log_density(parts: Array, prior: Constants) -> Array:
    """Of `reduced` mixtures, normalised over K − 1 log ratios of proportions and the rest."""
    size, alpha, log_tau = prior.components, prior.alpha, math.log(2 * math.pi)
    each = prior.delta * parts[..., 0] - math.lgamma(prior.delta)
    for j in range(prior.dimensions):
        squares = prior.kappa[j] * (parts[..., 1 + j] - prior.mean[j]) ** 2
        each += (math.log(prior.kappa[j]) - log_tau - squares) / 2
    if prior.dimensions == 1:
        each += alpha * parts[..., 2] - math.lgamma(alpha)
    else:
        each += ((alpha + 1) * parts[..., 3] + (alpha - 1) * parts[..., 5] - log_tau) / 2
        each -= math.lgamma(alpha / 2) + math.lgamma((alpha - 1) / 2)
    shape = prior.g + size * alpha
    constant = math.lgamma(size * prior.delta) + math.lgamma(shape) - math.lgamma(prior.g)
    constant += prior.g * math.log(prior.h)
    return each.sum(axis=1) + constant - shape * np.log(beta_rate(parts, prior))
