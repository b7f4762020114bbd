"""A target written in plain numpy. Subclass `Model` to sample your own."""

import math
import re
from abc import abstractmethod
from dataclasses import asdict
from typing import Any, ClassVar, Self

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.results.description import Description, Variable
from fesmc.settings import MIXTURES_ONLY, Settings
from fesmc.smc.grid import Bias
from fesmc.smc.moves import random_walk
from fesmc.smc.problem import Distribution, Problem, Proposal, Walk
from fesmc.tuning import LEARNING

# The models that the page, the command line, scripts and saved runs know by name. Each is a
# dataclass of numbers that all have defaults.
CATALOGUE: dict[str, Any] = {}


class ModelDescription(Description):
    """A model in the catalogue can be made again, by a script or from a saved run."""

    label = ""  # its name on the page, if not that in the catalogue

    def _key(self) -> str | None:
        return next((key for key, kind in CATALOGUE.items() if type(self.model) is kind), None)

    def _fields(self) -> dict[str, float]:
        return {name: float(value) for name, value in asdict(self.model).items()}

    def saved(self) -> tuple[dict[str, Any], dict[str, dict[str, Variable]]]:
        about, groups = super().saved()
        return about | ({"kind": key, **self._fields()} if (key := self._key()) else {}), groups

    def code(self, most_rows: int | None = None) -> tuple[str, str] | None:
        if not self._key():
            return None
        shape = ", ".join(f"{name}={value!r}" for name, value in self._fields().items())
        return f"import fesmc\n{import_of(self.model)}", f"target = {self.name}({shape})"


def import_of(model: object) -> str:
    """The line that imports a model's class, from `fesmc.models` if it is bundled."""
    module = re.sub(r"^(fesmc\.models)\..*", r"\1", type(model).__module__)
    return f"from {module} import {type(model).__name__}"


class Model(Problem):
    """A target, a distribution to start from, and a reaction coordinate, in plain numpy.

    Every method takes particles of shape (N, d), must leave them unchanged, and returns one number
    for each. A log density may be −inf.

    For annealing, define `sample_start`, `log_start`, `log_target` and `coordinate`. For IBIS, set
    `observations` and define `log_likelihood` in place of `log_target`, and `log_prior` if you
    start from anything else.

    Attributes
    ----------
    coordinate_range : pair of float, optional
        The range to flatten. By default it follows the particles.
    parameter_names : tuple of str, optional
        A name for each column of the particles, for the summary and the plots.
    observations : int, default 0
        How many observations IBIS is to add.

    Examples
    --------
    >>> import numpy as np
    >>> import fesmc
    >>> class Shifted(fesmc.Model):
    ...     def sample_start(self, rng, size):
    ...         return rng.normal(size=(size, 1))
    ...     def log_start(self, particles):
    ...         return -particles[:, 0] ** 2 / 2 - np.log(2 * np.pi) / 2
    ...     def log_target(self, particles):
    ...         return -(particles[:, 0] - 1) ** 2
    ...     def coordinate(self, particles):
    ...         return particles[:, 0]
    >>> fesmc.fit(Shifted(), particles=500).particles.shape
    (500, 1)
    """

    coordinate_range: Any = None
    suitable_moves: ClassVar[tuple[str, ...]] = ("learned", "random_walk")  # its default first
    parameter_names: tuple[str, ...] = ()  # one for each column of the particles, to summarise
    described_by: type[Description] = ModelDescription

    @abstractmethod
    def log_start(self, particles: Array) -> Array:
        """The log density of the starting distribution. The evidence needs it normalised."""

    def log_target(self, particles: Array) -> Array:
        """The log of the target density, whose integral is the evidence."""
        everything = slice(0, self.observations)
        return self.log_prior(particles) + self.log_likelihood(particles, everything)

    def log_prior(self, particles: Array) -> Array:
        """The normalised log prior; by default the starting distribution."""
        return self.log_start(particles)

    def log_likelihood(self, particles: Array, rows: slice) -> Array:
        """The log likelihood of these observations, given the earlier ones."""
        raise ValueError(f"{type(self).__name__} must define log_target or log_likelihood.")

    # What follows is derived from the above.

    def centred_on(self, particles: Array) -> Self:
        """Return the same model, with a `movable_part` that suits these particles."""
        return self

    def points_of(self, other: Self, points: Array) -> Array:
        """Convert points from the other model's `movable_part` to this one's."""
        return points

    def calls_left(self, share: float) -> float:
        """Return how many more calls would stay within this share of `max_calls`."""
        return np.inf

    def start_points(self, rng: Generator, size: int) -> Array:
        """Return the `movable_part` of draws from the start."""
        return self.movable_part(self.sample_start(rng, size))

    def parameters_of(self, particles: Array) -> Array:
        """Return the parameters' values, without whatever else a particle holds."""
        return particles

    def movable_part(self, particles: Array) -> Array:
        """What a learned move changes of each particle."""
        return particles

    def particles_at(self, points: Array) -> Array:
        """The particles at these points, which undoes `movable_part`."""
        return points

    def log_density(self, particles: Array, target: Distribution) -> Array:
        """The unnormalised log density of an intermediate distribution, without the bias."""
        if target.progress == 0:
            return self.log_start(particles)
        if target.seen is None:
            end, data = self.log_target(particles), np.zeros(len(particles))
        else:
            end = self.log_prior(particles)
            data = self.log_likelihood(particles, slice(0, target.seen))
        if target.progress == 1:
            return end + data
        return (1 - target.progress) * self.log_start(particles) + target.progress * end + data

    def annealing_slope(self, walk: Walk) -> Array:
        return self.log_target(walk.particles) - self.log_start(walk.particles)

    def observation_weight(self, particles: Array, row: int) -> Array:
        shift = (self.log_prior(particles) - self.log_start(particles)) / self.observations
        return self.log_likelihood(particles, slice(row, row + 1)) + shift

    def metropolis(
        self,
        walk: Walk,
        target: Distribution,
        bias: Bias,
        proposal: Proposal,
        steps: int,
        rng: Generator,
    ) -> Walk:
        def biased(particles: Array) -> Array:
            return self.log_density(particles, target) + bias.of(self.coordinate(particles))

        assert proposal.root is not None
        return random_walk(walk.particles, biased, proposal.size * proposal.root, steps, rng)


