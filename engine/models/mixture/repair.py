"""Checking a finished run against the modes found, and making up for those that it missed.

Each mixture belongs to the mode that it is most like, or to none. That cuts the posterior into
regions, and each has two estimates of its evidence: the run's, and one from that mode's `Basin`.
Taking some regions from one sample and the rest from another is a valid importance sample.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.models.mixture.basin import BRIDGE, Basin, Effort, Sample

_NEGLIGIBLE = 5.0  # a glance this far under the log evidence is of a mode that does not matter
_SHARP = 0.12  # the error of a glance that can be trusted not to have overlooked much
_AGAIN, _BEYOND_LUCK = 9, 50


class Verdict(NamedTuple):
    better: Sample | None = None  # the whole posterior, if the run is wrong or far rougher
    confirmed: bool = False  # whether second opinions agree with the run on most of its weight
    wrong: bool = False
    missed: Array | None = None  # the components of the mode that the run lacks most
    weighed: tuple[float, float] | None = None  # if they agree: their log evidence and its error


def tolerance(particles: int) -> float:
    """About three times the error of a healthy run of this size."""
    return max(0.15, 3 * math.sqrt(40 / particles))


def check(
    run: Sample, basins: Sequence[Basin], tolerance: float, rng: Generator, looks: int = 1
) -> Verdict:
    """`tolerance` is the error let off, in log evidence or as a share of misplaced weight.

    Each basin's first glance is the average of so many `looks`.
    """
    glances = [_averaged([basin.glance(rng) for _ in range(looks)]) for basin in basins]
    unit = max(sample.log_evidence for sample in (run, *glances))

    def mass(sample: Sample, regions: Array, region: int) -> float:
        return (
            math.exp(min(sample.log_evidence - unit, 500)) * sample.weights[regions == region].sum()
        )

    of_run = _regions(run.parts, basins)
    # A run no larger than a second opinion need only state its error.
    doubted, agreed, theirs_in_all, variance = {}, 0.0, 0.0, 0.0
    shaky = len(run.weights) > BRIDGE.particles and not run.error < tolerance
    gap = min(tolerance / 2, -math.expm1(-tolerance))  # between two masses, which are at most 1
    for j, basin in enumerate(basins):
        ours = mass(run, of_run, j)
        # A rough glance often hangs on one lucky draw. A longer one costs far less than SMC.
        for again in (False, True):
            if again:
                glances[j] = _averaged([glances[j], *(basin.glance(rng) for _ in range(_AGAIN))])
            theirs = mass(glances[j], _regions(glances[j].parts, basins), j)
            sharp, apart = glances[j].error < _SHARP, abs(theirs - ours) > gap
            unseen = theirs > math.exp(-_NEGLIGIBLE) and ours < theirs / 4
            if sharp or ours < theirs / _BEYOND_LUCK or not (unseen or (apart and theirs > ours)):
                break
        if unseen or (apart and (sharp or theirs > ours)) or (shaky and sharp and theirs > 0.05):
            doubted[j] = theirs
        elif sharp:
            agreed += run.weights[of_run == j].sum()
            theirs_in_all += theirs
            variance += (theirs * glances[j].error) ** 2
    if not doubted:
        if agreed <= 0.5 or not theirs_in_all:
            return Verdict(confirmed=agreed > 0.8)
        # The run alone says how much lies elsewhere, and may be out by a third of that.
        error = math.hypot(math.sqrt(variance) / theirs_in_all, (1 - agreed) / 3, 0.01)
        return Verdict(None, agreed > 0.8, weighed=(unit + math.log(theirs_in_all / agreed), error))

    effort, explored = Effort(len(run.weights), unit - 2 * _NEGLIGIBLE), {}
    for j in sorted(doubted, key=lambda j: -doubted[j]):
        # With nothing left to spend, the glance still bounds the evidence from below.
        explored[j] = basins[j].explore(rng, effort) if effort.runs > 0 else glances[j]
    unit = max(sample.log_evidence for sample in (run, *explored.values()))
    of_run, kept = _regions(run.parts, basins), np.ones(len(run.weights), bool)
    pieces, gains = [], {}
    for j, sample in explored.items():
        regions = _regions(sample.parts, basins)
        gain = mass(sample, regions, j) - mass(run, of_run, j)
        if gain > 0 or sample.error < _SHARP / 2:
            pieces.append((sample, regions == j))
            kept, gains[j] = kept & (of_run != j), gain
    better = _pooled([(run, kept), *pieces])
    misplaced = sum(map(abs, gains.values())) * math.exp(min(unit - better.log_evidence, 500))
    wrong = max(misplaced, abs(better.log_evidence - run.log_evidence)) > tolerance
    if wrong:
        most = max(gains, key=lambda j: gains[j])
        return Verdict(better, False, True, basins[most].centres if gains[most] > 0 else None)
    confirmed = agreed + run.weights[~kept].sum() > 0.8 and misplaced < 0.3
    return Verdict(better if shaky and better.error < tolerance / 2 else None, confirmed)


def _regions(parts: Array, basins: Sequence[Basin]) -> Array:
    """The mode that each mixture belongs to, or −1."""
    likeness = np.array([basin.match(parts)[1] for basin in basins])
    within = likeness > np.array([basin.least_likeness for basin in basins])[:, None]
    return np.where(within.any(axis=0), np.where(within, likeness, -np.inf).argmax(axis=0), -1)


def _averaged(glances: Sequence[Sample]) -> Sample:
    if len(glances) == 1 or max(glance.log_evidence for glance in glances) == -math.inf:
        return glances[0]
    total = _pooled([(glance, np.ones(len(glance.weights), bool)) for glance in glances])
    error = math.sqrt(max(np.square(total.weights).sum() - 1 / len(total.weights), 0))
    return total._replace(log_evidence=total.log_evidence - math.log(len(glances)), error=error)


def _pooled(pieces: Sequence[tuple[Sample, Array]]) -> Sample:
    """One sample from the chosen particles of several."""
    with np.errstate(divide="ignore"):
        logs = [np.log(sample.weights[chosen]) + sample.log_evidence for sample, chosen in pieces]
    total = float(np.logaddexp.reduce(np.concatenate(logs)))
    weights, variance = [np.exp(each - total) for each in logs], 0.0
    for (sample, chosen), each in zip(pieces, weights, strict=True):
        share = each.sum()
        # An error that is unknown may be all of the piece, which matters only if that is large.
        error = sample.error if share > 0.1 or np.isfinite(sample.error) else 1.0
        cut = np.square(each).sum() * sample.weights[~chosen].sum()  # of the piece's own share
        variance += (share * error) ** 2 + cut
    parts = np.concatenate([sample.parts[chosen] for sample, chosen in pieces])
    return Sample(parts, np.concatenate(weights), total, math.sqrt(variance))
