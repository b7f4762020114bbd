"""The check's proposal for a table with too many parameters to fit a Student t to.

It is the average, over some walkers, of the components' posterior given all that the walker has
drawn of the rows (Frühwirth-Schnatter 2004). That is exact where each row's component is certain.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from fesmc.arrays import Array
from fesmc.families.table.kernels.room import Summaries
from fesmc.mixture.checking.regions import Region, free_numbers
from fesmc.mixture.model import Mixture
from fesmc.mixture.prior import as_particles, log_dirichlet_constant
from fesmc.smc.problem import Distribution, Walk
from fesmc.tuning import TABLES

_WALKERS, _PIECE = 64, 100


def region_for(model: Mixture, target: Distribution, peak: Array, rng: Generator) -> Region:
    kind = Region if free_numbers(model.prior).sum() <= TABLES.fitted else ConjugateRegion
    return kind(model, target, peak, rng)


class ConjugateRegion(Region):
    def __init__(self, model: Mixture, target: Distribution, peak: Array, rng: Generator) -> None:
        self._table: Any = model.family
        self._gibbs: Any = model.backend
        columns, first = model.dimensions, model.prior.samples + model.dimensions
        self._diagonal = first + np.flatnonzero(np.equal(*np.tril_indices(columns)))
        self._marks = np.append(np.arange(first), self._diagonal)
        super().__init__(model, target, peak, rng, _WALKERS)

    def _scattered(self, particles: Array) -> Array:
        return particles

    def _fit_proposal(self, mixtures: Array, labels: Array) -> None:
        """Keep the latest walkers, with their labels matched."""
        order, each = labels[-self.size :], np.arange(self.size)[:, None]
        members, sums = (part[each, order] for part in self._walk.summaries)
        particles = self._prior.relabelled(self._walk.particles, order)
        self._given = Walk(particles, summaries=Summaries(members, sums))
        log_beta, wide = particles[:, -1], sums.shape[-1]

        # Given its summaries, a component's log density is linear in these.
        whole = np.tril(sums) + np.tril(sums, -1).mT
        self._sums, self._members = whole.reshape(self.size, -1), members
        self._betas = np.exp(log_beta)
        self._levels = self._prior.components * self._table.alpha * log_beta
        self._levels -= self._gibbs.redrawn(self._given, self._rng)[1]
        self._levels -= members.sum(axis=(1, 2)) * (wide - 1) / 2 * math.log(2 * math.pi)

        # A Student t's tails are not conjugate, and get a logistic law each.
        tails = np.take_along_axis(mixtures[..., -1], labels, axis=1)[:, : self._heavy]
        self._tails = np.median(tails, axis=0), 0.7 * tails.std(axis=0)

    @property
    def _heavy(self) -> int:
        """The components that have tails of their own: all or none."""
        return self._prior.components * self._table.heavy

    def draw(self, size: int) -> tuple[Array, Array]:
        rows, (particles, *_, summaries) = np.arange(size) % self.size, self._given
        walk = Walk(particles[rows], summaries=Summaries(*(part[rows] for part in summaries)))
        mixtures = self._prior.mixtures(self._gibbs.redrawn(walk, self._rng)[0].particles)
        mixtures[:, : self._heavy, -1] = self._rng.logistic(*self._tails, (size, self._heavy))
        return mixtures, np.where(self._in_order(mixtures), self.log_ratios(mixtures), -np.inf)

    def log_ratios(self, mixtures: Array) -> Array:
        mixtures = np.take_along_axis(mixtures, self._match(mixtures)[0][..., None], axis=1)
        pieces = np.array_split(mixtures, -(-len(mixtures) // _PIECE))
        with np.errstate(all="ignore"):
            ratios = self._prior.log_density(mixtures)
            ratios += self._model.likelihood_at(as_particles(mixtures), self._target)
            ratios -= np.concatenate([*map(self._log_proposal, pieces)])
        return np.where(np.isfinite(ratios), ratios, -np.inf)

    def _log_proposal(self, mixtures: Array) -> Array:
        """A walker's term is the prior times its summaries' likelihood, over their evidence."""
        prior, table = self._prior, self._table
        log_q, theta = mixtures[..., : prior.samples], mixtures.T[prior.samples :].mT
        roots = table.roots(theta)
        shifted = np.concatenate(
            [-roots @ np.moveaxis(theta[: table.dimensions], 0, -1)[..., None], roots], axis=-1
        )
        terms = (shifted.mT @ shifted).reshape(len(mixtures), -1) @ self._sums.T / -2
        each_row = log_q + np.log(mixtures[..., self._diagonal]).sum(axis=-1, keepdims=True)
        terms += np.einsum("nks,jks->nj", each_row, self._members)
        terms += self._levels - np.outer(table.penalty(theta).sum(axis=1), self._betas)

        found = special.logsumexp(terms, axis=1) - math.log(self.size)
        found += table.log_prior(theta).sum(axis=1) + table.delta * log_q.sum(axis=(1, 2))
        found += prior.samples * log_dirichlet_constant(prior.components, table.delta)
        tails = mixtures[:, : self._heavy, -1]
        return found + (_log_logistic(tails, *self._tails) - _log_logistic(tails, 0, 1)).sum(axis=1)


def _log_logistic(x: Array, middle: Array | float, width: Array | float) -> Array:
    z = np.abs(x - middle) / width
    return -z - 2 * np.log1p(np.exp(-z)) - np.log(width)
