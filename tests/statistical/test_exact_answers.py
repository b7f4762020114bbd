import numpy as np
import pytest
from reference import (
    FIVE_PAIRS,
    FIVE_PAIRS_EVIDENCE,
    TEN_POINTS,
    TEN_POINTS_EVIDENCE,
    TEN_POINTS_FREE_ENERGY,
    assert_unbiased,
)

import fesmc


def runs(values, seeds, **settings):
    """Without the repair, which could hide a fault of the sampler."""
    return [fesmc.fit(values, seed=seed, repair="off", **settings) for seed in range(1, seeds + 1)]


@pytest.mark.parametrize("components", [1, 2, 3])
def test_plain_smc_gives_the_exact_evidence(components):
    results = runs(TEN_POINTS, 5, preset="paper", bias="none", components=components)
    estimates = [result.log_evidence for result in results]
    assert_unbiased(estimates, TEN_POINTS_EVIDENCE[components], at_most=0.1)


def test_the_papers_settings_give_the_exact_free_energy_in_the_inner_bins():
    """Ten steps of its random walk do not settle the lowest bin, so that fixes no constant."""
    mean = np.mean([r.free_energy for r in runs(TEN_POINTS, 5, preset="paper", bins=10)], axis=0)
    errors = (mean - TEN_POINTS_FREE_ENERGY)[1:-1]
    np.testing.assert_allclose(errors, errors.mean(), atol=0.15)


@pytest.mark.parametrize("bias", ["abp", "abf"])
def test_the_default_gives_the_exact_free_energy_in_every_bin(bias):
    settings = {"bins": 10, "grid": "linear", "beta_range": (1 / 2000, 1 / 20)}
    results = runs(TEN_POINTS, 5, bias=bias, **settings)
    mean = np.mean([result.free_energy for result in results], axis=0)
    np.testing.assert_allclose(mean, TEN_POINTS_FREE_ENERGY, atol=0.15)


@pytest.mark.parametrize(
    ("bias", "sequence", "grid", "debias"),
    [
        # Each choice is here. benchmarks/accuracy.py runs every combination.
        ("abp", "ibis", "linear", "progressive"),
        ("abf", "annealing", "log", "direct"),
    ],
)
def test_every_method_on_both_mixtures(bias, sequence, grid, debias):
    method = {"bias": bias, "sequence": sequence, "grid": grid, "debias": debias}
    method |= {"particles": 10_000, "bins": 10, "beta_range": (1 / 2000, 1 / 20)}
    estimates = [result.log_evidence for result in runs(TEN_POINTS, 10, components=3, **method)]
    assert_unbiased(estimates, TEN_POINTS_EVIDENCE[3], at_most=0.1)
    estimates = [result.log_evidence for result in runs(FIVE_PAIRS, 10, components=2, **method)]
    assert_unbiased(estimates, *FIVE_PAIRS_EVIDENCE[2], at_most=0.15)


@pytest.mark.parametrize(
    "settings",
    [
        # Choices that have nothing to do with each other share their runs.
        {"resampling": "multinomial", "sequence": "ibis", "order": "random"},
        {"resampling": "residual", "sequence": "ibis", "order": "sorted"},
        {"resampling": "stratified", "sequence": "ibis", "order": "given"},
        {"temperatures": 20, "move": "local"},
        {"temperatures": (0.001, 0.01, 0.1, 0.3, 0.6, 1), "move": "random_walk"},
        {"ess_threshold": 0.3},
        # Each estimate of the bias costs the evidence about bins / N, and this makes many.
        {"ess_threshold": 1, "particles": 20_000},
    ],
    ids=str,
)
def test_other_settings_give_the_exact_evidence(settings):
    results = runs(TEN_POINTS, 10, components=2, bins=10, **{"particles": 10_000, **settings})
    estimates = [result.log_evidence for result in results]
    assert_unbiased(estimates, TEN_POINTS_EVIDENCE[2], at_most=0.1)
