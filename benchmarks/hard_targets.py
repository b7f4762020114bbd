"""Targets on which samplers fail in different ways, each with its answer.

The prior is uniform within ±`half`. Likelihoods take points of shape (n, d). The peers' runner
imports this too, so it must not need fesmc.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

Function = Callable[[np.ndarray], np.ndarray]


class Hard(NamedTuple):
    half: np.ndarray
    log_likelihood: Function
    log_integral: float  # of the likelihood over the box
    region: Function
    share: float  # of the posterior that lies in the region
    periodic: tuple[int, ...] = ()  # the places of any angles

    @property
    def log_evidence(self) -> float:
        return self.log_integral - float(np.log(2 * self.half).sum())


def bell(x: np.ndarray, width: np.ndarray | float) -> np.ndarray:
    """The log density of independent normals around 0, summed along each row."""
    return (-0.5 * np.square(x / width) - np.log(width * math.sqrt(2 * math.pi))).sum(axis=1)


def eggbox() -> Hard:
    """Many equal peaks (Feroz & Hobson 2008), moved so that the box is centred."""

    def height(x: np.ndarray) -> np.ndarray:
        return (2 + np.sin(x / 2).prod(axis=1)) ** 5

    step = 10 * math.pi / 1500
    line = np.arange(step / 2 - 5 * math.pi, 5 * math.pi, step)
    heights = height(np.dstack(np.meshgrid(line, line)).reshape(-1, 2))
    total = np.logaddexp.reduce(heights) + 2 * math.log(step)
    return Hard(np.full(2, 5 * math.pi), height, total, lambda x: x[:, 0] > 0, 0.5)


def shells(size: int = 10) -> Hard:
    """Two spheres of radius 2 and thickness 0.1, with centres 7 apart."""
    shift = 3.5 * np.eye(size)[0]

    def height(x: np.ndarray) -> np.ndarray:
        radii = (np.linalg.norm(x + side, axis=1, keepdims=True) for side in (shift, -shift))
        return np.logaddexp(*(bell(radius - 2, 0.1) for radius in radii))

    nodes, weights = np.polynomial.hermite_e.hermegauss(size)
    moment = weights @ (2 + 0.1 * nodes) ** (size - 1) / weights.sum()
    total = math.log(4 * moment) + size / 2 * math.log(math.pi) - math.lgamma(size / 2)
    return Hard(np.full(size, 6.0), height, total, lambda x: x[:, 0] > 0, 0.5)


def unequal_modes(size: int = 10, narrow: float = 0.45) -> Hard:
    """The narrower of two distant modes has four times the mass."""

    def height(x: np.ndarray) -> np.ndarray:
        return np.logaddexp(bell(x - 3, narrow) + math.log(4), bell(x + 3, 1))

    return Hard(np.full(size, 10.0), height, math.log(5), lambda x: x.sum(axis=1) > 0, 0.8)


def spike_and_slab(size: int = 20) -> Hard:
    """A mode inside another, ten times as narrow and a hundred times as heavy (Skilling 2006)."""

    def height(x: np.ndarray) -> np.ndarray:
        return np.logaddexp(bell(x, 0.01) + math.log(100), bell(x, 0.1))

    def near(x: np.ndarray) -> np.ndarray:
        return np.square(x).mean(axis=1) < 0.025**2

    return Hard(np.full(size, 0.5), height, math.log(101), near, 100 / 101)


def ridge(size: int = 6) -> Hard:
    """Every second parameter lies within about 0.05 of the square of the one before it."""

    def height(x: np.ndarray) -> np.ndarray:
        return bell(x[:, ::2], 1) + bell(x[:, 1::2] - x[:, ::2] ** 2, 0.05)

    return Hard(np.full(size, 30.0), height, 0, lambda x: x[:, 0] > 1, math.erfc(0.5**0.5) / 2)


def funnel(size: int = 10) -> Hard:
    """The first parameter sets the scale of the rest (Neal 2003)."""

    def height(x: np.ndarray) -> np.ndarray:
        return bell(x[:, :1], 1.5) + bell(x[:, 1:], np.exp(x[:, :1] / 2))

    half = np.append(10.0, np.full(size - 1, 100.0))
    return Hard(half, height, 0, lambda x: x[:, 0] < -1.5, math.erfc(0.5**0.5) / 2)


def sinusoid(amplitude: float = 1.5) -> Hard:
    """Forty noisy values over 50,000 units of time, so its frequency has some 25,000 peaks.

    The parameters are the frequency less 0.25, the amplitude less 1.5, and the phase.
    """
    rng = np.random.default_rng(0)
    times = 2 * math.pi * rng.uniform(0, 50_000, 40)
    y = amplitude * np.sin(0.137 * times + 1) + rng.standard_normal(40)

    def height(x: np.ndarray) -> np.ndarray:
        curve = (x[:, 1:2] + 1.5) * np.sin((x[:, :1] + 0.25) * times + x[:, 2:])
        return -0.5 * np.square(y - curve).sum(axis=1)

    # Over the amplitude the integral is a normal one. The rest is a sum over a grid.
    turns, steps, sums = np.exp(2j * math.pi * np.arange(48) / 48), 500_000, []
    for frequencies in np.split((np.arange(steps) + 0.5) / (2 * steps), 500):
        waves = np.exp(1j * np.outer(frequencies, times))
        size = np.sqrt(20 - np.outer(np.square(waves).sum(axis=1), turns**2).real / 2)
        best = np.outer(waves @ y, turns).imag / size
        inside = special.ndtr(3 * size - best) - special.ndtr(-best)
        sums.append(np.sum(np.exp(best**2 / 2) * inside / size))
    total = math.log(sum(sums) * (2 * math.pi) ** 1.5 / (48 * 2 * steps)) - y @ y / 2
    share = sum(sums[136:138]) / sum(sums)
    half = np.array([0.25, 1.5, math.pi])
    return Hard(half, height, total, lambda x: np.abs(x[:, 0] + 0.25 - 0.137) < 0.001, share)


def planets() -> Hard:
    """Fifty radial velocities of a star with two planets, either of which may be called the first.

    Each planet has a log period, an amplitude, a small eccentricity and two angles. Then come the
    star's own velocity and its jitter. The integral is by importance sampling around one of the two
    modes, doubled, and has a standard error of 0.003.
    """
    rng = np.random.default_rng(3)
    times = np.sort(rng.uniform(0, 400, 50))
    half = np.array([*[math.log(150) / 2, 10, 0.25, math.pi, math.pi] * 2, 10, 5])
    lowest = np.array([*[math.log(2), 0, 0, 0, 0] * 2, -10, 0])

    def pull(planet: np.ndarray) -> np.ndarray:
        log_period, amplitude, eccentricity, periastron, phase = planet
        turn = 2 * math.pi * times / np.exp(log_period) + phase
        return amplitude * (
            np.cos(turn + periastron) + eccentricity * np.cos(2 * turn + periastron)
        )

    true = np.array([[math.log(12.3), 6, 0.1, 1, 2], [math.log(71), 4, 0.25, 4, 0.3]])
    y = pull(true[0]) + pull(true[1]) + 2 + rng.normal(0, 1.8, 50)

    def height(x: np.ndarray) -> np.ndarray:
        values = (x + half + lowest).T[:, :, None]
        left = y - pull(values[:5]) - pull(values[5:10]) - values[10]
        variance = 1.5**2 + values[11, :, 0] ** 2
        return -0.5 * np.square(left).sum(axis=1) / variance - 25 * np.log(variance)

    return Hard(half, height, -67.045, lambda x: x[:, 0] < x[:, 5], 0.5, (3, 4, 8, 9))


ALL = {
    make.__name__: make for make in (eggbox, shells, unequal_modes, spike_and_slab, ridge, funnel)
}
