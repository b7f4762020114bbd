"""Classes to stand in for many records: neighbours are counted together in the interval they span.

That is a likelihood like any other, so no component gains by shrinking. Let d be the change of the
log density from each value to the next, less its mean over some particles, and n the counts. With
B classes cut at equal steps of I = Σ (n d²)^⅓, the log likelihood's error has the least variance,
I³ / 12 B².
"""

import math
from typing import Any

import numpy as np

from fesmc.arrays import Array, systematic_rows
from fesmc.mixture import prior, records
from fesmc.mixture.records import ERROR, HIGH, LOW, VALUE
from fesmc.smc.problem import Cloud
from fesmc.tuning import CLASSES, COMPRESSION

_PROBES, _PLACES = 24, 1000  # particles that classes are cut to suit, and values to try them at


class Neighbours:
    """The records that can be counted together, in order, and the others."""

    def __init__(self, rows: Array, counts: Array) -> None:
        closed = np.isfinite(rows[:, HIGH] - rows[:, LOW]) & (rows[:, ERROR] == 0)
        apart = rows[closed][1:, LOW] - rows[closed][:-1, HIGH]
        closed &= (apart >= -1e-3 * records.widths(rows[closed][1:])).all()
        self.rows, self.counts = rows[closed], counts[closed]
        self._others = rows[~closed], counts[~closed]

    def places(self, most: int) -> Array:
        """Row numbers: half of them by equal counts, and half by equal distances."""
        values = self.rows[:, VALUE]
        even = np.searchsorted(values, np.linspace(values[0], values[-1], most // 2))
        return np.union1d(even, systematic_rows(self.counts / self.counts.sum(), most // 2))

    def merged(self, starts: Array) -> tuple[Array, Array]:
        """With a class from each of these rows to the next."""
        starts = np.union1d(0, starts[starts < len(self.rows)])
        counts, rows = np.add.reduceat(self.counts, starts), self.rows[starts]
        rows[:, VALUE] = np.add.reduceat(self.counts * self.rows[:, VALUE], starts) / counts
        rows[:, HIGH] = np.maximum.reduceat(self.rows[:, HIGH], starts)
        return np.vstack([rows, self._others[0]]), np.append(counts, self._others[1])


class Grouper:
    """`StandIns`, whose classes always resolve the `modes`."""

    def __init__(self, model: Any, modes: list[Any]) -> None:
        self._model, self.likelihood_at = model, model.likelihood_at
        self._neighbours, self._temperature = Neighbours(*model.backend.distinct), 0.0
        self._latest = None
        if len(self._neighbours.rows) > COMPRESSION.fewest_values:
            self._places = self._neighbours.places(_PLACES)
            self._modes = np.array([self._curves(mode.mixture[None])[0] for mode in modes])
            self._latest = self._packed(self._neighbours.places(CLASSES.fewest))

    def coarsest(self) -> Any:
        return self._latest

    def coarse(self, cloud: Cloud, temperature: float) -> Any:
        """Each change of classes costs some of the ESS, so they are kept for a while."""
        if temperature > CLASSES.kept * self._temperature or temperature == 1 > self._temperature:
            self._latest, self._temperature = self._cut(cloud, temperature, 1.0), temperature
        return self._latest

    def finer(self, cloud: Cloud, times: float) -> Any:
        return self._cut(cloud, 1.0, times)

    def fine(self, cloud: Cloud) -> Any:
        return self._cut(cloud, 1.0, COMPRESSION.finer)

    def _curves(self, mixtures: Array) -> Array:
        """The steps of each one's log density, from place to place."""
        values = self._neighbours.rows[self._places, VALUE]
        with np.errstate(all="ignore"):
            terms = self._model.family.log_density(mixtures.T[1:, ..., None], values)
            logs = np.logaddexp.reduce(terms + mixtures.T[0, ..., None])
        return np.diff(np.nan_to_num(logs).clip(-1e100, 1e100))

    def _cut(self, cloud: Cloud, temperature: float, finer: float) -> Any:
        """Classes whose error has a variance so many times smaller."""
        curves = self._curves(prior.reduced(self._model.split(cloud.thinned(_PROBES).particles)))
        steps = np.vstack([curves, *self._modes]) - np.median(curves, axis=0)
        counts = np.diff(np.cumsum(self._neighbours.counts)[self._places])
        measures = np.cbrt(counts * steps**2) + 1e-100
        totals = measures.sum(axis=1)
        needed = temperature * math.sqrt(np.median(totals[:_PROBES]) ** 3 / 12) / CLASSES.spread
        most = CLASSES.most * self._model.observations ** (1 / 6)
        size = math.ceil(min(max(needed, CLASSES.fewest), most) * math.sqrt(finer))
        if size > 0.7 * len(self._neighbours.rows):
            return None
        shares = measures / totals[:, None]
        along = np.cumsum([0, *np.maximum(shares[:_PROBES].mean(axis=0), shares.max(axis=0) / 2)])
        starts = np.interp(np.linspace(0, along[-1], size + 1), along, self._places + 0.5)
        return self._packed(np.ceil(starts).astype(np.intp))

    def _packed(self, starts: Array) -> Any:
        return self._model.backend.pack(*self._neighbours.merged(starts))
