"""Second opinions on the Ks that matter. Each is checked as a run of its own."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, systematic_rows
from fesmc.mixture import evidence, prior
from fesmc.mixture.evidence import Opinion, Sample
from fesmc.mixture.family import log_gamma
from fesmc.mixture.search import Mode, leading
from fesmc.smc.problem import Target
from fesmc.tuning import SEARCH


def opinions(
    cloud: Any, evidences: Array, healthy: bool, modes: list[list[Mode]], target: Target,
    rng: Generator,
) -> dict[int, Opinion]:  # fmt: skip
    """On each K that has `modes`, and on any other that would lead on the run's word alone."""
    found, waiting, known = {}, list(range(1, len(modes) + 1)), evidences.copy()
    tried = set(waiting)
    while waiting:
        size = waiting.pop(0)
        model, level = cloud.model.at(size), max(evidences[size - 1], -1e300)
        ahead = leading(modes[size - 1], SEARCH.checked_each) if size <= len(modes) else []
        starts, held = [mode.particle for mode in ahead], cloud.share_of(size)
        own = cloud.at(size) if held else model.cloud(model.sample_start(rng, 1), np.ones(1))
        if opinion := evidence.second_opinion(own, level, healthy, starts, target, rng):
            found[size], known[size - 1] = opinion, opinion.sample.log_evidence
        if not waiting and (best := int(known.argmax()) + 1) not in tried:
            waiting.append(best)
            tried.add(best)
    return found


def at_least(log_evidences: Array, delta: float, observations: int) -> Array:
    """Raised where need be: K + 1 components can do all that K can, by leaving one empty."""
    weights = delta * np.arange(1, len(log_evidences) + 1)
    empty = np.array([math.lgamma(each) - math.lgamma(each + observations) for each in weights])
    return np.maximum.accumulate(log_evidences - empty) + empty


def mended(cloud: Any, better: dict[int, Sample], lacking: Array, rng: Generator) -> Array:
    """As many particles again, shared among the Ks, with `better` samples in place of theirs.

    A K that is `lacking` has missed what the one before it has found, and starts from that.
    """
    model, size = cloud.model, len(cloud.weights)
    sources: dict[int, tuple[Array, Array]] = {}
    for k in range(1, model.components + 1):
        if k in better:
            sources[k] = better[k].mixtures, better[k].weights
        elif lacking[k - 1] and k - 1 in sources:
            mixtures, weights = sources[k - 1]
            mixtures = mixtures[rows := systematic_rows(weights, size // model.components + 1)]
            mixtures = np.concatenate([mixtures, mixtures[:, :1]], axis=1)
            mixtures[:, -1, 0] += log_gamma(rng, 1, len(rows)) - math.log(model.observations)
            sources[k] = mixtures, np.full(len(rows), 1 / len(rows))
        elif cloud.share_of(k):
            own = cloud.at(k)
            sources[k] = prior.reduced(own.model.split(own.particles)), own.weights
    pieces = []
    for i, (mixtures, weights) in enumerate(sources.values()):
        chosen = mixtures[systematic_rows(weights, (size + i) // len(sources))]
        pieces.append(model.padded(prior.completed(model.family, chosen, rng)).T)
    return np.hstack(pieces).T
