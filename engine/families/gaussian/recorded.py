"""The likelihood of `records` under bell-shaped components, and the search for its modes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.families.gaussian import climber
from fesmc.families.gaussian.cells import as_fits, as_mixture
from fesmc.families.gaussian.kernels.recorded import survey
from fesmc.mixture import records, search
from fesmc.mixture.backend import Backend, Values
from fesmc.mixture.family import Family
from fesmc.mixture.search import Mode

_LARGE_COUNTS = 2e4  # whose root sum of squares multiplies the rounding of float32 to some 0.05
_NONE = 0, 0, 0
_NARROW = {np.float32: 0.1, np.float64: 0.03}  # where the two forms of a term are equally good


class CompiledRecords(Backend):
    """The general moves, on a compiled likelihood."""

    term_cost, terms_held = 10, 0

    def __init__(self, family: Family, values: Array, counts: Array, threads: int) -> None:
        super().__init__(family, _as_records(values), counts, threads)

    def pack(self, values: Array, counts: Array) -> Values:
        return super().pack(frozen(np.array(_as_records(values), order="C")), counts)

    @cached_property
    def blurred(self) -> Any:
        blur = records.typical_blur(*self.distinct) + self.family.floor[0]
        return self.family.given(floor=(blur, blur))

    def _sums(self, table: Array, data: Values, nudges: Array | None) -> tuple[Array, Array]:
        real = np.float32 if np.linalg.norm(data.counts) < _LARGE_COUNTS else np.float64
        logs, sums = (
            np.empty(table.shape[2]),
            np.empty(table.shape if nudges is not None else _NONE),
        )
        counts = data.counts.astype(real)
        survey(
            np.ascontiguousarray(table),
            data.points,
            counts,
            _NARROW[real],
            logs,
            sums,
            0,
            len(logs),
        )
        return logs, sums


def _as_records(values: Array) -> Array:
    return values if values.shape[1] > 1 else values[:, [0, 0, 0, 0]] * [1, 1, 1, 0]


class Climber(search.Climber):
    """Starts where Gaussians would for the records' values, since that finds narrow peaks."""

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        plain = model.backend.blurred.for_points()
        self._plain = climber.Climber(replace(model, family=plain, records=None, seen=None))

    def starts(self, mode: Mode | None) -> Iterator[Array]:
        rest = np.zeros((0, len(self.family.parameters) - 2)) if mode is None else mode.fit[:, 3:]
        fit = mode and mode._replace(fit=as_fits(mode.fit[None, :, :3].transpose(2, 0, 1))[0])
        for start in self._plain.starts(fit):
            start[:, 3] += self.backend.blurred.floor[0] / 4
            start = as_mixture(start, 1)
            more = np.zeros((len(start), rest.shape[1]))
            if fit:  # a component that is as it was keeps its other parameters
                new, old = np.nonzero(start[:, 1, None] == fit.mixture[:, 1])
                more[new] = rest[old]
            yield np.hstack([start, more])
