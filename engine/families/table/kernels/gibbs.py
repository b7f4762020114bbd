"""A Gibbs sweep, and the taking in of new rows. docs/tables.md gives the formulas.

Given whole rows and their components, all else is conjugate. The prior adds to the diagonal of a
component's `sums`, and the Cholesky factor L of that holds its whole posterior: the mean is L's
first column over L₀₀, and the rest of L is the root of the Wishart's scale.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.families.table.kernels.density import cholesky, load, square
from fesmc.families.table.kernels.latent import choose, complete, gamma, step_freedom
from fesmc.families.table.kernels.room import Room, Rows, Summaries
from fesmc.kernels.compile import Kernel, part

_BETA_STEPS = 3
_STALE = 32  # predictions are renewed whenever the rows have grown by one part in so many


class Prior(NamedTuple):
    width: int  # the numbers in a component
    delta: float
    degrees: float  # of the Wishart
    kappa: float
    g: float
    h: float
    edges: Array  # of the bins, in log β,
    bias: Array  # and what the bias is below, in and above them


@part
def _factor(room: Room, k: int, prior: Prior, beta: float) -> float:
    """Leave L in `factor`. Returns the terms of the members' log evidence that depend on β."""
    columns = room.columns
    for j in range(columns + 1):
        for i in range(j + 1):
            room.factor[j, i] = room.sums[k, j, i]
        room.factor[j, j] += 2 * beta * (1 if j else prior.kappa)
    first = math.log(room.factor[0, 0]) / 2
    rest = cholesky(room.factor, columns + 1, 2 * beta * min(1, prior.kappa)) - first
    found = (prior.degrees + 1) * math.log(2 * beta) + math.log(prior.kappa) - 2 * first
    return columns / 2 * found - (prior.degrees + room.members[k]) * rest


@part
def _log_evidence(room: Room, size: int, prior: Prior, beta: float) -> float:
    """Of the whole rows and their labels, given β."""
    found, columns = 0.0, room.columns
    for k in range(size):
        members = room.members[k]
        if members:
            found += _factor(room, k, prior, beta) - members * columns / 2 * math.log(math.pi)
            for j in range(columns):
                half = (prior.degrees - j) / 2
                found += math.lgamma(half + members / 2) - math.lgamma(half)
    for sample in range(room.samples):
        rows = 0.0
        for k in range(size):
            found += math.lgamma(prior.delta + room.by_sample[k, sample]) - math.lgamma(prior.delta)
            rows += room.by_sample[k, sample]
        found += math.lgamma(size * prior.delta) - math.lgamma(size * prior.delta + rows)
    return found


@part
def _log_beta(room: Room, size: int, prior: Prior, place: float) -> float:
    """The biased log posterior of log β, with the components summed out."""
    slot, found = 0, prior.g * place - prior.h * math.exp(place)
    while slot < len(prior.edges) and place >= prior.edges[slot]:
        slot += 1
    for k in range(size):
        if room.members[k]:
            found += _factor(room, k, prior, math.exp(place))
    return found + prior.bias[slot]


@part
def _invert(room: Room) -> None:
    """The part of L without its first row and column, into `inverse`."""
    for j in range(room.columns):
        for i in range(j + 1):
            total = 1.0 * (i == j)
            for h in range(i, j):
                total -= room.factor[j + 1, h + 1] * room.inverse[h, i]
            room.inverse[j, i] = total / room.factor[j + 1, j + 1]


@part
def _predict(room: Room, k: int, prior: Prior, beta: float) -> None:
    """Make the component's law that of one more member."""
    _factor(room, k, prior, beta)
    _invert(room)
    columns, held = room.columns, room.factor[0, 0] ** 2
    for sample in range(room.samples):
        room.levels[k, sample] = math.log(prior.delta + room.by_sample[k, sample])
    room.sureness[k] = prior.degrees + room.members[k] - columns + 1
    stretch = math.sqrt(room.sureness[k] * held / (held + 1))
    for j in range(columns):
        room.means[k, j] = room.factor[j + 1, 0] / room.factor[0, 0]
        for i in range(j + 1):
            room.roots[k, j, i] = stretch * room.inverse[j, i]
    square(room, k)


