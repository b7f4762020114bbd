"""Four more landscapes, each hard for a straight reaction coordinate in its own way."""

import math
from dataclasses import dataclass

import numpy as np

from fesmc.arrays import Array
from fesmc.models.landscape import Landscape, LandscapeDescription


class _UnequalDescription(LandscapeDescription):
    about = "The particles start in the left well, and the right one is four times as likely."
    wells = ("left", "right")


@dataclass(frozen=True)
class UnequalWells(Landscape):
    """Wells at (±1, 0), the right one four times as high. y is independent of x, so no help.

    Parameters
    ----------
    barrier : float, default 16
        How far the log density falls between the wells.
    angle : float, default 0
        The direction of the reaction coordinate, in degrees from x towards y.

    Examples
    --------
    >>> from fesmc.models import UnequalWells
    >>> UnequalWells(angle=90).angle
    90
    """

    barrier: float = 16.0

    centres = ((-1, 0), (1, 0))
    _start_widths = (0.28, 0.28)
    described_by = _UnequalDescription

    def log_target(self, particles: Array) -> Array:
        x, y = particles.T
        way = np.clip(x, 0, 1)  # from the barrier to the right well
        lift = math.log(4) * way**2 * (3 - 2 * way)
        return lift - self.barrier * (x**2 - 1) ** 2 - 0.5 * (y / 0.3) ** 2


class _MullerBrownDescription(LandscapeDescription):
    label = "Müller–Brown"
    about = (
        "A test surface from chemistry. The particles start in the lower well, and a bent path "
        "leads to the upper one, which is the deepest. The bias can follow it along x or y."
    )
    wells = ("lower", "middle", "upper")


# Each term of the energy is height × exp(a u² + b u v + c v²), with (u, v) = (x − x₀, y − y₀).
_TERMS = (
    # height, x₀, y₀, a, b, c
    (-200, 1, 0, -1, 0, -10),
    (-100, 0, 0.5, -1, 0, -10),
    (-170, -0.5, 1.5, -6.5, 11, -6.5),
    (15, -1, 1, 0.7, 0.6, 0.7),
)
_LOWER_WELL, _HIGHER_PASS = -108.167, -40.665  # the energy there


@dataclass(frozen=True)
class MullerBrown(Landscape):
    """The surface of Müller & Brown (1979), scaled to give the barrier.

    Parameters
    ----------
    barrier : float, default 12
        How far the log density falls between the wells.
    angle : float, default 0
        The direction of the reaction coordinate, in degrees from x towards y.

    Examples
    --------
    >>> from fesmc.models import MullerBrown
    >>> MullerBrown(angle=90).angle
    90
    """

    centres = ((0.623, 0.028), (-0.050, 0.467), (-0.558, 1.442))
    origin = (-0.1, 0.8)
    window = ((-1.6, 1.3), (-0.5, 2.0))
    described_by = _MullerBrownDescription

    def log_target(self, particles: Array) -> Array:
        x, y = particles.T
        energy = np.zeros(len(particles))
        for height, x0, y0, a, b, c in _TERMS:
            u, v = x - x0, y - y0
            energy += height * np.exp(np.clip(u * (a * u + b * v) + c * v**2, -50, 50))
        return self.barrier * (_LOWER_WELL - energy) / (_HIGHER_PASS - _LOWER_WELL)


class _RingDescription(LandscapeDescription):
    about = (
        "Three equal wells on a circular valley, and particles that start in the left one. "
        "Along x or along y, the bias finds all three."
    )
    wells = ("left", "upper", "lower")


@dataclass(frozen=True)
class Ring(Landscape):
    """Three equal wells on the unit circle, with a pass midway between each two.

    Parameters
    ----------
    barrier : float, default 12
        How far the log density falls between the wells.
    angle : float, default 0
        The direction of the reaction coordinate, in degrees from x towards y.

    Examples
    --------
    >>> from fesmc.models import Ring
    >>> Ring(angle=90).angle
    90
    """

    centres = ((-1, 0), (0.5, math.sqrt(0.75)), (0.5, -math.sqrt(0.75)))
    window = ((-1.8, 1.8), (-1.3, 1.3))
    described_by = _RingDescription

    def log_target(self, particles: Array) -> Array:
        x, y = particles.T
        radius = np.sqrt(x**2 + y**2)
        cos = x / np.maximum(radius, 1e-300)
        along = (1 + cos * (4 * cos**2 - 3)) / 2  # (1 + cos 3θ) / 2
        return -self.barrier * (along + 8 * (radius - 1) ** 2)


class _GridDescription(LandscapeDescription):
    label = "Grid of modes"
    about = (
        "Nine equally deep wells, and particles that start at the bottom left. The barriers run "
        "both ways, so x crosses only half of them. Raise them to 20, and the angle matters."
    )
    wells = tuple(
        f"{row} {column}"
        for row in ("bottom", "middle", "top")
        for column in ("left", "centre", "right")
    )


_SPACING = 0.9


@dataclass(frozen=True)
class ModeGrid(Landscape):
    """Three rows of three wells, with a wall around them. x and y are independent.

    Parameters
    ----------
    barrier : float, default 12
        How far the log density falls between the wells.
    angle : float, default 0
        The direction of the reaction coordinate, in degrees from x towards y.

    Examples
    --------
    >>> from fesmc.models import ModeGrid
    >>> ModeGrid(angle=90).angle
    90
    """

    centres = tuple((i * _SPACING, j * _SPACING) for j in (-1, 0, 1) for i in (-1, 0, 1))
    window = ((-1.8, 1.8), (-1.3, 1.3))
    _start_widths = (0.22, 0.22)
    described_by = _GridDescription

    def log_target(self, particles: Array) -> Array:
        past = math.pi * (np.abs(particles.T) / _SPACING - 1)  # the last row or column
        height = np.where(past < 0, np.sin(past), past) ** 2
        return -self.barrier * (height[0] + height[1])
