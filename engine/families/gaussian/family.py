"""Gaussian components: μ ~ N(mean, 1/kappa), and a precision λ ~ Gamma(alpha, β).

With two columns the precision matrix has a Wishart law; `kernels.mixture` gives the parameters.
A floor is added to each variance, which caps a density at one over the rounding step.
"""

import math
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.families.gaussian import checks, recorded, splits, stating
from fesmc.families.gaussian.backend import Compiled
from fesmc.families.gaussian.climber import Climber
from fesmc.families.gaussian.compression import Compressor
from fesmc.families.table.family import Table
from fesmc.mixture.classes import Grouper
from fesmc.mixture.family import Family, Scale, log_gamma
from fesmc.settings import PAPER_BETA_RANGE

# Even with resolution=0, no component is narrower than 1e-13 of the range: floats resolve no less.
SMALLEST_VARIANCE = 1e-26
_LOG_TAU = math.log(2 * math.pi)


class Gaussian(Family):
    about_beta = "A large β favours wide components, which overlap and so can trade places."
    beta_range = PAPER_BETA_RANGE
    most_columns, standardised, rounds, takes_errors = 2, True, True, True
    backend: ClassVar[Any] = Compiled
    climber: ClassVar[Any] = Climber
    stand_ins: ClassVar[Any] = Compressor
    warnings = staticmethod(checks.of_the_data)
    split, merge = staticmethod(splits.split), staticmethod(splits.merge)
    log_split = staticmethod(splits.log_split)

    mean: tuple[float, float]  # these three have a number for each column, or the same twice
    kappa: tuple[float, float]
    floor: tuple[float, float]

    @property
    def parameters(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("μ", "log λ") if self.dimensions == 1 else ("μ₁", "μ₂", "log d₁", "r", "log d₂")

    def hyperparameters(self, scale: Scale, prior: Any) -> dict[str, Any]:
        """Those given are in the data's units. With two columns β has no unit, so neither has h."""
        given, own = stating.translated({} if isinstance(prior, str) else prior, scale)
        spread = scale.spread
        for each in given.values():
            if isinstance(each, tuple) and len(each) != len(spread):
                raise ValueError(
                    f"The prior has a value for each of {len(each)} columns, but the data have "
                    f"{len(spread)}."
                )
        alpha, g = given.get("alpha", 2.0), given.get("g", 0.2)
        if len(spread) == 2 and alpha < 1.02:
            raise ValueError("With two columns the prior's alpha must be at least 1.02.")
        h, mean, kappa = 100 * g / alpha, np.zeros_like(spread), np.full_like(spread, 4.0)
        if prior == "richardson_green":
            mean, kappa = scale.ends.mean(axis=0), np.ones_like(spread)
        if "h" in given:
            h = given["h"] * self.beta_unit(spread)
        if "mean" in given:
            mean = (np.asarray(given["mean"]) - scale.centre) / spread
        if "kappa" in given:
            kappa = np.asarray(given["kappa"]) * spread**2
        sizes = np.array([h, *kappa, *(1 + np.abs(mean))])
        if not ((sizes > 1e-20) & (sizes < 1e20)).all():
            raise ValueError("The prior's h, mean or kappa is out of all proportion to the data.")
        floor = np.float32(scale.steps**2 / (2 * math.pi)).astype(float) + SMALLEST_VARIANCE
        pairs = {"mean": mean, "kappa": kappa, "floor": floor}
        found = {name: (float(each[0]), float(each[-1])) for name, each in pairs.items()}
        found |= {"delta": given.get("delta", 1.0), "alpha": alpha, "g": g, "h": h}
        return found | own | {"dimensions": len(spread)}

    def prior_in_units(self, centre: Array, spread: Array) -> dict[str, Any]:
        return stating.in_units(self, centre, spread)

    def for_records(self, needed: bool) -> Family | None:
        return Recorded() if needed else None

    def for_tables(self) -> Family:
        return Table()

    def beta_unit(self, spread: Array) -> float:
        return float(spread[0]) ** 2 if len(spread) == 1 else 1.0

    def sample_prior(self, rng: Generator, log_beta: Array) -> Any:
        size, alpha, columns = log_beta.shape, self.alpha, range(self.dimensions)
        means = [rng.normal(self.mean[j], self.kappa[j] ** -0.5, size) for j in columns]
        first = log_gamma(rng, alpha / self.dimensions, size)
        if self.dimensions == 1:
            return [*means, first - log_beta]
        second = log_gamma(rng, (alpha - 1) / 2, size)
        slope = rng.standard_normal(size) * np.exp(-first / 2)
        return [*means, first - log_beta, slope, second - log_beta]

    def log_prior(self, theta: Array) -> Array:
        alpha, found = self.alpha, -math.lgamma(self.alpha / self.dimensions)
        for mean, kappa, mu in zip(self.mean, self.kappa, theta[: self.dimensions], strict=False):
            found += (math.log(kappa) - _LOG_TAU) / 2 - kappa / 2 * (mu - mean) ** 2
        if self.dimensions == 1:
            return found + alpha * theta[1]
        found -= math.lgamma((alpha - 1) / 2) + _LOG_TAU / 2
        return found + ((alpha + 1) * theta[2] + (alpha - 1) * theta[4]) / 2

    def penalty(self, theta: Array) -> Array:
        if self.dimensions == 1:
            return np.exp(theta[1])
        return np.exp(theta[2]) * (1 + theta[3] ** 2 / 2) + np.exp(theta[4])

    def _factors(self, theta: Array) -> tuple[Any, Any, Any]:
        """With the floor: the variance of x given y, minus its slope, and the variance of y.

        These stay accurate where inverting the covariance of a thin ellipse would not.
        """
        last = np.exp(-theta[-1])
        if self.dimensions == 1:
            return last + self.floor[0], 0.0, 1.0
        slope = theta[3] * last / (second := last + self.floor[1])
        return np.exp(-theta[2]) + theta[3] * slope * self.floor[1] + self.floor[0], slope, second

    def log_density(self, theta: Array, y: Array) -> Array:
        first, slope, second = self._factors(theta)
        if self.dimensions == 1:
            return (y - theta[0]) ** 2 * (-0.5 / first) - (np.log(first) + _LOG_TAU) / 2
        up = y[1] - theta[1]
        squares = (y[0] - theta[0] + slope * up) ** 2 / first + up**2 / second
        return -0.5 * squares - (np.log(first * second) / 2 + _LOG_TAU)

    def cdf(self, theta: Array, y: Array, column: int) -> Array:
        """The variances hold the rounding already, and counting in bins would add it again."""
        from scipy.special import ndtr

        first, slope, second = self._factors(theta)
        variance = second if column else first + slope**2 * second
        return ndtr((y - theta[column]) / np.sqrt(variance - self.floor[column] * math.pi / 6))

    def sample(self, rng: Generator, theta: Array) -> Array:
        first, slope, second = self._factors(theta)
        x = theta[0] + np.sqrt(first) * rng.standard_normal(first.shape)
        if self.dimensions == 1:
            return x
        up = np.sqrt(second) * rng.standard_normal(first.shape)
        return np.stack([x - slope * up, theta[1] + up], axis=-1)

    def means(self, theta: Array) -> Array:
        return theta[0] if self.dimensions == 1 else np.moveaxis(theta[:2], 0, -1)

    def variances(self, theta: Array) -> Array:
        first, slope, second = self._factors(theta)
        return self._matrices(first + slope**2 * second, -slope * second, second)

    def precisions(self, theta: Array) -> Array:
        first, slope, second = self._factors(theta)
        return self._matrices(1 / first, slope / first, slope**2 / first + 1 / second)

    def information(self, theta: Array) -> Array:
        first, slope, second = self._factors(theta)
        along, across = (
            (np.exp(-theta[self.dimensions]) / first) ** 2 / 2,
            np.exp(-theta[-1]) / second,
        )
        if self.dimensions == 1:
            return np.array([1 / first, along])
        return np.array(
            [1 / first, slope**2 / first + 1 / second, along, second / first, across**2 / 2]
        )

    def _matrices(self, xx: Array, xy: Array, yy: Array) -> Array:
        if self.dimensions == 1:
            return xx
        return np.stack([xx, xy, xy, yy], axis=-1).reshape(*xx.shape, 2, 2)


class Recorded(Gaussian):
    """For `records`, whose likelihood is bounded and so needs no floor."""

    backend, climber, stand_ins = recorded.CompiledRecords, recorded.Climber, Grouper

    def __str__(self) -> str:
        return "Gaussian"

    def for_points(self) -> Gaussian:
        return Gaussian().given(**self.constants())

    def log_recorded(self, theta: Array, low: Array, high: Array, error: Array) -> Array:
        scale, half = np.sqrt(self._factors(theta)[0] + error**2), (high - low) / 2
        middle = np.where(half < np.inf, low, 0) + np.where(half < np.inf, half, 0) - theta[0]
        point = self._log_standard(theta, middle / scale) - np.log(scale)
        point += np.log(np.where(low < high, 2 * half, 1))
        if (narrow := half < 1e-3 * scale).all():
            return point
        # By symmetry the interval may lie below the mean, where tails keep their accuracy.
        a, b = (low - theta[0]) / scale, (high - theta[0]) / scale
        near, far = self._log_cdf(theta, np.minimum(b, -a)), self._log_cdf(theta, np.minimum(a, -b))
        return np.where(narrow, point, near + np.log(-np.expm1(far - near)))

    def _log_standard(self, theta: Array, z: Array) -> Array:
        return -(z**2 + np.log(2 * np.pi)) / 2

    def _log_cdf(self, theta: Array, z: Array) -> Array:
        from scipy.special import log_ndtr

        return log_ndtr(z)
