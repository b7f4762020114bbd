"""Recording what a numpy function computes, and working out its derivatives.

The function is called once, on `Symbol`s in place of arrays. Each operation on a symbol adds a step
to a `Trace`. Whatever involves the data alone is left to numpy, which works it out once for each
row. A function that does anything else, such as to branch on a value, raises an exception.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from fesmc.arrays import Array

Operand: TypeAlias = "Symbol | Column | float"
LEAVES = ("parameter", "remainder", "field", "number", "whole", "index")
OVER_THE_INDEX = ("total", "largest")  # these steps end a loop, in which "index" counts from 0


class Step(NamedTuple):
    """An operation on earlier steps, by their places. A leaf has one number that says which."""

    name: str
    operands: tuple[int, ...]


class Program(NamedTuple):
    """The shape of a formula without its numbers, so that one compilation serves all data sets."""

    steps: tuple[Step, ...]
    outputs: tuple[int, ...]


class _Traced(NDArrayOperatorsMixin):
    """Takes the place of an array, and hands numpy's calls on to `_apply`."""

    __hash__ = object.__hash__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            return NotImplemented
        return _apply(ufunc, inputs)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        return NotImplemented if options else _apply(function, inputs)

    def __array__(self, *args: Any, **options: Any) -> Array:
        raise TypeError("A symbol has no values.")

    def __bool__(self) -> bool:
        raise TypeError("A symbol has no truth value.")

    # `x += y` must make a new symbol, since others may share the old one.
    __iadd__, __isub__ = NDArrayOperatorsMixin.__add__, NDArrayOperatorsMixin.__sub__
    __imul__, __itruediv__ = NDArrayOperatorsMixin.__mul__, NDArrayOperatorsMixin.__truediv__

    def clip(self, low: float, high: float) -> Any:
        return np.minimum(np.maximum(self, low), high)


class Column(_Traced):
    """One number for each row of data, which `of` works out from the rows' fields."""

    def __init__(self, of: Callable[[Array], Array]) -> None:
        self.of = of


class Symbol(_Traced):
    """A quantity that depends on the parameters."""

    def __init__(self, trace: "Trace", place: int) -> None:
        self.trace, self.place = trace, place


class Trace:
    """The steps so far. No step is recorded twice."""

    def __init__(self, single_precision: bool = False) -> None:
        self.steps: list[Step] = []
        self.numbers: list[float] = []
        self.columns: list[Column] = []
        self._single_precision = single_precision
        self._places: dict[Step, int] = {}
        self._fields: dict[int, int] = {}
        self._slopes: dict[tuple[int, int], Operand] = {}

    def parameters(self, count: int) -> tuple[Symbol, ...]:
        return tuple(self._add(Step("parameter", (j,))) for j in range(count))

    def index(self, count: int) -> Symbol:
        return self._add(Step("index", (count,)))

    def program(self, outputs: Sequence[Operand]) -> Program:
        places = tuple(self._place(each) for each in outputs)
        return Program(tuple(self.steps), places)

    def record(self, name: str, *operands: Operand) -> Operand:
        left, right = operands[0], operands[-1]
        zeros, ones = ([type(x) is int and x == n for x in (left, right)] for n in (0, 1))
        if name == "multiply" and any(zeros + ones):
            return 0 if any(zeros) else operands[ones[0]]
        if (name == "add" and any(zeros)) or (name == "subtract" and zeros[1]):
            return operands[zeros[0]]
        found = self._add(Step(name, tuple(map(self._place, operands))))
        return self._with_remainders(found, left, right) if self._single_precision else found

    def _with_remainders(self, found: Symbol, left: Operand, right: Operand) -> Operand:
        """Add what rounding a parameter to float32 takes from y − μ, and from its exponential."""
        name = self.steps[found.place].name
        if name not in ("subtract", "exp") or (lost := self._remainder(right)) is None:
            return found
        if name == "exp":
            return found + found * lost
        if not isinstance(left, Column):
            return found
        rest = Column(lambda fields: (values := left.of(fields)) - values.astype(np.float32))
        return found + self._add(Step("subtract", (self._place(rest), lost.place)))

    def _remainder(self, of: Operand) -> Symbol | None:
        """Return what rounding takes from a parameter or its negative, and None for all else."""
        name, operands = self.steps[of.place] if isinstance(of, Symbol) else ("", ())
        if name == "subtract" and self.steps[operands[0]] == Step("whole", (0,)):
            lost = self._remainder(Symbol(self, operands[1]))
            return None if lost is None else self._add(Step(name, (operands[0], lost.place)))
        return self._add(Step("remainder", operands)) if name == "parameter" else None

    def _add(self, step: Step) -> Symbol:
        if step not in self._places:
            self._places[step] = len(self.steps)
            self.steps.append(step)
        return Symbol(self, self._places[step])

    def _place(self, operand: Operand) -> int:
        if isinstance(operand, Symbol):
            return operand.place
        if isinstance(operand, Column):
            if id(operand) not in self._fields:
                self._fields[id(operand)] = len(self.columns)
                self.columns.append(operand)
            return self._add(Step("field", (self._fields[id(operand)],))).place
        if type(operand) is int:
            return self._add(Step("whole", (operand,))).place
        if (number := np.asarray(operand, float).item()) not in self.numbers:
            self.numbers.append(number)
        return self._add(Step("number", (self.numbers.index(number),))).place

    def slope(self, of: Operand, parameter: int) -> Operand:
        """Return the derivative along one parameter, by the chain rule."""
        if not isinstance(of, Symbol):
            return 0
        for place in range(of.place + 1):
            if (place, parameter) not in self._slopes:
                self._slopes[place, parameter] = self._slope(place, parameter)
        return self._slopes[of.place, parameter]

    def _slope(self, place: int, parameter: int) -> Operand:
        name, operands = self.steps[place]
        if name in LEAVES:
            return int(name == "parameter" and operands == (parameter,))
        slopes = [self._slopes[each, parameter] for each in operands]
        if name not in _CHAIN_RULE or all(map(is_zero, slopes)):
            return 0
        values = [Symbol(self, each) for each in operands]
        return _CHAIN_RULE[name](Symbol(self, place), values, slopes)


