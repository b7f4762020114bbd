"""Does the model fit? The data's histogram beside those of data drawn from the posterior."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array, systematic_rows
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.records import ERROR, HIGH, LOW, VALUE, widths
from fesmc.mixture.reporting import predictive
from fesmc.mixture.setup import Setup
from fesmc.mixture.values import step_of

_DRAWS, _MOST_BINS, _ERRORS = 1000, 30, 40
_MOST_ROWS, _MOST_SIMULATED = 20_000, 2_000_000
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
    worst = min(found, key=lambda each: each.chance)
    return worst._replace(chance=min(1.0, worst.chance * max(1, len(found) / 2)))  # of many tries


def _replicate(draws: MixtureCloud, column: int, rng: np.random.Generator) -> Replicas:
    model = draws.model
    sketch, step = model.sketches[column], model.resolution[column] or model.family.discrete
    bins = int(np.clip(np.sqrt(model.observations), 4, _MOST_BINS))
    edges = np.linspace(sketch.low, sketch.high, bins + 1)
    inner = edges[1:-1]
    values = model.values.reshape(len(model.values), -1)[:, column]
    known = ~np.isnan(values)
    size = model.observations - int((~known).sum())
    step = step or (model.in_batches and step_of(model.tallies[column]))
    if step:  # halfway between the values that rounding allows
        given, lowest = model.given(inner), model.given(sketch.low)
        inner = model.fitted(lowest + step * (np.unique(np.floor((given - lowest) / step)) + 0.5))
        inner = inner[inner < sketch.high]
    if model.records is not None:
        inner, values = _between_records(model, inner, bins)
    if model.design or model.family.period:
        observed, replicas = _simulated(draws, inner, values, rng)
        expected = replicas.mean(axis=0, keepdims=True)
    else:
        observed = np.bincount(np.searchsorted(inner, values[known]), model.repeats, len(inner) + 1)
        shares = _shares(draws, inner, column)
        replicas, expected = rng.multinomial(size, shares), size * shares
    theirs, ours = ((np.sqrt(each) - np.sqrt(expected)) ** 2 for each in (replicas, observed))
    chance = float(np.mean(theirs.sum(axis=1) >= ours.sum(axis=1)))
    lower, upper = np.quantile(replicas, [0.025, 0.975], axis=0)
    margin = (model.steps[column] or model.family.discrete) / 2
    edges = np.r_[sketch.low - margin, inner, sketch.high + margin]
    if model.records is not None:  # an open class is drawn as wide as a usual bin
        usual = np.ptp(sketch.edges) / (len(inner) + 1)
        edges[0] = min(sketch.edges[0], inner.min(initial=np.inf) - usual / 2)
        edges[-1] = max(sketch.edges[-1], inner.max(initial=-np.inf) + usual / 2)
    return Replicas(column, edges, observed, lower, upper, chance, int(ours.mean(axis=0).argmax()))


def _shares(draws: MixtureCloud, inner: Array, column: int) -> Array:
    """Return each draw's probability of each bin."""
    model = draws.model
    standard = (inner - model.centre[column]) / model.spread[column]
    if model.window is None and model.data.errors is None:
        each = model.family.cdf(draws.theta[..., None], standard, column)
    else:
        counts = np.ones(len(model.rows)) if model.repeats is None else model.repeats
        order = np.argsort(model.rows[:, ERROR])
        errors = model.rows[order[systematic_rows(counts[order] / counts.sum(), _ERRORS)], ERROR]
        errors, times = np.unique(errors, return_counts=True)
        low = np.full(len(standard), model.window[0] if model.window else -np.inf)
        under = (np.column_stack([standard, low, standard, 0 * standard + e]) for e in errors)
        parts = (np.exp(model.log_terms(draws.theta, rows)) * widths(rows) for rows in under)
        each = reduce(np.add, map(np.multiply, parts, times / _ERRORS))
    below = np.einsum("nk,nki->ni", draws.proportions, each)
    shares = np.maximum(np.diff(below, prepend=0, append=1), 0)
    return shares / shares.sum(axis=1, keepdims=True)


def _simulated(
    draws: MixtureCloud, inner: Array, values: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the counts of the data, and of replicas in which each row keeps its covariates.

    Of very many observations, a sample stands for all.
    """
    model, size = draws.model, min(draws.model.observations, _MOST_ROWS)
    counts = np.ones(len(values)) if model.repeats is None else model.repeats
    rows = model.rows[chosen := systematic_rows(counts / counts.sum(), size)]
    few = draws.thinned(min(_DRAWS, _MOST_SIMULATED // size))
    new = predictive.replicas(few, size, rng, rows)
    if model.data.errors is not None:
        new += rows[:, ERROR] * model.spread * rng.standard_normal(new.shape)
    places = np.searchsorted(inner, [values[chosen], *new])
    found = np.array([np.bincount(each, minlength=len(inner) + 1) for each in places])
    return found[0] * (model.observations / size), found[1:] * (model.observations / size)


def _between_records(model: Setup, wanted: Array, bins: int) -> tuple[Array, Array]:
    """Edges that cut through no record, and a point inside each record.

    A few classes keep their own. Else edges move only where they must, since a bin that is cut to
    suit the data would seem to miss them.
    """
    values, lows, highs = (model.rows[:, [VALUE, LOW, HIGH]] * model.spread + model.centre).T
    slack = 1e-9 * np.ptp(values)
    wide = highs - lows > 2 * slack
    starts, ends = np.sort(lows[wide]) + slack, np.sort(highs[wide]) - slack
    points = np.clip(values, lows + slack * wide, highs - slack * wide)

    def allowed(*parts: Array) -> Array:
        edges = np.unique(np.concatenate(parts))
        edges = edges[np.searchsorted(starts, edges) == np.searchsorted(ends, edges)]
        edges = edges[(points.min() < edges) & (edges < points.max())]
        return edges[np.diff(edges, prepend=-np.inf) > slack]

    own, edges = allowed(lows[wide], highs[wide]), allowed(lows[wide], highs[wide], wanted)
    if not len(edges) or (len(own) <= bins and not model.data.plain_values().rows.size):
        return own, points
    wanted = np.concatenate([wanted, highs[lows == -np.inf], lows[highs == np.inf]])
    return edges[np.unique(np.searchsorted((edges[1:] + edges[:-1]) / 2, wanted))], points
