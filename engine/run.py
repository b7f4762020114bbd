"""Running the sampler on data or on a model, from the settings to the result."""

import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fesmc import kernels
from fesmc.arrays import frozen
from fesmc.diagnostics import diagnose
from fesmc.models.base import Model
from fesmc.models.mixture import Mixture
from fesmc.origin import Origin
from fesmc.preparation import pilot_range, suit
from fesmc.result import Result, Trace
from fesmc.sampler import Sampler
from fesmc.settings import Settings
from fesmc.snapshot import Snapshot

_compiling = threading.Lock()


def iterate(values: Any, **settings: Any) -> Iterator[Snapshot]:
    """Run free energy SMC, one snapshot for each iteration. The last one holds the result.

    `values` is data of shape (n,) or (n, 2) to fit a Gaussian mixture to, or a `Model`. The
    keywords are those of `Settings`. Bad data or settings raise ValueError at once.
    """
    chosen = Settings(**settings)
    if isinstance(values, Model):
        return _snapshots(values, suit(chosen, values), Origin())
    return _snapshots(Mixture(values, chosen), chosen, Origin.of(values))


def fit(values: Any, **settings: Any) -> Result:
    """Run `iterate` to its end, and return the result."""
    result = deque(iterate(values, **settings), maxlen=1)[0].result
    assert result is not None
    return result


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that the next run starts at once."""
    with _compiling:
        if not kernels.ready():
            fit([0, 1, 3], preset="paper", sequence="annealing", components=1, particles=64)


def _snapshots(model: Model, settings: Settings, origin: Origin) -> Iterator[Snapshot]:
    if isinstance(model, Mixture) and settings.beta_range == "auto":
        model.coordinate_range = pilot_range(model)
    rows, moves = [], []
    for snapshot, last in Sampler(model, settings).iterations():
        rows.append([getattr(snapshot, name) for name in Trace._fields])
        if snapshot.phase != "debias":
            biased = snapshot
            if snapshot.switches is not None:
                moves.append(snapshot.switches)
        if last:
            result = Result(
                model=model,
                settings=settings,
                sampled=snapshot.cloud,
                biased=biased.cloud,
                log_evidence=snapshot.log_evidence,
                bin_edges=snapshot.bin_edges,
                free_energy=snapshot.free_energy,
                bias=biased.bias,
                switches=tuple(frozen(np.stack(moves, axis=1))) if moves else None,
                trace=Trace(*(frozen(np.array(column)) for column in zip(*rows, strict=True))),
                origin=origin,
            )
            snapshot = replace(snapshot, result=replace(result, warnings=diagnose(result)))
        yield snapshot
