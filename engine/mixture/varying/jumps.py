"""Reversible jumps (Green 1995): Metropolis–Hastings steps that add or remove a component.

A jump joins a smaller mixture to a larger: by a birth or a death, or by a split or a merge. β and
Σω are summed out, so a narrow component can be born without waiting for β to fall. A new weight is
drawn as log odds, against all the others or against the other half, so its Jacobian is 1.
A parameter that the components share stays as it is, and then so does β.
"""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.kernels.population import exchange
from fesmc.mixture.computing.backend import Batch
from fesmc.mixture.family import Family, Splitter, log_gamma
from fesmc.mixture.kernels.target import ABSENT
from fesmc.mixture.prior import log_dirichlet_constant
from fesmc.mixture.setup import Setup
from fesmc.tuning import JUMPS

# A component is a column of numbers. First are its terms of the log prior and its penalty. Then
# come its ω in each sample, its mean and variance in each column, and last its log ω and θ.
OWN, PENALTY = range(2)
_NONE = -1e30  # the log ω of an unused place


class Conditions(NamedTuple):
    data: Batch
    temperature: float
    bias: Array  # by K
    library: Array  # (2, stride, components worth trying): where each is, and its widths


class _Change(NamedTuple):
    places: list[Array]  # in each particle
    smaller: list[Array]  # what stands there in the smaller mixture,
    larger: list[Array]  # and in the larger
    log_ratio: Array  # of the way down over the way up


class Apart(NamedTuple):
    """A `Splitter` for any family. The halves differ by a normal draw in each `free` parameter."""

    family: Family
    free: Array

    def split(self, rng: Generator, whole: Array, a: Array, members: Array) -> tuple[Array, Array]:
        apart = (
            self._reach(whole, a, members) * rng.standard_normal(whole.shape) * self.free[:, None]
        )
        return whole - (1 - a) * apart, whole + a * apart

    def merge(self, one: Array, other: Array, a: Array) -> Array:
        return other + a * (one - other)

    def log_split(self, whole: Array, one: Array, other: Array, a: Array, members: Array) -> Array:
        reach = self._reach(whole, a, members)
        terms = ((other - one) / reach) ** 2 + np.log(2 * math.pi * reach**2)
        return -terms[self.free].sum(axis=0) / 2

    def _reach(self, whole: Array, a: Array, members: Array) -> Array:
        held = a * (1 - a) * np.sqrt(members) * np.array(self.family.information(whole))
        return (2 / (held + self.family.prior_precision[:, None])) ** 0.5


