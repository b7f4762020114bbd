"""A target from a log likelihood and a prior."""

import copy
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, frozen
from fesmc.models.base import Model, ModelDescription
from fesmc.models.checkpoint import Checkpoint
from fesmc.models.likelihood import Executor, Function, in_parts
from fesmc.models.periodic import Period, better_cut, turned
from fesmc.models.priors import Independent, Transformed
from fesmc.results.description import Description
from fesmc.smc import problem
from fesmc.tuning import BUDGET

# A likelihood that fails is taken to have overflowed if a parameter lies so many standard
# deviations out in its prior, or is so large.
_FAR, _HUGE = 8.0, 1e100
# The search for draws that are off a floor ends with so many, or after so many for each particle.
_OFF_THE_FLOOR, _MOST_DRAWS = 30, 1000
_NEXT_TO_NOTHING = -20  # a level log likelihood under this stands for "not allowed"


class TargetDescription(ModelDescription):
    coordinate_note = "The range follows the particles."
    fixed_settings = tuple(name for name in ModelDescription.fixed_settings if name != "repair")

    def warnings(self) -> list[str]:
        noisy = (
            f"The log likelihood is noisy: calls at one point differed by {self.model.noise:.2g}. "
            "The answer is that of the mean likelihood, and the search for modes is weaker."
        )
        return [*super().warnings(), noisy] if self.model.noise else super().warnings()


@dataclass
class _Run:
    """What belongs to one run of a target."""

    checkpoint: Checkpoint | None = None
    max_calls: float = math.inf
    calls: int = BUDGET.trials


