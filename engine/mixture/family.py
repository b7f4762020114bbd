"""What a component is. docs/families.md shows how to write a family of your own.

A component's parameters θ may be any real numbers. Given β, which all components share, their prior
is exp(log_prior(θ) + α log β − β penalty(θ)).
"""

import copy
import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array


class Scale(NamedTuple):
    """What a prior may know of the data, by column. A family sees (values − centre) / spread."""

    mean: Array
    ends: Array  # the least and the greatest
    steps: Array  # of rounding
    centre: Array
    spread: Array


class Family(ABC):
    """`theta` has the parameters along its first axis. Methods work elementwise over the rest."""

    parameters: tuple[str, ...]  # their names
    support = (-math.inf, math.inf)  # the least and the greatest value that can be observed
    discrete = False  # whether values are whole numbers
    delta, alpha, g, h = 1.0, 0.0, 1.0, 1.0  # ω ~ Gamma(delta, 1) and β ~ Gamma(g, h)
    adjustable: tuple[str, ...] = ("delta",)  # what the setting `prior` may give
    about_beta = "The prior of the components is given β."

    most_columns = dimensions = 1
    whole_table = False  # whether it takes missing cells, and adds rows in batches
    standardised = False  # whether it sees the values centred, and in units of their range
    rounds = False  # whether it allows for the setting `resolution`
    takes_errors = False  # whether `log_recorded` allows for a measuring error
    # Classes that do faster what `Backend` and `Climber` do for any family, and `StandIns`.
    backend: ClassVar[Any] = None
    climber: ClassVar[Any] = None
    stand_ins: ClassVar[Any] = None

    @abstractmethod
    def sample_prior(self, rng: Generator, log_beta: Array) -> Any:
        """A θ for each log β: an array of that shape for each parameter."""

    @abstractmethod
    def log_prior(self, theta: Array) -> Array:
        """With its constants, since the evidence depends on them."""

    def penalty(self, theta: Array) -> Array:
        return np.zeros_like(theta[0])

    @abstractmethod
    def log_density(self, theta: Array, y: Array) -> Array:
        """Of values `y`, which broadcast against each parameter. With its constants too."""

    @abstractmethod
    def sample(self, rng: Generator, theta: Array) -> Array:
        """One value from each component."""

    @abstractmethod
    def means(self, theta: Array) -> Array: ...

    @abstractmethod
    def variances(self, theta: Array) -> Array: ...

    # What follows has defaults that suit one column.

    def hyperparameters(self, scale: Scale, prior: Any) -> dict[str, Any]:
        """The attributes to set for these data and this setting of `prior`: numbers or tuples."""
        if isinstance(prior, str) and prior != "paper":
            raise ValueError(f"The prior {prior!r} is not for {self} components.")
        given = {} if isinstance(prior, str) else prior
        if others := [name for name in given if name not in self.adjustable]:
            takes = ", ".join(self.adjustable)
            raise ValueError(f"The prior of {self} components has no {others[0]}, only {takes}.")
        return dict(given)

    def prior_in_units(self, centre: Array, spread: Array) -> dict[str, Any]:
        """What `hyperparameters` chose, as the setting `prior` would give it."""
        return {name: getattr(self, name) for name in self.adjustable if hasattr(self, name)}

    def given(self, **attributes: Any) -> Self:
        made = copy.copy(self)
        vars(made).update(attributes)
        vars(made).pop("prior_precision", None)
        return made

    @property
    def beta_range(self) -> tuple[float, float]:
        """Where β is flattened, unless the modes lie beyond."""
        return self.g / self.h / 10, self.g / self.h * 10

    def beta_unit(self, spread: Array) -> float:
        return 1.0

    def precisions(self, theta: Array) -> Array:
        return 1 / self.variances(theta)

    def cdf(self, theta: Array, y: Array, column: int) -> Array:
        """For classes and limits in the data, and for the page's check of the fit."""
        raise NotImplementedError

    def log_recorded(self, theta: Array, low: Array, high: Array, error: Array) -> Array:
        """The log probability of [low, high), or the log density where the two are equal."""
        ends = (np.ceil(end) - 1 if self.discrete else end for end in (low, high))
        below, above = (
            np.where(end < self.support[0], 0, self.cdf(theta, end.clip(*self.support), 0))
            for end in ends
        )
        mass = np.log(np.maximum(above - below, 1e-300))
        return np.where(low < high, mass, self.log_density(theta, np.where(low < high, 0, low)))

    def for_records(self, needed: bool) -> "Family | None":
        """The form of this family that takes `records`, if they are `needed` or cost no more."""
        return self if needed else None

    def for_tables(self) -> "Family | None":
        """The form of this family that takes a `whole_table`."""
        return None

    def further(self, theta: Array) -> dict[str, Array]:
        """What to report of a component, beside its mean and standard deviation."""
        return {}

    def warnings(self, result: Any) -> tuple[list[str], bool]:
        """What the data do to such a mixture, and whether that explains all else that is amiss."""
        return [], False

    def information(self, theta: Array) -> Array:
        """Fisher's of one value, for each parameter. It scales proposals, so may be rough."""
        mean, variance, found = self.means(theta), self.variances(theta), []
        for step in 1e-5 * np.eye(len(theta)):
            near = (theta.T + step).T
            shift, growth = self.means(near) - mean, np.log(self.variances(near) / variance)
            found.append(1e10 * (shift**2 / variance + growth**2 / 2))
        return np.array(found)

    @cached_property
    def prior_precision(self) -> Array:
        """Roughly, of each parameter."""
        draws = self.sample_prior(np.random.default_rng(0), np.full(2000, np.log(self.g / self.h)))
        return 4 / np.subtract(*np.quantile(draws, [0.84, 0.16], axis=1)) ** 2

    def split(self, rng: Generator, whole: Array, a: Array, members: Array) -> tuple[Array, Array]:
        """Two components, with shares a and 1 − a, in place of one that has so many members."""
        apart = self._reach(whole, a, members) * rng.standard_normal(whole.shape)
        return whole - (1 - a) * apart, whole + a * apart

    def merge(self, one: Array, other: Array, a: Array) -> Array:
        return a * one + (1 - a) * other

    def log_split(self, whole: Array, one: Array, other: Array, a: Array, members: Array) -> Array:
        """The log density of what `split` draws, less the log Jacobian from there to the halves."""
        reach = self._reach(whole, a, members)
        return -(((other - one) / reach) ** 2 + np.log(2 * math.pi * reach**2)).sum(axis=0) / 2

    def _reach(self, whole: Array, a: Array, members: Array) -> Array:
        held = a * (1 - a) * np.sqrt(members) * self.information(whole)
        return (2 / (held + self.prior_precision[:, None])) ** 0.5

    def constants(self) -> dict[str, Any]:
        """All that tells this family from another of its class."""
        return {name: value for name, value in vars(self).items() if name != "prior_precision"}

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and repr(self) == repr(other)

    def __str__(self) -> str:
        return type(self).__name__

    def __repr__(self) -> str:
        return f"{self}({', '.join(f'{n}={v!r}' for n, v in sorted(self.constants().items()))})"


def log_gamma(rng: Generator, shape: Any, size: Any) -> Array:
    """The log of a Gamma(shape, 1) draw, which for a small shape would underflow."""
    if np.min(shape) >= 1:
        return np.log(rng.standard_gamma(shape, size))
    return log_gamma(rng, shape + 1, size) - rng.standard_exponential(size) / shape
