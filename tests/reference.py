"""Exact answers, and a slow, plain version of the mixtures, for the engine's tests."""

import json
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import special, stats

import fesmc
from fesmc.families.poisson import Poisson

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
    split, samples = model.split(particles), model.prior.samples
    own = np.zeros(len(model.rows), int) if model.samples is None else model.samples
    log_q = np.moveaxis(special.log_softmax(split[:samples], axis=2)[own], 0, -1)
    theta = split[samples:, ..., None]
    terms = special.logsumexp(log_q + _log_terms(model, theta), axis=1)
    return terms.sum(axis=1) if model.repeats is None else terms @ model.repeats


def _log_terms(model, theta):
    floor, y = getattr(model.family, "floor", 0), model.standard
    if model.family.discrete:
        return stats.poisson.logpmf(y[:, 0], np.exp(theta[0]))
    nu = 2 + 2 * np.exp(theta[-1]) if len(theta) % 3 == 0 else None
    law = stats.norm if nu is None else stats.t(nu)
    if model.dimensions == 2:
        # The covariance is the inverse of C Cᵀ; the density is that of y₂ times that of y₁ | y₂.
        d1, d2 = np.exp(theta[2]), np.exp(theta[4])
        cross, second = -theta[3] / d2, 1 / d2 + floor[1]
        given = 1 / d1 + floor[0] + theta[3] ** 2 / d2 * floor[1] / second
        centre, up = theta[0] + cross / second * (y[:, 1] - theta[1]), (y[:, 1] - theta[1]) ** 2
        of_y = law.logpdf((up / second) ** 0.5) - np.log(second) / 2
        sd = np.sqrt(given * (1 if nu is None else (nu + up / second) / (nu + 1)))
        return (
            of_y
            + (law if nu is None else stats.t(nu + 1)).logpdf((y[:, 0] - centre) / sd)
            - np.log(sd)
        )
    _, low, high, error = model.rows.T if model.records is not None else (0, *[y[:, 0]] * 2, 0)
    sd = np.sqrt(np.exp(-theta[1]) + floor[0] + error**2)

    def between(low, high):
        a, b = (low - theta[0]) / sd, (high - theta[0]) / sd
        ends = law.logcdf(np.minimum(b, -a)), law.logcdf(np.minimum(a, -b))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.fmax(ends[0] + np.log(-np.expm1(ends[1] - ends[0])), -np.inf)

    terms = law.logpdf((low - theta[0]) / sd) - np.log(sd)
    if np.any(low < high):
        widths = np.where((low < high) & np.isfinite(high - low), high - low, 1)
        terms = np.where(low < high, between(low, high) - np.log(widths), terms)
    return terms - (between(*model.window) if model.window else 0)


def assert_likelihoods(model, walk):
    exact = log_likelihood(model, walk.particles)
    np.testing.assert_allclose(walk.log_likelihood, exact, rtol=1e-5, atol=1e-5)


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


class Uncompiled(Poisson):
    """Its density calls scipy.stats, so it runs in numpy."""

    takes_cells = False

    def log_density(self, theta, y):
        return stats.poisson.logpmf(y, self.means(theta))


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
