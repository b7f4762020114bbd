"""Von Mises components, for angles: a uniform direction, and a concentration κ ~ Gamma(alpha, β).

The circle is cut where the data are sparsest. A direction is π tanh(u / 2) from the `middle`, which
lies opposite the cut, so that u is logistic. As a Gaussian's variance does, 1/κ gets a floor.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any, Self

import numpy as np
from numpy.random import Generator
from scipy import special

from fesmc.arrays import Array
from fesmc.formulas.tracing import polynomial
from fesmc.kernels.vector_math import fitted
from fesmc.mixture.family import Family, Scale, log_gamma

_COS, _SIN = (fitted(lambda t, f=f: f(math.pi * t), -1, 1, 21) for f in (np.cos, np.sin))
# The log of I₀(κ) exp(−κ) √(κ + 4), as a polynomial in (κ − 4) / (κ + 4).
_BESSEL = fitted(lambda t: np.log(special.i0e(8 / (1 - t) - 4) * (8 / (1 - t)) ** 0.5), -1, 1, 24)
_PARTS = 8  # of a class, at whose middles the density is summed


class VonMises(Family):
    parameters = ("u", "log κ")
    takes = needs = ("period",)
    rounds = takes_cells = True
    alpha, g, h = 1.0, 0.2, 0.25
    adjustable = ("delta", "alpha", "g", "h")
    about_beta = "A large β favours wide components, which overlap and so can trade places."

    middle: float
    floor: Any  # in radians squared

    def __str__(self) -> str:
        return "Von Mises"

    def hyperparameters(self, scale: Scale, prior: Any) -> dict[str, Any]:
        (low,), (high,), period = *scale.ends, self.period
        if high - low > 1.001 * period:
            raise ValueError(
                f"The values run from {low:.6g} to {high:.6g}, which is more than the period of "
                f"{period:.6g}. Check its units, or take the remainder of each value."
            )
        slack = 0.001 * period
        usual = (s for s in (0, -period / 2) if s - slack <= low and high <= s + period + slack)
        places = (start := next(usual, low)) + period * np.arange(72) / 72
        nearest = np.round((scale.values[:, 0] - start) / period * 72).astype(int) % 72
        kernel = np.exp(8 * np.cos(2 * math.pi / period * (places - places[:, None])))
        sparsest = int((kernel @ np.bincount(nearest, scale.counts, 72)).argmin())
        found = {name: getattr(self, name) for name in self.adjustable}
        found |= {"start": start, "middle": places[sparsest - 36]}
        found["floor"] = 2 * math.pi * (scale.steps[0] / period) ** 2 + 1e-11
        return found | super().hyperparameters(scale, prior)

    def blurred(self, variance: float) -> Self:
        return self.given(floor=self.floor + variance * (2 * math.pi / self.period) ** 2)

    def sample_prior(self, rng: Generator, log_beta: Array) -> Sequence[Array]:
        shape = log_beta.shape
        return [rng.logistic(size=shape), log_gamma(rng, self.alpha, shape) - log_beta]

    def log_prior(self, theta: Array) -> Array:
        of_direction = -abs(theta[0]) - 2 * np.log1p(np.exp(-abs(theta[0])))
        return of_direction + self.alpha * theta[1] - math.lgamma(self.alpha)

    def penalty(self, theta: Array) -> Array:
        return np.exp(theta[1])

    def log_density(self, theta: Array, y: Array) -> Array:
        kappa, turn = self._concentration(theta), _turn(theta)
        angle = (y - self.middle) * (2 * math.pi / self.period)
        cosine = polynomial(turn, _COS) * np.cos(angle) + polynomial(turn, _SIN) * np.sin(angle)
        level = np.log(kappa + 4) / 2 - polynomial(1 - 8 / (kappa + 4), _BESSEL)
        return kappa * (cosine - 1) + (level - math.log(self.period))

    def log_between(self, theta: Array, low: Array, high: Array) -> Array:
        """A floor as wide as each part keeps a narrow component from gaining by sitting on one."""
        part = (high - low) / _PARTS
        law = self.blurred(part**2 / 2)  # type: ignore[arg-type]
        logs = (law.log_density(theta, low + (j + 0.5) * part) for j in range(_PARTS))
        return reduce(np.logaddexp, logs) + np.log(part)

    def sample(self, rng: Generator, theta: Array) -> Array:
        offsets = rng.vonmises(0, self._concentration(theta)) * self.period / (2 * math.pi)
        return self.start + (self.means(theta) + offsets - self.start) % self.period

    def means(self, theta: Array) -> Array:
        return self.middle + _turn(theta) * (self.period / 2)

    def variances(self, theta: Array) -> Array:
        """Return the square of the circular standard deviation."""
        kappa = self._concentration(theta)
        length = special.i1e(kappa) / special.i0e(kappa)
        return -2 * np.log(length) * (self.period / (2 * math.pi)) ** 2

    def further(self, theta: Array) -> dict[str, Array]:
        return {"concentration": self._concentration(theta)}

    def information(self, theta: Array) -> Sequence[Array]:
        kappa, stretch = self._concentration(theta), math.pi / 2 * (1 - _turn(theta) ** 2)
        free = kappa * (1 - kappa * self.floor)
        return [(kappa * stretch) ** 2 / (2 + kappa), free**2 / (2 + 2 * kappa**2)]

    def _concentration(self, theta: Array) -> Array:
        return 1 / (np.exp(-theta[1].clip(-100, 100)) + self.floor)


def _turn(theta: Array) -> Array:
    """Return the direction in half turns, from −1 to 1."""
    return 2 / (1 + np.exp(-theta[0].clip(-100, 100))) - 1
