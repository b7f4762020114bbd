"""Watching the loop: a snapshot of each state, with the time and the progress so far."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from fesmc.arrays import frozen
from fesmc.kernels.threads import check_cancelled, meanwhile
from fesmc.kernels.waits import clock
from fesmc.smc import free_energy
from fesmc.smc.sampler import Sampler, run
from fesmc.smc.snapshot import Snapshot
from fesmc.smc.state import State
from fesmc.smc.verdict import Verdict
from fesmc.tuning import JUMPS


def snapshots(make: Callable[[], Sampler]) -> Iterator[Snapshot]:
    """Make a sampler and run it. The last snapshot has a `verdict`, and a progress of 1."""
    resumed, seconds, progress = clock(), 0.0, 0.0
    states = run(sampler := make())
    latest: Snapshot | None = None
    while not (latest and latest.verdict):
        # Counting a move's switches is work for the caller while other threads make the next.
        with meanwhile(lambda: latest and latest.switches):
            state = next(states)
        if sampler.check is None and _is_unbiased(state, sampler):
            state = replace(state, verdict=Verdict(state.standard_error))
        seconds += clock() - resumed
        progress = _progress(state, sampler, progress)
        snapshot = _snapshot(state, sampler, progress, seconds)
        yield (latest := _after_the_check(snapshot, latest) if state.phase == "check" else snapshot)
        check_cancelled()
        resumed = clock()


def _is_unbiased(state: State, sampler: Sampler) -> bool:
    if sampler.settings.bias == "none":
        return state.target.progress == 1
    return state.phase == "debias" and not state.bias.values.any()


def _progress(state: State, sampler: Sampler, before: float) -> float:
    """The sequence has most of the run, and each later iteration takes a share of what is left."""
    if state.verdict:
        return 1.0
    if state.phase in ("start", "sequence"):
        return state.progress * (0.7 if sampler.settle else 0.95)
    return before + (1 - before) / (JUMPS.settling if state.phase == "settle" else 3)


def _snapshot(state: State, sampler: Sampler, progress: float, seconds: float) -> Snapshot:
    grid, evidence = state.bias.grid, state.log_evidence
    verdict, energy = state.verdict, state.free_energy
    if verdict:
        verdict = replace(verdict, compression_error=state.compression_error)
        verdict = state.model.concluded(state.system, verdict)
    if verdict and verdict.evidences is not None:
        energy = frozen(free_energy.anchored(-verdict.evidences[:, 0]))
    before_the_check = state.target.progress == 1 and state.phase != "check"
    before_the_check &= state.phase != "settle" or sampler.settings.bias == "none"
    return Snapshot(
        iteration=state.iteration,
        phase=state.phase,
        progress=progress,
        seen=state.seen,
        temperature=state.target.temperature,
        stages=state.stages,
        bin_edges=frozen(grid.edges * state.model.coordinate_unit),
        free_energy=energy,
        increment=frozen(np.zeros(grid.bins) if state.increment is None else state.increment),
        bias=state.bias.values,
        ess=state.ess or state.system.cloud.ess,
        acceptance=state.system.walk.acceptance if state.move_steps else np.nan,
        move_steps=state.move_steps,
        log_evidence=evidence,
        sampler_log_evidence=evidence,
        sampler_log_evidence_se=state.standard_error if before_the_check else math.nan,
        evaluations=state.evaluations,
        seconds=seconds,
        model=sampler.model,
        settings=sampler.settings,
        verdict=verdict,
    )


def _after_the_check(snapshot: Snapshot, before: Snapshot | None) -> Snapshot:
    """Keep the sampler's own figure beside the checked one."""
    assert before is not None
    assert snapshot.verdict is not None
    own, verdict = before.log_evidence, snapshot.verdict
    if snapshot.settings.repair == "auto":
        verdict = replace(verdict, shortfall=verdict.shortfall and snapshot.log_evidence - own)
    error = before.sampler_log_evidence_se
    return replace(
        snapshot, sampler_log_evidence=own, sampler_log_evidence_se=error, verdict=verdict
    )
