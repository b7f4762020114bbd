"""A Gibbs sweep, and the taking in of new rows. docs/method/tables.md gives the formulas.

Given whole rows and their components, all else is conjugate. Components that have one covariance
form a block: each alone, or all together if it is shared. The Cholesky factor L of a block's
scatter, with the prior's added, is the root of its Wishart's scale.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.families.table.kernels.density import cholesky, load
from fesmc.families.table.kernels.latent import choose, complete, gamma, step_freedom
from fesmc.families.table.kernels.room import Room, Rows, Summaries
from fesmc.kernels.compile import Kernel, inline, part

_BETA_STEPS = 3
_STALE = 32  # predictions are renewed whenever the rows have grown by one part in so many


class Prior(NamedTuple):
    width: int  # the numbers in a component
    diagonal: bool
    shared: bool
    delta: float
    degrees: float  # of the Wishart
    kappa: float
    g: float
    h: float
    edges: Array  # of the bins, in log β,
    bias: Array  # and what the bias is below, in and above them


@inline
def _block(size: int, prior: Prior) -> int:
    return size if prior.shared else 1


@inline
def _members(room: Room, first: int, last: int) -> float:
    total = 0.0
    for k in range(first, last):
        total += room.members[k]
    return total


@inline
def _held(room: Room, k: int, prior: Prior, beta: float) -> float:
    """Return how many rows a component's mean is worth."""
    return room.sums[k, 0, 0] + 2 * beta * prior.kappa


@part
def _factor(room: Room, first: int, last: int, prior: Prior, beta: float) -> float:
    """Leave a block's L in `factor`. Returns the terms of its log evidence that depend on β."""
    columns, found = room.columns, prior.degrees * math.log(2 * beta)
    for j in range(columns):
        for i in range(j):
            room.factor[j, i] = 0.0
        room.factor[j, j] = 2 * beta
    for k in range(first, last):
        if room.members[k]:
            sums, held = room.sums[k], _held(room, k, prior, beta)
            found += math.log(2 * beta * prior.kappa / held)
            for j in range(columns):
                centre = sums[j + 1, 0] / held
                for i in range(j * prior.diagonal, j + 1):
                    room.factor[j, i] += sums[j + 1, i + 1] - centre * sums[i + 1, 0]
                room.factor[j, j] += 1e-13 * sums[j + 1, j + 1]  # what rounding may have taken
    half_log_det = cholesky(room.factor, columns, 2 * beta, prior.diagonal)
    return columns / 2 * found - (prior.degrees + _members(room, first, last)) * half_log_det


@part
def _log_evidence(room: Room, size: int, prior: Prior, beta: float) -> float:
    """Of the whole rows and their labels, given β."""
    found, columns, block = 0.0, room.columns, _block(size, prior)
    for k in range(0, size, block):
        members = _members(room, k, k + block)
        if members:
            found += _factor(room, k, k + block, prior, beta)
            found -= members * columns / 2 * math.log(math.pi)
            for j in range(1 if prior.diagonal else columns):
                half = (prior.degrees - j) / 2
                gain = math.lgamma(half + members / 2) - math.lgamma(half)
                found += columns * gain if prior.diagonal else gain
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
    block = _block(size, prior)
    for k in range(0, size, block):
        if _members(room, k, k + block):
            found += _factor(room, k, k + block, prior, math.exp(place))
    return found + prior.bias[slot]


@part
def _invert(room: Room, prior: Prior) -> None:
    """L, into `inverse`."""
    for j in range(room.columns):
        row = room.inverse[j]
        for i in range(j + 1):
            row[i] = 1.0 * (i == j)
        for h in range(j * prior.diagonal, j):
            times, other = room.factor[j, h], room.inverse[h]
            for i in range(h + 1):
                row[i] -= times * other[i]
        unit = 1 / room.factor[j, j]
        for i in range(j + 1):
            row[i] *= unit


@part
def _predict(room: Room, first: int, last: int, prior: Prior, beta: float) -> None:
    """Make the law of each of a block's components that of one more member."""
    _factor(room, first, last, prior, beta)
    _invert(room, prior)
    columns = room.columns
    sureness = prior.degrees + _members(room, first, last) - (0 if prior.diagonal else columns - 1)
    for k in range(first, last):
        for sample in range(room.samples):
            room.levels[k, sample] = math.log(prior.delta + room.by_sample[k, sample])
        room.sureness[k], held = sureness, _held(room, k, prior, beta)
        stretch = math.sqrt(sureness * held / (held + 1))
        for j in range(columns):
            room.means[k, j] = room.sums[k, j + 1, 0] / held
            for i in range(j + 1):
                room.roots[k, j, i] = stretch * room.inverse[j, i]


@part
def _draw(
    room: Room, first: int, last: int, prior: Prior, beta: float, particle: Array, rng: Generator
) -> None:
    """A block's R is Bartlett's factor times L's inverse. Each μ has the precision RᵀR × held."""
    _factor(room, first, last, prior, beta)
    _invert(room, prior)
    columns, root = room.columns, room.roots[first]
    degrees = prior.degrees + _members(room, first, last)
    for j in range(columns):
        own = math.sqrt(2 * gamma(rng, (degrees - (0 if prior.diagonal else columns - 1 - j)) / 2))
        for i in range(j + 1):
            root[j, i] = own * room.inverse[j, i]
        for h in range(j * prior.diagonal, j):
            times = rng.standard_normal()
            for i in range(h + 1):
                root[j, i] += times * room.inverse[h, i]
    for k in range(first, last):
        theta, at = particle[k * prior.width + room.samples :], columns
        held = _held(room, k, prior, beta)
        for j in range(columns):
            left = rng.standard_normal()
            for i in range(j):
                theta[at + i] = root[j, i]
                left -= root[j, i] * room.pull[i]
            theta[at + j], room.pull[j] = root[j, j], left / root[j, j]
            theta[j] = room.sums[k, j + 1, 0] / held + room.pull[j] / math.sqrt(held)
            at += j + 1
        if room.freedom[k] < np.inf:
            theta[at] = math.log(room.freedom[k] / 2 - 1)


@part
def _take_in(
    room: Room, size: int, prior: Prior, beta: float, seen: int, new: Rows, rng: Generator
) -> float:
    """Add the new rows. Returns the log of their joint density over that of the proposal.

    With no new rows, it returns the log evidence of the old.
    """
    found, first = -_log_evidence(room, size, prior, beta) * (len(new.gaps) > 0), 0
    while first < len(new.gaps):
        last = min(first + 1 + (seen + first) // _STALE, len(new.gaps))
        block = _block(size, prior)
        for k in range(0, size, block):
            _predict(room, k, k + block, prior, beta)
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
        block = _block(size, prior)
        for k in range(0, size, block):
            _draw(room, k, k + block, prior, beta, particle, rng)
        _copy(room, room.by_sample, room.sums, summaries.members[n], summaries.sums[n], size)
