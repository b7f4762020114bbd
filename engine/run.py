"""Running the sampler on data or on a model, from the settings to the result."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fesmc import kernels
from fesmc.arrays import frozen
from fesmc.models.base import Model, suit
from fesmc.models.mixture.model import Mixture
from fesmc.models.mixture.sampler import MixtureSampler
from fesmc.models.mixture.varying.sampler import VaryingSampler, suited
from fesmc.results.provenance import Provenance
from fesmc.results.record import Trace
from fesmc.results.result import Result
from fesmc.settings import Settings
from fesmc.smc.rival import AdaptiveChains
from fesmc.smc.sampler import Sampler
from fesmc.smc.snapshot import Snapshot

_compiling = threading.Lock()


def iterate(values: Any, *, counts: Any = None, **settings: Any) -> Iterator[Snapshot[Result]]:
    """Run free energy SMC, one snapshot for each iteration. The last one holds the result.

    `values` is data of shape (n,) or (n, 2) to fit a Gaussian mixture to, or a `Model`.
    `counts` says how often each value occurred. The other keywords are those of `Settings`.
    Bad data or settings raise ValueError at once.
    """
    chosen = Settings(**settings)
    if isinstance(values, Model):
        if counts is not None:
            raise ValueError("counts are for data, and mean nothing to a model.")
        return _snapshots(partial(Sampler, values), suit(chosen, values), Provenance())
    data = Mixture.checked(values, chosen, counts)
    if chosen.varying:
        return _snapshots(partial(VaryingSampler.of, data), suited(chosen), Provenance.of(values))
    return _snapshots(
        lambda each: MixtureSampler(Mixture.of(data, each), each), chosen, Provenance.of(values)
    )


def fit(values: Any, *, counts: Any = None, **settings: Any) -> Result:
    """Run `iterate` to its end, and return the result."""
    result = deque(iterate(values, counts=counts, **settings), maxlen=1)[0].result
    assert result is not None
    return result


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that the next run starts at once."""
    with _compiling:
        if not kernels.ready():
            paper = {"preset": "paper", "sequence": "annealing", "resampling": "stratified"}
            for settings in (paper, {}):
                fit(np.arange(200) ** 2, components=1, particles=64, **settings)
            fit(np.arange(20) ** 2, components="auto", max_components=2, particles=64)


def _begin(smc: Callable[[Settings], Sampler], settings: Settings) -> Sampler | AdaptiveChains:
    if settings.sampler == "smc":
        return smc(settings)
    return AdaptiveChains.matching(smc(settings.replace(sampler="smc", repair="off")), settings)


def _snapshots(
    smc: Callable[[Settings], Sampler], settings: Settings, origin: Provenance
) -> Iterator[Snapshot[Result]]:
    rows, moves, pending = [], [], []
    sampler = _begin(smc, settings)
    for snapshot, last in sampler.iterations():
        rows.append([getattr(snapshot, name) for name in Trace._fields])
        if snapshot.on_the_way:
            pending.append(biased := snapshot)
        # The sampler counts an iteration's switches during the next move, at no cost in time.
        while pending and (last or pending[0] is not snapshot):
            if (switches := pending.pop(0).switches) is not None:
                moves.append(switches)
        if last:
            result = Result(
                model=snapshot.model,
                settings=snapshot.settings,
                sampled=snapshot.cloud,
                biased=biased.cloud,
                log_evidence=snapshot.log_evidence,
                bin_edges=snapshot.bin_edges,
                free_energy=snapshot.free_energy,
                bias=biased.bias,
                switches=tuple(frozen(np.stack(moves, axis=1))) if moves else None,
                trace=Trace(*(frozen(np.array(column)) for column in zip(*rows, strict=True))),
                origin=origin,
                **vars(sampler.conclusions()),
            )
            # Not `result.description`, a cycle that would keep the data until the next collection.
            result = replace(result, warnings=result.model.described_by(result).warnings())
            snapshot = replace(snapshot, result=result)
        yield snapshot
