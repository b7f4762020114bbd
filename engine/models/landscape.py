"""Targets in the plane, with a barrier to set and a reaction coordinate to turn.

In two dimensions every answer is within reach of quadrature, so a run can be marked against it.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.models.base import Model, ModelDescription
from fesmc.smc.problem import Cloud, Distribution

Point = tuple[float, float]

_REACH, _STEP = 5.0, 0.02  # of the square that holds all the target's mass, and of its grid
_FEWEST_NODES = 200  # along the coordinate, over all its bins
# Across the coordinate: close together over the target, and far apart in a wide start's tails.
_ACROSS = np.sinh(np.linspace(-4.4, 4.4, 441))
_NUDGE = 1e-5


class LandscapeDescription(ModelDescription):
    mode_name = "well"
    coordinate_note = "The coordinate is a particle's place along the arrow in “The particles”."
    wells: ClassVar[tuple[str, ...]] = ()  # in words, in the order of the model's `centres`

    def comparisons(self) -> tuple[list[tuple[str, Any, Any]], str]:
        run, cloud = self.run, self.run.sampled
        found = np.bincount(cloud.modes, cloud.weights, len(self.wells))
        rows: list[tuple[str, Any, Any]] = [
            ("Log evidence", run.log_evidence, self.model.exact_log_evidence)
        ]
        rows += [
            (f"Weight in the {well} well", f"{share:.1%}", f"{exact:.1%}")
            for well, share, exact in zip(self.wells, found, self.model.exact_weights, strict=True)
        ]
        note = "The evidence is the integral of the target. A point counts for the nearest well."
        return rows, note


class _Framed(Cloud):
    model: "Landscape"

    @property
    def in_sight(self) -> tuple[Array, ...]:
        """The whole target, so that a well which no particle has reached is seen to be empty."""
        return tuple(np.array(self.model.window))


@dataclass(frozen=True)
class Landscape(Model):
    """A target with several wells, and particles that start around the first.

    The reaction coordinate is the distance from `origin` in a direction that is `angle` degrees
    anticlockwise from x. A subclass gives `log_target`, which must fall by `barrier` on the easiest
    way from the first well to all the others.
    """

    barrier: float = 12.0
    angle: float = field(default=0.0, kw_only=True)

    barriers: ClassVar[Point] = (1, 30)  # the least and the most that the quadrature can take
    centres: ClassVar[tuple[Point, ...]]  # the bottom of each well
    origin: ClassVar[Point] = (0, 0)
    window: ClassVar[tuple[Point, Point]] = ((-1.8, 1.8), (-1.2, 1.2))  # to draw
    _start_widths: ClassVar[Point] = (0.25, 0.25)
    suitable_moves = ("random_walk", "learned")  # jumps would hide the barrier that it is to show
    coordinate_range = (-1.5, 1.5)
    coordinate_name = "x"
    parameter_names = ("x", "y")

    def __post_init__(self) -> None:
        self._check("barrier", *self.barriers)
        self._check("angle", -360, 360)
        if self.angle or any(self.origin):
            name = "y" if self.angle == 90 and not any(self.origin) else "ξ"
            object.__setattr__(self, "coordinate_name", name)

    def _check(self, name: str, low: float, high: float) -> None:
        if not low <= (value := getattr(self, name)) <= high:
            raise ValueError(f"{name} must be from {low} to {high}, not {value!r}.")

    @abstractmethod
    def log_target(self, particles: Array) -> Array: ...

    def sample_start(self, rng: np.random.Generator, size: int) -> Array:
        return rng.normal(self.centres[0], self._start_widths, (size, 2))

    def log_start(self, particles: Array) -> Array:
        along_x, along_y = map(log_normal, particles.T, self.centres[0], self._start_widths)
        return along_x + along_y

    @property
    def direction(self) -> Array:
        """The unit vector along which the coordinate grows."""
        turn = math.radians(self.angle)
        return np.array([math.cos(turn), math.sin(turn)])

    def coordinate(self, particles: Array) -> Array:
        cos, sin = direction = self.direction
        return cos * particles[:, 0] + sin * particles[:, 1] - direction @ self.origin

    def force(self, particles: Array, target: Distribution) -> Array:
        behind, ahead = (particles + step * self.direction for step in (-_NUDGE, _NUDGE))
        return (self.log_density(behind, target) - self.log_density(ahead, target)) / (2 * _NUDGE)

    def mode(self, particles: Array) -> Array:
        """The number of the nearest of `centres`."""
        x, y = particles.T
        return np.argmin([(x - a) ** 2 + (y - b) ** 2 for a, b in self.centres], axis=0)

    def cloud(self, particles: Array, weights: Array) -> Cloud:
        return _Framed(self, particles, weights)

    def exact_free_energy(self, bin_edges: Array, temperature: float = 1.0) -> Array:
        """The true value for each bin at this temperature, least 0."""
        of_start, of_target = _slices(self, tuple(bin_edges))
        log_density = (1 - temperature) * of_start + temperature * of_target
        top = log_density.max(axis=1)
        total = np.exp(np.maximum(log_density - top[:, None], -50)).sum(axis=1)
        energy = -top - np.log(total * np.diff(bin_edges))
        return energy - energy.min()

    @property
    def exact_log_evidence(self) -> float:
        """The log of the target's integral."""
        return math.log(self._masses.sum())

    @property
    def exact_weights(self) -> Array:
        """The target's share in each well."""
        return self._masses / self._masses.sum()

    @cached_property
    def _masses(self) -> Array:
        nodes = np.arange(_STEP / 2 - _REACH, _REACH, _STEP)
        points = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
        heights = self.log_target(points)
        points, heights = points[heights > -40], heights[heights > -40]
        return np.bincount(self.mode(points), np.exp(heights), len(self.centres)) * _STEP**2


@lru_cache(maxsize=8)  # the page asks at every frame
def _slices(model: Landscape, edges: tuple[float, ...]) -> tuple[Array, Array]:
    """The log start and log target at the nodes of each bin, each plus its node's log weight."""
    nodes, weights = np.polynomial.legendre.leggauss(math.ceil(_FEWEST_NODES / (len(edges) - 1)))
    along = np.array(edges[:-1])[:, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    cos, sin = model.direction
    points = along[..., None, None] * (cos, sin) + (_ACROSS[:, None] * (-sin, cos) + model.origin)
    log_weights = np.log(np.outer(weights, np.gradient(_ACROSS))).ravel()
    start, target = (
        frozen(log_density(points.reshape(-1, 2)).reshape(len(along), -1) + log_weights)
        for log_density in (model.log_start, model.log_target)
    )
    return start, target


def log_normal(x: Array, mean: Array | float, deviation: float) -> Array:
    return -0.5 * ((x - mean) / deviation) ** 2 - math.log(deviation * math.sqrt(2 * math.pi))
