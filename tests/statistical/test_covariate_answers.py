"""Trials, exposures, angles and covariates, against exact answers and known truths."""

import numpy as np
import pandas as pd
import pytest
from covariate_cases import cases
from scipy import special, stats

import fesmc
from fesmc import data

pytestmark = pytest.mark.slow

Y = np.array([1.0, 3, 2, 6, 9, 4])
OTHERS = {"n": [4, 9, 5, 8, 12, 10], "x": [1.0, 2.5, 3, 4, 7, 8], "site": [*"abaabb"]}
ERRORS, DRAWS = np.array([0.3, 0.5, 0.2, 1.0, 0.6, 0.4]), 200_000
LIMITS = np.array([[-np.inf, 2], [3, 3], [2, 2], [5, 8], [9, 9], [4, 4.0]])
ARCS = np.array([[-1, 2], [3, 3], [2, 2], [5, 8], [9, 9], [4, 4.0]])
SMALL = [
    ("binomial", "values", {"trials": "n"}),
    ("binomial", "limits", {"trials": "n", "means": "x"}),
    ("poisson", "values", {"exposure": "n", "shares": "site"}),
    ("poisson", "truncation", {"exposure": "n", "means": "x"}),
    ("negative_binomial", "values", {}),
    ("negative_binomial", "limits", {"exposure": "n"}),
    ("von_mises", "values", {"period": 10, "shares": "x"}),
    ("von_mises", "arcs", {"period": 10}),
    ("gaussian", "values", {"means": "x", "shares": "x + site"}),
    ("gaussian", "limits", {"means": "site"}),
    ("gaussian", "errors", {"means": "x", "prior": {"equal_variances": True}}),
    ("gaussian", "values", {"shares": "x", "sequence": "ibis"}),
    ("student", "values", {"means": "site"}),
]


def effect(formula, sd, rng):
    """Zellner's prior on what the covariates add to each row, (draws, components, rows)."""
    if not formula:
        return 0
    columns = [OTHERS["x"]] * ("x" in formula) + [np.equal(OTHERS["site"], "a")] * (
        "site" in formula
    )
    matrix = np.transpose(columns) - np.mean(columns, axis=1)
    covariance = sd**2 * np.linalg.inv(matrix.T @ matrix / len(Y))
    return rng.multivariate_normal(np.zeros(len(columns)), covariance, (DRAWS, 2)) @ matrix.T


def laws(family, record, keywords, prior, rng):
    """scipy's law for each row under each component of each draw from the prior."""
    shape, n, means = (DRAWS, 2, 1), np.array(OTHERS["n"]), keywords.get("means")
    beta = rng.gamma(prior["g"], 1 / prior["h"], (DRAWS, 1, 1)).clip(1e-100)
    if family == "binomial":
        logits = rng.normal(size=shape) / beta**0.5 + effect(means, 1.5, rng)
        return stats.binom(n, special.expit(logits))
    scales = rng.gamma(prior["alpha"], 1 / beta, beta.shape if "prior" in keywords else shape)
    if family == "von_mises":
        return scales, rng.uniform(0, 2 * np.pi, shape)
    if family in ("poisson", "negative_binomial"):
        mean = scales * np.exp(effect(means, 1, rng)) * (n if "exposure" in keywords else 1)
        r = rng.exponential(size=shape) ** -2
        return stats.poisson(mean) if family == "poisson" else stats.nbinom(r, r / (r + mean))
    centres = rng.normal(prior["mean"], prior["kappa"] ** -0.5, shape)
    centres = centres + effect(means, prior["kappa"] ** -0.5, rng)
    sds = np.hypot(scales**-0.5, ERRORS * (record == "errors"))
    if family == "student":
        return stats.t(2 / rng.uniform(size=shape), centres, sds)
    return stats.norm(centres, sds)


def likelihoods(law, family, record):
    if family == "von_mises":
        (kappa, direction), turn = law, 2 * np.pi / 10

        def density(y):
            return np.exp(kappa * (np.cos(turn * y - direction) - 1)) / special.i0e(kappa) / 10

        ends = ARCS.T if record == "arcs" else (Y, Y)
        parts = (np.arange(24) + 0.5) / 24 if record == "arcs" else [0]
        return sum(density(ends[0] + t * (ends[1] - ends[0])) for t in parts) / len(parts)
    whole = hasattr(law, "pmf") and family not in ("gaussian", "student")
    if record == "truncation":  # to 1 or more
        return law.pmf(Y) / law.sf(0)
    found, (low, high) = (law.pmf if whole else law.pdf)(Y), LIMITS.T
    if record != "limits":
        return found
    inside = (law.cdf(high - whole) - law.cdf(low - whole)) / np.where(low > 0, high - low, 1)
    return np.where(low < high, inside, found)


