"""A weighted sample of mixtures whose numbers of components differ."""

from functools import cached_property
from typing import Any

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.mixture.cloud import MixtureCloud


class VaryingCloud(MixtureCloud):
    """A particle's first K places are its components. The rest have a proportion of 0."""

    model: Any
    asymmetry = np.nan  # jumps shuffle the labels

    def share_of(self, size: int) -> float:
        return float(self.weights[self.coordinate == size].sum())

    def at(self, size: int) -> MixtureCloud:
        """Those with so many components, as an ordinary cloud. They must have some weight."""
        rows = np.flatnonzero(self.coordinate == size)
        particles = self.particles.T[np.ix_(self.model.columns(size), rows)].T
        weights = self.weights[rows] / self.weights[rows].sum()
        return self.model.at(size).cloud(frozen(particles), frozen(weights))

    def draws(self, size: int) -> MixtureCloud:
        """Return so many equally weighted ones in random order, without places that none uses."""
        few = self.thinned(size, np.random.default_rng(0))
        columns = self.model.columns(most := int(few.coordinate.max()))
        return self.model.at(most).cloud(few.particles[:, columns], few.weights)

    @cached_property
    def plane(self) -> tuple[Array, ...]:  # type: ignore[override]
        """One panel, with one component of each particle, at random."""
        one = self._first.showing(self.column)
        if self.model.design.means or len(self.model.family.core.parameters) > 1:
            return one.plane
        return one.means.T, self.proportions.T[:1]

    @cached_property
    def _first(self) -> MixtureCloud:
        return self.model.at(1).cloud(self.particles[:, self.model.columns(1)], None)

    @property
    def modes(self) -> None:  # type: ignore[override]
        return None
