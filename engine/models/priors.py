"""Priors, as functions from standard normal deviates to the parameters' values.

The sampler moves the deviates, so every prior looks the same to it. A value that is NaN or
infinite means that the prior's tail cannot be followed that far.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fesmc.arrays import Array

_LAST_OF_THE_CUBE = 7.5  # in deviates: floats are too coarse any nearer to 1
_BULK = 6.0  # in deviates: within this, scipy's quantiles are accurate for every distribution
_TAIL_VALUES = 100_000  # of a discrete prior, that are listed in each tail


class Independent:
    """The prior of all the parameters, from a distribution for each. Arrays have shape (d, n)."""

    def __init__(self, laws: Mapping[str, object]) -> None:
        if not (isinstance(laws, Mapping) and laws and all(isinstance(n, str) for n in laws)):
            raise ValueError(
                "prior must map each parameter's name to a distribution, as in "
                f"{{'a': scipy.stats.uniform(0, 1)}}, not {laws!r:.60}."
            )
        self.names, self._each = tuple(laws), [Prior(name, law) for name, law in laws.items()]

    @cached_property
    def whole(self) -> tuple[bool, ...]:
        return tuple(prior.whole for prior in self._each)

    def __call__(self, normals: Array) -> Array:
        return np.array([prior(row) for prior, row in zip(self._each, normals, strict=True)])


class Transformed:
    """The same, from a user's function of the unit cube, which takes one point or a batch."""

    def __init__(self, transform: Callable[[Array], object], names: Sequence[str] | None) -> None:
        if not callable(transform):
            raise ValueError(f"transform must be a function, not {transform!r:.60}.")
        listed = () if names is None or isinstance(names, str) else tuple(names)
        if not (listed and all(isinstance(n, str) and listed.count(n) == 1 for n in listed)):
            raise ValueError(
                "With transform, names must list a different name for each parameter, as in "
                f"['a', 'b'], not {names!r:.60}."
            )
        self.names, self.whole = tuple(map(str, listed)), (False,) * len(listed)
        self._transform = transform

    def __call__(self, normals: Array) -> Array:
        from scipy.special import ndtr

        cube, found = ndtr(normals.T), np.full(normals.T.shape, np.nan)
        inside = ((cube > 0) & (normals.T < _LAST_OF_THE_CUBE)).all(axis=1)
        if inside.any():
            found[inside] = self._values(cube[inside], self._takes_batches)
        if (bad := np.isnan(found).any(axis=1) & (np.abs(normals) < _BULK).all(axis=0)).any():
            raise ValueError(f"transform gave NaN at {cube[bad][0].tolist()}.")
        return found.T

    @cached_property
    def _takes_batches(self) -> bool:
        size = len(self.names)
        cube = np.random.default_rng(0).random((size + 5, size))
        try:
            batch = self._checked(cube)
        except ValueError:
            return False
        try:
            return np.allclose(batch, self._values(cube, False), 1e-9, 0, equal_nan=True)
        except ValueError:
            return True

    def _values(self, cube: Array, batch: bool) -> Array:
        return self._checked(cube) if batch else np.array([*map(self._checked, cube)])

    def _checked(self, cube: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                values = self._transform(cube.copy())  # many write into their argument
            if values is not None and np.size(found := np.asarray(values, float)) == cube.size:
                return found.reshape(cube.shape)
        except Exception as error:
            where = cube.tolist() if cube.ndim == 1 else f"a batch of {len(cube)} points"
            raise ValueError(
                f"transform raised {type(error).__name__} ({error}) at {where}."
            ) from error
        raise ValueError(
            f"transform must return a value for each of {', '.join(self.names)}, "
            f"and gave {values!r:.60}."
        )


class Prior:
    """Wraps a distribution of scipy.stats, in its classic or its newer form."""

    def __init__(self, name: str, law: Any) -> None:
        sides = [("ppf", "isf"), ("icdf", "iccdf")]
        found = next(((getattr(law, a), getattr(law, b)) for a, b in sides if hasattr(law, b)), ())
        try:
            with np.errstate(all="ignore"):
                sound = all(not np.ndim(value := side(0.3)) and value == value for side in found)
        except (TypeError, ValueError):
            sound = False
        if not (found and sound):
            raise ValueError(
                f"The prior of {name} must be a distribution of one number with valid parameters, "
                f"such as scipy.stats.norm(0, 1), not {law!r:.60}. "
                "A uniform one from a to b is scipy.stats.uniform(a, b - a)."
            )
        self.name, self._law, (self._below, self._above) = name, law, found
        self._kind = getattr(getattr(law, "dist", None), "name", type(law).__name__).lower()
        self._discrete = hasattr(law, "pmf") and bool(law.pmf(self._below(0.3)) > 0)

    @cached_property
    def whole(self) -> bool:
        """Whether its values are whole numbers."""
        if not self._discrete:
            return False
        return bool((self._quantiles(np.linspace(-_BULK, _BULK, 200)) % 1 == 0).all())

    def __call__(self, normals: Array) -> Array:
        if self._kind in ("norm", "normal"):
            middle, spread = self._line
            return middle + spread * normals
        found, far = np.empty(len(normals)), np.abs(normals) > _BULK
        found[~far] = self._in_the_bulk(normals[~far])
        if far.any():
            found[far] = (self._in_a_discrete_tail if self.whole else self._quantiles)(normals[far])
        return found

    @cached_property
    def _line(self) -> tuple[float, float]:
        return float(self._law.mean()), float(self._above(0.15865525393145707) - self._law.mean())

    def _quantiles(self, normals: Array) -> Array:
        from scipy.special import ndtr

        tails, high, found = ndtr(-np.abs(normals)), normals > 0, np.empty(len(normals))
        with np.errstate(all="ignore"):
            found[high], found[~high] = self._above(tails[high]), self._below(tails[~high])
        return np.where(tails > 0, found, np.nan)

    @cached_property
    def _in_the_bulk(self) -> Callable[[Array], Array]:
        """A spline, if it is as good as the quantiles. Some take scipy milliseconds each."""
        from scipy.interpolate import CubicSpline
        from scipy.special import ndtr

        knots = np.linspace(-_BULK, _BULK, 601)
        if self._discrete or not hasattr(self._law, "cdf"):
            return self._quantiles
        if not (np.abs(values := self._quantiles(knots)) < 1e100).all():
            return self._quantiles
        spline, between = CubicSpline(knots, values), (knots[1:] + knots[:-1]) / 2
        errors = np.abs(self._law.cdf(spline(between)) - ndtr(between))
        accurate = errors < 1e-5 * ndtr(-np.abs(between)) + 1e-11
        return spline if accurate.all() else self._quantiles

    def _in_a_discrete_tail(self, normals: Array) -> Array:
        """scipy takes an upper quantile from 1 − p, which is 1 once p is under 1e-16."""
        from scipy.special import log_ndtr

        found = np.empty(len(normals))
        for sign, (values, log_tails) in self._tails.items():
            rows = np.flatnonzero(sign * normals > 0)
            places = np.searchsorted(-log_tails, -log_ndtr(-sign * normals[rows])) - 1
            found[rows] = values[places.clip(0)]
            beyond = rows[places == len(values) - 1]
            found[beyond] = self._quantiles(normals[beyond])
        return found

    @cached_property
    def _tails(self) -> dict[int, tuple[Array, Array]]:
        """For each side: values, outwards, and the log probability of each or any beyond it."""
        law, found = self._law, {}
        for sign, rest in ((-1, law.cdf), (1, getattr(law, "sf", None) or law.ccdf)):
            values = self._quantiles(np.array([sign * _BULK])) + sign * np.arange(_TAIL_VALUES)
            with np.errstate(all="ignore"):
                terms = np.append(law.logpmf(values[:-1]), np.log(rest(values[-2] - (sign < 0))))
                found[sign] = values, np.logaddexp.accumulate(np.fmax(terms, -np.inf)[::-1])[::-1]
        return found
