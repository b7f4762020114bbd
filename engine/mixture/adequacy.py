"""Does the model fit? The data's histogram beside those of data drawn from the posterior."""

from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.cloud import MixtureCloud

_DRAWS, _MOST_BINS = 1000, 30
UNLIKELY = 0.01


class Replicas(NamedTuple):
    """Counts in each bin of one column. The end bins take in all that lies beyond them."""

    column: int
    edges: Array  # on the scale that was fitted
    observed: Array
    lower: Array  # 95% of replicated data sets have a count between these two
    upper: Array
    chance: float  # that a replicated set strays as far from its mixture as the data do
    worst: int  # the bin where the data stray most


def replicate(cloud: MixtureCloud) -> Replicas:
    """For the column that fits worst."""
    draws, rng = cloud.thinned(_DRAWS), np.random.default_rng(0)
    found = [_replicate(draws, column, rng) for column in range(cloud.model.dimensions)]
    return min(found, key=lambda each: each.chance)


def _replicate(draws: MixtureCloud, column: int, rng: np.random.Generator) -> Replicas:
    model = draws.model
    sketch, step = model.sketches[column], model.resolution[column] or model.family.discrete
    bins = int(np.clip(np.sqrt(model.observations), 4, _MOST_BINS))
    edges = np.linspace(sketch.low, sketch.high, bins + 1)
    inner = edges[1:-1]
    if step:  # halfway between the values that rounding allows
        given, lowest = model.given(inner), model.given(sketch.low)
        inner = model.fitted(lowest + step * (np.unique(np.floor((given - lowest) / step)) + 0.5))
        inner = inner[inner < sketch.high]
    values = model.values.reshape(len(model.values), -1)[:, column]
    observed = np.bincount(np.searchsorted(inner, values), model.repeats, len(inner) + 1)

    standard = (inner - model.centre[column]) / model.spread[column]
    each = model.family.cdf(draws.theta[..., None], standard, column)
    below = np.einsum("nk,nki->ni", draws.proportions, each)
    shares = np.maximum(np.diff(below, prepend=0, append=1), 0)
    shares /= shares.sum(axis=1, keepdims=True)
    replicas, expected = rng.multinomial(model.observations, shares), model.observations * shares
    theirs, ours = ((np.sqrt(each) - np.sqrt(expected)) ** 2 for each in (replicas, observed))
    chance = float(np.mean(theirs.sum(axis=1) >= ours.sum(axis=1)))
    lower, upper = np.quantile(replicas, [0.025, 0.975], axis=0)
    margin = (model.steps[column] or model.family.discrete) / 2
    edges = np.r_[sketch.low - margin, inner, sketch.high + margin]
    return Replicas(column, edges, observed, lower, upper, chance, int(ours.mean(axis=0).argmax()))
