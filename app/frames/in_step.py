"""The frames of a run, on the timeline of another, so that frame i of each can stand side by side.

Two runs choose their own temperatures, and so never share one. Between two of its own, though, a
run passes through every temperature: those are its particles with part of the next reweighting.
So the follower is shown at exactly the leader's temperature, and is itself left as it would be
alone. Where one side adds observations instead, both have the same share of the data.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from fesmc import Snapshot
from fesmc.app.frames.framer import Framer
from fesmc.app.frames.types import Frame
from fesmc.arrays import Array, frozen
from fesmc.smc import free_energy
from fesmc.smc.snapshot import Stage

_OF_THE_TARGET = ("temperature", "log_evidence", "free_energy", "histogram", "picture")


def frames_in_step(
    own: Iterator[Snapshot], leader: Iterator[Snapshot] | None, framer: Framer
) -> Iterator[tuple[Snapshot, Frame]]:
    """Each frame of `own`, with its latest snapshot. With no leader, one for each iteration.

    Frame i is at the target of the leader's iteration i until both arrive; the rest follow.
    """
    now, index = next(own), count(1)
    yield now, (frame := framer(now))
    if leader is not None and _may_part(now, next(leader)):
        ahead = next(own)
        for share in map(_share, leader):
            passed = []
            while _share(now) < 1 and _share(ahead) <= share:
                now, ahead = ahead, next(own) if _share(ahead) < 1 else ahead
                passed.append(framer(now))
            frame = _as_one(passed) if passed else replace(frame, move_steps=0)
            if _share(now) < share and now.settings.sequence == "annealing":
                part = framer(between(now, ahead, share))
                moved_on = {name: getattr(part, name) for name in _OF_THE_TARGET}
                frame = replace(frame, **moved_on) if passed else part
            yield now, replace(frame, iteration=next(index))
            if share == 1:
                break
    for now, iteration in zip(own, index, strict=False):
        yield now, replace(framer(now), iteration=iteration)


def between(now: Snapshot, ahead: Snapshot, temperature: float) -> Snapshot:
    """The particles of `now`, reweighted part of the way to the next iteration, bias and all."""
    part = (temperature - now.temperature) / (ahead.temperature - now.temperature)
    stage, weights = now.stages[-1], now.cloud.weights
    tempered = ahead.stages[0].cloud.weights
    with np.errstate(divide="ignore", invalid="ignore"):
        gains = np.where(weights > 0, np.log(tempered) - np.log(weights), -np.inf)
        unbiased = np.log(weights) - now.bias[stage.slots]

    def rise(share: float) -> float:
        """Of the log evidence, but for a term in proportion to the share."""
        return _log_total(unbiased + share * gains) - _log_total(unbiased)

    whole = ahead.log_evidence - now.log_evidence
    bias = now.bias + part * (ahead.bias - now.bias)
    logs = unbiased + part * gains + bias[stage.slots]
    cloud = now.model.cloud(now.cloud.particles, frozen(np.exp(logs - _log_total(logs))))
    stage = Stage("reweight", cloud, stage.grid, stage.slots)
    energy = bias[1:-1] + free_energy.from_histogram(stage.histogram)
    if now.settings.bias == "abf":
        energy = (1 - part) * now.free_energy + part * ahead.free_energy
    return replace(
        now,
        phase="sequence",
        temperature=temperature,
        stages=(stage,),
        bias=frozen(bias),
        free_energy=free_energy.anchored(energy),
        ess=cloud.ess,
        acceptance=np.nan,
        move_steps=0,
        log_evidence=now.log_evidence + rise(part) + part * (whole - rise(1)),
    )


def _may_part(own: Snapshot, leader: Snapshot) -> bool:
    """Adaptive MCMC has no temperature, and keeps to the cost of SMC by itself.

    Where the bins follow the particles, there are none in between.
    """
    if own.model.coordinate_range is None:
        return False
    both = own.settings, leader.settings
    by_observation = all(each.sequence == "ibis" for each in both) and not own.model.in_batches
    return not by_observation and all(each.sampler == "smc" for each in both)


def _share(snapshot: Snapshot) -> float:
    """How much of the data's weight the target has."""
    if snapshot.settings.sequence == "ibis":
        return snapshot.seen / snapshot.model.observations
    return snapshot.temperature


def _as_one(frames: list[Frame]) -> Frame:
    """The last of several iterations, with their lowest ESS and any move."""
    move = next((frame for frame in reversed(frames) if frame.resampled), frames[-1])
    ess = min(frame.ess for frame in frames)
    return replace(frames[-1], ess=ess, acceptance=move.acceptance, move_steps=move.move_steps)


def _log_total(logs: Array) -> float:
    peak = logs.max()
    return float(peak + np.log(np.exp(logs - peak).sum()))
