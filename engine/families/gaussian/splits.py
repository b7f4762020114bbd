"""Splitting a component in two, and merging two, keeping their mean and covariance.

With shares a and b, the halves differ by Δ in mean and by D in covariance. Together they have the
covariance Σ = W + ab ΔΔᵀ, where W is the average of their own. A split draws Δ and D, on the scales
of Σ and W. From means and covariances to these the Jacobian is 1, which leaves that from a
covariance to its Bartlett factors. One column is held as two, the second with variance 1.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array


class KeepingMoments(NamedTuple):
    """A `Splitter`. The halves' parameters beyond a Gaussian's differ by a standard normal draw."""

    own: int  # the parameters that a Gaussian has

    def split(self, rng: Generator, whole: Array, a: Array, members: Array) -> tuple[Array, Array]:
        (one, other), rest = _split(rng, whole[: self.own], a, members), whole[self.own :]
        apart = rng.standard_normal(rest.shape)
        return np.vstack([one, rest - (1 - a) * apart]), np.vstack([other, rest + a * apart])

    def merge(self, one: Array, other: Array, a: Array) -> Array:
        rest = (a * one + (1 - a) * other)[self.own :]
        return np.vstack([_merge(one[: self.own], other[: self.own], a), rest])

    def log_split(self, whole: Array, one: Array, other: Array, a: Array, members: Array) -> Array:
        rest = ((other - one)[self.own :] ** 2 + math.log(2 * math.pi)).sum(axis=0) / 2
        return _log_split(whole[: self.own], one[: self.own], other[: self.own], a, members) - rest


def _split(rng: Generator, whole: Array, a: Array, members: Array) -> tuple[Array, Array]:
    (mean_x, mean_y, *both), (apart, unlike) = _moments(whole), _reach(whole, members)
    u, uu, v, uv, vv = [*rng.standard_normal(whole.shape), 0.0, 0.0, 0.0][:5]
    alone, along, across = _root(both)
    x, y = apart * (alone * u + along * v), apart * across * v  # Δ √(ab)
    within = both[0] - x * x, both[1] - x * y, both[2] - y * y
    alone, along, across = _root(within)
    xx = alone * (alone * uu + along * uv) + along * along * vv
    differences = xx, across * (alone * uv / 2 + along * vv), across * across * vv

    def half(side: Array) -> Array:
        shift = side / np.sqrt(a * (1 - a))
        own = [w + side * unlike * d for w, d in zip(within, differences, strict=True)]
        return _theta(mean_x + shift * x, mean_y + shift * y, own, len(whole))

    return half(a - 1), half(a)


def _merge(one: Array, other: Array, a: Array) -> Array:
    (x, y, xx, xy, yy), (u, v, *_) = _pair(one, other, a)
    ab = a * (1 - a)
    return _theta(x, y, (xx + ab * u * u, xy + ab * u * v, yy + ab * v * v), len(one))


def _log_split(whole: Array, one: Array, other: Array, a: Array, members: Array) -> Array:
    (_, _, *within), (x, y, xx, xy, yy) = _pair(one, other, a)
    (apart, unlike), columns = _reach(whole, members), 1 + (len(whole) > 2)
    alone, along, across = _root(_moments(whole)[2:])
    apart /= np.sqrt(a * (1 - a))
    squares = (((x - along * y / across) / alone) ** 2 + (y / across) ** 2) / apart**2
    volume = alone * across * apart**columns

    alone, along, across = _root(within)
    vv = yy / (across * across)
    uv = (xy / across - along * vv) / alone
    uu = ((xx - along * along * vv) / alone - 2 * along * uv) / alone
    squares += (uu * uu + 4 * uv * uv + vv * vv) / unlike**2
    volume *= (alone * across) ** (columns + 1) * (unlike if columns == 1 else unlike**3 / 2)
    growth = one + other - whole
    jacobian = growth[1] if columns == 1 else growth[2] + 2 * growth[4]
    return -np.log(volume * (2 * math.pi) ** (len(whole) / 2)) - squares / 2 - jacobian


def _moments(theta: Array) -> tuple[Any, ...]:
    """The means and the covariance, before the floor."""
    last = np.exp(-theta[-1])
    if len(theta) == 2:
        return theta[0], 0.0, last, 0.0, 1.0
    return theta[0], theta[1], np.exp(-theta[2]) + theta[3] ** 2 * last, -theta[3] * last, last


def _theta(x: Array, y: Array, covariance: Any, parameters: int) -> Array:
    alone, along, across = _root(covariance)
    if parameters == 2:
        return np.array([x, -2 * np.log(alone)])
    return np.array([x, y, -2 * np.log(alone), -along / across, -2 * np.log(across)])


def _root(matrix: Any) -> tuple[Any, Any, Any]:
    """The sd of x given y, its slope times the sd of y, and that. NaN if it is no covariance."""
    along = matrix[1] / (across := np.sqrt(matrix[2]))
    return np.sqrt(matrix[0] - along * along), along, across


def _pair(one: Array, other: Array, a: Array) -> tuple[list[Any], list[Any]]:
    """The average of their moments, and the difference."""
    pairs = list(zip(_moments(one), _moments(other), strict=True))
    return [a * p + (1 - a) * q if np.ndim(p) else p for p, q in pairs], [q - p for p, q in pairs]


def _reach(whole: Array, members: Array) -> tuple[Array, Array]:
    """The sizes of Δ and D. The more values a component has, the less its halves can differ."""
    loose = 1 / np.sqrt(np.sqrt(1 + members / 50))
    return (0.55 if len(whole) == 2 else 0.4) * np.sqrt(loose), loose