def is_zero(operand: Operand) -> bool:
    """Say whether it is known to be 0 whatever the parameters and the data."""
    return type(operand) is int and operand == 0


def polynomial(x: Any, coefficients: Sequence[Any]) -> Any:
    """Return a polynomial's value by Horner's rule. The highest power comes first."""
    if isinstance(x, Symbol):
        return x.trace.record("polynomial", x, *coefficients)
    return reduce(lambda total, each: total * x + each, coefficients)


def log_sum(term: Callable[[Any], Any], count: int, like: Any) -> Any:
    """Return log Σ exp(term(j)) for j under `count`. If `like` is a symbol, this records a loop."""
    if not isinstance(like, Symbol):
        return reduce(np.logaddexp, map(term, range(count)))
    each = term(like.trace.index(count))
    largest = like.trace.record("largest", each)
    return largest + np.log(like.trace.record("total", np.exp(each - largest)))


def _slope_of_polynomial(value: Any, x: list[Any], d: list[Any]) -> Any:
    derivative = [power * each for power, each in enumerate(reversed(x[1:]))][:0:-1]
    varies = any(isinstance(each, Symbol) for each in d[1:])
    return d[0] * polynomial(x[0], derivative or [0]) + (polynomial(x[0], d[1:]) if varies else 0)


# From a step's value, its operands x and their slopes d.
_CHAIN_RULE: dict[str, Callable[[Any, list[Any], list[Any]], Any]] = {
    "add": lambda value, x, d: d[0] + d[1],
    "subtract": lambda value, x, d: d[0] - d[1],
    "multiply": lambda value, x, d: d[0] * x[1] + x[0] * d[1],
    "square": lambda value, x, d: 2 * d[0] * x[0],
    "reciprocal": lambda value, x, d: -d[0] * value * value,
    "exp": lambda value, x, d: d[0] * value,
    "log": lambda value, x, d: d[0] / x[0],
    "log1p": lambda value, x, d: d[0] / (1 + x[0]),
    "sqrt": lambda value, x, d: 0.5 * d[0] / value,
    "maximum": lambda value, x, d: np.where(x[0] > x[1], *d),
    "minimum": lambda value, x, d: np.where(x[0] < x[1], *d),
    "where": lambda value, x, d: np.where(x[0], *d[1:]),
    "polynomial": _slope_of_polynomial,
    "total": lambda value, x, d: value.trace.record("total", d[0]),
}


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, _Traced) or exponent not in (-2, -1, 2, 3, 4):
        return np.exp(exponent * np.log(base))
    if exponent < 0:
        return 1 / (base if exponent == -1 else np.square(base))
    return reduce(np.multiply, [base] * int(exponent - 2), np.square(base))


# numpy's other functions, in terms of those above. A comparison gives 1 or 0.
_REWRITTEN: dict[str, Callable[..., Any]] = {
    "divide": lambda a, b: a * (np.reciprocal(b) if isinstance(b, Symbol) else 1 / b),
    "negative": lambda a: 0 - a,
    "absolute": lambda a: np.maximum(a, -a),
    "power": _power,
    "expm1": lambda a: np.exp(a) - 1,
    "logaddexp": lambda a, b: np.maximum(a, b) + np.log1p(np.exp(-abs(a - b))),
    "greater": lambda a, b: np.less(b, a),
    "clip": lambda a, low, high: a.clip(low, high),
    "zeros_like": lambda a: 0,
}


def _apply(function: Any, inputs: Sequence[Any]) -> Any:
    if not (symbols := [each for each in inputs if isinstance(each, Symbol)]):
        return Column(
            lambda fields: function(*(x.of(fields) if isinstance(x, Column) else x for x in inputs))
        )
    if getattr(np, name := function.__name__, None) is not function:
        return NotImplemented
    if name in _REWRITTEN:
        return _REWRITTEN[name](*inputs)
    if name in _CHAIN_RULE or name == "less":
        return symbols[0].trace.record(name, *inputs)
    return NotImplemented
