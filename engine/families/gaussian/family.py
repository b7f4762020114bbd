"""Gaussian components: μ ~ N(mean, 1/kappa), and a precision λ ~ Gamma(alpha, β).

With two columns, the precision matrix has the paper's Wishart law. Its quadratic form is
d₁ (x + r y)² + d₂ y², and the parameters are μ₁, μ₂, log d₁, r and log d₂.
A floor is added to each variance, which caps a density at one over the rounding step.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.random import Generator
from scipy import special

from fesmc.arrays import Array
from fesmc.families import stating
from fesmc.families.gaussian import cells, checks, climber, splits
from fesmc.families.table.family import Table
from fesmc.formulas.tracing import polynomial
from fesmc.kernels.vector_math import fitted
from fesmc.mixture.family import Family, Scale, Splitter, log_gamma
from fesmc.settings import PAPER_BETA_RANGE

# Even with resolution=0, no component is narrower than 1e-13 of the range: floats resolve no less.
SMALLEST_VARIANCE = 1e-26
LOG_TAU = math.log(2 * math.pi)
# The tail beyond z, over the density there, is u times this polynomial in 2u − 1 = (4 − z)/(4 + z).
_TAIL = fitted(
    lambda x: special.erfcx(8**0.5 * (1 - x) / (1 + x)) * (2 * math.pi) ** 0.5 / (1 + x), -1, 1, 13
)

Distances = list[
    tuple[Array, Array]
]  # independent parts of a value: each one's square and variance


class Gaussian(Family):
    about_beta = "A large β favours wide components, which overlap and so can trade places."
    beta_range = PAPER_BETA_RANGE
    most_columns, standardised, rounds, takes_cells, single_precision = 2, True, True, True, True
    least_log_tail, link = -1000.0, "identity"
    climber: ClassVar[Any] = staticmethod(climber.climber_for)
    warnings = staticmethod(checks.of_the_data)

    mean: tuple[float, float]  # these three have a number for each column, or the same twice
    kappa: tuple[float, float]
    floor: tuple[Any, Any]
    factor: float = 1  # of β, in the rate of this component's precision
    stretch: Any = 1  # of the variance, under the floor
    tied = False  # whether the components have one variance

    @property
    def parameters(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("μ", "log λ") if self.dimensions == 1 else ("μ₁", "μ₂", "log d₁", "r", "log d₂")

    def hyperparameters(self, scale: Scale, prior: Any) -> dict[str, Any]:
        """Those given are in the data's units. With two columns β has no unit, so neither has h."""
        given, own = stating.for_bells({} if isinstance(prior, str) else prior, scale)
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

    def for_tables(self) -> Family:
        return Table()

    def beta_unit(self, spread: Array) -> float:
        return float(spread[0]) ** 2 if len(spread) == 1 else 1.0

    def splitter(self) -> Splitter:
        return splits.KeepingMoments(3 * self.dimensions - 1)

    def cutter(self, nodes: Array, mixtures: Array) -> Callable[[Array], Array] | None:
        return cells.cutter(nodes, cells.as_fits(mixtures), cells.constants_of(self))

    def blurred(self, variance: float) -> Self:
        return self.given(floor=tuple(each + variance for each in self.floor))

    # The prior.

    @property
    def labelled(self) -> bool:
        return bool({"place_sds", "beta_factors"} & vars(self).keys())

    def of_label(self, label: int) -> Self:
        place = stating.of_label(self, "places", label, self.mean[0])
        kappa = stating.of_label(self, "place_sds", label, self.kappa[0] ** -0.5) ** -2
        factor = stating.of_label(self, "beta_factors", label, 1.0)
        return self.given(mean=(place, place), kappa=(kappa, kappa), factor=factor)

    @property
    def shared(self) -> int | None:
        return 1 if self.tied else None

    def sample_prior(self, rng: Generator, log_beta: Array) -> Sequence[Array]:
        size, alpha, columns = log_beta.shape, self.alpha, range(self.dimensions)
        means = [rng.normal(self.mean[j], self.kappa[j] ** -0.5, size) for j in columns]
        first = log_gamma(rng, alpha / self.dimensions, size)
        if self.dimensions == 1:
            return [*means, first - log_beta - math.log(self.factor)]
        second = log_gamma(rng, (alpha - 1) / 2, size)
        slope = rng.standard_normal(size) * np.exp(-first / 2)
        return [*means, first - log_beta, slope, second - log_beta]

    def log_prior(self, theta: Array) -> Array:
        found = self.log_prior_of_shared(theta)
        for mean, kappa, mu in zip(self.mean, self.kappa, theta[: self.dimensions], strict=False):
            found = found + (math.log(kappa) - LOG_TAU) / 2 - kappa / 2 * (mu - mean) ** 2
        return found

    def log_prior_of_shared(self, theta: Array) -> Array:
        """Return the precision's part of the log prior."""
        alpha = self.alpha
        if self.dimensions == 1:
            return alpha * theta[1] + (alpha * math.log(self.factor) - math.lgamma(alpha))
        level = math.lgamma(alpha / 2) + math.lgamma((alpha - 1) / 2) + LOG_TAU / 2
        return (alpha + 1) / 2 * theta[2] + (alpha - 1) / 2 * theta[4] - level

    def penalty(self, theta: Array) -> Array:
        if self.dimensions == 1:
            return self.factor * np.exp(theta[1])
        return np.exp(theta[2]) * (1 + theta[3] ** 2 / 2) + np.exp(theta[4])

    # The density.

    def factors(self, theta: Array) -> tuple[Any, Any, Any]:
        """Return the variance of x given y, minus its slope, and the variance of y, with the floor.

        These stay accurate where inverting the covariance of a thin ellipse would not.
        """
        if self.dimensions == 1:
            return self.stretch * np.exp(-theta[1]) + self.floor[0], 0, 1
        last = np.exp(-theta[4])
        slope = theta[3] * last / (second := last + self.floor[1])
        return np.exp(-theta[2]) + theta[3] * slope * self.floor[1] + self.floor[0], slope, second

    def variance_of(self, theta: Array, column: int) -> Array:
        first, slope, second = self.factors(theta)
        return second if column else first + slope**2 * second

    def log_bell(self, theta: Array, distances: Distances) -> Any:
        level = sum(np.log(variance) + LOG_TAU for _, variance in distances) * -0.5
        return sum((square * (-0.5 / variance) for square, variance in distances), level)

    def _distances(self, theta: Array, y: Any) -> Distances:
        first, slope, second = self.factors(theta)
        if self.dimensions == 1:
            return [((y - theta[0]) ** 2, first)]
        up = y[1] - theta[1]
        return [((y[0] - theta[0] + slope * up) ** 2, first), (up**2, second)]

    def log_density(self, theta: Array, y: Array) -> Array:
        return self.log_bell(theta, self._distances(theta, y))

    def log_marginal(self, theta: Array, y: Array, column: int) -> Array:
        return self.log_bell(theta, [((y - theta[column]) ** 2, self.variance_of(theta, column))])

    def log_density_of_cell(self, theta: Array, cell: Sequence[Array] | Array) -> Array | float:
        """A Gaussian's is exact: the cell's spread adds to each square."""
        (x, y, alone, along, across), slope = cell, self.factors(theta)[1]
        if self.dimensions == 1:
            spreads, at = [alone**2], x
        else:
            spreads, at = [alone**2 + (along + slope * across) ** 2, across**2], (x, y)  # type: ignore[assignment]
        pairs = zip(self._distances(theta, at), spreads, strict=True)
        return self.log_bell(
            theta, [(square + more, variance) for (square, variance), more in pairs]
        )

    def log_tail(self, theta: Array, y: Array) -> tuple[Array, Array]:
        """A tail is the density times a slowly changing ratio, so the two agree however far out."""
        z = (y - theta[0]) / np.sqrt(self.factors(theta)[0])
        size = np.minimum(abs(z), 1e15)  # whose square is still a float32
        ratio = self.tail_over_density(theta, size)
        return self.log_bell(theta, [(size**2, 1.0)]) + np.log(ratio), z > 0  # type: ignore[list-item]

    def tail_over_density(self, theta: Array, z: Array) -> Array:
        u = 4 / (4 + z)
        return u * polynomial(2 * u - 1, _TAIL)

    def with_error(
        self, theta: Array, error: Array, low: Array | None, high: Array | None,
        log_of: Callable[[Family], Array],
    ) -> Array:  # fmt: skip
        return log_of(self.given(floor=(self.floor[0] + error**2,) * 2))

    def cdf(self, theta: Array, y: Array, column: int) -> Array:
        """The variances hold the rounding already, and counting in bins would add it again."""
        variance = self.variance_of(theta, column) - self.floor[column] * math.pi / 6
        return self.standard_cdf(theta, (y - theta[column]) / np.sqrt(variance))

    def standard_cdf(self, theta: Array, z: Array) -> Array:
        return special.ndtr(z)

    def sample(self, rng: Generator, theta: Array) -> Array:
        first, slope, second = self.factors(theta)
        x = theta[0] + np.sqrt(first) * rng.standard_normal(first.shape)
        if self.dimensions == 1:
            return x
        up = np.sqrt(second) * rng.standard_normal(first.shape)
        return np.stack([x - slope * up, theta[1] + up], axis=-1)

    # Its moments.

    def means(self, theta: Array) -> Array:
        return theta[0] if self.dimensions == 1 else np.moveaxis(theta[:2], 0, -1)

    def variances(self, theta: Array) -> Array:
        first, slope, second = self.factors(theta)
        return self._matrices(first + slope**2 * second, -slope * second, second)

    def precisions(self, theta: Array) -> Array:
        first, slope, second = self.factors(theta)
        return self._matrices(1 / first, slope / first, slope**2 / first + 1 / second)

    def _matrices(self, xx: Array, xy: Array, yy: Array) -> Array:
        if self.dimensions == 1:
            return xx
        return np.stack([xx, xy, xy, yy], axis=-1).reshape(*xx.shape, 2, 2)

    def information(self, theta: Array) -> Sequence[Array]:
        first, slope, second = self.factors(theta)
        along = (np.exp(-theta[self.dimensions]) / first) ** 2 / 2
        if self.dimensions == 1:
            return [1 / first, along]
        across = (np.exp(-theta[4]) / second) ** 2 / 2
        return [1 / first, slope**2 / first + 1 / second, along, second / first, across]

    def tilted_information(self, theta: Array) -> tuple[Sequence[Array], Array | float]:
        """In two columns, a mean steps along its ellipse."""
        if self.dimensions == 1:
            return self.information(theta), 0
        (_, slope, second), variance = self.factors(theta), self.variance_of(theta, 0)
        return [1 / variance, *self.information(theta)[1:]], -slope * second / variance
