"""Exact answers, and a slow, plain version of the mixtures, for the engine's tests."""

import json
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import special, stats

import fesmc

# Summed over all allocations, with quadrature over λ and β. The paper's prior, no variance floor.
TEN_POINTS = [1.12, 1.47, 1.9, 2.05, 4.8, 5.33, 5.61, 6.02, 9.4, 11.75]
TEN_POINTS_EVIDENCE = {1: -30.8065, 2: -30.2917, 3: -29.3521}
# K = 3, ten equal bins of [R²/2000, R²/20].
TEN_POINTS_FREE_ENERGY = [0.281, 0, 0.529, 0.995, 1.324, 1.545, 1.699, 1.815, 1.910, 1.995]

TEN_COUNTS = [0, 0, 1, 2, 2, 5, 9, 11, 12, 30]

# From 2e7 prior draws: (log evidence, its standard error).
FIVE_PAIRS = [(1.0, 2.3), (1.6, 1.9), (2.1, 3.4), (5.2, 6.1), (6.3, 5.2)]
FIVE_PAIRS_EVIDENCE = {1: (-23.810, 0.003), 2: (-22.96, 0.03)}

# Made-up data that hide a mode from tempering, or that a naive summary gets wrong. The evidences
# are by importance sampling from the true mode, with no variance floor.
HARD = Path(__file__).with_name("hard")
MISSED_MODES = json.loads((HARD / "expected.json").read_text("utf-8"))


def hard(name):
    return np.loadtxt(HARD / f"{name.removesuffix('.csv')}.csv", delimiter=",", skiprows=1)


def log_likelihood(model, particles):
    """Of the model's standardised values, from the definition and with scipy's densities."""
    parts, floor, y = model.split(particles), getattr(model.family, "floor", 0), model.standard
    log_q = special.log_softmax(parts[0], axis=1)[..., None]
    parts = parts[..., None]
    if model.records is not None:
        _, low, high, error = model.rows.T
        law = stats.t(2 + 2 * np.exp(parts[3])) if len(parts) > 3 else stats.norm
        sd = np.sqrt(np.exp(-parts[2]) + error**2)
        a, b = (low - parts[1]) / sd, (high - parts[1]) / sd
        ends = law.logcdf(np.minimum(b, -a)), law.logcdf(np.minimum(a, -b))
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = np.fmax(ends[0] + np.log(-np.expm1(ends[1] - ends[0])), -np.inf)
        terms -= np.log(np.where((low < high) & np.isfinite(high - low), high - low, 1))
        terms = np.where(low < high, terms, law.logpdf(a) - np.log(sd))
        terms = special.logsumexp(log_q + terms, axis=1)
        return terms.sum(axis=1) if model.repeats is None else terms @ model.repeats
    if model.family.discrete:
        terms = stats.poisson.logpmf(y[:, 0], np.exp(parts[1]))
    elif model.dimensions == 1:
        terms = stats.norm.logpdf(y[:, 0], parts[1], np.sqrt(np.exp(-parts[2]) + floor[0]))
    else:
        # The covariance is the inverse of C Cᵀ; the density is that of y₂ times that of y₁ | y₂.
        d1, d2 = np.exp(parts[3]), np.exp(parts[5])
        e = parts[4] * np.sqrt(d1)
        cross, second = -e / np.sqrt(d1) / d2, 1 / d2 + floor[1]
        given = 1 / d1 + floor[0] + e**2 / d1 / d2 * floor[1] / second
        centre = parts[1] + cross / second * (y[:, 1] - parts[2])
        terms = stats.norm.logpdf(y[:, 1], parts[2], np.sqrt(second))
        terms = terms + stats.norm.logpdf(y[:, 0], centre, np.sqrt(given))
    return special.logsumexp(log_q + terms, axis=1).sum(axis=1)


def assert_likelihoods(model, walk):
    """The compiled probability of an interval under a t is approximate in the far tails."""
    slack = 0.1 if len(model.family.parameters) == 3 else 1e-5
    exact = log_likelihood(model, walk.particles)
    np.testing.assert_allclose(walk.log_likelihood, exact, rtol=1e-5, atol=slack)


