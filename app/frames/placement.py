"""Where one set of particles falls in every plot. It serves for as long as they do not move."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fesmc.app.frames import cells, pairs
from fesmc.app.frames.cells import Floats
from fesmc.app.frames.fit import FitSample
from fesmc.app.frames.types import Bins, Hexes, Picture, Span
from fesmc.app.frames.window import follow, spread
from fesmc.arrays import systematic_rows
from fesmc.mixture.cloud import distance_from_equal

MOST_ORDERED = 4  # with more components, there are too many orderings to show
LEAST_EFFICIENCY = 0.5


class Placement:
    """Hexbins, histograms and shares use every particle.

    The axes and the fitted density come from a sample of `size` particles, drawn by weight.
    """

    def __init__(self, cloud: Any, old: "Placement | None", size: int, column: int = 0) -> None:
        if of_table := cloud.model.described_by.mixture and cloud.model.dimensions > 2:
            _ = cloud.plane  # so that every column shares the work
        width = cloud.model.dimensions if of_table and not column else 0
        self.others: list[Placement] = [
            Placement(cloud.showing(j), old and old.others[j - 1], size, j) for j in range(1, width)
        ]
        self._cloud, self._labelled = cloud, cloud.model.described_by.labelled
        self._sample, self._axes = systematic_rows(cloud.weights, size), spread(cloud.plane)
        x, y = self._axes
        # For a teaching model, the axes also hold the light particles that bridge its modes.
        of_data = cloud.model.described_by.mixture
        rows = self._sample if of_data else slice(None, None, max(x.size // 2000, 1))
        few = cloud.model.cloud(cloud.particles[rows], None)
        across, up = spread((few.showing(column) if column else few).in_sight)
        spans = old.window if old else (None, None)
        self.window: tuple[Span, Span] = follow(spans[0], across), follow(spans[1], up)
        self._hexes = cells.locate_hexes(x, y, *self.window)

    def suits(self, cloud: Any) -> bool:
        """Whether these are the same particles, with weights that the sample still stands for."""
        if cloud.particles is not self._cloud.particles:
            return False
        ratios = self._ratios(cloud.weights)
        return ratios.sum() ** 2 > LEAST_EFFICIENCY * ratios.size * (ratios**2).sum()

    def hexes(self, weights: Floats) -> Hexes:
        mass = cells.tally(self._hexes, weights, cells.HEX_ROWS * cells.HEX_COLUMNS)
        return pairs.shaded(mass, *self.window)

    def marginals(self, weights: Floats) -> tuple[Bins, ...]:
        if not self._labelled:
            return ()
        spans = ((0.0, 1.0), *self.window)
        masses = cells.tally(self._bins, weights, cells.BINS).astype(np.float32)
        marginals = tuple(map(Bins, spans, masses.reshape(3, -1, cells.BINS)))
        family = self._cloud.model.family  # with one parameter, y is q again
        return marginals[: 1 + len(family.core.parameters) + len(family.mean_slopes)]

    def picture(self, weights: Floats) -> Picture:
        others = tuple((each.hexes(weights), each.marginals(weights)) for each in self.others)
        found = Picture(self.hexes(weights), self.marginals(weights), others=others)
        if not self._labelled:
            return found
        ratios = self._ratios(weights)
        fit = self._fit.fit(ratios / ratios.sum())
        components = self._cloud.model.components
        if components > MOST_ORDERED:
            ranks = cells.tally(self._labelling, weights, components)
            return replace(found, rank_shares=ranks, fit=fit)
        shares = cells.tally(self._labelling, weights, math.factorial(components))[0]
        symmetric = not self._cloud.model.prior.labelled
        asymmetry = distance_from_equal(shares, shares.size) if symmetric else math.nan
        return replace(found, orderings=shares, asymmetry=asymmetry, fit=fit)

    def _ratios(self, weights: Floats) -> Floats:
        return weights[self._sample] / self._cloud.weights[self._sample]

    @cached_property
    def _bins(self) -> cells.Cells:
        values, spans = (self._cloud.proportions.T, *self._axes), ((0.0, 1.0), *self.window)
        return np.vstack(list(map(cells.locate_bins, values, spans)))

    @cached_property
    def _labelling(self) -> cells.Cells:
        many = self._cloud.model.components > MOST_ORDERED
        numbers = self._cloud.ranks.T if many else self._cloud.modes[None]
        return np.ascontiguousarray(numbers, dtype=np.uint16)

    @cached_property
    def _fit(self) -> FitSample:
        return FitSample(self._cloud.thinned(self._sample.size))
