"""Choosing cells to stand in for the data: as few as the present particles can bear.

Any cells give a valid run, since each change of them is a reweighting like any other. Finer ones
only make that reweighting gentler.
"""

from collections.abc import Callable

import numpy as np

from fesmc.arrays import Array, systematic_rows
from fesmc.mixture.computing.backend import Batch
from fesmc.mixture.kernels.target import ABSENT
from fesmc.mixture.model import Mixture
from fesmc.smc.problem import Cloud, Distribution
from fesmc.tuning import COMPRESSION

_PROBES, _JUDGES = 8, 64  # particles that cells are cut to suit, and others that try them

Cutter = Callable[[float, float], Batch | None]  # from a temperature, and how many times finer


class Compressor:
    """`StandIns`. They always resolve the `modes`, so that a particle which meets one can tell."""

    def __init__(self, model: Mixture, modes: list[Array]) -> None:
        self._model, self.likelihood_at = model, model.likelihood_at
        self._modes = np.zeros((len(modes), model.components, model.prior.stride))
        self._modes[..., : model.prior.samples] = ABSENT
        for padded, mode in zip(self._modes, modes, strict=True):
            padded[: len(mode)] = model.mixture_at(mode)
        plane = model.dimensions == 2 or model.data.errors is not None
        self._caps = np.array(COMPRESSION.cells)[[0, int(plane)]] * model.prior.samples
        self._tolerance = 0.3  # of log target in a cell

    def coarsest(self) -> Batch:
        """At temperature 0, one cell is as good as any number."""
        return self._model.in_cells(1)

    def coarse(self, cloud: Cloud, temperature: float) -> Batch | None:
        """Return cells for sampling at this temperature, or None if the rows cost no more."""
        chosen = cloud.thinned(_PROBES + _JUDGES).particles
        is_probe = np.arange(len(chosen)) % (1 + _JUDGES // _PROBES) == 0
        cut, judges = self._cutter(chosen[is_probe]), chosen[~is_probe]
        finer, most = cut(temperature, COMPRESSION.finer), self._most(temperature)
        truth = self.likelihood_at(judges, Distribution(temperature, stand_in=finer))
        for attempt in range(3):
            cells = cut(temperature, 1)
            errors = truth - self.likelihood_at(judges, Distribution(temperature, stand_in=cells))
            spread = temperature * np.quantile(np.abs(errors - np.median(errors)), 0.85) / 1.44
            size = (cells or self._model.all_rows).rows
            if spread <= COMPRESSION.spread or size > most or attempt == 2:
                break
            self._tolerance /= 2
        if spread < COMPRESSION.spread / 2 or size > 1.3 * most:
            self._tolerance = min(1.5 * self._tolerance, COMPRESSION.loosest)
        return cells

    def fine(self, cloud: Cloud) -> Batch | None:
        """Return cells for weighing one mode, or one K, against another."""
        return self._cutter(cloud.thinned(3 * _PROBES).particles)(1, COMPRESSION.finer)

    def exact(self, cloud: Cloud) -> tuple[Array, float]:
        """Return the log likelihoods of the rows themselves, and the spread of any error left.

        Of very many rows, far finer cells will do, if a few particles show that it does no harm.
        """
        model, rows = self._model, Distribution(1.0)
        if model.all_rows.rows > COMPRESSION.dear:
            cut = self._cutter(cloud.thinned(3 * _PROBES).particles)
            cells = Distribution(1.0, stand_in=cut(1, 10 * COMPRESSION.finer))
            judges = cloud.particles[systematic_rows(cloud.weights, _JUDGES)]
            errors = self.likelihood_at(judges, rows) - self.likelihood_at(judges, cells)
            if errors.std() < COMPRESSION.harmless:
                return self.likelihood_at(cloud.particles, cells) + errors.mean(), errors.std()
        return self.likelihood_at(cloud.particles, rows), 0.0

    def _most(self, temperature: float) -> float:
        """Tempered data are worth fewer observations, and get no more cells than that."""
        return float(np.clip(temperature * self._model.observations, *self._caps))

    def _cutter(self, particles: Array) -> Cutter:
        model, prior = self._model, self._model.prior
        probes = np.concatenate([self._modes, prior.mixtures(particles)])
        theta = [*range(prior.samples, prior.stride)]
        cutters = [each.cutter(probes[..., [s, *theta]]) for s, each in enumerate(model.cells)]

        def cut(temperature: float, finer: float) -> Batch | None:
            # Few particles or none may be at a mode, so their errors cannot speak for it.
            tolerances = np.full(len(probes), self._tolerance)
            tolerances[: len(self._modes)] = min(self._tolerance, COMPRESSION.at_a_mode)
            tolerances /= temperature * finer
            while True:
                chosen = [each(tolerances) for each in cutters]
                if sum(map(len, chosen)) <= 1.5 * self._most(temperature) * finer**0.7:
                    break
                tolerances *= 3
            blocks = [
                b for x, nodes in zip(model.cells, chosen, strict=True) for b in x.blocks(nodes)
            ]
            cells = model.backend.batch(blocks)
            cells.rough = finer == 1
            return cells if cells.cost < 0.7 * model.all_rows.cost else None

        return cut
