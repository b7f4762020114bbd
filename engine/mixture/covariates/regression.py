"""Any family, with slopes for its mean and for its share."""

import math
from collections.abc import Sequence
from typing import Self

from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.mixture.family import Family

_AS_THE_CORE = (
    "support", "discrete", "delta", "alpha", "g", "h", "about_beta", "standardised", "rounds",
    "single_precision", "least_log_tail", "size", "period", "start", "link", "warnings",
    "beta_unit", "prior_in_units",
)  # fmt: skip


class Regression(Family):
    """θ is the `core` family's, then the slopes of the mean, and then those of the share.

    The first slopes are added to the core's first parameter, and the others to log ω. Covariates
    are centred, so without a row this is the component of a row whose covariates are average.
    """

    def __init__(self, core: Family, sds: tuple[float, ...], of_the_mean: int) -> None:
        vars(self).update({name: getattr(core, name) for name in _AS_THE_CORE})
        self._core, self._sds, self._own = core, sds, len(core.parameters)
        self.parameters = (*core.parameters, *(f"slope {j + 1}" for j in range(len(sds))))
        self.covariates = core.covariates + len(sds)
        self.mean_slopes = range(self._own, self._own + of_the_mean)
        self.share_slopes = range(self.mean_slopes.stop, len(self.parameters))

    def for_row(self, theta: Array, covariates: Array) -> tuple[Family, Array]:
        law, own = self.core.for_row(theta[: self._own], covariates)
        slopes = enumerate(self.mean_slopes, start=self.core.covariates)
        first = sum((theta[j] * covariates[at] for at, j in slopes), own[0])
        return law, [first, *own[1:]]  # type: ignore[return-value]

    def sample_prior(self, rng: Generator, log_beta: Array) -> Sequence[Array]:
        own = self.core.sample_prior(rng, log_beta)
        return [*own, *(rng.normal(0, sd, log_beta.shape) for sd in self._sds)]

    def log_prior(self, theta: Array) -> Array:
        found = self.core.log_prior(theta[: self._own])
        for slope, sd in zip(theta[self._own :], self._sds, strict=True):
            found = found - slope**2 * (0.5 / sd**2) - math.log(2 * math.pi * sd**2) / 2
        return found

    def information(self, theta: Array) -> Sequence[Array]:
        own = self.core.information(theta[: self._own])
        of_shares = (0.5 + 0 * theta[j] for j in self.share_slopes)
        return [*own, *[own[0]] * len(self.mean_slopes), *of_shares]

    def sort_key(self, theta: Array) -> Array:
        """Lines that cross often do so near the middle, so they are compared further out."""
        return theta[0] + 1.5 * theta[self._own] if self.mean_slopes else self.means(theta)

    def with_new_origin(self, theta: Array, rng: Generator) -> None:
        """Only the differences between the shares' slopes matter, so draw their mean afresh."""
        for j in self.share_slopes:
            sd = self._sds[j - self._own] / math.sqrt(theta.shape[2])
            theta[j] += (rng.normal(0, sd, theta.shape[1]) - theta[j].mean(axis=1))[:, None]

    # All the rest is the core's.

    @property
    def core(self) -> Family:
        return self._core

    def _around(self, core: Family) -> Self:
        return type(self)(core, self._sds, len(self.mean_slopes))

    def blurred(self, variance: float) -> Self:
        return self._around(self.core.blurred(variance))

    def of_label(self, label: int) -> Self:
        return self._around(self.core.of_label(label))

    @property
    def labelled(self) -> bool:
        return self.core.labelled

    @property
    def shared(self) -> int | None:
        return self.core.shared

    @property
    def beta_range(self) -> tuple[float, float]:
        return self.core.beta_range

    def log_prior_of_shared(self, theta: Array) -> Array:
        return self.core.log_prior_of_shared(theta[: self._own])

    def penalty(self, theta: Array) -> Array:
        return self.core.penalty(theta[: self._own])

    def log_density(self, theta: Array, y: Array) -> Array:
        return self.core.log_density(theta[: self._own], y)

    def log_tail(self, theta: Array, y: Array) -> tuple[Array, Array]:
        return self.core.log_tail(theta[: self._own], y)

    def sample(self, rng: Generator, theta: Array) -> Array:
        return self.core.sample(rng, theta[: self._own])

    def means(self, theta: Array) -> Array:
        return self.core.means(theta[: self._own])

    def variances(self, theta: Array) -> Array:
        return self.core.variances(theta[: self._own])

    def further(self, theta: Array) -> dict[str, Array]:
        return self.core.further(theta[: self._own])

    def constants(self) -> dict[str, object]:
        return self.core.constants()

    def __str__(self) -> str:
        return str(self.core)
