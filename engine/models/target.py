"""A target from a log likelihood and a prior for each parameter."""

import inspect
import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, frozen
from fesmc.models.base import Model, ModelDescription
from fesmc.models.likelihood import Function, spread
from fesmc.results.description import Description, Variable
from fesmc.smc import problem

# In standard normal deviates. Beyond the first, a fault of the likelihood is taken for an overflow.
_FAR, _FARTHEST = 8.0, 37.0


class TargetDescription(ModelDescription):
    coordinate_note = "The range follows the particles."
    fixed_settings = tuple(name for name in ModelDescription.fixed_settings if name != "repair")

    def variables(self, cloud: Any, posterior: bool = False) -> dict[str, Variable]:
        named = zip(self.names, cloud.particles.T, strict=True) if posterior else ()
        found = {name: Variable(("particle",), row) for name, row in named if name.isidentifier()}
        for taken in ("chain", "draw", "parameter"):  # the file's own dimensions
            found.pop(taken, None)
        return found | super().variables(cloud, posterior)


class Target(Model):
    """A posterior to sample, whose evidence is the prior's mean of the likelihood.

    `prior` maps each parameter's name to a distribution of scipy.stats. `log_likelihood` takes an
    array in that order, arguments of those names, or a mapping; of one point, or of a batch.
    `coordinate`, a parameter's name or such a function, is flattened in place of the log
    likelihood. `executor` is anything with `map`, to spread the likelihood's calls over.
    """

    described_by: type[Description] = TargetDescription
    suitable_moves = ("learned",)
    # A particle holds the parameters; then, for the moves, each as a standard normal deviate under
    # its prior; the log likelihood; and the coordinate.

    def __init__(
        self,
        log_likelihood: Callable[..., Any],
        prior: Mapping[str, Any],
        *,
        coordinate: str | Callable[..., Any] | None = None,
        executor: Any = None,
    ) -> None:
        if not callable(log_likelihood):
            raise ValueError(f"log_likelihood must be a function, not {log_likelihood!r:.60}.")
        if not (isinstance(prior, Mapping) and prior and all(isinstance(n, str) for n in prior)):
            raise ValueError(
                "prior must map each parameter's name to a distribution, as in "
                f"{{'a': scipy.stats.uniform(0, 1)}}, not {prior!r:.60}."
            )
        if not (executor is None or hasattr(executor, "map")):
            raise ValueError(f"executor must have a method map, and {executor!r:.60} has none.")
        names = tuple(prior)
        if not (coordinate is None or callable(coordinate) or coordinate in names):
            raise ValueError(
                f"coordinate must be a function or one of {', '.join(names)}, not {coordinate!r}."
            )
        named = coordinate if isinstance(coordinate, str) else "ξ"
        # Through `vars`, so that a frozen dataclass can be a subclass.
        vars(self).update(
            parameter_names=names,
            dimensions=len(names),
            coordinate_is_likelihood=coordinate is None,
            coordinate_name="log likelihood" if coordinate is None else named,
            _priors=[_Prior(name, law) for name, law in prior.items()],
            _given=(log_likelihood, coordinate),
            _executor=executor,
        )

    dimensions: int
    _priors: list["_Prior"]
    _given: tuple[Any, Any]
    _executor: Any

    @property
    def about(self) -> str:
        """The docstring of the likelihood, if it has one of its own."""
        return (self._given[0].__doc__ or "") if inspect.isroutine(self._given[0]) else ""

    @cached_property
    def _functions(self) -> list[Function]:
        """The likelihood, and any coordinate. Trying them takes a few draws from the prior."""
        size = next(n for n in (3, 7) if n != self.dimensions)
        points = self._values(np.random.default_rng(0).standard_normal((self.dimensions, size))).T
        return [
            Function(call, self.parameter_names, role).suited(points)
            for call, role in zip(self._given, ("log_likelihood", "coordinate"), strict=True)
            if callable(call)
        ]

    def _values(self, normals: Array) -> Array:
        return np.array([law(row) for law, row in zip(self._priors, normals, strict=True)])

    def sample_start(self, rng: Generator, size: int) -> Array:
        return self.particles_at(rng.standard_normal((self.dimensions, size)).T)

    def movable_part(self, particles: Array) -> Array:
        return particles[:, self.dimensions : -2]

    def particles_at(self, points: Array) -> Array:
        size, reach = self.dimensions, np.abs(points).max(axis=1)
        state = np.full((2 * size + 2, len(points)), -np.inf)
        state[:size], state[size:-2] = self._values(points.T), points.T
        rows = np.flatnonzero((reach < _FARTHEST) & np.isfinite(state[:size]).all(axis=0))
        if len(rows):
            values, excused = state[:size, rows].T, reach[rows] > _FAR
            likelihood, *own = self._functions
            state[-2:, rows] = spread(likelihood, values, excused, self._executor)
            if own:
                state[-1, rows] = own[0](values, excused)
        if isinstance(name := self._given[1], str):
            state[-1] = state[self.parameter_names.index(name)]
        return state.T

    def coordinate(self, particles: Array) -> Array:
        return particles[:, -1]

    def log_start(self, particles: Array) -> Array:
        points = self.movable_part(particles)
        squares = np.einsum("ni,ni->n", points, points)
        return -(squares + self.dimensions * math.log(2 * math.pi)) / 2

    def log_target(self, particles: Array) -> Array:
        return self.log_start(particles) + particles[:, -2]

    def annealing_slope(self, walk: problem.Walk) -> Array:
        return walk.particles[:, -2]

    def cloud(self, particles: Array, weights: Array) -> problem.Cloud:
        """Of the parameters alone. Its coordinate cannot be worked out from those again."""
        cloud = problem.Cloud(self, frozen(particles[:, : self.dimensions]), weights)
        vars(cloud)["coordinate"] = self.coordinate(particles)
        return cloud


class _Prior:
    """Turns standard normal deviates into a parameter's values. NaN stands for none."""

    def __init__(self, name: str, law: Any) -> None:
        sides = [("ppf", "isf"), ("icdf", "iccdf")]
        found = next(((getattr(law, a), getattr(law, b)) for a, b in sides if hasattr(law, b)), ())
        try:
            sound = all(np.isfinite(side(0.3)) and not np.ndim(side(0.3)) for side in found)
        except (TypeError, ValueError):
            sound = False
        if not (found and sound):
            raise ValueError(
                f"The prior of {name} must be a distribution of one number with valid parameters, "
                f"such as scipy.stats.norm(0, 1), not {law!r:.60}. "
                "A uniform one from a to b is scipy.stats.uniform(a, b - a)."
            )
        self._below, self._above = found
        # scipy's checks would cost as much as the rest of a step.
        self._kind = getattr(getattr(law, "dist", None), "name", "")
        if self._kind in ("norm", "uniform"):
            self._line = (law.mean(), law.std()) if self._kind == "norm" else law.support()

    def __call__(self, normals: Array) -> Array:
        from scipy.special import ndtr

        if self._kind == "norm":
            return self._line[0] + self._line[1] * normals
        tails, high = ndtr(-np.abs(normals)), normals > 0
        if self._kind == "uniform":
            tails *= self._line[1] - self._line[0]
            return np.where(high, self._line[1] - tails, self._line[0] + tails)
        found = np.empty(len(normals))
        with np.errstate(all="ignore"):
            found[high], found[~high] = self._above(tails[high]), self._below(tails[~high])
        return found
