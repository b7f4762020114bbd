"""Settings that take a word or a value, and the checks of those values."""

import itertools
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import param

SLOPES = "slope_scale"
_SHAPES = ("delta", "alpha", "g", SLOPES)
MOST_COLUMNS = 50
_PER_COLUMN = ("mean", "kappa")
PER_COMPONENT, EQUAL = ("means", "mean_sd", "sd"), "equal_variances"
_NAMES = (*PER_COMPONENT, EQUAL, *_SHAPES, "h", *_PER_COLUMN)
_RIVALS = (("means", "mean"), ("mean_sd", "kappa"), ("means", "kappa"), ("sd", "h"))


class WordOrValue(param.Parameter):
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


def text(value: Any) -> str | None:
    return value if isinstance(value, str) and 0 < len(value.strip()) <= 1000 else None


def positive(value: Any) -> float | None:
    return float(value) if is_number(value) and 1e-100 < value < 1e100 else None


def family(value: Any) -> Any:
    """An instance of a `Family`, which this layer does not know by name."""
    if not hasattr(value, "sample_prior"):
        return None
    try:
        return value() if isinstance(value, type) else value
    except TypeError as error:
        raise ValueError(f"The family {value.__name__} cannot be made: {error}") from None


def positive_range(value: Any) -> tuple[float, ...] | None:
    pair = _numbers(value)
    return pair if len(pair) == 2 and 1e-30 <= pair[0] < pair[1] / 1.001 <= 1e6 else None


def limits(value: Any) -> tuple[float | None, ...] | None:
    """None stands for no limit, as an infinity does."""
    if not (isinstance(value, list | tuple) and len(value) == 2):
        return None
    pairs = zip(value, (-np.inf, np.inf), strict=True)
    low, high = ends = [None if end is None or end == far else end for end, far in pairs]
    given = _numbers([end for end in ends if end is not None])
    if not given or not given[0] < (given[-1] if None not in ends else np.inf):
        return None
    return low if low is None else given[0], high if high is None else given[-1]


def temperatures(value: Any) -> int | tuple[float, ...] | None:
    if not (ladder := _numbers(value)):
        return whole_number(value, 1, 10_000)
    ladder = ladder[1:] if ladder[0] == 0 else ladder
    rising = all(a < b for a, b in itertools.pairwise((0.0, *ladder)))
    return ladder if rising and ladder[-1:] == (1.0,) else None


def rounding_steps(value: Any) -> float | tuple[float, ...] | None:
    if is_number(value):
        return float(value) if value >= 0 else None
    steps = _numbers(value)
    return steps if 2 <= len(steps) <= MOST_COLUMNS and min(steps) >= 0 else None


def check_hyperparameters(given: Any) -> dict[str, Any] | None:
    """Explicit hyperparameters in standard form, or None if this is no mapping."""
    given = {EQUAL: True} if isinstance(given, str) and given == EQUAL else given
    if not isinstance(given, Mapping):
        return None
    for one, other in _RIVALS:
        if one in given and other in given:
            raise ValueError(f"The prior's {one} and {other} both say the same. Leave {other} out.")
    checked: dict[str, Any] = {}
    for name, value in given.items():
        if name not in _NAMES:
            raise ValueError(f"The prior has no {name!r:.40}; it takes {', '.join(_NAMES)}.")
        try:
            array = np.asarray(value, dtype=float)
        except (TypeError, ValueError, OverflowError):
            array = np.array(np.nan)
        shapes = [(), *((size,) for size in range(2, MOST_COLUMNS + 1) if name in _PER_COLUMN)]
        shapes += [array.shape] * (name in PER_COMPONENT and array.ndim == 1 and array.size > 0)
        if name == EQUAL:
            if array.shape or array not in (0, 1):
                raise ValueError(f"The prior's {name} must be true or false, not {value!r:.40}.")
            checked |= {name: True} if array else {}
            continue
        if array.shape not in shapes or not np.isfinite(array).all():
            raise ValueError(f"The prior's {name} must be a finite number, not {value!r:.40}.")
        if name in _SHAPES and not 0.01 <= array <= 1000:
            raise ValueError(f"The prior's {name} must be from 0.01 to 1,000, not {value!r}.")
        if name not in ("mean", "means") and (array <= 0).any():
            raise ValueError(f"The prior's {name} must be positive, not {value!r}.")
        array = np.atleast_1d(array) if name == "means" else array
        checked[name] = tuple(array.tolist()) if array.ndim else float(array)
    if EQUAL in checked and isinstance(checked.get("sd"), tuple):
        raise ValueError("Components with equal variances have one sd. Give the prior just one.")
    return checked
