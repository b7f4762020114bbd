"""Calling a user's log likelihood: in the form that it takes, and with its faults named."""

import inspect
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, Protocol

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels.threads import check_cancelled

PARTS = 64  # of a batch, for an executor or a checkpoint
_REPEATS = 3  # of the trial calls, to tell whether the function is noisy
# What a function raises when it is handed its parameters in the wrong form.
_WRONG_FORM = (TypeError, IndexError, KeyError, AttributeError)


class Executor(Protocol):
    """Its `map` may give the values or, as Dask's client does, futures of them."""

    def map(self, call: Callable[..., Array], parts: list[tuple[Array, Array]], /) -> Iterable: ...


class Fault(ValueError):
    """Of the user's function, at a point that the message names."""


@dataclass(frozen=True)
class Function:
    """From points (n, d) to n numbers. Only this travels to an executor's workers."""

    call: Callable[..., Any]
    names: tuple[str, ...]
    whole: tuple[bool, ...]  # which of the parameters are handed over as integers
    role: str  # its name in messages
    form: str = "array"  # or "keywords", or "mapping"
    batch: bool = False
    noise: float = 0.0  # the most that it was seen to change between calls at one point

    def suited(self, points: Array) -> "Function":
        """In the first form that works on these points: in a batch, if that gives the same."""
        try:
            inspect.signature(self.call).bind(**dict.fromkeys(self.names))
            forms = ["keywords"]
        except (TypeError, ValueError):
            forms = ["array", "mapping"]
        faults = []
        for form in forms:
            single, batched = (replace(self, form=form, batch=batch) for batch in (False, True))
            working = []
            for tried in (single, batched):
                try:
                    working.append((tried, np.array([tried(points) for _ in range(_REPEATS)])))
                except Fault as fault:
                    faults.append(fault)
            if working:
                (first, values), (last, others) = working[0], working[-1]
                noise = _noise(values)
                return replace(last if _alike(values[0], others[0], noise) else first, noise=noise)
        raise min(faults, key=lambda fault: isinstance(fault.__cause__, _WRONG_FORM))

    def gives(self, points: Array, values: Array) -> bool:
        """Say whether it has these values at these points, but for rounding and its own noise."""
        again = np.array([self(points) for _ in range(_REPEATS if self.noise else 1)])
        return _alike(again[0], values, max(self.noise, _noise(again)))

    def __call__(self, points: Array, excused: Any = None) -> Array:
        """A fault at a point that is `excused` gives −inf."""
        excused = np.zeros(len(points), bool) if excused is None else excused
        if self.batch or len(points) == 1:
            return self._checked(points, excused)
        found = np.empty(len(points))
        with np.errstate(all="ignore"):
            for i, point in enumerate(points.copy()):
                try:
                    value = self._given(point)
                except Exception:
                    value = None
                if not (isinstance(value, float) and value < math.inf):
                    value = self._checked(points[i : i + 1], excused[i : i + 1], value)[0]
                found[i] = value
                if not i % 16:
                    check_cancelled()
        return found

    def _given(self, points: Array) -> Any:
        if self.form == "array":
            return self.call(points.astype(np.int64) if all(self.whole) else points)
        named = dict(zip(self.names, points.T, strict=True))
        for name in compress(self.names, self.whole):
            named[name] = named[name].astype(np.int64) if self.batch else int(named[name])
        return self.call(**named) if self.form == "keywords" else self.call(named)

    def _checked(self, points: Array, excused: Array, value: Any = None) -> Array:
        try:
            with np.errstate(all="ignore"):
                if value is None:
                    value = self._given(points.copy("K") if self.batch else points[0].copy())
        except Exception as error:
            found = np.array([-np.inf])
            if middle := len(points) // 2:  # this raises at the first point that fails alone
                parts = slice(middle), slice(middle, None)
                found = np.concatenate([self._checked(points[p], excused[p]) for p in parts])
            if excused.any():
                return found
            raise self._fault(f"raised {type(error).__name__} ({error})", points) from error
        found = np.asarray(value)
        shapes = [(len(points),), (len(points), 1)] + [()] * (len(points) == 1)
        if found.dtype.kind not in "fiu" or found.shape not in shapes:
            what = f"an array of shape {found.shape}" if found.ndim else f"{value!r:.40}"
            raise self._fault(f"gave {what}", points, "It must give one number for each point.")
        found = found.astype(float).ravel()
        if (bad := ~(found < np.inf) & ~excused).any():
            what, advice = found[bad][0], "Give -inf where the parameters are impossible."
            raise self._fault(
                f"gave {'NaN' if math.isnan(what) else what}", points[bad][:1], advice
            )
        return np.where(found < np.inf, found, -np.inf)

    def _fault(self, what: str, points: Array, advice: str = "") -> Fault:
        where = ", ".join(f"{n}={v!r}" for n, v in zip(self.names, points[0].tolist(), strict=True))
        where = f"at {where}" if len(points) == 1 else f"for {len(points)} points, from {where}"
        return Fault(f"{self.role} {what} {where}. {advice}".strip())


def _noise(repeats: Array) -> float:
    """Return the largest spread within a column, unless rounding explains it."""
    finite = repeats[:, np.isfinite(repeats).all(axis=0)]
    spreads = np.ptp(finite, axis=0)
    return float(spreads[spreads > 1e-12 * (1 + np.abs(finite[0]))].max(initial=0))


def _alike(values: Array, others: Array, noise: float) -> bool:
    return np.allclose(values, others, rtol=1e-6, atol=1e-8 + 10 * noise)


def in_parts(
    function: Function, points: Array, excused: Array, executor: Executor | None
) -> Iterator[Array]:
    """Yield the values in order, a part at a time. A batch is split only for an executor."""
    count = 1 if function.batch and executor is None else PARTS
    splits = (np.array_split(each, min(count, len(points))) for each in (points, excused))
    parts = list(zip(*splits, strict=True))
    for each in (executor.map if executor else map)(_Part(function), parts):
        yield each.result() if hasattr(each, "result") else each
        check_cancelled()


@dataclass(frozen=True)
class _Part:
    function: Function

    def __call__(self, part: tuple[Array, Array]) -> Array:
        return self.function(*part)
