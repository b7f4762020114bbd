"""Reversible jumps (Green 1995): Metropolis–Hastings steps that add or remove a component.

A jump joins a smaller mixture to a larger: by a birth or a death, or by a split or a merge. β and
Σω are summed out, so a narrow component can be born without waiting for β to fall. A new weight is
drawn as log odds, against all the others or against the other half, so its Jacobian is 1.
"""

import math
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.kernels.population import exchange
from fesmc.mixture import prior
from fesmc.mixture.family import log_gamma
from fesmc.mixture.setup import Setup
from fesmc.tuning import JUMPS

# A component is a column: these, each column's mean and variance, and then log ω and θ.
WEIGHT, OWN, PENALTY = range(3)
_NONE = -1e30  # the log ω of an unused place


class Plan(NamedTuple):
    data: Any
    temperature: float
    bias: Array  # by K
    library: Array  # (2, 1 + parameters, components worth trying): where each is, and its widths


class Jumps:
    """Of some particles. Their components stand in a `table` (rows, places, N), in any places."""

    def __init__(
        self, model: Setup, particles: Array, likelihood: Array, plan: Plan, rng: Generator
    ) -> None:
        self._model, self._family, self._plan, self._rng = model, model.family, plan, rng
        self._members, self._at = plan.temperature * plan.data.size, 3 + 2 * model.dimensions
        split = model.split(particles).swapaxes(1, 2)
        self.likelihood, self.sizes = likelihood, (split[0] > prior.ABSENT).sum(axis=0)
        self._used, self._all = self.sizes.max(), np.arange(len(particles))
        self._none = np.eye(self._at + len(split))[:, [self._at] * len(particles)] * _NONE
        self._none[3 + model.dimensions : self._at] = 1
        self._table = np.empty((len(self._none), model.components + 1, len(particles)))
        self._table[:], used = self._none[:, None], split[:, : self._used]
        filled = self._filled(used[0] - used[0].max(axis=0), used[1:])
        np.copyto(self._table[:, : self._used], filled, where=used[0] > prior.ABSENT)

    def jump(self, by_birth: bool) -> tuple[Array, Array]:
        """Returns which particles tried to go up, and each one's chance of acceptance."""
        model, plan, rng, at = self._model, self._plan, self._rng, self._at
        self.table = self._table[:, : self._used + 1]
        up, present = rng.random(len(self.sizes)) < 0.5, self.table[at] > _NONE
        few = self.sizes - ~up  # the components of the smaller mixture
        move = self._birth_or_death if by_birth else self._split_or_merge
        places, smaller, larger, ratio = move(up, present, few)
        rest = self.table[:3].sum(axis=1)
        for sign, size, added in ((-1, few, smaller), (1, few + 1, larger)):
            weight, own, penalty = rest + sum(each[:3] for each in added)
            own -= size * self._family.delta * np.log(weight)
            density = prior.log_density_from_sums(self._family, size, own, penalty)
            ratio += sign * (density + plan.bias[size])

        for place, one, other in zip(places, larger, smaller, strict=True):
            self._exchanged(place, np.where(up, one, other))
        used = min(max(self._used, (up * places[-1]).max() + 1), model.components)
        states = np.vstack([*self.table[at:, :used].swapaxes(0, 1), np.zeros(len(up))])
        likelihood = model.backend.log_likelihood(states.T, plan.data)
        ratio = np.where(up, ratio, -ratio) + plan.temperature * (likelihood - self.likelihood)
        able = (few > 0) & (few < model.components) & np.isfinite(ratio)
        chance = np.where(able, np.exp(ratio.clip(-700, 0)), 0)
        accept = rng.random(len(up)) < chance
        for place, one, other in zip(places, larger, smaller, strict=True):
            self._exchanged(place, np.where(up == accept, one, other))
        self.sizes, self.likelihood = (
            few + (up == accept),
            np.where(accept, likelihood, self.likelihood),
        )
        self._used = max(self._used, (accept * places[-1]).max() + 1)
        return up, chance

    def write(self, states: Array) -> None:
        """With the labels shuffled, and Σω and β drawn from their laws given the rest."""
        table, rng, sizes = self._table[:, : self._used], self._rng, self.sizes
        order = np.argsort(rng.random(table.shape[1:]) + (table[self._at] == _NONE), axis=0)
        split = table[self._at :, order, self._all]
        weight, _, penalty = table[:3].sum(axis=1)
        scale = log_gamma(rng, sizes * self._family.delta, len(sizes)) - np.log(weight)
        held = np.maximum(split[0] + scale, 0.99 * prior.ABSENT)
        split[0] = np.where(split[0] > _NONE, held, prior.ABSENT)
        states[: len(split) * self._used] = split.swapaxes(0, 1).reshape(-1, len(sizes))
        shape, rate = prior.beta_law(self._family, sizes, penalty)
        log_beta = log_gamma(rng, shape, len(sizes)) - np.log(rate)
        np.copyto(states[-1], log_beta, where=np.isfinite(rate))  # else an absurd draw, and stuck

    # Each move takes what it changes out of the table. It returns those places, what stands there
    # in the smaller and in the larger mixture, and the log of the way down over the way up.

    def _birth_or_death(self, up: Array, present: Array, few: Array) -> tuple[Any, ...]:
        """Light components are the likelier to be spared by the data, so to die."""
        family, rng, table, (centres, widths) = (
            self._family,
            self._rng,
            self.table,
            self._plan.library,
        )

        def frailty(weights: Array, total: Array) -> Array:
            return 1 / np.sqrt(weights + total / (few + 1 + self._members))

        odds = present * frailty(table[WEIGHT], table[WEIGHT].sum(axis=0))
        child = self._exchanged(
            place := np.where(up, present.argmin(axis=0), self._chosen(odds)), self._none
        )
        weight, _, penalty = table[:3].sum(axis=1)
        beta = np.divide(*prior.beta_law(family, few, penalty))
        # Its odds are a Gamma draw over one of these: as in the prior, as if empty, and between.
        least, most = few * family.delta, few * family.delta + self._members
        rests = np.array([least, most, np.sqrt(least * most)])
        rows, share = np.flatnonzero(up), JUMPS.from_library * bool(centres.size)
        new = np.array([np.zeros(len(rows)), *family.sample_prior(rng, np.log(beta[rows]))])
        new[0] = log_gamma(rng, family.delta, len(rows))
        new[0] -= np.log(rests[rng.integers(3, size=len(rows)), rows])
        listed, freedom = np.flatnonzero(rng.random(len(rows)) < share), len(centres)
        which = rng.integers(max(centres.shape[1], 1), size=len(listed))
        stretch = np.sqrt(freedom / rng.chisquare(freedom, len(listed)))
        noise = stretch * rng.standard_normal((freedom, len(listed)))
        new[:, listed] = centres[:, which] + widths[:, which] * noise
        child[:, rows] = self._filled(new[0] + np.log(weight[rows]), new[1:])

        point, delta = child[self._at :].copy(), family.delta
        point[0] -= np.log(weight)
        born = np.exp(delta * np.log(rests / least) - (rests - least) * child[WEIGHT] / weight)
        born = np.log(born.mean(axis=0)) + delta * np.log(least / weight) - math.lgamma(delta)
        born += child[OWN] - least * child[WEIGHT] / weight
        born += family.alpha * np.log(beta) - beta * child[PENALTY] + math.log1p(-share)
        if share:  # a Student t about each
            squares = sum(
                ((p - c[:, None]) / w[:, None]) ** 2
                for p, c, w in zip(point, centres, widths, strict=True)
            )
            found = np.einsum(
                "l,ln->n",
                1 / widths.prod(axis=0),
                math.prod([freedom / (freedom + squares)] * freedom),
            )
            level = (
                math.lgamma(freedom)
                - math.lgamma(freedom / 2)
                - freedom / 2 * math.log(freedom * math.pi)
            )
            born = np.logaddexp(born, np.log(found * share / centres.shape[1]) + level)
        total = weight + child[WEIGHT]
        others = ((table[self._at] > _NONE) * frailty(table[WEIGHT], total)).sum(axis=0)
        return (
            [place],
            [self._none],
            [child],
            -np.log1p(others / frailty(child[WEIGHT], total)) - born,
        )

    def _split_or_merge(self, up: Array, present: Array, few: Array) -> tuple[Any, ...]:
        """Any component splits, or merges with one that is near it."""
        family, table, at = self._family, self.table, self._at
        one = self._exchanged(first := self._chosen(present), self._none)
        near = self._chosen(self._nearness(one, table))
        other = self._exchanged(second := np.where(up, present.argmin(axis=0), near), self._none)
        whole, rows, others = one.copy(), np.flatnonzero(up), np.flatnonzero(~up)
        members = (
            self._members * (both := one[WEIGHT] + other[WEIGHT]) / (both + table[WEIGHT].sum(0))
        )
        a = np.where(up, self._rng.random(len(up)), one[WEIGHT] / both)
        halves = family.split(self._rng, whole[at + 1 :, rows], a[rows], members[rows])
        for half, theta, share in zip((one, other), halves, (a, 1 - a), strict=True):
            half[:, rows] = self._filled(np.log(share[rows]) + whole[at, rows], theta)
        theta = family.merge(one[at + 1 :, others], other[at + 1 :, others], a[others])
        whole[:, others] = self._filled(np.log(both[others]), theta)

        drawn = family.log_split(whole[at + 1 :], one[at + 1 :], other[at + 1 :], a, members)
        drawn += np.log(2 * a * (1 - a) / few)  # in either order
        pair = self._nearness(one, other[:, None])[0]
        paired = sum(pair / (pair + self._nearness(each, table).sum(0)) for each in (one, other))
        ratio = np.log(paired / (few + 1)) - drawn
        ratio[first == second] = np.nan  # there was no other to choose
        return [first, second], [whole, self._none], [one, other], ratio

    def _filled(self, log_weight: Array, theta: Array) -> Array:
        family, shape = self._family, (*log_weight.shape, self._model.dimensions)
        means = np.moveaxis(family.means(theta).reshape(shape), -1, 0)
        variances = family.variances(theta).reshape(*shape, shape[-1]).diagonal(0, -2, -1)
        own = family.delta * log_weight + family.log_prior(theta)
        sums = np.exp(log_weight), own, family.penalty(theta)
        return np.array([*sums, *means, *np.moveaxis(variances, -1, 0), log_weight, *theta])

    def _exchanged(self, place: Array, components: Array) -> Array:
        """Put these in one place of each particle, and return what stood there."""
        exchange(self._table, place, found := np.array(components, order="C"))
        return found

    def _chosen(self, odds: Array) -> Array:
        """A place of each particle, in proportion to its odds."""
        below = list(accumulate(odds.astype(float, copy=False)))
        return (np.array(below[:-1]) <= self._rng.random(len(odds[0])) * below[-1]).sum(axis=0)

    def _nearness(self, one: Array, table: Array) -> Array:
        columns, apart = self._model.dimensions, 1.5
        for row in range(3, 3 + columns):
            apart += (one[row] - table[row]) ** 2 / (one[row + columns] + table[row + columns])
        return (table[self._at] > _NONE) / apart**2
