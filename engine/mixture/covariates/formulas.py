"""Model formulas, such as "age * site". They hold names and operators, and never run code.

Each name is replaced by one of ours before formulaic sees it, so it has nothing to evaluate.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

_NAME = r"`[^`]+`|[^\W\d][\w.]*"
_FACTOR = re.compile(rf"C\(\s*({_NAME})\s*\)|({_NAME})")
_OPERATORS = re.compile(r"(?:#|\b1\b|[\s+:*/()-])+")
_MOST_NAMES, _MOST_PRODUCTS = 20, 4  # each product doubles the terms


class Factor(NamedTuple):
    column: str
    as_levels: bool = False  # whether it is written C(column), so that its numbers are only names

    def __str__(self) -> str:
        name = self.column if self.column.isidentifier() else f"`{self.column}`"
        return f"C({name})" if self.as_levels else name


Term = tuple[Factor, ...]  # a product of these


@lru_cache(maxsize=64)
def parse(text: str) -> tuple[Term, ...]:
    """Return the terms after the intercept, or raise a ValueError that says what is allowed."""
    if text == "none":
        return ()
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    factors: dict[Factor, str] = {}

    def renamed(match: re.Match[str]) -> str:
        factor = Factor((match[1] or match[2]).strip("`"), bool(match[1]))
        return factors.setdefault(factor, f"v{len(factors)}")

    body = text.strip().removeprefix("~")
    shape, refusal = _FACTOR.sub("#", body), f"The formula {text!r:.80} cannot be used."
    if "#" in _FACTOR.sub("", body) or re.search(r"\*\s*\*|#\s*[(#]", shape):
        shape = ""
    if not _OPERATORS.fullmatch(shape):
        raise ValueError(
            f"{refusal} It may hold names of columns, the operators + : * / - and brackets, and "
            "C(name) for numbers that only name levels. Put a name with spaces in `backticks`. For "
            "a square or a logarithm, add a column to the data."
        )
    if shape.count("#") > _MOST_NAMES or shape.count("*") + shape.count(":") > _MOST_PRODUCTS:
        raise ValueError(
            f"{refusal} It may have {_MOST_NAMES} names, and {_MOST_PRODUCTS} of * and : together."
        )
    try:
        terms = [
            [str(each) for each in term.factors] for term in Formula(_FACTOR.sub(renamed, body))
        ]
    except FormulaicError:
        raise ValueError(f"{refusal} An operator or a bracket is out of place.") from None
    if ["1"] not in terms or len(terms) == 1:
        raise ValueError(f"{refusal} It needs a column, and must keep its intercept.")
    named = {name: factor for factor, name in factors.items()}
    found = (tuple(named[name] for name in term if name != "1") for term in terms)
    return tuple(dict.fromkeys(filter(None, found)))


def written(terms: Iterable[Iterable[Factor | str]]) -> str:
    return " + ".join(":".join(map(str, term)) for term in terms) or "none"


def factors_of(text: str) -> list[Factor]:
    return list(dict.fromkeys(factor for term in parse(text) for factor in term))


def columns_of(text: str) -> list[str]:
    return list(dict.fromkeys(factor.column for factor in factors_of(text)))


def without(text: str, column: str) -> str:
    """Return the formula without the terms that have this column."""
    return written(term for term in parse(text) if all(each.column != column for each in term))


def with_levels(text: str, columns: Iterable[str]) -> str:
    """Return the formula with C() around these columns."""
    if not (chosen := set(columns) & set(columns_of(text))):
        return text
    return written(
        [Factor(name, as_levels or name in chosen) for name, as_levels in term]
        for term in parse(text)
    )