@part
def _draw(room: Room, k: int, prior: Prior, beta: float, theta: Array, rng: Generator) -> None:
    """R is Bartlett's factor times L's inverse, and μ has the precision L₀₀² RᵀR."""
    _factor(room, k, prior, beta)
    _invert(room)
    columns = at = room.columns
    for j in range(columns):
        for i in range(j):
            room.row[i] = rng.standard_normal()
        degrees = prior.degrees + room.members[k] - (columns - 1 - j)
        room.row[j], left = math.sqrt(2 * gamma(rng, degrees / 2)), rng.standard_normal()
        for i in range(j + 1):
            total = 0.0
            for h in range(i, j + 1):
                total += room.row[h] * room.inverse[h, i]
            theta[at + i] = total
            left -= total * room.pull[i] if i < j else 0.0
        room.pull[j] = left / theta[at + j]
        theta[j] = (room.factor[j + 1, 0] + room.pull[j]) / room.factor[0, 0]
        at += j + 1
    if room.freedom[k] < np.inf:
        theta[at] = math.log(room.freedom[k] / 2 - 1)


@part
def _take_in(
    room: Room, size: int, prior: Prior, beta: float, seen: int, new: Rows, rng: Generator
) -> float:
    """Add the new rows. Returns the log of their joint density over that of the proposal."""
    found, first = -_log_evidence(room, size, prior, beta), 0
    while first < len(new.gaps):
        last = min(first + 1 + (seen + first) // _STALE, len(new.gaps))
        for k in range(size):
            _predict(room, k, prior, beta)
        found -= choose(room, size, new, first, last, rng)
        found -= complete(room, size, new, first, last, rng)
        first = last
    return found + _log_evidence(room, size, prior, beta)


@part
def _renew(
    room: Room, size: int, prior: Prior, place: float, rows: Rows, rng: Generator
) -> tuple[float, float]:
    """Draw all that the rows hide, and then log β. Returns a score, and that."""
    drawn = choose(room, size, rows, 0, len(rows.gaps), rng)
    for k in range(size * (room.freedom[0] < np.inf)):
        step_freedom(room, k, rows, rng)
    drawn += complete(room, size, rows, 0, len(rows.gaps), rng)
    score = _log_evidence(room, size, prior, math.exp(place)) - drawn
    now = _log_beta(room, size, prior, place)
    for step in range(_BETA_STEPS):  # wide steps suit few rows, and short ones many
        there = place + rng.standard_normal() * 0.2 * 3**step
        then = _log_beta(room, size, prior, there)
        if there > -60 and math.log(rng.random()) < then - now:
            place, now = there, then
    return score, place


@part
def _copy(room: Room, members: Array, sums: Array, to: Array, sums_to: Array, size: int) -> None:
    columns = room.columns
    for k in range(size):
        room.members[k] = 0.0
        for sample in range(room.samples):
            to[k, sample] = members[k, sample]
            room.members[k] += members[k, sample]
        for j in range(columns + 1):
            for i in range(j + 1):
                sums_to[k, j, i] = sums[k, j, i]


@Kernel
def sweep(
    particles: Array, prior: Prior, rows: Rows, seen: int, rooms: Array, rng: Generator,
    summaries: Summaries, scores: Array,
) -> None:  # fmt: skip
    """Renew each particle's θs in place, and add to its `summaries`. The caller draws the ωs.

    If the rows come after others that were `seen`, β stays, and a score is the log weight that
    they give. If `seen` is negative, it is a rough log evidence: Chib's formula at one draw.
    """
    room = rooms[0]
    for n in range(len(particles)):
        particle = particles[n]
        size = load(room, particle, prior.width)
        _copy(room, summaries.members[n], summaries.sums[n], room.by_sample, room.sums, size)
        if seen < 0:
            scores[n], particle[-1] = _renew(room, size, prior, particle[-1], rows, rng)
        else:
            scores[n] = _take_in(room, size, prior, math.exp(particle[-1]), seen, rows, rng)
        beta = math.exp(particle[-1])
        for k in range(size):
            _draw(room, k, prior, beta, particle[k * prior.width + room.samples :], rng)
        _copy(room, room.by_sample, room.sums, summaries.members[n], summaries.sums[n], size)
