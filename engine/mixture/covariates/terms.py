"""A formula's columns of numbers, whitened so that one prior suits them all.

They are centred, and made uncorrelated with a variance of 1. Independent normal priors on those
columns are Zellner's g-prior, which depends on neither units nor the reference level of a factor.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.covariates import cells, formulas
from fesmc.observations import Data, as_number

MOST_SLOPES = 20
_GRID = 2.0**-32  # rounding to this wipes out the last bits, which depend on the units


class Terms(NamedTuple):
    """Plain lists, as a saved run holds them."""

    formula: str
    levels: list[list[str]]  # of each of the formula's factors, or none if it is a number
    labels: list[str]  # of the slopes, such as "age" and "site[west]"
    centre: list[float]
    whitening: list[list[float]]
    sd: float  # of each whitened slope, under the prior

    @classmethod
    def of(cls, formula: str, data: Data, sd: float) -> "Terms":
        """Raise a ValueError unless these rows can tell every slope from the others."""
        levels = {factor: _levels_of(factor, data) for factor in formulas.factors_of(formula)}
        _check_size(formula, fewest_slopes(formula, data), data)
        columns = _columns(formula, [*levels.values()], data)
        _check_size(formula, len(columns), data)

        matrix = np.column_stack([*columns.values()])
        centre = np.average(matrix, 0, data.counts)
        weights = (1 if data.counts is None else data.counts[:, None]) / data.observations
        matrix = (matrix - centre) * np.sqrt(weights)
        units = np.maximum(np.abs(matrix).max(axis=0), 1e-100)
        root = np.asarray(np.linalg.qr(matrix / units, mode="r"))
        for label, own in zip(columns, [*root.diagonal(), *[0] * len(columns)], strict=False):
            if abs(own) < 1e-6:
                raise ValueError(
                    f"In the formula {formula!r}, {label!r} is constant or follows from the terms "
                    "before it, so the data cannot show its effect. Leave it out."
                )
        whitening = np.linalg.inv(root * np.sign(root.diagonal())[:, None]) / units[:, None]
        return cls(formula, [*levels.values()], [*columns], centre.tolist(), whitening.tolist(), sd)

    def whitened(self, data: Data) -> Array:
        """Return the columns for any rows, (rows, slopes)."""
        columns = _columns(self.formula, self.levels, data)
        matrix = np.column_stack([columns[label] for label in self.labels]) - self.centre
        return np.round(matrix @ self.whitening / _GRID) * _GRID

    def coefficients(self, at_the_centre: Array, slopes: Array) -> Array:
        """Return the intercept and the slopes in the data's units, along the first axis."""
        found = np.einsum("ij,j...->i...", self.whitening, slopes)
        return np.concatenate([[at_the_centre - np.einsum("i,i...", self.centre, found)], found])

    def levels_by_column(self) -> dict[str, list[str]]:
        factors = formulas.factors_of(self.formula)
        return {each.column: own for each, own in zip(factors, self.levels, strict=True)}


def fewest_slopes(formula: str, data: Data) -> int:
    """Count them without making their columns. A product without its parts has a few more."""
    each = {f: max(len(_levels_of(f, data)) - 1, 1) for f in formulas.factors_of(formula)}
    return sum(math.prod(each[factor] for factor in term) for term in formulas.parse(formula))


def _levels_of(factor: formulas.Factor, data: Data) -> list[str]:
    is_number = not factor.as_levels and cells.is_numeric(data, factor.column)
    found = np.unique((cells.numbers if is_number else cells.levels)(data, factor.column))
    if len(found) == 1:
        raise ValueError(
            f"The covariate {factor.column!r} is constant: every row has {found[0]!s:.40}. "
            "Leave it out."
        )
    return [] if is_number else sorted(found.tolist(), key=as_number)


def _check_size(formula: str, slopes: int, data: Data) -> None:
    if slopes > (most := min(MOST_SLOPES, data.observations - 3)):
        raise ValueError(
            f"The formula {formula!r} has {slopes:,} slopes, and these data allow {most}. A factor "
            "takes one for each level after its first. Leave terms out, or join levels."
        )


def _columns(formula: str, levels: list[list[str]], data: Data) -> dict[str, Array]:
    """Return the model matrix without its intercept, by label."""
    import formulaic
    import pandas as pd

    factors, frame = formulas.factors_of(formula), pd.DataFrame()
    for i, (factor, own) in enumerate(zip(factors, levels, strict=True)):
        if not own:
            frame[f"v{i}"] = cells.numbers(data, factor.column)
            continue
        codes = pd.Index(own).get_indexer(given := cells.levels(data, factor.column))
        if (codes < 0).any():
            raise ValueError(
                f"{factor.column!r} has {given[codes.argmin()].item()!r:.40} "
                f"{data.where(int(codes.argmin()))}, and the fit knows only {', '.join(own)}."
            )
        frame[f"v{i}"] = pd.Categorical.from_codes(codes, range(len(own)))

    def label(match: re.Match[str]) -> str:
        at = int(match[1])
        return factors[at].column + (f"[{levels[at][int(match[2])]}]" if match[2] else "")

    ours = ([f"v{factors.index(each)}" for each in term] for term in formulas.parse(formula))
    matrix = formulaic.Formula(formulas.written(ours)).get_model_matrix(frame)
    return {
        re.sub(r"v(\d+)(?:\[(?:T\.)?(\d+)\])?", label, name): matrix[name].to_numpy(float)
        for name in matrix.columns[1:]
    }
