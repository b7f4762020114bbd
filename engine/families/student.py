"""Student t components: a Gaussian's prior for the mean and scale, and 1/ν uniform on (0, 1/2).

Each component has its own degrees of freedom ν, over 2 so that it has a variance. The last
parameter is log(ν/2 − 1), whose prior is logistic.
"""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.random import Generator
from scipy import special

from fesmc.arrays import Array
from fesmc.families.gaussian.family import LOG_TAU, Distances, Gaussian
from fesmc.formulas.tracing import log_sum, polynomial
from fesmc.kernels.vector_math import fitted
from fesmc.mixture.family import Family

# The log of a t's peak over a Gaussian's, as a polynomial in 1/ν.
_LEVEL = fitted(lambda e: np.log(special.poch(0.5 / e, 0.5) * (2 * e) ** 0.5), 0, 0.5, 10)
_BEND = 2.5  # the tail's ratio is a polynomial in (_BEND − z) / (_BEND + z), and in 4/ν − 1
_SCALES = 20  # Gaussians that make up a t, where an error is added to it


class Student(Gaussian):
    log_density_of_cell = Family.log_density_of_cell

    def __str__(self) -> str:
        return "Student t"

    @property
    def parameters(self) -> tuple[str, ...]:  # type: ignore[override]
        return *super().parameters, "log(ν/2 − 1)"

    def for_tables(self) -> Family:
        return super().for_tables().given(heavy=True)

    def cutter(self, nodes: Array, mixtures: Array) -> Callable[[Array], Array] | None:
        return None

    def sample_prior(self, rng: Generator, log_beta: Array) -> Sequence[Array]:
        return [*super().sample_prior(rng, log_beta), rng.logistic(size=log_beta.shape)]

    def log_prior(self, theta: Array) -> Array:
        size = abs(theta[-1])
        return super().log_prior(theta) - size - 2 * np.log1p(np.exp(-size))

    def log_bell(self, theta: Array, distances: Distances) -> Any:
        inverse, columns = 1 / _freedom(theta), len(distances)
        level = sum(np.log(variance) + LOG_TAU for _, variance in distances) * -0.5
        level += polynomial(inverse, _LEVEL) if columns == 1 else 0
        far = sum(square * (inverse / variance) for square, variance in distances)
        return level - (_freedom(theta) + columns) / 2 * np.log1p(far)

    def tail_over_density(self, theta: Array, z: Array) -> Array:
        inverse, u = 1 / _freedom(theta), _BEND / (_BEND + z)
        coefficients = [polynomial(4 * inverse - 1, row) for row in _tail_coefficients()]
        return (1 + inverse * z**2) * u * polynomial(2 * u - 1, coefficients)

    def with_error(
        self, theta: Array, error: Array, low: Array | None, high: Array | None,
        log_of: Callable[[Family], Array],
    ) -> Array:  # fmt: skip
        """A t is a Gaussian whose precision is multiplied by w ~ Gamma(ν/2, ν/2).

        That is summed by the trapezoid rule in log w, from where this row would put w up to 1.
        """
        half, gaps = _freedom(theta) / 2, []
        gaps += [] if low is None else [low - theta[0]]
        gaps += [] if high is None else [-(high - theta[0])]
        far = reduce(np.maximum, gaps, 0) ** 2 / (2 * half * self.factors(theta)[0])
        top = np.log1p(np.sqrt(20 / half) + 6 / half)
        span = top + np.log1p(far) + np.sqrt(14 / half) + 4 / half

        def log_weight(j: int) -> Array:
            return -half * _beyond_linear(top - span * (j / (_SCALES - 1)))

        def log_term(j: int) -> Array:
            stretch = np.exp(span * (j / (_SCALES - 1)) - top)
            law = Gaussian().given(**self.constants(), stretch=stretch)
            return log_weight(j) + law.with_error(theta, error, low, high, log_of)

        return log_sum(log_term, _SCALES, half) - log_sum(log_weight, _SCALES, half)

    def standard_cdf(self, theta: Array, z: Array) -> Array:
        return special.stdtr(_freedom(theta), z)

    def sample(self, rng: Generator, theta: Array) -> Array:
        means, nu = self.means(theta), _freedom(theta)
        offsets = super().sample(rng, theta) - means
        return means + (offsets.T * np.sqrt(nu / rng.chisquare(nu)).T).T

    def variances(self, theta: Array) -> Array:
        return (super().variances(theta).T * _inflation(theta).T).T

    def precisions(self, theta: Array) -> Array:
        return (super().precisions(theta).T / _inflation(theta).T).T

    def further(self, theta: Array) -> dict[str, Array]:
        return {"freedom": _freedom(theta)}

    def information(self, theta: Array) -> Sequence[Array]:
        usual, inverse = super().information(theta), 1 / _freedom(theta)
        tails = 1 / (1 + (2 + self.dimensions) * inverse)
        of_means = [each * tails * (1 + inverse) for each in usual[: self.dimensions]]
        of_freedom = 7 / (1 + 5 * inverse) * (inverse * (1 - 2 * inverse)) ** 2 * usual[-1]
        return [*of_means, *(each * tails for each in usual[self.dimensions :]), of_freedom]


def _freedom(theta: Array) -> Array:
    return 2 + 2 * np.exp(theta[-1].clip(-30, 30))


def _beyond_linear(u: Array) -> Array:
    """Return eᵘ − 1 − u, without the cancellation near 0."""
    return np.where(
        u**2 < 0.01, u**2 * polynomial(u, (1 / 120, 1 / 24, 1 / 6, 1 / 2)), np.expm1(u) - u
    )


def _inflation(theta: Array) -> Array:
    """Return ν / (ν − 2), the variance over the squared scale."""
    return 1 + np.exp(-theta[-1].clip(-30, 30))


@cache
def _tail_coefficients() -> list[list[float]]:
    """Interpolate at Chebyshev's points. The relative error is under 1e-6 for every z and ν."""
    x, e = chebyshev.chebpts1(19), chebyshev.chebpts1(11)
    z, nu = (_BEND * (1 - x) / (1 + x))[:, None], 4 / (e + 1)
    log_density = polynomial(1 / nu, _LEVEL) - LOG_TAU / 2 - (nu + 1) / 2 * np.log1p(z**2 / nu)
    far_out = z / nu * special.hyp2f1((nu + 1) / 2, 1, nu / 2 + 1, nu / (nu + z**2))
    near = special.stdtr(nu, -z) / np.exp(np.maximum(log_density, -500))
    ratios = np.where(log_density > -500, near, far_out) / (1 + z**2 / nu) * (1 + z / _BEND)
    return np.linalg.solve(np.vander(e), np.linalg.solve(np.vander(x), ratios).T).T.tolist()
