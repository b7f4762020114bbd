"""Choosing cells to stand in for the data: as few as the present particles can bear.

Any cells give a valid run, since each change of them is a reweighting like any other. Finer ones
only make that reweighting gentler.
"""

from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.families.gaussian.cells import as_fits
from fesmc.families.gaussian.kernels.packing import Observations
from fesmc.mixture.search import Mode
from fesmc.smc.problem import Cloud, Target
from fesmc.tuning import COMPRESSION

_PROBES, _JUDGES = 8, 64  # particles that cells are cut to suit, and others that try them


class Compressor:
    def __init__(self, model: Any, modes: list[Mode]) -> None:
        """Cells always resolve the `modes`, so that a particle that comes upon one can tell."""
        self._model, self._cells = model, model.backend.cells
        self.likelihood_at, self._most = (
            model.likelihood_at,
            COMPRESSION.cells[model.dimensions - 1],
        )
        unused = np.tile([1e-300, 0, 0, 1, 0, 1], (model.components, 1))
        self._modes = [np.vstack([mode.fit, unused[len(mode.fit) :]]) for mode in modes]
        self._tolerance = 0.3  # of log target in a cell

    def coarsest(self) -> Observations:
        """At temperature 0, one cell is as good as any number."""
        return self._cells.packed(self._cells.nodes[:1])

    def coarse(self, cloud: Cloud, temperature: float) -> Observations | None:
        """For sampling at this temperature; None if the values themselves cost no more."""
        self._model.data_at(Target(1.0))  # packs the values for the run's end, while threads move
        chosen = cloud.thinned(_PROBES + _JUDGES).particles
        is_probe = np.arange(len(chosen)) % (1 + _JUDGES // _PROBES) == 0
        probes, judges = self._probes(chosen[is_probe]), chosen[~is_probe]
        finer = self._cut(probes, temperature, COMPRESSION.finer)
        truth = self.likelihood_at(judges, Target(1.0, stand_in=finer))
        for attempt in range(3):
            cells = self._cut(probes, temperature)
            errors = truth - self.likelihood_at(judges, Target(1.0, stand_in=cells))
            spread = temperature * np.quantile(np.abs(errors - np.median(errors)), 0.85) / 1.44
            size = len(cells.points) if cells else len(self._model.distinct[0])
            if spread <= COMPRESSION.spread or size > self._most or attempt == 2:
                break
            self._tolerance /= 2
        if spread < COMPRESSION.spread / 2 or size > 1.3 * self._most:
            self._tolerance = min(1.5 * self._tolerance, COMPRESSION.loosest)
        return cells

    def fine(self, cloud: Cloud) -> Observations | None:
        """For weighing one mode against another."""
        if len(self._model.distinct[0]) <= COMPRESSION.affordable:
            return None
        return self.finer(cloud, 3 * COMPRESSION.finer)

    def finer(self, cloud: Cloud, times: float) -> Observations | None:
        """Cells that lose so many times less than `coarse` ones do at temperature 1."""
        return self._cut(self._probes(cloud.thinned(3 * _PROBES).particles), 1.0, times)

    def _probes(self, particles: Array) -> Array:
        return np.array([*self._modes, *as_fits(self._model.split(particles))])

    def _cut(self, probes: Array, temperature: float, finer: float = 1.0) -> Observations | None:
        # Few particles or none may be at a mode, so their errors cannot speak for it.
        tolerances = np.full(len(probes), self._tolerance)
        tolerances[: len(self._modes)] = min(self._tolerance, COMPRESSION.at_a_mode)
        cells = self._cells.suiting(probes, tolerances / (temperature * finer))
        while len(cells) > 1.5 * self._most * finer**0.7:
            tolerances *= 3
            cells = self._cells.suiting(probes, tolerances / (temperature * finer))
        worthwhile = len(cells) < 0.7 * len(self._model.distinct[0])
        return self._cells.packed(cells) if worthwhile else None
