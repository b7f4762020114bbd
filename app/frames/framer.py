"""Turn the snapshots of one run, in order, into frames."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from fesmc import Result, Snapshot
from fesmc.app.frames import pairs
from fesmc.app.frames.fit import FitSample
from fesmc.app.frames.lineage import Genealogy, follow
from fesmc.app.frames.placement import Placement
from fesmc.app.frames.types import WEIGHT_EDGES, Codes, Fit, Frame, Picture, StageFrame
from fesmc.smc.snapshot import Iteration, Stage

SAMPLE, FINAL_SAMPLE = 160, 4096


class Framer:
    """Call it with each snapshot. With `stages`, frames also hold the inside of the iteration."""

    def __init__(self, stages: bool = False) -> None:
        self._stages = stages
        self._placement: Placement | None = None
        self._codes: Codes | None = None
        self._genealogy = Genealogy()

    def __call__(self, snapshot: Snapshot) -> Frame:
        # A wide prior has draws whose variance overflows. They fall outside every plot.
        with np.errstate(all="ignore"):
            ends = range(1, len(snapshot.stages) + 1) if self._stages else ()
            stages = tuple(self._stage(snapshot.stages[:end]) for end in ends)
            picture, result = self._picture(snapshot), snapshot.result
            relabelled = _relabelled(result)
            followed = follow(snapshot.stages, relabelled)
        numbers = {field.name: getattr(snapshot, field.name) for field in fields(Iteration)}
        for name in ("free_energy", "increment", "histogram"):
            numbers[name] = _finite(getattr(snapshot, name))
        return Frame(
            **numbers, sentence=snapshot.describe(), picture=picture, stages=stages,
            followed=followed, tree=self._genealogy(snapshot),
        )  # fmt: skip

    def _picture(self, snapshot: Snapshot) -> Picture:
        result = snapshot.result
        cloud = _relabelled(result) or snapshot.cloud
        arrived = snapshot.temperature == 1 and snapshot.seen == snapshot.model.observations
        picture = self._place(cloud, precise=arrived).picture(cloud.weights)
        if snapshot.model.described_by.varying:
            return replace(
                picture, fit=_most_probable(snapshot, FINAL_SAMPLE if result else SAMPLE)
            )
        if not snapshot.model.described_by.mixture and cloud.particles.shape[1] > 2:
            self._codes = pairs.encode(cloud, self._codes)
            picture = replace(picture, codes=self._codes)
        if result and result.repaired:  # its sample was copied to all labellings
            return replace(picture, asymmetry=np.nan)
        # Relabelling changes the picture, but asymmetry is always that of the labels as sampled.
        return replace(picture, asymmetry=result.asymmetry) if result and picture.fit else picture

    def _stage(self, so_far: tuple[Stage, ...]) -> StageFrame:
        stage = so_far[-1]
        particles, weights = stage.cloud.particles, stage.cloud.weights
        relative = np.minimum(weights * weights.size, WEIGHT_EDGES[-1])
        return StageFrame(
            name=stage.name,
            hexes=self._place(stage.cloud).hexes(weights),
            histogram=_finite(stage.histogram),
            weights=_finite(np.histogram(relative, WEIGHT_EDGES)[0] / weights.size),
            ess=stage.ess,
            distinct=np.unique(particles.sum(axis=1)).size,
            followed=follow(so_far),
        )

    def _place(self, cloud: Any, precise: bool = False) -> Placement:
        old = self._placement
        if old is None or precise or not old.suits(cloud):
            old = Placement(cloud, old, FINAL_SAMPLE if precise else SAMPLE)
        self._placement = old
        return old


def _relabelled(result: Result | None) -> Any:
    """The final cloud, if it is the last snapshot's with other labels."""
    return result.cloud if result and result.relabelled and result.evidences is None else None


def _most_probable(snapshot: Snapshot, size: int) -> Fit:
    """The fit at that K."""
    energy = np.where(snapshot.histogram > 0, snapshot.free_energy, np.inf)
    sample = snapshot.cloud.at(int(energy.argmin()) + 1).thinned(size)
    return FitSample(sample).fit(sample.weights)


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan).astype(np.float32)