class Target(Model):
    """A posterior to sample, whose evidence is the prior's mean of the likelihood.

    Parameters
    ----------
    log_likelihood : function
        Of an array in the parameters' order, of arguments with their names, or of a mapping. It
        may take one point or a batch.
    prior : mapping, optional
        A distribution of scipy.stats for each parameter's name.
    transform : function, optional
        In place of `prior`: from a point of the unit cube to the parameters' values.
    names : list of str, optional
        The parameters that `transform` gives.
    periodic : list of str, optional
        The parameters that go round a circle. The prior of each must span one period.
    coordinate : str or function, optional
        A parameter's name, or a function like the likelihood, to flatten in its place.
    executor : optional
        Anything with `map`, to spread the likelihood's calls over.

    Examples
    --------
    >>> from scipy import stats
    >>> import fesmc
    >>> target = fesmc.Target(lambda p: stats.binom.logpmf(7, 10, p), {"p": stats.uniform()})
    >>> fesmc.fit(target, particles=300).draws["p"].shape
    (300,)
    """

    described_by: type[Description] = TargetDescription
    suitable_moves = ("learned",)
    # A particle holds the parameters; then, for the moves, each as a standard normal deviate under
    # its prior; the log likelihood; and the coordinate.

    def __init__(
        self,
        log_likelihood: Callable[..., object],
        prior: Mapping[str, object] | None = None,
        *,
        transform: Callable[[Array], object] | None = None,
        names: Sequence[str] | None = None,
        periodic: Sequence[str] = (),
        coordinate: str | Callable[..., object] | None = None,
        executor: Executor | None = None,
    ) -> None:
        if not callable(log_likelihood):
            raise ValueError(f"log_likelihood must be a function, not {log_likelihood!r:.60}.")
        if not (executor is None or hasattr(executor, "map")):
            raise ValueError(f"executor must have a method map, and {executor!r:.60} has none.")
        joint: Independent | Transformed
        if prior is not None and transform is None and names is None and not callable(prior):
            joint = Independent(prior)
        elif prior is None and transform is not None:
            joint = Transformed(transform, names)
        else:
            raise ValueError(
                "Give either prior, with a distribution for each name, or else transform= and "
                "names=, for a function of the unit cube."
            )
        names = joint.names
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
            log_likelihood_function=log_likelihood,
            _prior=joint,
            _periods=_periods(joint, [periodic] if isinstance(periodic, str) else periodic),
            _cuts={},
            _run=_Run(),
            _coordinate=coordinate,
            _executor=executor,
        )

    dimensions: int
    log_likelihood_function: Callable[..., object]
    _prior: Independent | Transformed
    _periods: dict[int, Period]  # by the parameter's place
    _cuts: dict[int, float]  # where the moves cut each circle, if not at its ends
    _coordinate: str | Callable[..., object] | None
    _executor: Executor | None
    _run: _Run

    def _with(self, **changes: object) -> Self:
        vars(changed := copy.copy(self)).update(changes, _trial=self._trial)
        vars(changed).setdefault("_functions", self._functions)
        return changed

    def for_a_run(self, checkpoint: Checkpoint | None, max_calls: int) -> Self:
        """Return a copy that counts its calls, and keeps them in any checkpoint."""
        return self._with(_run=_Run(checkpoint, max_calls or math.inf))

    def calls_left(self, share: float) -> float:
        return share * self._run.max_calls - self._run.calls

    def spread_over(self, executor: Executor, same: Callable[..., object]) -> Self:
        """Return a copy whose likelihood is called by an executor's workers, who know it as `same`.

        Raises ValueError if they get other values from it.
        """
        here, *others = self._functions
        there, points = replace(here, call=same), self._trial
        values = in_parts(there, points, np.zeros(len(points), bool), executor)
        if not here.gives(points, np.concatenate([*values])):
            raise ValueError(
                "The workers get other values from the log likelihood than this process does. "
                "They must have the same data, so give any random numbers a seed."
            )
        return self._with(_executor=executor, _functions=[there, *others])

    @property
    def noise(self) -> float:
        """The most that trial calls of the log likelihood at one point differed by."""
        return self._functions[0].noise

    @property
    def about(self) -> str:
        """The docstring of the likelihood, if it has one of its own."""
        function = self.log_likelihood_function
        return (function.__doc__ or "") if inspect.isroutine(function) else ""

    @cached_property
    def _trial(self) -> Array:
        """A few draws from the prior, with values that are neither huge nor tiny if it has any."""
        values = self._prior(np.random.default_rng(0).standard_normal((self.dimensions, 100)))
        if isinstance(self._prior, Independent):
            for row in values:
                row[:] = row[np.argsort(_extreme(row), kind="stable")]
        ordinary_first = np.argsort(_extreme(values).sum(axis=0), kind="stable")
        return values.T[ordinary_first[: 7 if self.dimensions == 3 else 3]]

    @cached_property
    def _functions(self) -> list[Function]:
        """The likelihood, and any coordinate, each in the form that the trial shows it to take."""
        given = {"log_likelihood": self.log_likelihood_function, "coordinate": self._coordinate}
        return [
            Function(call, self.parameter_names, self._prior.whole, role).suited(self._trial)
            for role, call in given.items()
            if callable(call)
        ]

    def sample_start(self, rng: Generator, size: int) -> Array:
        return self.particles_at(self.start_points(rng, size))

    def start_points(self, rng: Generator, size: int) -> Array:
        return rng.standard_normal((self.dimensions, size)).T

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
            if self.calls_left(BUDGET.start) < size:
                break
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
        normals = particles[:, self.dimensions : -2]
        ends = np.quantile(normals, [0.001, 0.999], axis=0) + np.array([[-0.1], [0.1]])
        for place, name in enumerate(self.parameter_names):
            points = np.tile(np.median(normals, axis=0), (2, 1))
            points[:, place] = ends[:, place]
            if not np.isfinite(self._prior(points.T)).all():
                raise ValueError(
                    f"The posterior of {name} reaches further into its prior's tail than can "
                    f"be followed. Give {name} a prior that suits the data better."
                )

    def centred_on(self, particles: Array) -> Self:
        cuts = {
            place: cut
            for place in self._periods
            if (cut := better_cut(particles[:, self.dimensions + place], self._cuts.get(place, 0)))
        }
        return self if cuts == self._cuts else self._with(_cuts=cuts)

    def points_of(self, other: Self, points: Array) -> Array:
        return self._turned(other._turned(points, -1), 1)

    def parameters_of(self, particles: Array) -> Array:
        return particles[:, : self.dimensions]

    def movable_part(self, particles: Array) -> Array:
        return self._turned(particles[:, self.dimensions : -2], 1)

    def _turned(self, points: Array, direction: int) -> Array:
        points = points.copy("K") if self._cuts else points
        for place, cut in self._cuts.items():
            points[:, place] = turned(points[:, place], direction * cut)
        return points

    def particles_at(self, points: Array) -> Array:
        size, points = self.dimensions, self._turned(points, -1)
        state = np.full((2 * size + 2, len(points)), -np.inf)
        state[:size], state[size:-2] = self._prior(points.T), points.T
        rows = np.flatnonzero(np.isfinite(state[:size]).all(axis=0))
        if len(rows):
            values = state[:size, rows].T
            continuous = values[:, np.logical_not(self._prior.whole)]
            excused = (np.abs(points[rows]).max(axis=1) > _FAR) | _extreme(continuous).any(axis=1)
            state[-2:, rows] = self._log_likelihoods(values, excused)
            for own in self._functions[1:]:
                state[-1, rows] = own(values, excused)
        if isinstance(self._coordinate, str):
            state[-1] = state[self.parameter_names.index(self._coordinate)]
        return state.T

    def _log_likelihoods(self, values: Array, excused: Array) -> Array:
        function, checkpoint = self._functions[0], self._run.checkpoint
        self._run.calls += len(values)
        found = [checkpoint.recalled(function, values) if checkpoint else np.zeros(0)]
        if (done := len(found[0])) < len(values):
            for part in in_parts(function, values[done:], excused[done:], self._executor):
                if checkpoint:
                    checkpoint.keep(values[done : done + len(part)], part)
                found.append(part)
                done += len(part)
        return np.concatenate(found)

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
        values = self.parameters_of(particles)
        values = values.copy("K") if self._periods else values
        for place, period in self._periods.items():
            values[:, place] = period.gathered(values[:, place], weights)
        cloud = problem.Cloud(self, frozen(values), weights)
        vars(cloud)["coordinate"] = self.coordinate(particles)
        return cloud


def _periods(prior: Independent | Transformed, periodic: Sequence[str]) -> dict[int, Period]:
    """Return the period of each of these parameters, from the two ends of its prior."""
    found = {}
    for name in periodic:
        if name not in prior.names:
            raise ValueError(f"periodic must list some of {', '.join(prior.names)}, not {name!r}.")
        place, normals = prior.names.index(name), np.zeros((len(prior.names), 4))
        normals[place] = -7, -6, 6, 7
        low, near_low, near_high, high = np.sort(prior(normals)[place])
        if prior.whole[place] or not near_low - low + high - near_high < 1e-4 * (high - low):
            raise ValueError(
                f"{name} is periodic, so its prior must spread over one whole period, as "
                "scipy.stats.uniform(0, 2 * math.pi) does."
            )
        found[place] = Period(low, high - low)
    return found


def _extreme(values: Array) -> Array:
    """Which values are so large or so small that a likelihood may overflow on them."""
    return ~((np.abs(values) < _HUGE) & (np.abs(values) > 1 / _HUGE))
