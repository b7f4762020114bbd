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
    parameters = ("log rate",)
    support, discrete = (0, 1e11), True  # beyond that, rounding shows in the log density
    takes_cells, least_log_tail = True, -600.0
    alpha, g = 1.0, 0.5
    adjustable = ("delta", "alpha", "g", "h")
    about_beta = "A large β favours small rates, which lie close and so can trade places."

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
        return _StatedRate().given(alpha=0.0, shape=(mean / sd) ** 2, rate=mean / sd**2)  # type: ignore[return-value]

    @property
    def beta_range(self) -> tuple[float, float]:
        return self.g / self.h / 2, self.g / self.h * 500

    def sample_prior(self, rng: Generator, log_beta: Array) -> Sequence[Array]:
        return [log_gamma(rng, self.alpha, log_beta.shape) - log_beta]

    def log_prior(self, theta: Array) -> Array:
        return self.alpha * theta[0] - math.lgamma(self.alpha)

    def log_density(self, theta: Array, y: Array) -> Array:
        return y * theta[0] - self.means(theta) - special.gammaln(np.maximum(y, 0) + 1)

    def cdf(self, theta: Array, y: Array, column: int) -> Array:
        return special.pdtr(y, self.means(theta))

    def log_tail(self, theta: Array, y: Array) -> tuple[Array, Array]:
        below = np.where(y < 0, 0, special.pdtr(np.maximum(y, 0), self.means(theta)))
        tail = np.where(below > 0.5, special.pdtrc(y, self.means(theta)), below)
        return np.log(np.maximum(tail, 1e-300)), below > 0.5

    def sample(self, rng: Generator, theta: Array) -> Array:
        return rng.poisson(np.minimum(self.means(theta), 1e18))  # the most that numpy takes

    def means(self, theta: Array) -> Array:
        return np.exp(theta[0].clip(-300, 300))

    variances = penalty = means

    def information(self, theta: Array) -> Sequence[Array]:
        return [self.means(theta)]


class _StatedRate(Poisson):
    """A rate whose Gamma prior has a stated mean and standard deviation, whatever β is."""

    shape: float
    rate: float

    def sample_prior(self, rng: Generator, log_beta: Array) -> Sequence[Array]:
        return [log_gamma(rng, self.shape, log_beta.shape) - math.log(self.rate)]

    def log_prior(self, theta: Array) -> Array:
        level = self.shape * math.log(self.rate) - math.lgamma(self.shape)
        return self.shape * theta[0] - self.rate * self.means(theta) + level

    penalty = Family.penalty
