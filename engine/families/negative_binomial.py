"""Negative binomial components: Poisson counts whose rates vary from row to row, by a Gamma law.

The mean rate has a Poisson component's prior. The rates' coefficient of variation, which is one
over the root of the shape r, is exponential with mean 1. So a Poisson is well within reach.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy import special

from fesmc.arrays import Array
from fesmc.families.poisson import Poisson
from fesmc.formulas.tracing import polynomial

_STIRLING = (-1 / 1680, 1 / 1260, -1 / 360, 1 / 12)


class NegativeBinomial(Poisson):
    parameters = ("log rate", "log r")  # type: ignore[assignment]

    def __str__(self) -> str:
        return "Negative binomial"

    def sample_prior(self, rng: Generator, log_beta: Array) -> Sequence[Array]:
        variation = rng.standard_exponential(log_beta.shape)
        return [*super().sample_prior(rng, log_beta), -2 * np.log(variation)]

    def log_prior(self, theta: Array) -> Array:
        return super().log_prior(theta) - theta[1] / 2 - np.exp(theta[1] * -0.5) - np.log(2)

    def log_density(self, theta: Array, y: Array) -> Array:
        r, y = _shape(theta), np.maximum(y, 0)
        ways = _log_gamma(y + r) - _log_gamma(r) + (y * np.log(self.size) - special.gammaln(y + 1))
        spread = np.log1p(self.size * (self.means(theta) / r))
        return ways + y * (theta[0] - np.log(r)) - (y + r) * spread

    def tails(self, theta: Array, y: Array) -> tuple[Array, Array]:
        r, mean, count = _shape(theta), self.size * self.means(theta), np.floor(y) + 1
        failure = mean / (r + mean)
        return special.betainc(r, count, r / (r + mean)), special.betainc(count, r, failure)

    def sample(self, rng: Generator, theta: Array) -> Array:
        rates = rng.gamma(_shape(theta), self.size * self.means(theta) / _shape(theta))
        return rng.poisson(np.minimum(rates, 1e18))

    def variances(self, theta: Array) -> Array:
        return super().variances(theta) + self.means(theta) ** 2 / _shape(theta)

    def further(self, theta: Array) -> dict[str, Array]:
        return {"shape": _shape(theta)}

    def information(self, theta: Array) -> Sequence[Array]:
        r, mean = _shape(theta), self.size * self.means(theta)
        extra = mean / (mean + r)  # the share of the variance that a Poisson lacks
        return [r * extra, extra**2 / 2]


def _shape(theta: Array) -> Array:
    return np.exp(theta[1].clip(-30, 16))  # beyond which it is a Poisson, and rounding would show


def _log_gamma(x: Array) -> Array:
    """Return log Γ(x) less a constant, to within 4e-9, in steps that can be compiled."""
    far = x + 4
    series = polynomial((inverse := 1 / far) ** 2, _STIRLING) * inverse
    return (far - 0.5) * np.log(far) - far + series - np.log(x * (x + 1) * (x + 2) * (x + 3))
