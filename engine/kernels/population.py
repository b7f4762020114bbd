"""Sums over the whole population, between moves. None depends on a BLAS or its threads."""

import math

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels.blocks import load, store
from fesmc.kernels.compile import inline, kernel, part
from fesmc.kernels.lanes import WIDTH, Rows, convert, numbers, scratch, where
from fesmc.kernels.vector_math import LOG2E, double, exp, exp2_single, single


@inline
def _total(rows: Rows, row: int) -> float:
    total = 0.0
    for lane in range(WIDTH):
        total += numbers(rows)[row * WIDTH + lane]
    return total


@part
def _efficiency(weights: Array, slopes: Array, step: float) -> float:
    rows = scratch(np.float64, 2)
    once = twice = convert(0, np.float64)
    for first in range(0, len(weights), WIDTH):
        load(rows, 0, weights, first)
        load(rows, 1, slopes, first)
        for spare in range(len(weights) - first, WIDTH):
            numbers(rows)[spare] = 0.0
        factor = double(exp2_single(single(rows[1] * (step * LOG2E))))
        once += rows[0] * factor
        twice += rows[0] * factor * factor
    rows[0], rows[1] = once, twice
    return _total(rows, 0) ** 2 / _total(rows, 1)


@kernel
def below_the_best(weights: Array, slopes: Array, out: Array) -> bool:
    """Each slope less the largest that has weight. Returns whether any such is finite."""
    best = -np.inf
    for i in range(len(slopes)):
        if best < slopes[i] < np.inf and weights[i] > 0:
            best = slopes[i]
    for i in range(len(slopes)):
        out[i] = slopes[i] - best if (weights[i] > 0) & (abs(slopes[i]) < np.inf) else -1e300
    return best > -np.inf


@kernel
def longest_step(
    weights: Array, slopes: Array, efficiency: float, limit: float, guess: float
) -> float:
    """The step s ≤ `limit` at which the factors exp(s × slope) just fall to this efficiency.

    That is the conditional ESS of Zhou, Johansen & Aston (2016), over N. Slopes are at most 0.
    """
    if _efficiency(weights, slopes, limit) >= efficiency:
        return limit
    low, high = math.log(limit) - 256, math.log(limit)
    middle = math.log(guess) if 0 < guess < limit else high - 1
    reach = 0.5
    while high - low > 1 / 64:
        if _efficiency(weights, slopes, math.exp(middle)) > efficiency:
            low = middle
        else:
            high = middle
        # Strides that double from the guess, until halving what is left is the shorter way.
        centre, reach = 0.5 * (low + high), 2 * reach
        middle = min(max(centre, middle - reach / 2), middle + reach / 2)
    return math.exp(high)


@kernel
def normalise(log_weights: Array, peak: float, weights: Array) -> float:
    """Fill in `weights` that sum to 1, shift their logarithms to match, and return that shift."""
    rows = scratch(np.float64, 2)
    for first in range(0, len(weights), WIDTH):
        load(rows, 0, log_weights, first)
        below = rows[0] - peak
        rows[0] = where(below > -700, exp(below), 0)
        store(rows, 0, weights, first)
        for spare in range(len(weights) - first, WIDTH):
            numbers(rows)[spare] = 0.0
        rows[1] = rows[0] + rows[1] if first else rows[0]
    total = _total(rows, 1)
    share, rest = 1 / total, math.log(total)
    for i in range(len(weights)):
        weights[i] *= share
        log_weights[i] = (log_weights[i] - peak) - rest
    return peak + rest


@kernel
def add_up(slots: Array, weights: Array, totals: Array) -> None:
    """Add each weight to its slot in the first row of `totals`, and its square in the second."""
    for i in range(len(slots)):
        totals[0, slots[i]] += weights[i]
        totals[1, slots[i]] += weights[i] * weights[i]


@kernel
def invert_evenly(weights: Array, offset: float, out: Array) -> None:
    """Whose share of [0, 1) holds each point (i + `offset`) / N. `out` starts as zeros."""
    size, reached = len(weights), 0.0
    for index in range(size):
        first = math.ceil(reached * size - offset)  # a later particle may take this place from it
        if first < size and weights[index] > 0:
            out[first] = index
        reached += weights[index]
    latest = 0
    for i in range(size):
        out[i] = latest = max(latest, out[i])


@kernel
def order_labels(means: Array, ranks: Array, orderings: Array) -> None:
    """Add up the rank of each label's mean, (K, N), and each ordering's Lehmer code."""
    size = len(ranks)
    for k in range(1, size):
        for j in range(k):
            one, other = means[k], means[j]
            for n in range(len(orderings)):
                above = one[n] >= other[n]
                ranks[k, n] += above
                ranks[j, n] += not above
    places = numbers(scratch(np.int64, 1))
    places[size - 1] = 1
    for rank in range(size - 2, -1, -1):
        places[rank] = places[rank + 1] * (size - 1 - rank)
    for k in range(1, size):
        for j in range(k):  # smaller labels that come later
            for n in range(len(orderings)):
                orderings[n] += (ranks[j, n] > ranks[k, n]) * places[ranks[k, n]]


@kernel
def exchange(table: Array, places: Array, others: Array) -> None:
    """Between one place of each particle in `table` (rows, places, N) and `others` (rows, N)."""
    for i in range(len(table)):
        for n, place in enumerate(places):
            table[i, place, n], others[i, n] = others[i, n], table[i, place, n]
