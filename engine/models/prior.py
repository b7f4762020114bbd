"""The hyperparameters of a mixture's prior, named or given.

    ω_k ~ Gamma(delta, 1)    μ_k ~ N(mean, 1/kappa)    λ_k ~ Gamma(alpha, β)    β ~ Gamma(g, h)

Every Gamma is written with its rate.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fesmc.arrays import Array

_SHAPES = ("delta", "alpha", "g")
_PER_COLUMN = ("mean", "kappa")
_NAMES = (*_SHAPES, "h", *_PER_COLUMN)


def check_hyperparameters(given: Any) -> dict[str, Any] | None:
    """Explicit hyperparameters in standard form, or None if this is no mapping."""
    if not isinstance(given, Mapping):
        return None
    checked: dict[str, Any] = {}
    for name, value in given.items():
        if name not in _NAMES:
            raise ValueError(f"The prior has no {name!r:.40}; it takes {', '.join(_NAMES)}.")
        try:
            array = np.asarray(value, dtype=float)
        except (TypeError, ValueError, OverflowError):
            array = np.array(np.nan)
        shapes = [(), (2,)] if name in _PER_COLUMN else [()]
        if array.shape not in shapes or not np.isfinite(array).all():
            raise ValueError(f"The prior's {name} must be a finite number, not {value!r:.40}.")
        if name in _SHAPES and not 0.01 <= array <= 1000:
            raise ValueError(f"The prior's {name} must be from 0.01 to 1,000, not {value!r}.")
        if name != "mean" and (array <= 0).any():
            raise ValueError(f"The prior's {name} must be positive, not {value!r}.")
        checked[name] = tuple(array.tolist()) if array.ndim else float(array)
    return checked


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
