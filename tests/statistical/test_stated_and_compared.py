"""Stated priors and samples, against enumeration. benchmarks/samples.py has many more runs."""

from itertools import product

import enumeration
import numpy as np
import pytest
from scipy import special, stats

import fesmc
from fesmc import data

Y = [2.6, 3.3, 3.1, 4.9, 5.4, 7.2, 7.9]
SMALL = {"particles": 3000, "resolution": 0}


def assert_exact(result, exact):
    assert result.log_evidence_se < 0.03
    assert result.log_evidence == pytest.approx(exact, abs=4 * result.log_evidence_se)


@pytest.mark.parametrize(
    "prior",
    [
        {"means": [7.5, 3, 5], "mean_sd": [1, 2, 3], "sd": [0.3, 0.5, 1]},
        {"equal_variances": True},
        {"means": [3, 5, 7.5], "sd": 0.5, "equal_variances": True},
    ],
)
def test_evidences_under_stated_priors(prior):
    result = fesmc.fit(Y, prior=prior, **SMALL)
    assert_exact(result, enumeration.of(result, Y))
    assert np.isnan(result.asymmetry) == ("means" in prior)


def test_labels_have_their_posterior_probabilities():
    """Two tight groups, whose means are all but known, so the prior alone gives the odds."""
    y = np.r_[np.linspace(-0.01, 0.01, 20), np.linspace(0.99, 1.01, 20)]
    result = fesmc.fit(y, prior={"means": [0, 1], "mean_sd": 1}, **SMALL)
    swapped = np.mean(result.draws["mean_1"] > result.draws["mean_2"])
    assert swapped == pytest.approx(1 / (1 + np.e), abs=4 * (0.2 / 3000) ** 0.5)


def test_a_standard_deviation_of_about_one_half_is_within_a_factor_of_two():
    used = fesmc.fit(Y, prior={"sd": 0.5}, components=1, particles=50).summary().as_dict()["prior"]
    variance = stats.betaprime(used["g"], used["alpha"], scale=1 / used["h"])
    assert variance.ppf([0.025, 0.5, 0.975]) ** 0.5 == pytest.approx([0.25, 0.5, 1], rel=0.01)


@pytest.mark.parametrize("prior", ["paper", {"means": [7, 3], "mean_sd": 3}])
def test_the_evidence_by_sample(prior):
    samples = [0, 0, 0, 1, 2, 1, 1]
    result = fesmc.fit(Y, by=samples, components=2, prior=prior, **SMALL)
    assert_exact(result, enumeration.of(result, Y, samples=samples))


def test_shares_of_groups_that_lie_apart_have_their_beta_laws():
    y = np.r_[np.linspace(0, 1, 20), np.linspace(50, 51, 20)]
    result = fesmc.fit(y, by=[*"a" * 15, *"b" * 5, *"a" * 2, *"b" * 18], components=2, **SMALL)
    assert result.warnings == []
    laws = stats.beta(16, 3), stats.beta(6, 19)
    difference, _ = result.differences()["b", "a"]
    error = np.hypot(*(law.std() for law in laws)) / 1000**0.5  # the particles are worth more
    assert difference.mean == pytest.approx(laws[1].mean() - laws[0].mean(), abs=4 * error)
    assert result.draws["proportion_1_a"].mean() == pytest.approx(laws[0].mean(), abs=4 * error)


@pytest.mark.parametrize("prior", ["paper", "equal_variances"])
@pytest.mark.parametrize("samples", [None, [0, 0, 0, 1, 2, 1, 1]], ids=["pooled", "by sample"])
def test_the_posterior_of_k(samples, prior):
    settings = {"components": "auto", "max_components": 3, "particles": 20_000, "resolution": 0}
    result = fesmc.fit(Y, by=samples, prior=prior, **settings)
    exact = np.array([enumeration.of(result.at(k), Y, samples=samples) for k in (1, 2, 3)])
    for found, truth in zip(result.component_evidences.values(), exact, strict=True):
        assert abs(found.log_evidence - truth) < 4 * found.log_evidence_se < 0.15
    if samples:
        pooled = [enumeration.of(result.at(k), Y) for k in (1, 2, 3)]
        factor = special.logsumexp(exact) - special.logsumexp(pooled)
        error = np.hypot(result.log_evidence_se, result.pooled_evidences[0, 1])
        assert abs(result.log_bayes_factor - factor) < 4 * error < 0.15


def test_one_component_is_an_answer_for_samples():
    values = stats.norm.ppf((np.arange(200) + 0.5) / 200)
    result = fesmc.fit(
        values, by=[*"ab"] * 100, components="auto", max_components=3, particles=2000
    )
    chances = result.component_probabilities
    assert 0 < chances[3] < chances[2] < chances[1]
    assert "most probably has 1 component" in result.methods()
    assert result.memberships().shape == (200, 1)


def test_equal_vague_means_are_the_usual_prior():
    galaxy, vague = data.load("galaxy"), {"mean_sd": 20}
    stated = fesmc.fit(galaxy, prior=vague | {"means": [20] * 6}, particles=4000)
    usual = fesmc.fit(galaxy, prior=vague | {"mean": 20}, components=6, particles=4000)
    error = np.hypot(stated.log_evidence_se, usual.log_evidence_se)
    assert abs(stated.log_evidence - usual.log_evidence) < 4 * error < 0.6


def test_stated_rates():
    counts, means, sd = np.array([0, 1, 2, 2, 7, 9, 12]), np.array([8.0, 2.0]), 1.5
    result = fesmc.fit(
        counts, family="poisson", prior={"means": means, "mean_sd": sd}, particles=3000
    )
    shapes, rates, terms = (means / sd) ** 2, means / sd**2, []
    for labels in product([0, 1], repeat=len(counts)):
        sizes, sums = np.bincount(labels, minlength=2), np.bincount(labels, counts, 2)
        each = shapes * np.log(rates) - (shapes + sums) * np.log(rates + sizes)
        each += special.gammaln(shapes + sums) - special.gammaln(shapes)
        terms.append(each.sum() + special.betaln(*(sizes + 1)))
    assert_exact(result, special.logsumexp(terms) - special.gammaln(counts + 1).sum())
    assert result.draws["mean_1"].mean() > result.draws["mean_2"].mean()