class Jumps:
    """Of some particles. Their components stand in a `table` (rows, places, N), in any places."""

    def __init__(
        self, model: Setup, particles: Array, likelihood: Array, given: Conditions, rng: Generator
    ) -> None:
        prior, family, samples = model.prior, model.family, model.prior.samples
        self._model, self._family, self._given, self._rng = model, family, given, rng
        self._members = given.temperature * given.data.size
        self._shares = model.sample_shares[:, None]
        self._at = at = 2 + samples + 2 * model.dimensions
        self._weights, self._logs = slice(2, 2 + samples), slice(at, at + samples)
        self._theta, self._sums = slice(at + samples, None), slice(2 + samples)
        self._free = np.arange(len(family.parameters)) != prior.shared
        self._alpha = family.alpha if self._free.all() else 0.0
        self._splitter: Splitter = (self._free.all() and family.splitter()) or Apart(
            family, self._free
        )
        self._levels = np.array([0, *map(self._level, range(1, model.components + 2))])

        split = model.split(particles).swapaxes(1, 2)
        self.likelihood, self.sizes = likelihood, (split[0] > ABSENT).sum(axis=0)
        self._used, self._all = self.sizes.max(), np.arange(len(particles))
        self._shared = split[samples:, 0][~self._free]
        self._none = np.zeros((at + prior.stride, len(particles)))
        self._none[self._logs], self._none[at - model.dimensions : at] = _NONE, 1
        self._table = np.empty((len(self._none), model.components + 1, len(particles)))
        self._table[:], used = self._none[:, None], split[:, : self._used]
        logs = used[:samples] - used[:samples].max(axis=1, keepdims=True)
        np.copyto(
            self._table[:, : self._used], self._filled(logs, used[samples:]), where=used[0] > ABSENT
        )

    def jump(self, by_birth: bool) -> tuple[Array, Array]:
        """Return which particles tried to go up, and each one's chance of acceptance."""
        model, given, rng, at = self._model, self._given, self._rng, self._at
        self.table = self._table[:, : self._used + 1]
        up, present = rng.random(len(self.sizes)) < 0.5, self.table[at] > _NONE
        few = self.sizes - ~up  # the components of the smaller mixture
        propose = self._birth_or_death if by_birth else self._split_or_merge
        places, smaller, larger, ratio = propose(up, present, few)

        rest = self.table[self._sums].sum(axis=1)
        for sign, size, added in ((-1, few, smaller), (1, few + 1, larger)):
            sums = rest + sum(each[self._sums] for each in added)
            ratio += sign * (self._log_prior(size, sums) + given.bias[size])
        for place, one, other in zip(places, larger, smaller, strict=True):
            self._exchanged(place, np.where(up, one, other))
        used = min(max(self._used, (up * places[-1]).max() + 1), model.components)
        states = np.vstack([*self.table[at:, :used].swapaxes(0, 1), np.zeros(len(up))])
        likelihood = model.backend.log_likelihood(states.T, given.data, given.temperature)
        ratio = np.where(up, ratio, -ratio) + given.temperature * (likelihood - self.likelihood)

        able = (few > 0) & (few < model.components) & np.isfinite(ratio)
        chance = np.where(able, np.exp(ratio.clip(-700, 0)), 0)
        accept = rng.random(len(up)) < chance
        for place, one, other in zip(places, larger, smaller, strict=True):
            self._exchanged(place, np.where(up == accept, one, other))
        self.sizes = few + (up == accept)
        self.likelihood = np.where(accept, likelihood, self.likelihood)
        self._used = max(self._used, (accept * places[-1]).max() + 1)
        return up, chance

    def write(self, states: Array) -> None:
        """Write the particles back, with the labels shuffled, and Σω and β drawn given the rest."""
        table, rng, sizes = self._table[:, : self._used], self._rng, self.sizes
        order = np.argsort(rng.random(table.shape[1:]) + (table[self._at] == _NONE), axis=0)
        split, sums = table[self._at :, order, self._all], table[self._sums].sum(axis=1)
        logs, totals = split[: len(self._shares)], sums[self._weights]
        scale = log_gamma(rng, sizes * self._family.delta, totals.shape) - np.log(totals)
        logs[:] = np.where(logs > _NONE, np.maximum(logs + scale[:, None], 0.99 * ABSENT), ABSENT)
        states[: len(split) * self._used] = split.swapaxes(0, 1).reshape(-1, len(sizes))
        if self._free.all():
            shape, rate = self._beta_law(sizes, sums)
            log_beta = log_gamma(rng, shape, len(sizes)) - np.log(rate)
            np.copyto(states[-1], log_beta, where=np.isfinite(rate))  # else absurd, and stuck

    # The prior of a set of components, as `Prior.log_density` has it but for a constant.

    def _beta_law(self, size: Array, sums: Array) -> tuple[Array, Array]:
        return self._family.g + size * self._alpha, self._family.h + sums[PENALTY]

    def _level(self, size: int) -> float:
        of_weights = len(self._shares) * log_dirichlet_constant(size, self._family.delta)
        return of_weights + math.lgamma(size + 1) + math.lgamma(self._family.g + size * self._alpha)

    def _log_prior(self, size: Array, sums: Array) -> Array:
        shape, rate = self._beta_law(size, sums)
        totals = size * self._family.delta * np.log(sums[self._weights]).sum(axis=0)
        return self._levels[size] + sums[OWN] - totals - shape * np.log(rate)

    # Each proposal takes what it changes out of the table.

    def _birth_or_death(self, up: Array, present: Array, few: Array) -> _Change:
        """Light components are the likelier to be spared by the data, so to die."""
        table, weights = self.table, self._weights

        def frailty(own: Array, totals: Array) -> Array:
            share = (own * (self._shares / totals)[:, None]).sum(axis=0)
            return 1 / np.sqrt(share + 1 / (few + 1 + self._members))

        odds = present * frailty(table[weights], table[weights].sum(axis=1))
        place = np.where(up, present.argmin(axis=0), self._chosen(odds))
        child, sums = self._exchanged(place, self._none), table[self._sums].sum(axis=1)
        beta, rows = np.divide(*self._beta_law(few, sums)), np.flatnonzero(up)

        # Its odds are a Gamma draw over one of these: as in the prior, as if empty, and between.
        least = few * self._family.delta + 0 * self._shares
        most = least + self._members * self._shares
        scales = np.array([least, most, np.sqrt(least * most)])
        log_odds, theta = self._newborn(scales[..., rows], beta[rows])
        theta[~self._free] = self._shared[:, rows]
        child[:, rows] = self._filled(log_odds + np.log(sums[weights][:, rows]), theta)

        totals = sums[weights] + child[weights]
        others = ((table[self._at] > _NONE) * frailty(table[weights], totals)).sum(axis=0)
        to_die = -np.log1p(others / frailty(child[weights][:, None], totals)[0])
        born = self._log_newborn(child, sums[weights], scales, beta)
        return _Change([place], [self._none], [child], to_die - born)

    def _newborn(self, scales: Array, beta: Array) -> tuple[Array, Array]:
        """Draw log odds and θ: from the prior, or from a Student t about one of the library's."""
        rng, size, (centres, widths) = self._rng, len(beta), self._given.library
        log_odds = log_gamma(rng, self._family.delta, scales.shape[1:])
        log_odds -= np.log(scales[rng.integers(3, size=size), :, np.arange(size)].T)
        new = np.array([*log_odds, *self._family.sample_prior(rng, np.log(beta))])
        if centres.size:
            listed = np.flatnonzero(rng.random(size) < JUMPS.from_library)
            which, freedom = (
                rng.integers(centres.shape[1], size=len(listed)),
                len(log_odds) + self._free.sum(),
            )
            stretch = np.sqrt(freedom / rng.chisquare(freedom, len(listed)))
            noise = stretch * rng.standard_normal((len(centres), len(listed)))
            new[:, listed] = centres[:, which] + widths[:, which] * noise
        return new[: len(log_odds)], new[len(log_odds) :]

    def _log_newborn(self, child: Array, totals: Array, scales: Array, beta: Array) -> Array:
        """Return the log density of what `_newborn` draws."""
        delta, samples = self._family.delta, len(totals)
        terms = (delta * np.log(scales / totals) - scales * child[self._weights] / totals).sum(
            axis=1
        )
        largest = terms.max(axis=0)
        found = (
            largest + np.log(np.exp(terms - largest).mean(axis=0)) - samples * math.lgamma(delta)
        )
        found += child[OWN] + self._alpha * np.log(beta) - beta * child[PENALTY]
        if not self._given.library.size:
            return found
        drawn, point = np.append(np.ones(samples, bool), self._free), child[self._at :].copy()
        point[:samples] -= np.log(totals)
        (centres, widths), freedom = self._given.library[:, drawn], int(drawn.sum())
        each = zip(point[drawn], centres, widths, strict=True)
        squares = sum(((p - c[:, None]) / w[:, None]) ** 2 for p, c, w in each)
        heights = math.prod([freedom / (freedom + squares)] * freedom)
        listed = np.log(np.einsum("l,ln->n", 1 / widths.prod(axis=0), heights) / centres.shape[1])
        listed += math.lgamma(freedom) - math.lgamma(freedom / 2)
        listed += math.log(JUMPS.from_library) - freedom / 2 * math.log(freedom * math.pi)
        return np.logaddexp(found + math.log1p(-JUMPS.from_library), listed)

    def _split_or_merge(self, up: Array, present: Array, few: Array) -> _Change:
        """Any component splits, or merges with one that is near it."""
        table, weights, theta, splitter = self.table, self._weights, self._theta, self._splitter
        one = self._exchanged(first := self._chosen(present), self._none)
        near = self._chosen(self._nearness(one, table))
        other = self._exchanged(second := np.where(up, present.argmin(axis=0), near), self._none)
        whole, rows, others = one.copy(), np.flatnonzero(up), np.flatnonzero(~up)

        # The first half has a share `parts` of each sample's members, and `a` of them all.
        both = one[weights] + other[weights]
        parts = np.where(up, self._rng.random(both.shape), one[weights] / both)
        held = self._shares * both / (both + table[weights].sum(axis=1))
        a, members = (held * parts).sum(axis=0) / held.sum(axis=0), self._members * held.sum(axis=0)
        halves = splitter.split(self._rng, whole[theta][:, rows], a[rows], members[rows])
        for half, own, part in zip((one, other), halves, (parts, 1 - parts), strict=True):
            half[:, rows] = self._filled(np.log(part[:, rows]) + whole[self._logs][:, rows], own)
        merged = splitter.merge(one[theta][:, others], other[theta][:, others], a[others])
        whole[:, others] = self._filled(np.log(both[:, others]), merged)

        drawn = splitter.log_split(whole[theta], one[theta], other[theta], a, members)
        drawn += np.log(parts * (1 - parts)).sum(axis=0) + np.log(2 / few)  # in either order
        pair = self._nearness(one, other[:, None])[0]
        paired = sum(pair / (pair + self._nearness(each, table).sum(0)) for each in (one, other))
        ratio = np.log(paired / (few + 1)) - drawn
        ratio[first == second] = np.nan  # there was no other to choose
        return _Change([first, second], [whole, self._none], [one, other], ratio)

    def _filled(self, log_weights: Array, theta: Array) -> Array:
        family, shape = self._family, (*theta.shape[1:], self._model.dimensions)
        means = np.moveaxis(family.means(theta).reshape(shape), -1, 0)
        variances = family.variances(theta).reshape(*shape, shape[-1]).diagonal(0, -2, -1)
        own, penalty = (
            family.delta * log_weights.sum(axis=0) + family.log_prior(theta),
            family.penalty(theta),
        )
        if not self._free.all():
            own, penalty = own - family.log_prior_of_shared(theta), np.zeros_like(penalty)
        moments = *means, *np.moveaxis(variances, -1, 0)
        return np.array([own, penalty, *np.exp(log_weights), *moments, *log_weights, *theta])

    def _exchanged(self, place: Array, components: Array) -> Array:
        """Put these in one place of each particle, and return what stood there."""
        exchange(self._table, place, found := np.array(components, order="C"))
        return found

    def _chosen(self, odds: Array) -> Array:
        """Draw a place of each particle, in proportion to its odds."""
        below = list(accumulate(odds.astype(float, copy=False)))
        return (np.array(below[:-1]) <= self._rng.random(len(odds[0])) * below[-1]).sum(axis=0)

    def _nearness(self, one: Array, table: Array) -> Array:
        columns, apart = self._model.dimensions, 1.5
        for row in range(self._at - 2 * columns, self._at - columns):
            apart += (one[row] - table[row]) ** 2 / (one[row + columns] + table[row + columns])
        return (table[self._at] > _NONE) / apart**2
