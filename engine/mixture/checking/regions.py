"""The posterior around one mode: which mixtures belong there, and how much evidence they hold.

A walk from the mode gives a Student t that resembles the posterior there. The t keeps to one
labelling, and each mixture is matched to that, so it counts for all K! of them.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.kernels.matching import match_greedily
from fesmc.kernels.threads import share_out
from fesmc.mixture.model import Mixture
from fesmc.mixture.prior import Prior, as_particles
from fesmc.smc.bridge import bridge_estimate
from fesmc.smc.grid import NO_BIAS
from fesmc.smc.problem import Distribution, Walk
from fesmc.tuning import CHECK

_PAIR = 25  # matching two components costs about as much as this many likelihood terms


def free_numbers(prior: Prior) -> Array:
    """Return which numbers of a mixture can vary. The others' proportions fix the first's."""
    free, samples = np.ones((prior.components, prior.stride), bool), prior.samples
    free[0, :samples] = free[1:, samples + prior.family.common] = False
    free[:, samples + prior.family.zeros] = False
    return free


def walkers_for(model: Mixture) -> int:
    sizes, parameters = model.backend.check, model.prior.stride * model.components + 1
    return max(sizes.walkers, sizes.walkers_per_parameter * parameters)


class Region:
    """Walkers set out from `peak`, which is a particle."""

    _marks: Array | slice = slice(None)  # the numbers of a component that it is known by

    def __init__(
        self, model: Mixture, target: Distribution, peak: Array, rng: Generator, size: int = 0
    ) -> None:
        self._model, self._target, self._rng = model, target, rng
        prior = self._prior = model.prior
        self._free = free_numbers(prior)
        self._sizes = sizes = model.backend.check
        self._mover = model.mover(sizes.steps, rng)
        self.size = size or walkers_for(model)
        self._walk = Walk(self._scattered(np.tile(peak, (self.size, 1))))
        self._fit(self._trail(self.walkers()))

    def walkers(self) -> Array:
        """After another stretch, so that they are not those that the t was fitted to."""
        self._walk, _ = self._mover(self._walk, self._target, NO_BIAS)
        return self._prior.mixtures(self._walk.particles)

    def spread_out(self, negligible: float) -> float:
        """Walk on and fit again for as long as the log mass rises, and return that."""
        mass = -math.inf
        for _ in range(self._sizes.stretches):
            before, mixtures = mass, self.walkers()
            mass, error = bridge_estimate(
                self.draw(self.size)[1], self.log_ratios(mixtures), self.size
            )
            self._fit(self._trail(mixtures))
            if not mass > max(before + error, negligible):
                break
        return mass

    def _trail(self, latest: Array) -> Array:
        return np.concatenate([latest, *(self.walkers() for _ in range(self._sizes.fitted - 1))])

    def _fit(self, mixtures: Array) -> None:
        marks = mixtures[..., self._marks]
        self.centres = np.ascontiguousarray(np.median(marks, axis=0))
        spreads = np.subtract(*np.quantile(marks, [0.84, 0.16], axis=0)) / 2
        self._scales = np.ascontiguousarray(np.maximum(spreads, 1e-17))
        self._order = np.argsort(np.log(self._scales).sum(axis=1))  # the most distinct first
        labels, likeness = self._match(mixtures)
        self._edge = float(np.quantile(likeness, 0.005)) - CHECK.margin
        self._fit_proposal(mixtures, labels)

    def _fit_proposal(self, mixtures: Array, labels: Array) -> None:
        """The t is of asinh of each parameter, which draws in a small component's long tails."""
        flat = self._flat(mixtures, labels)
        low, self._middle, high = np.quantile(flat, [0.16, 0.5, 0.84], axis=0)
        self._unit = np.maximum(CHECK.straight * (high - low) / 2, 1e-17)
        flat = np.arcsinh((flat - self._middle) / self._unit)
        self._mean, spread = flat.mean(axis=0), np.maximum(flat.std(axis=0), 1e-3)
        unit = (flat - self._mean) / spread
        correlation = np.einsum("ni,nj->ij", unit, unit) / len(unit) + 1e-9 * np.eye(len(spread))
        root = np.linalg.cholesky(correlation)
        self._root, self._inverse = spread[:, None] * root, np.linalg.inv(root) / spread
        self._freedom = max(6, len(spread))

    def likeness(self, mixtures: Array) -> Array:
        """A rough log density that does not depend on labels; −∞ beyond the region's edge."""
        likeness = self._match(mixtures)[1]
        return np.where(likeness > self._edge, likeness, -np.inf)

    def draw(self, size: int) -> tuple[Array, Array]:
        """Mixtures from the t, and the log of posterior over t. It is −∞ in any other labelling."""
        stretch = np.sqrt(self._freedom / self._rng.chisquare(self._freedom, (size, 1)))
        standard = self._rng.standard_normal((size, len(self._mean))) * stretch
        bent = self._mean + np.einsum("ij,nj->ni", self._root, standard)
        flat = self._middle + self._unit * np.sinh(bent.clip(-20, 20))
        mixtures = self._mixtures(flat)
        return mixtures, np.where(
            self._in_order(mixtures), self._log_ratios(mixtures, standard), -np.inf
        )

    def _in_order(self, mixtures: Array) -> Array:
        return (self._match(mixtures)[0] == np.arange(len(self.centres))).all(axis=1)

    def log_ratios(self, mixtures: Array) -> Array:
        """Of the posterior, before it is normalised, over the t."""
        return self._log_ratios(mixtures, self._standardised(mixtures))

    def _log_ratios(self, mixtures: Array, standard: Array) -> Array:
        freedom, size = self._freedom, len(self._mean)
        squares = np.einsum("ni,ni->n", standard, standard)
        of_t = math.lgamma((freedom + size) / 2) - math.lgamma(freedom / 2)
        of_t -= size / 2 * math.log(freedom * math.pi) + np.log(self._root.diagonal()).sum()
        with np.errstate(over="ignore", invalid="ignore"):
            ratios = self._prior.log_density(mixtures) - of_t
            ratios += self._model.likelihood_at(as_particles(mixtures), self._target)
            bent = self._mean + np.einsum("ij,nj->ni", self._root, standard)
            ratios += np.log(self._unit * np.cosh(bent)).sum(axis=1)
            ratios += (freedom + size) / 2 * np.log1p(squares / freedom)
        return np.where(np.isfinite(ratios), ratios, -np.inf)

    def _standardised(self, mixtures: Array) -> Array:
        bent = np.arcsinh(
            (self._flat(mixtures, self._match(mixtures)[0]) - self._middle) / self._unit
        )
        return np.einsum("ij,nj->ni", self._inverse, bent - self._mean)

    def _flat(self, mixtures: Array, labels: Array) -> Array:
        """Return the free numbers, in this order of components, with log ratios of proportions."""
        ordered = np.take_along_axis(mixtures, labels[..., None], axis=1)
        ordered[..., : self._prior.samples] -= ordered[:, :1, : self._prior.samples].copy()
        return ordered[:, self._free]

    def _mixtures(self, flat: Array) -> Array:
        prior, mixtures = self._prior, np.zeros((len(flat), *self._free.shape))
        mixtures[:, self._free] = flat
        common = prior.samples + prior.family.common
        mixtures[..., common] = mixtures[:, :1, common]
        return prior.normalised(mixtures)

    def _match(self, mixtures: Array) -> tuple[Array, Array]:
        """Which component of each mixture plays each of the mode's, and how like them they are."""
        labels, total = np.empty(mixtures.shape[:2], np.intp), np.empty(len(mixtures))
        mixtures = np.array(mixtures[..., self._marks], order="C")
        task = partial(
            match_greedily, mixtures, self.centres, self._scales, self._order, labels, total
        )
        share_out(task, len(mixtures), _PAIR * len(self.centres) ** 2, self._model.threads)
        return labels, total - np.log(self._scales).sum()

    def _scattered(self, particles: Array) -> Array:
        """Offer each component a draw from its prior. An empty one would take ages to roam."""
        model, rng = self._model, self._rng
        current = model.likelihood_at(particles, self._target)
        own = ~np.isin(np.arange(len(model.family.parameters)), model.family.common)
        for k, label in enumerate(self._prior.labels):
            proposed = np.array(particles, order="F")
            drawn = np.array(label.sample_prior(rng, particles[:, -1]))
            self._prior.theta(proposed)[own, :, k] = drawn[own]
            new = model.likelihood_at(proposed, self._target)
            accept = current - rng.standard_exponential(len(new)) < new
            particles = np.where(accept[:, None], proposed, particles)
            current = np.where(accept, new, current)
        return particles


def locate(mixtures: Array, regions: Sequence[Region]) -> Array:
    """The region that each mixture is most like, or −1 if it is beyond the edges of all."""
    likeness = [np.full(len(mixtures), -1e300), *(region.likeness(mixtures) for region in regions)]
    return np.argmax(likeness, axis=0) - 1
