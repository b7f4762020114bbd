"""Settings that take a word or a value, and the checks of those values."""

import itertools
import numbers
from collections.abc import Callable
from typing import Any

import param


class Flexible(param.Parameter):
    """A setting that takes one of some `words`, or a value that `convert` accepts.

    `convert` returns the value in its standard form, or None to refuse it; `expects` says what
    it wants.
    """

    __slots__ = ["convert", "expects", "words"]

    def __init__(
        self,
        default: Any,
        *,
        words: tuple[str, ...],
        expects: str,
        convert: Callable[[Any], Any],
        **options: Any,
    ) -> None:
        self.words, self.expects, self.convert = words, expects, convert
        super().__init__(default=default, **options)


def is_number(value: Any) -> bool:
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return is_real and bool(abs(value) < 1e300)


def _numbers(value: Any) -> tuple[float, ...]:
    """The finite numbers of a list, or nothing if it is anything else."""
    is_list = isinstance(value, list | tuple) and all(map(is_number, value))
    return tuple(map(float, value)) if is_list else ()


def whole_number(value: Any, low: float, high: float) -> int | None:
    return int(value) if is_number(value) and value % 1 == 0 and low <= value <= high else None


def positive_range(value: Any) -> tuple[float, ...] | None:
    pair = _numbers(value)
    return pair if len(pair) == 2 and 1e-30 <= pair[0] < pair[1] / 1.001 <= 1e6 else None


def temperatures(value: Any) -> int | tuple[float, ...] | None:
    if not (ladder := _numbers(value)):
        return whole_number(value, 1, 10_000)
    ladder = ladder[1:] if ladder[0] == 0 else ladder
    rising = all(a < b for a, b in itertools.pairwise((0.0, *ladder)))
    return ladder if rising and ladder[-1:] == (1.0,) else None


def rounding_steps(value: Any) -> float | tuple[float, ...] | None:
    if is_number(value):
        return float(value) if value >= 0 else None
    pair = _numbers(value)
    return pair if len(pair) == 2 and min(pair) >= 0 else None
