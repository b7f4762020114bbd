"""Giving the same label to the same component in every particle (Stephens 2000).

Labels are arbitrary, and sorting by mean confuses components that differ in anything else. Here a
component is known by the observations that it accounts for: each particle's labels are permuted to
agree best with the average over particles of who accounts for what.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array, weighted_quantiles
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.reporting.predictive import row_terms, shares_of

_PIVOTS, _PIECE = 600, 1000


class Alignment(NamedTuple):
    cloud: MixtureCloud  # with its components aligned, then numbered by their posterior means
    statuses: tuple[str, ...]  # of each component: "empty", "redundant", or nothing
    wanders: tuple[bool, ...]  # whether its mean ranges over far more than its own width


def align(cloud: MixtureCloud) -> Alignment:
    if cloud.model.components == 1:
        return Alignment(replace(cloud), ("",), (False,))
    few = cloud.thinned(_PIVOTS)
    points, counts = _landmarks(few)
    terms = row_terms(few, points)
    shares, labels = shares_of(terms), np.empty(0, np.intp)
    average = shares[(np.logaddexp.reduce(terms, axis=1) @ counts).argmax()]
    for _ in range(30):
        old, labels = labels, _best_labels(shares, average, counts)
        average = np.take_along_axis(shares, labels[..., None], axis=1).mean(axis=0)
        if np.array_equal(old, labels):
            break
    # Where two components share a group, the larger is to stand for it, whichever side it is on.
    statuses = _statuses(few.relabelled(labels), average, counts)
    if len(few.theta) == 1 and (statuses == "").all():  # they can differ in nothing but the mean
        return Alignment(cloud.sorted(), tuple(statuses.tolist()), (False,) * len(statuses))
    if (statuses == "").any():
        average = average * np.where(statuses == "", 1, 1e-4)[:, None]
        average /= np.maximum(average.sum(axis=0), 1e-300)

    pieces = (shares_of(row_terms(piece, points)) for piece in cloud.pieces(_PIECE))
    labels = np.concatenate([_best_labels(piece, average, counts) for piece in pieces])
    means = np.take_along_axis(cloud.means.reshape(*labels.shape, -1)[..., 0], labels, axis=1)
    order = np.argsort(np.einsum("n,nk->k", cloud.weights, cloud.gathered(means)), kind="stable")
    cloud = cloud.relabelled(labels[:, order])
    few = cloud.thinned(_PIVOTS)
    ranges = np.subtract(*np.quantile(few.gathered(few.means), [0.95, 0.05], axis=0))
    wanders = (
        (ranges > 4 * np.median(few.parameters["sd"], axis=0)).reshape(len(order), -1).any(axis=1)
    )
    return Alignment(cloud, tuple(statuses[order].tolist()), tuple(wanders))


def as_labelled(cloud: MixtureCloud) -> Alignment:
    """Where the labels mean something already."""
    few, model = cloud.thinned(_PIVOTS), cloud.model
    points, counts = _landmarks(few)
    statuses = _statuses(few, shares_of(row_terms(few, points)).mean(axis=0), counts)
    return Alignment(replace(cloud), tuple(statuses.tolist()), (False,) * model.components)


def _landmarks(cloud: MixtureCloud) -> tuple[Array, Array]:
    return cloud.model.landmarks(100 * min(cloud.model.dimensions, 3), cloud.thinned(8).mixtures)


def _best_labels(shares: Array, average: Array, counts: Array) -> Array:
    """For each particle, the order of its components that diverges least from the average."""
    from scipy.optimize import linear_sum_assignment

    gains = np.einsum("ji,nki->njk", counts * np.log(average + 1e-4), shares)
    return np.array([linear_sum_assignment(each, maximize=True)[1] for each in gains])


def _statuses(cloud: MixtureCloud, average: Array, counts: Array) -> Array:
    """A redundant component could nearly vanish, and is the likeliest source of few of its own."""
    likeliest = average.argmax(axis=0) == np.arange(len(average))[:, None]
    owned = (average * likeliest) @ counts / np.maximum(average @ counts, 1e-300)
    low, middle = weighted_quantiles(cloud.proportions, cloud.weights, [0.025, 0.5])
    # With m observations, this would be a Gamma(delta + m) draw, whose median is a third less.
    delta = cloud.model.family.delta
    empty = middle * (counts.sum() + len(average) * delta) < delta + 1 / 6
    redundant = (owned < 0.3) & (low < 0.2 * middle)
    return np.select([empty, redundant], ["empty", "redundant"], "")
