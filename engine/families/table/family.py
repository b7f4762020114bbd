"""A component of many columns: a mean μ, and a precision Λ = RᵀR with R lower triangular.

    Λ ~ Wishart(columns + alpha, I / 2β)        μ ~ N(mean, (2 β kappa Λ)⁻¹)

The covariances may be free, diagonal or shared. A diagonal Λ has each entry drawn as in one column.
θ is μ, then R row by row, and for a Student t then log(ν/2 − 1).
"""

import math
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.families.gaussian import checks
from fesmc.families.table.backend import Gibbs
from fesmc.families.table.climber import Climber
from fesmc.families.table.kernels.density import log_densities
from fesmc.families.table.kernels.room import Rows, room_for
from fesmc.mixture.family import Family, Scale
from fesmc.settings import COVARIANCES, MOST_COLUMNS

_lower_triangle = cache(np.tril_indices)


class Table(Family):
    about_beta = "A large β favours wide components, which overlap and so can trade places."
    beta_range = (0.02, 0.1)
    most_columns, standardised, rounds, whole_table = MOST_COLUMNS, True, True, True
    backend: ClassVar[Any] = Gibbs
    climber: ClassVar[Any] = Climber
    warnings = staticmethod(checks.of_a_table)

    dimensions: int
    degrees: float  # of a full Wishart
    form = 0  # the place of its covariance in `COVARIANCES`
    among = 1  # the components that have one covariance, and so each a part of its prior
    kappa: float
    mean: tuple[float, ...]
    blur: tuple[float, ...]  # the variance of each column's rounding, where that is allowed for
    heavy = False  # whether it is a Student t

    def __str__(self) -> str:
        return "Student t" if self.heavy else "Gaussian"

    @property
    def parameters(self) -> tuple[str, ...]:  # type: ignore[override]
        means = (f"μ{j + 1}" for j in range(self.dimensions))
        roots = (f"R{j + 1},{i + 1}" for j, i in zip(*self._lower, strict=True))
        return (*means, *roots, *["log(ν/2 − 1)"] * self.heavy)

    @property
    def covariance(self) -> str:  # type: ignore[override]
        return COVARIANCES[self.form]

    def of_size(self, components: int) -> Self:
        return self.given(among=components) if self.covariance == "shared" else self

    @property
    def wishart_degrees(self) -> float:
        return self.degrees - (self.dimensions - 1) * (self.covariance == "diagonal")

    @property
    def alpha(self) -> float:  # type: ignore[override]
        return self.dimensions * (self.wishart_degrees / self.among + 1) / 2

    @property
    def common(self) -> Array:
        return self.dimensions + np.arange(len(self._lower[0]) * (self.covariance == "shared"))

    @property
    def zeros(self) -> Array:
        off = np.not_equal(*self._lower) & (self.covariance == "diagonal")
        return self.dimensions + np.flatnonzero(off)

    def with_common(self, theta: Array) -> Array:
        """Each mean keeps its place in the metric of its own covariance."""
        if self.among == 1:
            return theta
        roots, theta = self.roots(theta), theta.copy()
        normals = roots @ np.moveaxis(theta[: self.dimensions], 0, -1)[..., None]
        theta[: self.dimensions] = np.moveaxis((np.linalg.inv(roots[0]) @ normals)[..., 0], -1, 0)
        theta[self.common] = theta[self.common, :1]
        return theta

    @property
    def _lower(self) -> tuple[Array, Array]:
        return _lower_triangle(self.dimensions)

    def hyperparameters(self, scale: Scale, prior: Any) -> dict[str, Any]:
        given, columns = {} if isinstance(prior, str) else prior, len(scale.spread)
        if others := [name for name in given if name not in ("delta", "alpha", "g", "h", "mean")]:
            raise ValueError(
                f"A table's prior has no {others[0]}, only delta, alpha, g, h and mean."
            )
        if np.shape(given.get("mean", 0)) not in ((), (columns,)):
            raise ValueError(f"The prior's mean needs a value for each of {columns} columns.")
        mean = (np.asarray(given.get("mean", scale.centre)) - scale.centre) / scale.spread
        mean, kappa = (
            (scale.ends.clip(-1, 1).mean(axis=0), 1.0)
            if prior == "richardson_green"
            else (mean, 4.0)
        )
        degrees, g = columns + given.get("alpha", 2.0), given.get("g", 0.2)
        h = given.get("h", 100 * g / given.get("alpha", 2.0))
        if not (1e-12 < h < 1e12 and np.abs(mean).max() < 1e4):
            raise ValueError("The prior's h or mean is out of all proportion to the data.")
        found = {"dimensions": columns, "degrees": degrees, "kappa": kappa, "g": g, "h": h}
        found |= {"delta": given.get("delta", 1.0)}
        return found | {"mean": tuple(mean.tolist()), "blur": tuple((scale.steps**2 / 12).tolist())}

    def prior_in_units(self, centre: Array, spread: Array) -> dict[str, Any]:
        found = {"delta": self.delta, "alpha": self.degrees - self.dimensions, "g": self.g}
        return found | {"h": self.h, "mean": np.array(self.mean) * spread + centre}

    def _diagonal_degrees(self) -> Array:
        lost = np.arange(self.dimensions)[::-1] * (self.covariance != "diagonal")
        return self.wishart_degrees - lost

    def roots(self, theta: Array) -> Array:
        """R, along the last two axes."""
        (rows, columns), size = self._lower, self.dimensions
        found = np.zeros((*theta.shape[1:], size, size))
        found[..., rows, columns] = np.moveaxis(theta[size : size + len(rows)], 0, -1)
        return found

    def theta_of(self, offsets: Array, roots: Array, tails: Array) -> Array:
        """From μ − mean, R and log(ν/2 − 1)."""
        parts = [offsets, roots[..., *self._lower], *[tails[..., None]] * self.heavy]
        return np.moveaxis(np.concatenate(parts, axis=-1), -1, 0)

    def sample_prior(self, rng: Generator, log_beta: Array) -> Array:
        shape, each = (*log_beta.shape, self.dimensions), np.arange(self.dimensions)
        roots = np.tril(rng.standard_normal((*shape, self.dimensions)))
        roots *= self.covariance != "diagonal"
        roots[..., each, each] = np.sqrt(rng.chisquare(self._diagonal_degrees(), shape))
        offsets = np.linalg.solve(roots, rng.standard_normal((*shape, 1)))[..., 0]
        roots /= np.sqrt(2 * np.exp(log_beta.clip(-100)))[..., None, None]
        return self.theta_of(offsets / self.kappa**0.5, roots, rng.logistic(size=log_beta.shape))

    def log_prior(self, theta: Array) -> Array:
        size, degrees = self.dimensions, self._diagonal_degrees()
        of_root = size * math.log(2) - sum(map(math.lgamma, degrees / 2))
        of_root -= size * (size - 1) / 4 * math.log(math.pi) * (self.covariance != "diagonal")
        level = size / 2 * math.log(self.kappa / math.pi) + of_root / self.among
        diagonal = theta[size + np.flatnonzero(np.equal(*self._lower))]
        with np.errstate(divide="ignore"):
            found = level + np.tensordot(
                1 + (degrees - 1) / self.among, np.log(diagonal.clip(0)), 1
            )
        return found - self.heavy * (abs(theta[-1]) + 2 * np.log1p(np.exp(-abs(theta[-1]))))

    def penalty(self, theta: Array) -> Array:
        found, at = np.zeros(theta.shape[1:]), self.dimensions
        for count in range(1, self.dimensions + 1):
            row, at = theta[at : at + count], at + count
            found += (row**2).sum(axis=0) / self.among
            found += self.kappa * (row * theta[:count]).sum(axis=0) ** 2
        return found

    def log_density(self, theta: Array, y: Array) -> Array:
        """`theta` ends in an axis of length 1, and `y` is (columns, rows), with NaN for a gap."""
        table = y.reshape(len(y), -1).T - self.mean
        rows, order = Rows.of(table, np.zeros(len(table), int), np.zeros(self.dimensions))
        particles = np.pad(theta.reshape(len(theta), -1).T, ((0, 0), (1, 1))).copy()
        found = np.empty((len(particles), len(order)))
        log_densities(particles, rows, room_for(self.dimensions), found)
        return found[:, order.argsort()].reshape(*theta.shape[1:-1], -1)

    def freedom(self, theta: Array) -> Array:
        return 2 + 2 * np.exp(theta[-1].clip(-30, 30))

    def further(self, theta: Array) -> dict[str, Array]:
        return {"freedom": self.freedom(theta)} if self.heavy else {}

    def sample(self, rng: Generator, theta: Array) -> Array:
        noise = rng.standard_normal((*theta.shape[1:], self.dimensions, 1))
        offsets = (self._inverses(theta) @ noise)[..., 0]
        if self.heavy:
            offsets *= np.sqrt((nu := self.freedom(theta)) / rng.chisquare(nu))[..., None]
        return self.means(theta) + offsets

    def cdf(self, theta: Array, y: Array, column: int) -> Array:
        from scipy import special

        scale = np.linalg.norm(self._inverses(theta)[..., column, :], axis=-1)
        z = (y - self.means(theta)[..., column]) / scale
        return special.stdtr(self.freedom(theta), z) if self.heavy else special.ndtr(z)

    def means(self, theta: Array) -> Array:
        return np.moveaxis(theta[: self.dimensions], 0, -1) + self.mean

    def variances(self, theta: Array) -> Array:
        inverses = self._inverses(theta)
        return inverses @ inverses.swapaxes(-1, -2) * self._inflation(theta)

    def precisions(self, theta: Array) -> Array:
        roots = self.roots(theta)
        return roots.swapaxes(-1, -2) @ roots / self._inflation(theta)

    def _inverses(self, theta: Array) -> Array:
        roots = self.roots(theta)  # an unused place has none
        return np.linalg.inv(roots + np.eye(self.dimensions) * (roots == 0))

    def _inflation(self, theta: Array) -> Array:
        return (1 + self.heavy * np.exp(-theta[-1].clip(-30, 30)))[..., None, None]
