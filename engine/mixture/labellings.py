"""Sums over the K! ways to label a mixture's components, for a prior that tells them apart.

`logs` is (component, label, N): each component's log prior if it had that label. The sum is built
up over the subsets of the labels, which takes 2ᴷ K terms in place of K!.
"""

import math
from itertools import combinations

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array

MOST_LABELS = 8


def log_total(own: Array, penalty: Array, shape: float, h: float) -> Array:
    """Return the log of ∫ β^(shape − 1) exp(−hβ) Σ exp(own − β penalty) dβ, over labellings."""
    rates = h + penalty.min(axis=1).sum(axis=0), h + penalty.max(axis=1).sum(axis=0)
    if (rates[0] == rates[1]).all():
        return _log_sum(own) + math.lgamma(shape) - shape * np.log(rates[0])
    # The trapezoid rule in log β. Each labelling adds a bell curve there, of about this width.
    width = shape**-0.5
    low, high = (
        np.log(shape / rates[1]) - 6 * width - 6 / shape,
        np.log(shape / rates[0]) + 5 * width,
    )
    nodes, step = np.linspace(low, high, 40, retstep=True)
    terms = [shape * at - h * np.exp(at) + _log_sum(own - np.exp(at) * penalty) for at in nodes]
    return np.logaddexp.reduce(terms) + np.log(step)


def swept(logs: Array, rng: Generator) -> Array:
    """Offer each pair of labels a swap, by Gibbs sampling. Returns each label's component."""
    size, rows = len(logs), np.arange(logs.shape[-1])
    holders = np.tile(np.arange(size)[:, None], len(rows))
    for a, b in combinations(range(size), 2):
        one, other = holders[a].copy(), holders[b].copy()
        gain = logs[one, b, rows] + logs[other, a, rows] - logs[one, a, rows] - logs[other, b, rows]
        swap = gain > rng.logistic(size=len(rows))
        holders[a], holders[b] = np.where(swap, other, one), np.where(swap, one, other)
    return holders.T


def _log_sum(logs: Array) -> Array:
    """For each set of labels in turn, sum over the ways to give them to the first components."""
    sums = np.zeros((2 ** len(logs), logs.shape[-1]))
    for chosen in range(1, len(sums)):
        labels = np.flatnonzero(chosen >> np.arange(len(logs)) & 1)
        terms = np.fmax(sums[chosen ^ 1 << labels] + logs[len(labels) - 1, labels], -1e300)
        largest = terms.max(axis=0)
        sums[chosen] = largest + np.log(np.exp(np.maximum(terms - largest, -50)).sum(axis=0))
    return sums[-1]
