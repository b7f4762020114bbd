"""Which columns a mixture reads beside its values, and the numbers that it takes from each row."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.covariates import cells, formulas
from fesmc.mixture.covariates.regression import Regression
from fesmc.mixture.covariates.terms import Terms
from fesmc.mixture.family import Family
from fesmc.observations import Data
from fesmc.settings import FORMULAS, SIZES, Settings
from fesmc.settings.word_or_value import SLOPES

# The prior's standard deviation of a slope, for one standard deviation of a covariate. That of the
# identity link is in ranges of the data.
_SLOPE_SDS = {"identity": 0.5, "log": 1.0, "logit": 1.5}
_NODES = 64


@dataclass(frozen=True, eq=False)
class Design:
    """A row's `covariates` are its size if it has one, and then the columns of each formula."""

    sized_by: str = ""  # "trials" or "exposure"
    size: str | float = ""  # the column that has it, or one number for all rows
    means: Terms | None = None
    shares: Terms | None = None

    @classmethod
    def of(cls, data: Data, settings: Settings, family: Family) -> "Design":
        scale = 1 if isinstance(settings.prior, str) else settings.prior.get(SLOPES, 1)
        terms = {
            role: Terms.of(settings[role], data, scale * _SLOPE_SDS[link])
            for role, link in (("means", family.link), ("shares", "logit"))
            if settings[role] != "none"
        }
        sized_by = next((role for role in SIZES if settings[role] != "none"), "")
        return cls(sized_by, sized_by and settings[sized_by], *map(terms.get, FORMULAS))

    @classmethod
    def restored(cls, saved: Mapping[str, Any]) -> "Design":
        terms = (Terms(**saved[role]) if role in saved else None for role in FORMULAS)
        return cls(saved.get("sized_by", ""), saved.get("size", ""), *terms)

    def saved(self) -> dict[str, Any]:
        terms = {role: each._asdict() for role, each in self.terms.items()}
        return {"sized_by": self.sized_by, "size": self.size} | terms

    def __bool__(self) -> bool:
        return bool(self.sized_by or self.terms)

    @property
    def terms(self) -> dict[str, Terms]:
        return {role: each for role in FORMULAS if (each := getattr(self, role))}

    @property
    def conditional(self) -> bool:
        """Whether a component has no one law for all rows, on the scale of its mean."""
        return bool(self.sized_by or self.means)

    @property
    def columns(self) -> list[str]:
        named = {role: each.formula for role, each in self.terms.items()}
        return columns_named(named | {self.sized_by: self.size})

    @property
    def effects(self) -> list[tuple[str, str]]:
        """Each formula with each of its columns, such as ("shares", "age")."""
        return [(r, name) for r, each in self.terms.items() for name in each.levels_by_column()]

    def sizes(self, data: Data) -> Array:
        """Return each row's trials or exposure, or else 1."""
        if not (isinstance(self.size, str) and self.size):
            return np.full(len(data.rows), float(self.size or 1))
        found = cells.numbers(data, self.size)
        whole = (found == np.round(found)) & (found <= 1e11)
        if len(bad := np.flatnonzero(~((found > 1e-100) & (whole | (self.sized_by != "trials"))))):
            rule = "Trials are whole numbers from 1" if self.sized_by == "trials" else ""
            raise ValueError(
                f"{rule or 'An exposure must be positive'}, and {self.size!r} has "
                f"{found[bad[0]]:.12g} {data.where(bad[0])}. Correct that row, or remove it."
            )
        return found

    def covariates(self, data: Data) -> Array | None:
        """Return those of any rows, or raise a ValueError that names a row which has none."""
        parts = [self.sizes(data)[:, None]] if self.sized_by else []
        least = data.rows if data.intervals is None else data.intervals[:, 0]
        if self.sized_by == "trials" and len(bad := np.flatnonzero(least > parts[0][:, 0])):
            raise ValueError(
                f"There are more successes than trials {data.where(bad[0])}: "
                f"{least[bad[0]]:.12g} of {parts[0][bad[0], 0]:.12g}."
            )
        parts += [each.whitened(data) for each in self.terms.values()]
        return np.hstack(parts) if parts else None

    def around(self, family: Family) -> Family:
        """Return the family with a slope for each column of the formulas."""
        sds = tuple(each.sd for each in self.terms.values() for _ in each.labels)
        return (
            Regression(family, sds, len(self.means.labels) if self.means else 0) if sds else family
        )


def columns_named(settings: Mapping[str, Any]) -> list[str]:
    """Return the columns that these settings read."""
    sizes = (settings.get(role, "none") for role in SIZES)
    found = [name for name in sizes if isinstance(name, str) and name != "none"]
    found += [name for role in FORMULAS for name in formulas.columns_of(settings.get(role, "none"))]
    return list(dict.fromkeys(found))


def nodes(whitened: Array, counts: Array | None) -> tuple[Array, Array]:
    """Return a few points to average over in place of these rows, and their weights.

    They are the means of clusters, spread out again so that they have the rows' covariance.
    """
    weights = np.ones(len(whitened)) if counts is None else counts.astype(float)

    def cluster(rows: Array) -> tuple[Array, Array, Array]:
        centre = np.average(whitened[rows], 0, weights[rows])
        return rows, centre, weights[rows] @ (whitened[rows] - centre) ** 2

    found = [cluster(np.arange(len(whitened)))]
    while len(found) < _NODES and max(each[2].max() for each in found) > 1e-6:
        rows, centre, squares = found.pop(int(np.argmax([each[2].max() for each in found])))
        below = (whitened[rows] < centre)[:, squares.argmax()]
        found += cluster(rows[below]), cluster(rows[~below])
    points = np.array([centre for _, centre, _ in found])
    shares = np.array([weights[rows].sum() for rows, _, _ in found]) / weights.sum()
    variances, axes = np.linalg.eigh(points.T * shares @ points)
    return points @ (axes / np.sqrt(np.maximum(variances, 0.01))) @ axes.T, shares