def suit(settings: Settings, model: Model) -> Settings:
    """Settings for a model of the user's: defaults that it cannot take give way; choices fail."""
    name, chosen = type(model).__name__, settings.changed()
    low, high = (-1, 1) if model.coordinate_range is None else model.coordinate_range
    if not -math.inf < low < high < math.inf:
        raise ValueError(f"{name}.coordinate_range must be two increasing numbers.")
    for setting in MIXTURES_ONLY:
        if setting in chosen:
            raise ValueError(f"The setting {setting} is for mixtures, and means nothing to {name}.")
    if "repair" in chosen and model.suitable_moves[0] != "learned" and settings.move != "learned":
        raise ValueError(f"The setting repair needs move='learned', which {name} does not have.")
    moves, size = model.suitable_moves, _checked_size(model)
    moves = moves[::-1] if size > LEARNING.parameters else moves
    if settings.sampler == "mcmc":
        if model.coordinate_range is None:
            raise ValueError(f"sampler='mcmc' needs a coordinate_range, and {name} has none.")
        moves = ("random_walk",)
    elif type(model).metropolis is not Model.metropolis:
        moves = ("random_walk",)
    move = settings.move if settings.move in moves else moves[0]
    needs = {"move": (move, "the other moves do not suit it")}
    if low <= 0:
        needs["grid"] = ("linear", "a log grid needs a positive coordinate_range")
    if not model.observations:
        needs["sequence"] = ("annealing", "IBIS needs observations")
    if model.coordinate_is_likelihood and settings.bias != "none":
        needs["temperatures"] = ("auto", "it has temperatures only with bias='none'")
    for setting, (value, reason) in needs.items():
        if chosen.get(setting, value) != value:
            raise ValueError(f"{name} needs {setting}={value!r}: {reason}.")
    if settings.bias == "abf" and type(model).force is Model.force:
        raise ValueError(f"bias='abf' needs {name}.force. Define it, or use bias='abp'.")
    return settings.replace(**{setting: value for setting, (value, _) in needs.items()})


def _checked_size(model: Model) -> int:
    """Its number of parameters. A wrong shape would broadcast silently, or fill the memory."""
    name, size = type(model).__name__, 7
    particles = model.sample_start(np.random.default_rng(0), size)
    if not isinstance(particles, np.ndarray) or particles.ndim != 2 or len(particles) != size:
        raise ValueError(f"{name}.sample_start must return an array of shape (size, d).")
    for method in (model.log_start, model.log_target, model.coordinate):
        if np.shape(method(particles)) != (size,):
            raise ValueError(f"{name}.{method.__name__} must return one number for each particle.")
    return model.movable_part(particles).shape[1]
