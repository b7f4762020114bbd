"""Drawing what a row hides: its component, its Student t scale, and its missing cells.

A t is a Gaussian whose precision is multiplied by a scale u ~ Gamma(ν/2, ν/2). Each function
returns the log density of what it drew.
"""

import math

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.families.table.kernels.density import (
    NORMAL,
    factor_gaps,
    log_fall,
    log_level,
    pull_on_gaps,
    share,
)
from fesmc.families.table.kernels.room import BLOCK, Room, Rows
from fesmc.kernels.compile import adding, inline, part


@part
def gamma(rng: Generator, shape: float) -> float:
    return rng.standard_gamma(shape)


@part
def choose(room: Room, size: int, rows: Rows, first: int, last: int, rng: Generator) -> float:
    """Fill in the `labels` and `distances` of these rows."""
    found, left, passed = 0.0, room.line, room.peaks
    for start in range(first, last, BLOCK):
        count, product = min(BLOCK, last - start), 1.0
        share(room, size, rows, start, start + count)
        for r in range(count):
            left[r], passed[r] = room.totals[r] * rng.random(), 0.0
        for k in range(size - 1):
            terms = room.terms[k]
            for r in range(count):
                left[r] -= terms[r]
                passed[r] += 1.0 if left[r] >= 0 else 0.0
        labels, distances = rows.labels[start:], rows.distances[start:]
        for r in range(count):
            own = np.uintp(passed[r])
            labels[r], distances[r] = own, room.squares[own, r]
            product *= room.terms[own, r] / room.totals[r]
        found += math.log(product)
    return found


@inline
def _count(bits: int) -> int:
    count = 0
    while bits:
        count, bits = count + 1, bits & (bits - 1)
    return count


@part
def _log_tails(room: Room, k: int, rows: Rows, place: float) -> float:
    """The log posterior of log(ν/2 − 1), given the members and with their scales summed out."""
    freedom, gaps, cells, level = 2 + 2 * math.exp(place), -1, 0, 0.0
    found = -abs(place) - 2 * math.log1p(math.exp(-abs(place)))
    for r in range(len(rows.gaps)):
        if rows.labels[r] == k:
            if rows.gaps[r] != gaps:
                gaps, cells = rows.gaps[r], room.columns - _count(rows.gaps[r])
                level = log_level(freedom, cells)
            found += level - log_fall(freedom, cells, rows.distances[r])
    return found


@part
def step_freedom(room: Room, k: int, rows: Rows, rng: Generator) -> None:
    """A Metropolis step of ν, whose size is drawn too, since its posterior may have any width."""
    old = math.log(room.freedom[k] / 2 - 1)
    new = old + rng.standard_normal() * 3 * math.exp(-3 * rng.random())
    gain = _log_tails(room, k, rows, new) - _log_tails(room, k, rows, old)
    if abs(new) < 30 and math.log(rng.random()) < gain:
        room.freedom[k] = 2 + 2 * math.exp(new)


@inline
def _scale(room: Room, k: int, cells: int, distance: float, rng: Generator) -> tuple[float, float]:
    """u, and its log density over its prior's. An unsure prediction says less about it."""
    half, trust = room.freedom[k] / 2, 1 / (1 + room.columns / room.sureness[k])
    shape, rate = half + trust * cells / 2, half + trust * distance / 2
    scale = gamma(rng, shape) / rate
    found = (shape - half) * math.log(scale * half) - (rate - half) * scale
    if half > NORMAL:  # the constants would cancel badly, and the two laws are one
        return scale, room.columns / -2 * math.log(scale)
    found += shape * math.log(rate / half) - math.lgamma(shape) + math.lgamma(half)
    return scale, found - room.columns / 2 * math.log(scale)


@inline
def _fill(room: Room, k: int, rows: Rows, r: int, scale: float, rng: Generator) -> float:
    """Put draws in the gaps of `room.row`."""
    count, found = factor_gaps(room, k, rows.gaps[r])
    pull_on_gaps(room, k, rows.cells, r, count)
    tails, precision = room.sureness[k] + room.columns - count, scale
    if tails < np.inf:
        precision *= tails / (room.sureness[k] + scale * rows.distances[r])
    stretch, squares = 1.0 if tails == np.inf else tails / 2 / gamma(rng, tails / 2), 0.0
    for j in range(count - 1, -1, -1):
        noise = rng.standard_normal() * math.sqrt(stretch)
        total, squares = noise / math.sqrt(precision) - room.pull[j], squares + noise**2
        for i in range(j + 1, count):
            total -= room.factor[i, j] * room.row[1 + room.missing[i]]
        room.row[1 + room.missing[j]] = total / room.factor[j, j]
    found += count / 2 * math.log(precision) + log_level(tails, count)
    return found - log_fall(tails, count, squares)


@adding
def _add_up(room: Room, k: int, blur: Array) -> None:
    for j in range(len(blur) + 1):
        for i in range(j + 1):
            one, other, total = room.waiting[k, j], room.waiting[k, i], 0.0
            for r in range(room.waited[k]):
                total += one[r] * other[r]
            room.sums[k, j, i] += total
            for h in range(len(blur) * (j == 0)):
                room.sums[k, h + 1, h + 1] += total * blur[h]
    room.members[k] += room.waited[k]
    room.waited[k] = 0


@inline
def _add_hidden(room: Room, k: int, rows: Rows, r: int, rng: Generator) -> float:
    """Put a row that has gaps or a scale among those `waiting`."""
    columns, gaps, scale, found = room.columns, rows.gaps[r], 1.0, 0.0
    for j in range(columns):
        room.row[1 + j] = rows.cells[j, r]
    if room.freedom[k] < np.inf:
        scale, found = _scale(room, k, columns - _count(gaps), rows.distances[r], rng)
    if gaps:
        found += _fill(room, k, rows, r, scale, rng)
        for j in range(columns):
            room.sums[k, j + 1, j + 1] -= scale * rows.blur[j] * (gaps >> j & 1)
    room.row[0], root = 1.0, math.sqrt(scale)
    for j in range(columns + 1):
        room.waiting[k, j, room.waited[k]] = root * room.row[j]
    return found


@part
def complete(room: Room, size: int, rows: Rows, first: int, last: int, rng: Generator) -> float:
    """Add these rows, made whole, to their components' `members` and `sums`.

    What is returned is less the log of all that the scales add to the rows' joint density.
    """
    found, heavy = 0.0, room.freedom[0] < np.inf
    cells, waiting, waited = rows.cells, room.waiting, room.waited
    for r in range(np.uintp(first), np.uintp(last)):
        k = np.uintp(rows.labels[r])
        at = np.uintp(waited[k])
        if heavy or rows.gaps[r]:
            found += _add_hidden(room, np.intp(k), rows, np.intp(r), rng)
        else:
            waiting[k, 0, at] = 1.0
            for j in range(len(cells)):
                waiting[k, j + 1, at] = cells[j, r]
        waited[k] += 1
        room.by_sample[k, np.uintp(rows.samples[r])] += 1
        if waited[k] == BLOCK:
            _add_up(room, np.intp(k), rows.blur)
    for each in range(size):
        if waited[each]:
            _add_up(room, each, rows.blur)
    return found