@pytest.mark.parametrize(("family", "record", "keywords"), SMALL, ids=str)
def test_the_evidence_is_the_mean_likelihood_of_draws_from_the_prior(family, record, keywords):
    rows = {"limits": {"intervals": LIMITS}, "arcs": {"intervals": ARCS}}.get(record, {})
    rows = {"errors": ERRORS} if record == "errors" else rows
    given = keywords | ({"truncation": (1, None)} if record == "truncation" else {})
    given |= {"family": family, "particles": 600, "resolution": 0}
    dataset = data.Dataset("", Y, ["y"], others=OTHERS, **rows)
    fixed = fesmc.fit(dataset, components=2, **given)
    found = [(fixed.log_evidence, fixed.log_evidence_se)]
    if record == "values" and "sequence" not in keywords:
        found += [
            fesmc.fit(dataset, components="auto", max_components=3, **given).component_evidences[2]
        ]

    rng = np.random.default_rng(0)
    with np.errstate(all="ignore"):
        law = laws(family, record, keywords, fixed.summary().as_dict()["prior"], rng)
        terms = np.nan_to_num(likelihoods(law, family, record))
    odds = np.log(rng.exponential(size=(DRAWS, 2, 1))) + effect(keywords.get("shares"), 1.5, rng)
    each = (special.softmax(odds, axis=1) * terms).sum(axis=1).prod(axis=1)
    for value, error in found:
        allowed = 4 * np.hypot(error, stats.sem(each) / each.mean())
        assert abs(value - np.log(each.mean())) < allowed < 0.6


def test_a_line_and_the_evidence_for_it_agree_with_quadrature():
    """Given the variance, the values are jointly normal. The variance is summed on a grid."""
    rng = np.random.default_rng(1)
    x = rng.uniform(100, 110, 25)
    y, z = 0.3 * x + rng.normal(size=25), (x - x.mean()) / x.std()
    result = fesmc.fit(pd.DataFrame({"y": y, "x": x}), means="x", components=1, particles=4000)
    variances, wide = np.geomspace(0.1, 30, 300), np.ptp(y) ** 2 / 4
    prior = stats.betaprime(0.2, 2, scale=np.ptp(y) ** 2 / 10).pdf(variances) * variances

    def weights(slope):
        between = wide * (1 + slope * np.outer(z, z))
        laws = (
            stats.multivariate_normal(y * 0 + y.mean(), between + v * np.eye(25)) for v in variances
        )
        return prior * [law.pdf(y) for law in laws] * np.log(variances[1] / variances[0])

    whole, flat = weights(1), weights(0)
    assert result.log_evidence == pytest.approx(np.log(whole.sum()), abs=4 * result.log_evidence_se)
    factor = np.log(whole.sum() / flat.sum())
    assert result.covariate_log_bayes_factors["means", "x"] == pytest.approx(factor, abs=0.06)
    (slope,) = result.coefficients()["means", "x"]
    exact = np.average(z @ y / (25 + variances / wide), weights=whole) / x.std()
    assert slope.mean == pytest.approx(exact, abs=(slope.upper - slope.lower) / result.ess**0.5)


@pytest.mark.parametrize("name", cases())
def test_the_data_decide_the_true_number(name):
    frame, keywords, size = cases()[name]
    result = fesmc.fit(frame, **keywords, components="auto", max_components=4, particles=1000)
    assert result.at().settings.components == size
    if "means" in keywords:
        assert "distinct group" not in str(result)
        with pytest.raises(ValueError, match="groups are not"):
            result.groups()
    else:
        assert result.group_probabilities[size] > 0.9


def test_groups_are_counted_round_the_circle_and_whole_hours_make_no_more():
    rng = np.random.default_rng(0)
    hours = np.r_[rng.normal(23.8, 1.2, 600), rng.normal(9, 1.5, 400)].round() % 24
    result = fesmc.fit(hours, period=24, components="auto", max_components=4, particles=1000)
    assert result.group_probabilities[2] > 0.9
    centres = [each for each in result.groups(0.999) if each.parameter == "centre"]
    for each, truth in zip(sorted(centres, key=lambda e: e.mean), (9, 23.8), strict=True):
        assert each.lower < truth < each.upper < truth + 0.6


def test_rates_that_vary_smoothly_are_one_group_and_call_for_a_negative_binomial():
    rng = np.random.default_rng(0)
    years = rng.choice([1, 4, 12], 300)
    counts = rng.poisson(rng.gamma(4, 1, 300) * years)
    result = fesmc.fit(counts, exposure=years, components="auto", max_components=6, particles=1000)
    assert result.at().settings.components > 2
    assert result.group_probabilities[1] > 0.9
    assert "family='negative_binomial'" in result.report.facts["Better form"]
