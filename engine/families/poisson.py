"""Poisson components, for counts: rate ~ Gamma(alpha, β) and β ~ Gamma(g, h)."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from fesmc.arrays import Array
from fesmc.mixture.family import Family, Scale, log_gamma


class Poisson(Family):
    parameters = ("log rate",)
    support, discrete = (0, 1e11), True  # beyond that, rounding shows in the log density
    alpha, g = 1.0, 0.5
    adjustable = ("delta", "alpha", "g", "h")
    about_beta = "A large β favours small rates, which lie close and so can trade places."

    def hyperparameters(self, scale: Scale, prior: Any) -> dict[str, Any]:
        """Unless h is given, rates may reach far beyond the counts, so a spare one is dear."""
        found = {name: getattr(self, name) for name in self.adjustable[:-1]}
        found |= super().hyperparameters(scale, prior)
        found.setdefault("h", 20 * found["g"] * float(scale.ends[1, 0]) / found["alpha"])
        if not 1e-20 < found["h"] < 1e20:
            raise ValueError("The prior's h is out of all proportion to the data.")
        return found

    @property
    def beta_range(self) -> tuple[float, float]:
        return self.g / self.h / 2, self.g / self.h * 500

    def sample_prior(self, rng: Generator, log_beta: Array) -> Any:
        return [log_gamma(rng, self.alpha, log_beta.shape) - log_beta]

    def log_prior(self, theta: Array) -> Array:
        return self.alpha * theta[0] - math.lgamma(self.alpha)

    def log_density(self, theta: Array, y: Array) -> Array:
        return y * theta[0] - self.means(theta) - special.gammaln(y + 1)

    def cdf(self, theta: Array, y: Array, column: int) -> Array:
        return special.pdtr(y, self.means(theta))

    def sample(self, rng: Generator, theta: Array) -> Array:
        return rng.poisson(np.minimum(self.means(theta), 1e18))  # the most that numpy takes

    def means(self, theta: Array) -> Array:
        return np.exp(theta[0].clip(-300, 300))

    variances = penalty = means

    def information(self, theta: Array) -> Array:
        return self.means(theta)[None]
