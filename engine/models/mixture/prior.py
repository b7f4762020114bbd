"""The hyperparameters of a mixture's prior, named or given.

    ω_k ~ Gamma(delta, 1)    μ_k ~ N(mean, 1/kappa)    λ_k ~ Gamma(alpha, β)    β ~ Gamma(g, h)

Every Gamma is written with its rate.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fesmc.arrays import Array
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
