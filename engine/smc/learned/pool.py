"""The points that the moves have tried, kept so that the shapes can be fitted to all of them.

A Metropolis step that accepts with probability α counts as α of its proposal and 1 − α of the
point that it began from, so a refused proposal is of use too. When the target changes, the points
are reweighted to it.
"""

from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array, systematic_rows


class Pool(NamedTuple):
    particles: Array
    log_densities: Array  # under the target that the weights are for
    weights: Array

    def retargeted(self, log_densities: Array) -> "Pool":
        """Return it weighted for the target that has these densities."""
        log_weights = np.fmax(np.log(self.weights) + log_densities - self.log_densities, -np.inf)
        weights = np.nan_to_num(np.exp(log_weights - log_weights.max()))
        return Pool(self.particles, log_densities, weights)

    def joined(self, other: "Pool") -> "Pool":
        """Return both in one, where each counts for its effective sample size."""
        parts = (
            each._replace(weights=each.weights * each.weights.sum() / squares)
            for each in (self, other)
            if (squares := np.square(each.weights).sum())
        )
        return Pool(*map(np.concatenate, zip(*parts, strict=True)))

    def thinned(self, size: int, emphasis: Array) -> "Pool":
        """Return at most `size` of the points. Those with more emphasis are kept more often."""
        wanted = self.weights * emphasis
        rows, copies = np.unique(systematic_rows(wanted / wanted.sum(), size), return_counts=True)
        return Pool(self.particles[rows], self.log_densities[rows], copies / emphasis[rows])


class Chains:
    """Gathers the points that some rows of the cloud try, from one step to the next."""

    def __init__(self, rows: slice, particles: Array, log_densities: Array) -> None:
        self._rows, own = rows, particles[rows]
        firsts = np.append(True, (own[1:] != own[:-1]).any(axis=1))  # copies lie side by side
        self._places = np.cumsum(firsts) - 1  # in the pool, of where each chain now is
        self.pool = Pool(own[firsts], log_densities[rows][firsts], np.bincount(self._places) * 1.0)

    def step(self, proposed: Array, log_densities: Array, chances: Array, accepted: Array) -> None:
        rows, count = self._rows, len(self.pool.weights)
        stayed = np.bincount(self._places, 1 - chances[rows], count)
        old = self.pool._replace(weights=self.pool.weights + stayed)
        new = proposed[rows], log_densities[rows], chances[rows]
        self.pool = Pool(*map(np.concatenate, zip(old, new, strict=True)))
        self._places = np.where(accepted[rows], count + np.arange(len(self._places)), self._places)
