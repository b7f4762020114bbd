"""Binomial components, for successes out of trials: logit p ~ N(0, 1/β) and β ~ Gamma(g, h).

With β summed out, p is close to uniform, and the tails leave room for very rare events.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy import special

from fesmc.arrays import Array
from fesmc.mixture.family import Family
from fesmc.results.record import Record


class Binomial(Family):
    parameters, link = ("logit p",), "logit"
    support, discrete = (0, 1e11), True
    takes = needs = ("trials",)
    alpha, g, h = 0.5, 2.0, 5.0
    adjustable = ("delta", "g", "h")
    about_beta = "A large β favours probabilities near a half, which can then trade places."

    def sample_prior(self, rng: Generator, log_beta: Array) -> Sequence[Array]:
        return [rng.standard_normal(log_beta.shape) * np.exp(-log_beta / 2)]

    def log_prior(self, theta: Array) -> Array:
        return 0 * theta[0] - math.log(2 * math.pi) / 2

    def penalty(self, theta: Array) -> Array:
        return theta[0] ** 2 / 2

    def log_density(self, theta: Array, y: Array) -> Array:
        ways = -np.log1p(self.size) - special.betaln(y + 1, self.size - y + 1)
        return y * theta[0] - self.size * np.logaddexp(0, theta[0]) + ways

    def cdf(self, theta: Array, y: Array, column: int) -> Array:
        failures = self.size - np.floor(y)
        below = special.betainc(np.maximum(failures, 1), np.floor(y) + 1, special.expit(-theta[0]))
        return np.where(failures > 0, below, 1)

    def sample(self, rng: Generator, theta: Array) -> Array:
        return rng.binomial(np.round(self.size).astype(int), self.means(theta))

    def means(self, theta: Array) -> Array:
        return 1 / (1 + np.exp(-theta[0].clip(-300, 300)))

    def variances(self, theta: Array) -> Array:
        return self.information(theta)[0] / self.size**2

    def information(self, theta: Array) -> Sequence[Array]:
        return [self.size * self.means(theta) / (1 + np.exp(theta[0].clip(-300, 300)))]

    def straightened(self, values: Array) -> Array:
        """Return the arcsine of the root, on whose scale every rate scatters alike."""
        inside, room = values.clip(0, 1), 1 / self.size
        beyond = (values - inside) / (2 * math.sqrt(room * (1 + room)))
        return np.arcsin(np.sqrt((inside + room) / (1 + 2 * room))) + beyond

    def warnings(self, result: Record) -> tuple[list[str], bool]:
        """K probabilities and their shares take 2K − 1 trials to tell apart (Teicher 1963)."""
        model = result.model
        trials, size = int(model.covariates[:, 0].max()), max(model.components, 2)
        said = (
            f"No row has more than {trials} trial{'s' * (trials > 1)}, and it takes {2 * size - 1} "
            f"to tell {size} binomial components apart. What the fit says of them rests on the "
            "prior, and on any covariates."
        )
        matters = model.components > 1 or result.second_opinion == "part"
        return [said] * (matters and trials < 2 * size - 1), False
