"""Samples that share a mixture's components, each with proportions of its own.

The run anneals from the pooled fit, so it begins with every mode that that one found. The pooled
proportions loosen into their prior on the way, as each sample's tighten from theirs.
"""

from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, frozen
from fesmc.mixture import in_order
from fesmc.mixture.family import log_gamma
from fesmc.mixture.observations import Observed
from fesmc.models.base import Model
from fesmc.results.provenance import printable
from fesmc.results.record import Samples
from fesmc.results.result import Result
from fesmc.settings import Settings
from fesmc.smc.learned.run import LearnedRun
from fesmc.smc.problem import Target
from fesmc.smc.sampler import Sampler
from fesmc.tuning import LEARNING

MOST_SAMPLES = 12
_MOST_PARAMETERS = 80
_PARTICLES = 4000


def sorted_out(labels: Any, column: str, data: Observed) -> tuple[list[str], Array]:
    """The samples' names, and each row's number. Raises ValueError."""
    cells, counts, rows = np.asarray(labels, object), data.counts, len(data.rows)
    if cells.shape != (rows,):
        raise ValueError(f"by must name a column, or give a sample for each of the {rows:,} rows.")
    texts = np.array([printable(str(cell)) for cell in cells])
    if len(gaps := np.flatnonzero(np.isin(texts, ["", "nan", "NaN", "NA", "<NA>", "NaT", "None"]))):
        raise ValueError(
            f"{column!r} names no sample in {len(gaps):,} of the rows, first "
            f"{data.where(gaps[0])}. Give those rows a sample, or remove them."
        )
    names, numbers = np.unique(texts, return_inverse=True)
    if len(names) > MOST_SAMPLES:
        raise ValueError(
            f"{column!r} has {len(names):,} different values, and up to {MOST_SAMPLES} samples can "
            "be compared. Choose a column of sites or treatments, or group its values first."
        )
    if np.count_nonzero(np.bincount(numbers, counts)) < 2:
        raise ValueError(
            f"{column!r} has one value alone, so there is nothing to compare. Choose a column "
            "that tells two or more samples apart."
        )
    order = np.argsort([_as_number(name) for name in names], kind="stable")
    return names[order].tolist(), order.argsort()[numbers]


def _as_number(name: str) -> float:
    try:
        return float(name)
    except ValueError:
        return np.inf


def check(settings: Settings) -> None:
    if settings.components == 1:
        raise ValueError("One component has no proportions to compare. Use components=2 or more.")
    if settings.sampler == "mcmc":
        raise ValueError("Comparing samples takes the evidence, which needs sampler='smc'.")


def compared(pooled: Result, labels: Any, column: str) -> Result:
    """The fit by sample, at the most probable K. Its trace and bias stay the pooled run's."""
    check((fit := pooled.at()).settings)
    observed, settings = fit.model.observed, fit.settings
    names, numbers = sorted_out(labels, column, observed)
    model = _BySample(fit, numbers)
    if model.size > _MOST_PARAMETERS:
        raise ValueError(
            f"So many samples and components have {model.size} parameters, and up to "
            f"{_MOST_PARAMETERS} can be fitted. Take fewer samples, components or columns."
        )
    size = min(settings.particles, _PARTICLES) * (1 + model.size // 30)
    run = LearnedRun(
        model, Settings(particles=size, seed=settings.seed, bias="none", grid="linear"), Sampler
    )
    run.sharp = LEARNING.sharp
    with np.errstate(all="ignore"):
        last = deque(run.iterations(), maxlen=1)[0][0]
        particles, log_q = model.parts(last.cloud.particles)
        sizes, shares = np.bincount(numbers, observed.counts), np.exp(log_q)
        fit.model.split(particles)[0] = np.log(sizes @ shares / sizes.sum())
        particles = fit.model.labelled(particles, run.rng)
    found = run.conclusions()
    about = column, tuple(names), frozen(numbers), frozen(shares)
    return replace(
        fit,
        sampled=fit.model.cloud(particles, last.cloud.weights),
        log_evidence=last.log_evidence - model.units,
        log_evidence_se=found.log_evidence_se,
        sampler_log_evidence=last.sampler_log_evidence - model.units,
        sampler_log_evidence_se=last.sampler_log_evidence_se,
        samples=Samples(*about, fit.log_evidence, fit.log_evidence_se),
        warnings=[*pooled.warnings, *(f"In comparing the samples: {w}" for w in found.warnings)],
    )


class _BySample(Model):
    """A particle is a point `in_order`, and then the log ratios of each sample."""

    coordinate_range = (-1, 1)

    def __init__(self, fit: Result, numbers: Array) -> None:
        self._fit, self._mixture = fit, (mixture := fit.model)
        rows, counts = mixture.rows_of(mixture.observed)[0], mixture.observed.counts
        counts = np.ones(len(rows), np.int64) if counts is None else counts
        kept = ((numbers == sample) & (counts > 0) for sample in range(numbers.max() + 1))
        self._data = [_packed(mixture, rows[own], counts[own]) for own in kept]
        self._ratios = len(self._data), mixture.components - 1
        self._first = in_order.points_of(mixture, fit.sampled.particles[:1]).shape[1]
        self.size = self._first + int(np.prod(self._ratios))
        self.units = mixture.observations * mixture.log_unit

    def parts(self, points: Array) -> tuple[Array, Array]:
        """Particles of the mixture, and every sample's log proportions."""
        particles = in_order.particles_at(self._mixture, points[:, : self._first])
        return particles, in_order.log_shares(points[:, self._first :].reshape(-1, *self._ratios))

    def sample_start(self, rng: Generator, size: int) -> Array:
        pooled = in_order.points_of(self._mixture, self._fit.sampled.thinned(size).particles)
        shape = size, self._ratios[0], self._mixture.components
        logs = log_gamma(rng, self._mixture.family.delta, shape)
        return np.hstack([pooled, (logs[..., 1:] - logs[..., :1]).reshape(size, -1)])

    def _log_prior(self, particles: Array, log_q: Array) -> Array:
        of_shares = in_order.log_dirichlet(log_q, self._mixture.family.delta)
        return in_order.log_prior(self._mixture, particles) + of_shares.sum(axis=1)

    def log_start(self, points: Array) -> Array:
        particles, log_q = self.parts(points)
        found = self._log_prior(particles, log_q) - self._fit.log_evidence - self.units
        return found + self._mixture.likelihood_at(particles, Target(1.0))

    def log_target(self, points: Array) -> Array:
        particles, log_q = self.parts(points)
        found = self._log_prior(particles, log_q)
        for own, data in zip(log_q.swapaxes(0, 1), self._data, strict=True):
            if data is not None:
                self._mixture.split(particles)[0] = own
                found += self._mixture.backend.log_likelihood(particles, data)
        return found

    def coordinate(self, particles: Array) -> Array:
        return np.zeros(len(particles))


def _packed(mixture: Any, rows: Array, counts: Array) -> Any:
    if mixture.in_batches:  # which takes no counts
        rows = rows.repeat(counts, axis=0)
    return mixture.backend.pack(*mixture.merged(rows, counts)).at(1.0) if len(rows) else None
