"""Targets as people write them: with floors, far tails, vague priors and whole numbers."""

import numpy as np
import pytest
from scipy import special, stats

import fesmc


def rising(floor, size):
    """Parameters that must rise, with a large negative number elsewhere."""

    def log_likelihood(p):
        fit = stats.norm.logpdf(p, np.linspace(0.15, 0.85, size), 0.01).sum(-1) - 25
        return np.where((np.diff(p, axis=-1) > 0).all(-1), fit, floor)

    return log_likelihood, {f"p{i}": stats.uniform() for i in range(size)}, -25.0


def far_tail(datum, prior=stats.norm()):  # noqa: B008
    exact = stats.norm.logpdf(datum, 0, 1.01**0.5)
    return lambda mu: stats.norm.logpdf(datum, mu, 0.1), {"mu": prior}, exact


def far_count(datum, rate):
    counts = np.arange(500)
    exact = special.logsumexp(-0.5 * (counts - datum) ** 2 + stats.poisson.logpmf(counts, rate))
    return lambda n: -0.5 * (n - datum) ** 2, {"n": stats.poisson(rate)}, exact


def vague(shape, of_precision):
    """Thirty values whose squares add up to 120, under a textbook's prior for their spread."""

    def log_likelihood(x):
        variance = 1 / x[..., 0] if of_precision else x[..., 0]
        return -15 * np.log(2 * np.pi * variance) - 60 / variance

    exact = shape * np.log(shape) - special.gammaln(shape) + special.gammaln(shape + 15)
    exact -= (shape + 15) * np.log(shape + 60) + 15 * np.log(2 * np.pi)
    law = stats.gamma(shape, scale=1 / shape) if of_precision else stats.invgamma(shape, 0, shape)
    return log_likelihood, {"v": law}, exact


def change_point():
    y = np.random.default_rng(0).normal(np.repeat([0, 2], [22, 18]))

    def log_likelihood(k):
        return -0.5 * (np.square(y[:k]).sum() + np.square(y[k:] - 2).sum())

    exact = special.logsumexp([log_likelihood(k) for k in range(1, 40)]) - np.log(39)
    return log_likelihood, {"k": stats.randint(1, 40)}, exact


def angle():
    exact = np.log(special.i0(22) / special.i0(2))
    return lambda w: 20 * np.cos(w), {"w": stats.vonmises(2)}, exact


CASES = {
    "floor of -1e90": lambda: rising(-1e90, 8),
    "floor of -1e300": lambda: rising(-1e300, 7),
    "floor of -inf": lambda: rising(-np.inf, 7),
    "floor of -100": lambda: rising(-100, 7),
    "50 sds out": lambda: far_tail(50),
    "300 sds out": lambda: far_tail(-300),
    "a far count": lambda: far_count(35, 3),
    "a count in steep steps": lambda: far_count(30, 0.01),
    "a count far under its rate": lambda: far_count(5, 200),
    "a vague variance": lambda: vague(0.001, False),
    "a vague precision": lambda: vague(0.001, True),
    "an index": change_point,
    "von Mises": angle,
}


@pytest.mark.parametrize("name", CASES)
def test_the_evidence_is_exact(name):
    log_likelihood, prior, exact = CASES[name]()
    size = 2000 if "floor" in name else 500
    result = fesmc.fit(fesmc.Target(log_likelihood, prior), particles=size)
    assert result.log_evidence == pytest.approx(exact, abs=0.2)
    assert abs(result.log_evidence - exact) < 4 * result.log_evidence_se + 0.02


@pytest.mark.parametrize("settings", [{}, {"bias": "none"}])
def test_a_run_stops_if_no_draw_is_allowed(settings):
    with pytest.raises(ValueError, match=r"-1e\+90 at all 100,000 draws"):
        fesmc.fit(fesmc.Target(*rising(-1e90, 14)[:2]), particles=100, **settings)


@pytest.mark.parametrize(
    "case",
    [far_tail(2000, stats.laplace()), (lambda v: 0 * v, {"v": stats.invgamma(0.001)})],
    ids=["beyond the least probability", "beyond the largest float"],
)
def test_a_run_stops_if_a_tail_cannot_be_followed(case):
    with pytest.raises(ValueError, match="further into its prior's tail"):
        fesmc.fit(fesmc.Target(*case[:2]), particles=200)
