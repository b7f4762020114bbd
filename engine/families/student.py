"""Student t components: a Gaussian's prior for μ and λ, and 1/ν uniform on (0, 1/2).

Each component has its own degrees of freedom ν, over 2 so that it has a variance. The parameter is
log(ν/2 − 1), whose prior is logistic.
"""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from fesmc.arrays import Array
from fesmc.families.gaussian import splits
from fesmc.families.gaussian.family import Recorded
from fesmc.mixture.family import Family


class Student(Recorded):
    parameters = ("μ", "log λ", "log(ν/2 − 1)")  # type: ignore[assignment]
    most_columns, takes_errors = 1, False

    def __str__(self) -> str:
        return "Student t"

    def for_records(self, needed: bool) -> "Student":
        return self

    def for_tables(self) -> Family:
        return super().for_tables().given(heavy=True)

    def sample_prior(self, rng: Generator, log_beta: Array) -> Any:
        return [*super().sample_prior(rng, log_beta), rng.logistic(size=log_beta.shape)]

    def log_prior(self, theta: Array) -> Array:
        size = np.abs(theta[2])
        return super().log_prior(theta) - size - 2 * np.log1p(np.exp(-size))

    def further(self, theta: Array) -> dict[str, Array]:
        return {"freedom": _freedom(theta)}

    def _factors(self, theta: Array) -> tuple[Any, Any, Any]:
        return super()._factors(theta[:2])

    def _log_standard(self, theta: Array, z: Array) -> Array:
        nu = _freedom(theta)
        level = np.log(special.poch(nu / 2, 0.5) / np.sqrt(nu * np.pi))
        return level - (nu + 1) / 2 * np.log1p(z**2 / nu)

    def _log_cdf(self, theta: Array, z: Array) -> Array:
        return np.log(special.stdtr(_freedom(theta), z))

    def log_density(self, theta: Array, y: Array) -> Array:
        scale = np.sqrt(self._factors(theta)[0])
        return self._log_standard(theta, (y - theta[0]) / scale) - np.log(scale)

    def cdf(self, theta: Array, y: Array, column: int) -> Array:
        return special.stdtr(_freedom(theta), (y - theta[0]) / np.sqrt(self._factors(theta)[0]))

    def sample(self, rng: Generator, theta: Array) -> Array:
        return theta[0] + np.sqrt(self._factors(theta)[0]) * rng.standard_t(_freedom(theta))

    def variances(self, theta: Array) -> Array:
        return self._factors(theta)[0] * (1 + np.exp(-theta[2].clip(-30, 30)))

    def precisions(self, theta: Array) -> Array:
        return 1 / self.variances(theta)

    def information(self, theta: Array) -> Array:
        (of_mean, of_scale), inverse = super().information(theta[:2]), 1 / _freedom(theta)
        of_freedom = 3.5 / (1 + 5 * inverse) * (inverse * (1 - 2 * inverse)) ** 2
        tails = 1 / (1 + 3 * inverse)
        return np.array(
            [of_mean * (1 + inverse) * tails, of_scale * tails, of_freedom * 2 * of_scale]
        )

    # A split is a Gaussian's, and the halves' last parameters differ by a standard normal draw.

    def split(self, rng: Generator, whole: Array, a: Array, members: Array) -> tuple[Array, Array]:
        (one, other), apart = splits.split(rng, whole[:2], a, members), rng.standard_normal(len(a))
        return np.vstack([one, whole[2] - (1 - a) * apart]), np.vstack(
            [other, whole[2] + a * apart]
        )

    def merge(self, one: Array, other: Array, a: Array) -> Array:
        return np.vstack([splits.merge(one[:2], other[:2], a), a * one[2] + (1 - a) * other[2]])

    def log_split(self, whole: Array, one: Array, other: Array, a: Array, members: Array) -> Array:
        rest = splits.log_split(whole[:2], one[:2], other[:2], a, members)
        return rest - ((other[2] - one[2]) ** 2 + np.log(2 * np.pi)) / 2


def _freedom(theta: Array) -> Array:
    return 2 + 2 * np.exp(theta[2].clip(-30, 30))
