"""Tables of many columns, against sums over every allocation."""

from functools import cache, partial

import numpy as np
import pytest
import reference
import table_reference
from scipy import stats

import fesmc
from fesmc import data
from fesmc.families.table import region


def rows(columns):
    found = np.random.default_rng(columns).normal(size=(6, columns))
    found[:2] += 4
    return found


@cache
def exact(columns, size, covariance):
    return table_reference.evidence(rows(columns), size, covariance=covariance)


def assert_right(found, truth, doubt=0.0):
    """Four of its own standard errors, which must be small enough to mean something."""
    assert abs(found.log_evidence - truth) < 4 * np.hypot(found.log_evidence_se, doubt) < 0.4


@pytest.mark.parametrize(
    ("columns", "covariance"), [(3, "free"), (6, "free"), (3, "diagonal"), (4, "shared")]
)
def test_fixed_and_unknown_k(columns, covariance):
    run = partial(fesmc.fit, rows(columns), covariance=covariance, particles=4000)
    for size, evidence in run(components="auto", max_components=3).component_evidences.items():
        assert_right(evidence, exact(columns, size, covariance))
        assert_right(fixed := run(components=size), exact(columns, size, covariance))
        assert abs(fixed.sampler_log_evidence - exact(columns, size, covariance)) < 0.5


@pytest.mark.parametrize("covariance", ["free", "diagonal", "shared"])
@pytest.mark.parametrize("family", ["gaussian", "student"])
def test_the_checks_two_proposals_agree(covariance, family, monkeypatch):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(90, 3)) + 4 * (np.arange(90) < 30)[:, None]
    values[:5, 0] = np.nan
    settings = {"covariance": covariance, "family": family, "by": np.arange(90) % 2}
    usual = fesmc.fit(values, components=2, particles=500, **settings)
    monkeypatch.setattr(region, "TABLES", region.TABLES._replace(fitted=0))
    other = fesmc.fit(values, components=2, particles=500, seed=2, **settings)
    assert_right(other, usual.log_evidence, usual.log_evidence_se)


@pytest.mark.parametrize("bias", ["none", "abf"])
def test_the_sampler_alone_integrates_a_missing_cell_out(bias):
    (values := rows(3)[1:])[2, 1] = np.nan
    run = partial(fesmc.fit, values, components=2, repair="off", bias=bias, covariance="free")
    truth = table_reference.evidence(values, 2)
    ratios = np.exp([run(seed=seed).log_evidence - truth for seed in range(6)])
    reference.assert_unbiased(ratios, 1, at_most=0.15)
    assert_right(run(repair="auto"), truth)


def test_samples_with_fixed_and_unknown_k():
    samples = np.array([0, 0, 0, 1, 1, 1])
    run = partial(fesmc.fit, rows(3), by=samples, particles=4000, covariance="free")
    assert_right(run(components=2), table_reference.evidence(rows(3), 2, samples))
    for size, evidence in run(components="auto", max_components=3).component_evidences.items():
        assert_right(evidence, table_reference.evidence(rows(3), size, samples))


@pytest.mark.parametrize("columns", [3, 4])
def test_student_t(columns):
    rng = np.random.default_rng(0)
    truths = [table_reference.student_evidence(rows(columns), 2000, rng) for _ in range(5)]
    found = fesmc.fit(rows(columns), components=1, family="student", covariance="free")
    assert_right(found, np.mean(truths), stats.sem(truths))


def test_iris_parts_into_its_species():
    flowers = data.load("iris4")
    labels = fesmc.fit(flowers, particles=500).memberships().argmax(axis=1)
    assert table_reference.adjusted_rand(flowers.classes, labels) >= 0.88


def test_a_stack_of_parallel_groups_is_found_though_rounded_and_beside_a_wild_value():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(600, 3)) * [12, 1, 1] + np.outer(np.arange(600) % 3, [0, 8, 0])
    values = (values @ stats.ortho_group.rvs(3, random_state=rng)).round()
    values[0, 1] = 1e6
    result = fesmc.fit(values, components="auto", max_components=6, particles=400)
    shares = sorted(each.mean for each in result.estimates() if each.parameter == "proportion")
    assert shares == pytest.approx([0, 1 / 3, 1 / 3, 1 / 3], abs=0.02)
    assert "1000000 is far from the rest" in result.warnings[0]
