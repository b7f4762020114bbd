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
from fesmc.models.priors import Prior
from fesmc.results.description import Description
from fesmc.smc import problem

# A likelihood that fails is taken to have overflowed if a parameter lies so many standard
# deviations out in its prior, or is so large.
_FAR, _HUGE = 8.0, 1e100
# The search for draws that are off a floor ends with so many, or after so many for each particle.
_OFF_THE_FLOOR, _MOST_DRAWS = 30, 1000
_NEXT_TO_NOTHING = -20  # a level log likelihood under this stands for "not allowed"


class TargetDescription(ModelDescription):
    coordinate_note = "The range follows the particles."
    fixed_settings = tuple(name for name in ModelDescription.fixed_settings if name != "repair")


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
            _priors=[Prior(name, law) for name, law in prior.items()],
            _given=(log_likelihood, coordinate),
            _executor=executor,
        )

    dimensions: int
    _priors: list[Prior]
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
        normals = np.random.default_rng(0).standard_normal((self.dimensions, 100))
        values = self._values(normals)
        for row in values:  # each parameter's ordinary values first
            row[:] = row[np.argsort(_extreme(row), kind="stable")]
        whole = tuple(prior.whole for prior in self._priors)
        return [
            Function(call, self.parameter_names, whole, role).suited(values[:, :size].T)
            for call, role in zip(self._given, ("log_likelihood", "coordinate"), strict=True)
            if callable(call)
        ]

    def _values(self, normals: Array) -> Array:
        return np.array([law(row) for law, row in zip(self._priors, normals, strict=True)])

    def sample_start(self, rng: Generator, size: int) -> Array:
        return self.particles_at(rng.standard_normal((self.dimensions, size)).T)

    def weighted_start(self, rng: Generator, size: int) -> problem.Start:
        """Draw the start from the prior, with further draws if the likelihood rules most out.

        Parameters that are not allowed all have one log likelihood, the floor: −inf, or a large
        negative number. Every draw above it joins the start, with a weight that allows for the
        further draws.
        """
        particles = self.sample_start(rng, size)
        floor = np.quantile(particles[:, -2], 0.5, method="lower")
        on, draws = particles[:, -2] == floor, size
        off, wanted = [particles[~on]], min(_OFF_THE_FLOOR, size // 4)
        while floor < 0 and sum(map(len, off)) < wanted and draws < _MOST_DRAWS * size:
            more = self.sample_start(rng, size)
            off.append(more[more[:, -2] != floor])
            draws += size
        rare = np.vstack(off)
        if draws == size or (not len(rare) and floor > _NEXT_TO_NOTHING):
            return problem.Start(particles, np.zeros(size), draws)
        if not len(rare):
            what = "likelihood is 0" if floor == -np.inf else f"log likelihood is {floor:g}"
            raise ValueError(
                f"The {what} at all {draws:,} draws from the prior. Check it, or narrow the prior "
                "to the parameters that it allows."
            )
        usual = particles[on][: size - len(rare)]
        weights = np.append(
            np.ones(len(rare)), np.full(len(usual), (draws - len(rare)) / len(usual))
        )
        rows = rng.permutation(size)  # each half of the cloud must have some of the rare ones
        chosen = np.asfortranarray(np.vstack([rare, usual])[rows])
        return problem.Start(chosen, np.log(weights * size / draws)[rows], draws)

    def check_tails(self, particles: Array) -> None:
        """Refuse a posterior that reaches values of a parameter which floats cannot hold."""
        for prior, normals in zip(self._priors, self.movable_part(particles).T, strict=True):
            ends = np.quantile(normals, [0.001, 0.999]) + np.array([-0.1, 0.1])
            if not np.isfinite(prior(ends)).all():
                raise ValueError(
                    f"The posterior of {prior.name} reaches further into its prior's tail than can "
                    f"be followed. Give {prior.name} a prior that suits the data better."
                )

    def movable_part(self, particles: Array) -> Array:
        return particles[:, self.dimensions : -2]

    def particles_at(self, points: Array) -> Array:
        size, reach = self.dimensions, np.abs(points).max(axis=1)
        state = np.full((2 * size + 2, len(points)), -np.inf)
        state[:size], state[size:-2] = self._values(points.T), points.T
        rows = np.flatnonzero(np.isfinite(state[:size]).all(axis=0))
        if len(rows):
            values = state[:size, rows].T
            continuous = values[:, [not prior.whole for prior in self._priors]]
            excused = (reach[rows] > _FAR) | _extreme(continuous).any(axis=1)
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


def _extreme(values: Array) -> Array:
    """Which values are so large or so small that a likelihood may overflow on them."""
    return ~((np.abs(values) < _HUGE) & (np.abs(values) > 1 / _HUGE))
