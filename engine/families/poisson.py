"""Poisson components, for counts: rate ~ Gamma(alpha, β) and β ~ Gamma(g, h)."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.random import Generator
from scipy import special

from fesmc.arrays import Array
from fesmc.families import stating
from fesmc.mixture.family import Family, Scale, log_gamma


class Poisson(Family):
    parameters, link, takes = ("log rate",), "log", ("exposure",)
    support, discrete = (0, 1e11), True  # beyond that, rounding shows in the log density
    takes_cells, least_log_tail = True, -600.0
    alpha, g = 1.0, 0.5
    adjustable = ("delta", "alpha", "g", "h")
    about_beta = "A large β favours small rates, which lie close and so can trade places."
    stated: tuple[float, float] | None = None  # the shape and rate of a prior that is free of β

    def hyperparameters(self, scale: Scale, prior: Any) -> dict[str, Any]:
        """Unless h is given, rates may reach far beyond the counts, so a spare one is dear."""
        found = {name: getattr(self, name) for name in self.adjustable[:-1]}
        prior, own = stating.for_rates(prior, scale)
        found |= super().hyperparameters(scale, prior) | own
        found.setdefault("h", 20 * found["g"] * float(scale.ends[1, 0]) / found["alpha"])
        if not 1e-20 < found["h"] < 1e20:
            raise ValueError("The prior's h is out of all proportion to the data.")
        return found

    def prior_in_units(self, centre: Array, spread: Array) -> dict[str, Any]:
        if not self.labelled:
            return super().prior_in_units(centre, spread)
        return {
            "delta": self.delta,
            "means": vars(self)["places"],
            "mean_sd": vars(self)["place_sds"],
        }

    @property
    def labelled(self) -> bool:
        return "places" in vars(self)

    def of_label(self, label: int) -> Self:
        mean, sd = (stating.of_label(self, name, label, 0) for name in ("places", "place_sds"))
        return self.given(alpha=0.0, stated=((mean / sd) ** 2, mean / sd**2))

    @property
    def beta_range(self) -> tuple[float, float]:
        return self.g / self.h / 2, self.g / self.h * 500

    def sample_prior(self, rng: Generator, log_beta: Array) -> Sequence[Array]:
        if self.stated:
            return [log_gamma(rng, self.stated[0], log_beta.shape) - math.log(self.stated[1])]
        return [log_gamma(rng, self.alpha, log_beta.shape) - log_beta]

    def log_prior(self, theta: Array) -> Array:
        if not self.stated:
            return self.alpha * theta[0] - math.lgamma(self.alpha)
        shape, rate = self.stated
        level = shape * math.log(rate) - math.lgamma(shape)
        return shape * theta[0] - rate * self.means(theta) + level

    def penalty(self, theta: Array) -> Array:
        return np.zeros_like(theta[0]) if self.stated else self.means(theta)

    def log_density(self, theta: Array, y: Array) -> Array:
        level = special.gammaln(np.maximum(y, 0) + 1) - y * np.log(self.size)
        return y * theta[0] - self.size * self.means(theta) - level

    def tails(self, theta: Array, y: Array) -> tuple[Array, Array]:
        """Return the probabilities of `y` or less, and of more."""
        mean = self.size * self.means(theta)
        return special.pdtr(y, mean), special.pdtrc(y, mean)

    def cdf(self, theta: Array, y: Array, column: int) -> Array:
        return self.tails(theta, y)[0]

    def log_tail(self, theta: Array, y: Array) -> tuple[Array, Array]:
        below, above = self.tails(theta, np.maximum(y, 0))
        below = np.where(y < 0, 0, below)
        return np.log(np.maximum(np.where(below > 0.5, above, below), 1e-300)), below > 0.5

    def sample(self, rng: Generator, theta: Array) -> Array:
        return rng.poisson(np.minimum(self.size * self.means(theta), 1e18))  # numpy takes no more

    def means(self, theta: Array) -> Array:
        return np.exp(theta[0].clip(-300, 300))

    def variances(self, theta: Array) -> Array:
        return self.means(theta) / self.size

    def straightened(self, values: Array) -> Array:
        """Large counts scatter so widely that a valley below them shows only among their roots."""
        counts = self.size * values
        return np.where(counts > 0, np.sqrt(abs(counts) + 1), 1 + counts / 2)

    def information(self, theta: Array) -> Sequence[Array]:
        return [self.size * self.means(theta)]
