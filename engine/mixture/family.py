"""What a component is. docs/how-to/own-family.md shows how to write a family of your own.

A component's parameters θ may be any real numbers. Given β, which all components share, their prior
is exp(log_prior(θ) + α log β − β penalty(θ)).
"""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array

_CACHED = ("prior_precision", "shift_with_beta")


class Scale(NamedTuple):
    """What a prior may know of the data, by column. A family sees (values − centre) / spread."""

    mean: Array
    ends: Array  # the least and the greatest
    steps: Array  # of rounding
    centre: Array
    spread: Array
    values: Array  # (rows, columns), as the family sees them, and for each unit of any `size`
    counts: Array | None


class Splitter(Protocol):
    """How a jump makes two components of one, with shares a and 1 − a of its `members`."""

    def split(self, rng: Generator, whole: Array, a: Array, members: Array) -> tuple[Array, Array]:
        """Draw the two halves."""

    def merge(self, one: Array, other: Array, a: Array) -> Array:
        """Return the component that these are the halves of."""

    def log_split(self, whole: Array, one: Array, other: Array, a: Array, members: Array) -> Array:
        """Return the log density of what `split` draws, less the log Jacobian to the halves."""


class Family(ABC):
    """What one component of a mixture is. Subclass it to fit a family of your own.

    Define `sample_prior`, `log_prior`, `log_density`, `sample`, `means` and `variances`. In each,
    `theta[0]` is an array of the first parameter for many components, `theta[1]` of the second,
    and so on. Methods work elementwise, and must not change `self` or their arguments.

    Attributes
    ----------
    parameters : tuple of str
        The names of the parameters, each of which may be any real number.
    support : pair of float, default (-inf, inf)
        The least and the greatest value that can be observed.
    discrete : bool, default False
        Whether the values are whole numbers.
    alpha : float, default 0
        The power of β in the prior of a component.
    g, h : float, default 1
        The shape and the rate of the Gamma prior of β.
    delta : float, default 1
        The parameter of the Dirichlet prior of the proportions.
    adjustable : tuple of str, default ("delta",)
        The attributes that the setting `prior` may give.

    Examples
    --------
    >>> import numpy as np
    >>> import fesmc
    >>> class UnitNormal(fesmc.Family):
    ...     parameters = ("mean",)
    ...     def sample_prior(self, rng, log_beta):
    ...         return [rng.normal(0, 10, log_beta.shape)]
    ...     def log_prior(self, theta):
    ...         return -theta[0] ** 2 / 200 - np.log(200 * np.pi) / 2
    ...     def log_density(self, theta, y):
    ...         return -(y - theta[0]) ** 2 / 2 - np.log(2 * np.pi) / 2
    ...     def sample(self, rng, theta):
    ...         return rng.normal(theta[0])
    ...     def means(self, theta):
    ...         return theta[0]
    ...     def variances(self, theta):
    ...         return np.ones_like(theta[0])
    >>> fesmc.check_family(UnitNormal, [0.3, 1.2, 7.5, 8.1])
    """

    parameters: tuple[str, ...]  # their names
    support = (-math.inf, math.inf)  # the least and the greatest value that can be observed
    discrete = False  # whether values are whole numbers
    delta, alpha, g, h = 1.0, 0.0, 1.0, 1.0  # ω ~ Gamma(delta, 1) and β ~ Gamma(g, h)
    adjustable: tuple[str, ...] = ("delta",)  # what the setting `prior` may give
    about_beta = "The prior of the components is given β."

    most_columns = dimensions = 1
    covariance = "free"  # of a table: one of `settings.COVARIANCES`
    whole_table = False  # whether it takes missing cells, and adds rows in batches
    standardised = False  # whether it sees the values centred, and in units of their range
    rounds = False  # whether it allows for the setting `resolution`
    takes_cells = False  # whether a cell of neighbouring values may stand for them
    single_precision = False  # whether float32 is enough for its log density
    least_log_tail = -25.0  # `log_tail` is lost in rounding under this

    # Of the settings `trials`, `exposure` and `period`: those that it can use, and that it must.
    takes: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    # A row's trials or exposure, and without a row their average. `means` and `variances` are those
    # of the value over it.
    size: Any = 1
    period = start = 0.0  # values that lie on a circle run from the start, for one period
    link = ""  # "identity", "log" or "logit", if the first parameter is that of the mean
    covariates = 0  # how many numbers a row carries after its value
    mean_slopes = share_slopes = range(0)  # the parameters that multiply them

    # Classes that take the place of `computing.Backend` and `search.Climber`.
    backend: ClassVar[Any] = None
    climber: ClassVar[Any] = None

    @abstractmethod
    def sample_prior(self, rng: Generator, log_beta: Array) -> Any:
        """Draw parameters for each log β, and return an array of that shape for each parameter."""

    @abstractmethod
    def log_prior(self, theta: Array) -> Array:
        """Return the part of the log prior that is free of β, with its constants."""

    def penalty(self, theta: Array) -> Array:
        """Return what multiplies −β in the log prior."""
        return np.zeros_like(theta[0])

    @abstractmethod
    def log_density(self, theta: Array, y: Array) -> Array:
        """Return the log density of the values `y`, with its constants."""

    @abstractmethod
    def sample(self, rng: Generator, theta: Array) -> Array:
        """Draw one value from each component."""

    @abstractmethod
    def means(self, theta: Array) -> Array:
        """Return the mean of each component."""

    @abstractmethod
    def variances(self, theta: Array) -> Array:
        """Return the variance of each component."""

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
        for name in _CACHED:
            vars(made).pop(name, None)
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
        """Return the distribution function at `y`. Classes, limits and truncation need it."""
        raise NotImplementedError

    def log_tail(self, theta: Array, y: Array) -> tuple[Array, Array]:
        """Return the log of the smaller tail at `y`, and whether that is the one above it."""
        below = np.where(y < self.support[0], 0, self.cdf(theta, np.clip(y, *self.support), 0))
        return np.log(np.maximum(np.minimum(below, 1 - below), 1e-300)), below > 0.5

    def log_between(self, theta: Array, low: Array, high: Array) -> Array:
        """Return the log probability of an arc. A circle has no tails to work that out from."""
        raise NotImplementedError

    def with_error(
        self, theta: Array, error: Array, low: Array | None, high: Array | None,
        log_of: "Callable[[Family], Array]",
    ) -> Array:  # fmt: skip
        """Return a row's log likelihood, where a Gaussian error was added to its value.

        The row lies from `low` to `high`, and `log_of` gives its log likelihood under any family.
        """
        raise NotImplementedError

    def log_marginal(self, theta: Array, y: Array, column: int) -> Array:
        """Return the log density of one of two columns."""
        raise NotImplementedError

    def log_density_of_cell(self, theta: Array, cell: Sequence[Array] | Array) -> Array | float:
        """Return about the mean log density of a cell's values, from a few that stand for them."""
        nodes = cell_nodes(cell, self.dimensions)
        return sum(self.log_density(theta, y if y[1:] else y[0]) for y in nodes) / len(nodes)

    def cutter(self, nodes: Array, mixtures: Array) -> Callable[[Array], Array] | None:
        """Optionally, a quicker way to do what `Cells.cutter` does."""
        return None

    def blurred(self, variance: float) -> Self:
        """Return the family with the `information` that rows hold, if they are this unsure."""
        return self

    # Rows that carry more than a value. `covariates.regression` gives any family slopes.

    @property
    def core(self) -> "Family":
        """The family without any slopes."""
        return self

    def for_row(self, theta: Array, covariates: Array) -> tuple["Family", Array]:
        """Return the family and the parameters that hold for rows with these covariates."""
        return (self.given(size=covariates[0]) if self.covariates else self), theta

    def log_odds(self, theta: Array, covariates: Array) -> Array | float:
        """Return what these covariates add to a component's log ω."""
        last = len(self.parameters)
        return sum(theta[j] * covariates[j - last] for j in self.share_slopes)

    def with_new_origin(self, theta: Array, rng: Generator) -> None:
        """Draw afresh whatever no data can tell of `theta` (parameters, N, K), in place."""
        return

    def sort_key(self, theta: Array) -> Array:
        """Return what puts the components of a mixture in order."""
        return self.means(theta)

    def straightened(self, values: Array) -> Array:
        """Return values on the scale where groups are told apart by valleys."""
        return values

    def near(self, values: Array, to: Array | float) -> Array:
        """Return these values, with angles turned to lie within half a period of others."""
        if not self.period:
            return values
        return values - self.period * np.round((values - to) / self.period)

    # A prior that is stated for each component, or that ties them together.

    @property
    def labelled(self) -> bool:
        """Whether the components' priors differ, as `of_label` gives them."""
        return False

    def of_label(self, label: int) -> Self:
        return self

    @property
    def shared(self) -> int | None:
        """The parameter that all components have in common. It alone may depend on β."""
        return None

    def log_prior_of_shared(self, theta: Array) -> Array:
        """Return that parameter's part of `log_prior`."""
        raise NotImplementedError

    def of_size(self, components: int) -> Self:
        """Return the family for a mixture of so many components."""
        return self

    @property
    def common(self) -> Array:
        """The parameters of which all components hold the first one's values."""
        return np.array([] if self.shared is None else [self.shared], int)

    @property
    def zeros(self) -> Array:
        """The parameters that are always 0."""
        return np.zeros(0, int)

    def with_common(self, theta: Array) -> Array:
        """Return draws of the prior, (parameters, K, N), that agree in what is `common`."""
        theta[self.common] = theta[self.common, :1]
        return theta

    def for_tables(self) -> "Family | None":
        """The form of this family that takes a `whole_table`."""
        return None

    def further(self, theta: Array) -> dict[str, Array]:
        """What to report of a component, beside its mean and standard deviation."""
        return {}

    def warnings(self, result: Any) -> tuple[list[str], bool]:
        """What the data do to such a mixture, and whether that explains all else that is amiss."""
        return [], False

    def information(self, theta: Array) -> Any:
        """Return Fisher's of one value for each parameter. It scales steps, so may be rough."""
        mean, variance, found = self.means(theta), self.variances(theta), []
        for j in range(len(theta)):
            near: Any = [each + 1e-5 * (i == j) for i, each in enumerate(theta)]
            near = np.array(near) if isinstance(theta, np.ndarray) else near
            shift, growth = self.means(near) - mean, np.log(self.variances(near) / variance)
            found.append(1e10 * (shift**2 / variance + growth**2 / 2))
        return found

    def tilted_information(self, theta: Array) -> tuple[Sequence[Array], Array | float]:
        """Return `information`, and how far a step of the second parameter follows the first."""
        return self.information(theta), 0

    def _prior_draws(self, log_factor: float = 0.0) -> Array:
        log_beta = np.full(2000, math.log(self.g / self.h) + log_factor)
        return np.array(self.sample_prior(np.random.default_rng(0), log_beta))

    @cached_property
    def prior_precision(self) -> Array:
        """Of each parameter: the mean square of the log prior's slope, or more if that is level."""
        theta, beta = self._prior_draws(), self.g / self.h
        spreads = np.subtract(*np.quantile(theta, [0.84, 0.16], axis=1)) / 2
        nudged = (theta + 1e-4 * step[:, None] for step in np.diag(spreads))
        with np.errstate(all="ignore"):
            here, *near = (self.log_prior(x) - beta * self.penalty(x) for x in (theta, *nudged))
            squares = np.nan_to_num(np.square(1e4 * (near - here)), posinf=0).mean(axis=1)
        return np.maximum(squares, 1) / spreads**2

    @cached_property
    def shift_with_beta(self) -> Array:
        """How far the prior moves each parameter when log β rises by 1."""
        return np.median(self._prior_draws(1.0) - self._prior_draws(), axis=1).round(6)

    def splitter(self) -> "Splitter | None":
        """Optionally, a way to split a component that suits the family better than `Apart`."""
        return None

    def constants(self) -> dict[str, Any]:
        """All that tells this family from another of its class."""
        return {name: value for name, value in vars(self).items() if name not in _CACHED}

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and repr(self) == repr(other)

    def __str__(self) -> str:
        return type(self).__name__

    def __repr__(self) -> str:
        return f"{self}({', '.join(f'{n}={v!r}' for n, v in sorted(self.constants().items()))})"


def cell_nodes(cell: Sequence[Array] | Array, columns: int) -> list[Any]:
    """Return the fewest points that have a cell's mean and covariance.

    A cell is its two means, the sd of x given y, its slope times the sd of y, and that.
    """
    x, y, alone, along, across = cell
    if columns == 1:
        return [(x - alone,), (x + alone,)]
    corners = (0.0, 2**0.5), (1.5**0.5, -(0.5**0.5)), (-(1.5**0.5), -(0.5**0.5))
    return [(x + alone * u + along * v, y + across * v) for u, v in corners]


def log_gamma(rng: Generator, shape: Any, size: Any) -> Array:
    """The log of a Gamma(shape, 1) draw, which for a small shape would underflow."""
    if np.min(shape) >= 1:
        return np.log(rng.standard_gamma(shape, size))
    return log_gamma(rng, shape + 1, size) - rng.standard_exponential(size) / shape
