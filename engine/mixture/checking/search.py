"""A search for the posterior's modes that shares nothing with tempering.

Tempering finds a narrow peak only if a particle happens upon it. This looks for it in the data:
the mixture grows by one component at a time, from starts that a climber offers and climbs from,
and the best few go on. The seed plays no part.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels.threads import check_cancelled
from fesmc.mixture.prior import as_particles
from fesmc.mixture.setup import Setup
from fesmc.tuning import CHECK, SEARCH


class Mode(NamedTuple):
    score: float  # a rough log evidence
    beta: float
    mixture: Array  # as `prior` describes
    fit: Array  # the same in the climber's own form, which also has a row for each component


class Climber:
    """For any family: new components are the best of many from the prior, and slopes lead on."""

    def __init__(self, model: Setup) -> None:
        self.model, self.family, self.backend = model, model.family, model.backend
        self._coarse = model.in_cells(SEARCH.landmarks)

    def starts(self, mode: Mode | None) -> Iterable[Array]:
        """Yield mixtures with one component more than the mode, if any."""
        family, (points, counts) = self.family, self.model.landmarks(100)
        betas = np.full(2000, math.log(mode.beta if mode else family.g / family.h))
        pool = np.array(family.sample_prior(np.random.default_rng(0), betas))
        logs = np.fmax(self.model.log_terms(pool, points).T, -1e200)
        if mode is None:
            yield np.append(0, pool[:, (counts @ logs).argmax()])[None]
            return
        old, unit = mode.fit, np.eye(mode.fit.shape[1])
        so_far = old[:, 0] + self.model.log_terms(old.T[1:], points).T
        so_far = np.logaddexp.reduce(so_far, axis=1)
        for share in np.geomspace(0.3, 1 / counts.sum(), 5):
            gains = counts @ np.logaddexp(so_far[:, None], logs + math.log(share / (1 - share)))
            yield np.vstack([old, [math.log(share), *pool[:, gains.argmax()]]])
        widths = (np.transpose(family.information(old.T[1:])) + family.prior_precision) ** -0.5
        for k, row in np.ndindex(widths.shape):  # split along each parameter
            apart = np.outer([0.5, -0.5], widths[k, row] * unit[row + 1]) - math.log(2) * unit[0]
            yield np.vstack([np.delete(old, k, 0), old[k] + apart])

    def climb(self, starts: list[Array], far: bool) -> Iterable[Mode | None]:
        """Fisher scoring, in steps that shrink where they overshoot."""
        there, size, reach = np.array(starts).T, len(starts[0]), np.ones(len(starts))
        family, data, prior = self.family, self._coarse, self.model.prior.of_size(size)
        best: list[Any] = [-np.inf, there, 0, 0, 0]  # the log density, the place, β, sds and slopes
        for _ in range(200 if far else 30):
            check_cancelled()
            there[0] += math.log(size * family.delta) - np.logaddexp.reduce(there[0])
            shape, rate = prior.beta_shape, prior.beta_rate(there[1:])
            density, widths, forces = self.backend.survey(prior, there, shape / rate, data, 1.0)
            density += shape * (1 - family.h / rate - np.log(rate))  # which sums β out
            new, better = (density, there, shape / rate, widths, forces), density > best[0]
            best = [np.where(better, *pair) for pair in zip(new, best, strict=True)]
            reach = np.where(better, 1.5 * reach, reach / 3)
            there = best[1] + reach * best[3] * best[4]
            if (np.abs(reach * best[4]) < 0.003).all():
                break
        mixtures = prior.normalised(best[1].T)
        data = self.model.in_cells(20 * SEARCH.landmarks) if far else data
        scores = self.backend.log_likelihood(as_particles(mixtures), data)
        scores += prior.log_density(mixtures) + np.log(2.5 * best[3]).sum(axis=(0, 1))
        return map(Mode, scores, best[2], mixtures, mixtures)

    def same(self, one: Array, other: Array) -> bool:
        """Whether each component of either fit has a near twin in the other."""
        information = self.backend.blurred.information(one.T[1:])
        held = np.column_stack([np.full(len(one), 0.2), np.transpose(information)])
        twins = (held[:, None] * (one[:, None] - other) ** 2).sum(axis=2) < 0.2
        return bool(twins.any(axis=0).all() and twins.any(axis=1).all())


class Search:
    def __init__(self, model: Setup) -> None:
        self._components = model.components
        self._climber: Any = (model.family.climber or Climber)(model.plain)

    @cached_property
    def modes(self) -> list[Mode]:
        """The best found, best first."""
        *_, found = self._grown()
        # An early choice may be a poor one at this size: add a component, and drop any other.
        for _ in range(3 if self._components > 1 and found else 0):
            best, larger = found[0], self._climbed(self._climber.starts(found[0]))[:2]
            found = self._with_smaller(found, larger)
            if found[0].score < best.score + 0.5:
                break
        return found

    @cached_property
    def modes_by_size(self) -> tuple[list[list[Mode]], int]:
        """For each K until a few in a row do no better, and the K that scores best."""
        found: list[list[Mode]] = []
        scores: list[float] = []
        for modes in self._grown():
            found.append(modes)
            scores.append(modes[0].score if modes else -np.inf)
            if len(scores) > np.argmax(scores) + getattr(self._climber, "patience", 2):
                break
        for k in range(len(found) - 1, 0, -1):
            found[k - 1] = self._with_smaller(found[k - 1], found[k][:2])
        return found, int(np.argmax(scores)) + 1

    def components_of(self, modes: Iterable[Mode]) -> list[Array]:
        """The different ones."""
        kept: list[tuple[Array, Array]] = []
        for mode in modes:
            for fit, component in zip(mode.fit[:, None], mode.mixture, strict=True):
                if not any(self._climber.same(fit, other) for other, _ in kept):
                    kept.append((fit, component))
        return [component for _, component in kept]

    def _grown(self) -> Iterator[list[Mode]]:
        beam: list[Any] = [None]
        for _ in range(self._components):
            found = self._climbed(start for mode in beam for start in self._climber.starts(mode))
            beam = _beam(found)
            yield found

    def _with_smaller(self, found: list[Mode], larger: list[Mode]) -> list[Mode]:
        starts = (np.delete(mode.fit, k, 0) for mode in larger for k in range(len(mode.fit)))
        return self._distinct([*found, *self._climbed(starts)])

    def _climbed(self, starts: Iterable[Array]) -> list[Mode]:
        """The different modes that these lead to. Only those that promise well are climbed far."""
        with np.errstate(all="ignore"):
            for far in (False, True):
                fits = list(starts)
                found = self._distinct(self._climber.climb(fits, far) if fits else [])
                starts = (mode.fit for mode in _beam(found, 2 * SEARCH.beam))
        return found

    def _distinct(self, modes: Iterable[Mode | None]) -> list[Mode]:
        """Best first, without those that a better one stands for."""
        kept: list[Mode] = []
        sound = (mode for mode in modes if mode and math.isfinite(mode.score))
        for mode in sorted(sound, key=lambda mode: -mode.score):
            if len(kept) >= 4 * SEARCH.beam and not _is_narrow(mode, kept[0]):
                continue  # it is too far behind to be used
            if not any(self._climber.same(mode.fit, other.fit) for other in kept):
                kept.append(mode)
        return kept


def leading(modes: list[Mode], behind: float = SEARCH.checked) -> list[Mode]:
    return [mode for mode in modes[: CHECK.modes] if mode.score > modes[0].score - behind]


def _beam(modes: list[Mode], size: int = SEARCH.beam) -> list[Mode]:
    """The best, and the best with a far smaller β: narrow peaks share the cost of that."""
    return modes[:size] + [mode for mode in modes[size:] if _is_narrow(mode, modes[0])][:1]


def _is_narrow(mode: Mode, best: Mode) -> bool:
    return mode.beta < best.beta / 30