def as_points(kind, values, settings):
    """A model on the fast path, with a floor however coarse the rounding is."""
    with mock.patch("fesmc.mixture.records.is_coarse", return_value=False):
        return kind.of(values, settings)


def rates_evidence(events, exposures, size, g, h):
    """For densities rate^event × exp(−rate × exposure), with delta = alpha = 1.

    It is summed over every allocation, with quadrature over log β.
    """
    members = np.indices([size] * len(events), np.int8).reshape(len(events), -1, 1) == range(size)
    sums = np.einsum("ji,iak->ajk", [np.ones(len(events)), events, exposures], members)
    sums, repeats = np.unique(sums, axis=0, return_counts=True)
    (n, events, exposures), total = sums.swapaxes(0, 1), len(events)
    each = (special.gammaln(1 + n) + special.gammaln(1 + events)).sum(axis=1) + np.log(repeats)
    log_beta, step = np.linspace(-40, 6, 200, retstep=True)
    given = [
        special.logsumexp(each - ((1 + events) * np.log(beta + exposures)).sum(axis=1))
        for beta in np.exp(log_beta)
    ]
    of_beta = stats.loggamma.logpdf(log_beta, g, -np.log(h)) + size * log_beta
    of_weights = special.gammaln(size) - special.gammaln(size + total)
    return special.logsumexp(given + of_beta, b=step) + of_weights


def counts_evidence(counts, size):
    """Of a Poisson mixture with the usual prior."""
    found = rates_evidence(counts, np.ones(len(counts)), size, 0.5, 10 * np.max(counts))
    return found - special.gammaln(np.add(counts, 1)).sum()


def assert_unbiased(estimates, exact, uncertainty=0.0, at_most=np.inf):
    """The mean is within Monte Carlo error of the exact value (Student's t at 1 in 10,000).

    `at_most` bounds that error in turn, so that a noisy sampler cannot pass for being noisy.
    """
    estimates = np.asarray(estimates)
    reach = stats.t.isf(5e-5, len(estimates) - 1) * stats.sem(estimates)
    error = np.abs(estimates.mean(axis=0) - exact)
    assert np.all(error <= np.minimum(np.hypot(reach, 3 * uncertainty), at_most)), (error, reach)


class Normal(fesmc.Family):
    """The paper's mixture as a user would write it, in the data's units."""

    parameters = ("mean", "log precision")
    alpha, g = 2.0, 0.2

    def hyperparameters(self, scale, prior):
        width = np.ptp(scale.ends)
        return {"centre": scale.mean, "sd": width / 2, "h": 10 / width**2}

    def sample_prior(self, rng, log_beta):
        size = log_beta.shape
        return rng.normal(self.centre, self.sd, size), np.log(rng.gamma(2, size=size)) - log_beta

    def log_prior(self, theta):
        squares = ((theta[0] - self.centre) / self.sd) ** 2
        return 2 * theta[1] - (squares + np.log(2 * np.pi * self.sd**2)) / 2

    def penalty(self, theta):
        return np.exp(theta[1])

    def log_density(self, theta, y):
        return (theta[1] - np.exp(theta[1]) * (y - theta[0]) ** 2 - np.log(2 * np.pi)) / 2

    def sample(self, rng, theta):
        return rng.normal(theta[0], np.exp(-theta[1] / 2))

    def means(self, theta):
        return theta[0]

    def variances(self, theta):
        return np.exp(-theta[1])


class Eggbox(fesmc.Model):
    """Eighteen narrow modes. Its log evidence is 235.856."""

    coordinate_range = (0, 10 * np.pi)

    def sample_start(self, rng, size):
        return rng.uniform(0, 10 * np.pi, (size, 2))

    def log_start(self, particles):
        inside = (np.abs(particles - 5 * np.pi) <= 5 * np.pi).all(axis=1)
        return np.where(inside, -2 * np.log(10 * np.pi), -np.inf)

    def log_target(self, particles):
        return self.log_start(particles) + (2 + np.cos(particles / 2).prod(axis=1)) ** 5

    def coordinate(self, particles):
        return particles[:, 0]
