"""Points that stand for a mixture in all its labellings, so that learned moves see one mode.

The components are sorted by their first parameter. A point holds the log ratios of the proportions
to the first, that parameter's least value and the logs of its gaps, the others, and log β.
"""

import math
from typing import Any

import numpy as np

from fesmc.arrays import Array


def points_of(model: Any, particles: Array) -> Array:
    split = model.split(particles)
    log_omega, first, *rest = np.take_along_axis(split, split[1].argsort(axis=1)[None], axis=2)
    rest = [each[:, :width] for each, width in zip(rest, _widths(model), strict=True)]
    ratios = log_omega[:, 1:] - log_omega[:, :1]
    return np.hstack([ratios, first[:, :1], _log_gaps(first), *rest, particles[:, -1:]])


def particles_at(model: Any, points: Array) -> Array:
    size = model.components
    ratios, least, gaps, *rest, log_beta = np.split(
        points, np.cumsum([size - 1, 1, size - 1, *_widths(model)]), axis=1
    )
    particles = np.empty((len(points), size * (2 + len(rest)) + 1), order="F")
    rows = log_shares(ratios), np.hstack([least, np.exp(gaps)]).cumsum(axis=1), *rest
    for place, row in enumerate(rows):
        particles[:, place : -1 : len(rows)] = row
    particles[:, -1:] = log_beta
    return particles


def log_shares(ratios: Array) -> Array:
    """From their ratios to the first, along the last axis."""
    return _normalised(np.concatenate([np.zeros((*ratios.shape[:-1], 1)), ratios], axis=-1))


def log_dirichlet(log_q: Array, delta: float) -> Array:
    """The prior density of those ratios."""
    size = log_q.shape[-1]
    return delta * log_q.sum(axis=-1) + math.lgamma(size * delta) - size * math.lgamma(delta)


def log_prior(model: Any, particles: Array) -> Array:
    """The density of these particles' points."""
    family, split, log_beta = model.family, model.split(particles), particles[:, -1]
    found = log_dirichlet(_normalised(split[0]), family.delta)
    found += family.g * (log_beta + math.log(family.h)) - family.h * np.exp(log_beta)
    found += _log_gaps(np.sort(split[1], axis=1)).sum(axis=1) - math.lgamma(family.g)
    return np.fmax(found + model.log_prior_of_set(split[1:], log_beta), -np.inf)


def _normalised(logs: Array) -> Array:
    logs = logs - logs.max(axis=-1, keepdims=True)
    return logs - np.log(np.exp(logs).sum(axis=-1, keepdims=True))


def _log_gaps(ordered: Array) -> Array:
    return np.log(np.maximum(np.diff(ordered, axis=1), 1e-300))


def _widths(model: Any) -> list[int]:
    """How many values each parameter after the first has. Equal variances have one."""
    others = range(len(model.family.parameters) - 1)
    return [1 if place == 0 and model.tied else model.components for place in others]
