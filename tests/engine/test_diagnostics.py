from dataclasses import replace

import numpy as np
import pytest
from reference import TEN_POINTS, hard

import fesmc
from fesmc import data
from fesmc.mixture.reporting.checks import diagnose

COARSE_WAITS = np.round(data.load("faithful").values[:, 1] / 5) * 5
RNG = np.random.default_rng(0)
TIGHT = np.repeat([0, 10], 25) + RNG.normal(0, 0.01, 50)


def warnings(values, **settings):
    return " ".join(fesmc.fit(values, **{"particles": 2000, **settings}).warnings)


@pytest.mark.parametrize(("name", "components"), [("acidity", 3), ("galaxy", 3), ("iris", 2)])
def test_a_good_run_has_no_warning(name, components):
    assert warnings(data.load(name).values, components=components, particles=5000) == ""


def test_rounded_data_collapse_only_without_their_resolution():
    result = fesmc.fit(COARSE_WAITS, particles=4000)
    assert result.resolution == (5,)
    assert result.warnings == []
    assert min(e.lower for e in result.estimates() if e.parameter == "sd") > 2
    assert "rounded to 5: use resolution='auto'" in warnings(COARSE_WAITS, resolution=0)


def test_a_heap_of_equal_values_is_reported_even_with_a_resolution():
    zeros_and_rest = np.append(np.zeros(30), np.round(RNG.normal(5, 1, 40), 2))
    assert "one repeated value" in warnings(zeros_and_rest, components=2)


def test_the_range_widens_for_tight_clusters_or_the_run_says_so():
    result = fesmc.fit(TIGHT, components=2, particles=2000)
    assert result.weights[result.beta < result.bin_edges[0]].sum() < 0.2
    assert "Try beta_range=(" in warnings(
        TIGHT, components=2, beta_range=(1e-3, 2e-3), repair="off", move_steps=100
    )


def test_empty_bins():
    assert "bins ended empty" in warnings(TEN_POINTS, particles=200, bins=500)


def test_a_bias_that_follows_noise_is_reported():
    stamps = data.load("hidalgo").values
    rough = {"bins": 200, "move_steps": 10, "repair": "off"}
    assert "evidence is likely too low" in warnings(stamps, smoothing=0, **rough)
    assert "evidence is likely too low" not in warnings(stamps, **rough)


def test_the_papers_settings_on_hidalgo_are_told_what_they_missed_and_not_repaired():
    values, said = data.load("hidalgo").values, []
    for seed in range(4):  # about half of these runs miss a mode, and the rest only weigh badly
        result = fesmc.fit(values, preset="paper", particles=1000, seed=seed)
        assert (result.second_opinion, result.trace.phase[-1]) == ("differs", "check")
        assert result.log_evidence + result.shortfall == pytest.approx(1488.856, abs=0.15)
        assert np.isnan(result.log_evidence_se)
        said.append(" ".join(result.warnings))
    missed = [each for each in said if "missed much of a mode, with components at 0.071" in each]
    assert all(said)
    assert missed
    assert "more particles" not in " ".join(missed)


def test_uneven_labellings_and_a_low_ess_are_named_with_their_remedies():
    result = fesmc.fit(TEN_POINTS, preset="paper", particles=300)
    said = " ".join(diagnose(replace(result, sampled=result.sampled.sorted(), warnings=[])))
    assert "uneven weight (asymmetry 0.83)" in said
    assert "move='langevin'" in said
    assert "debias='progressive'" in warnings(
        TEN_POINTS, particles=100, grid="linear", repair="off"
    )


@pytest.mark.parametrize(
    ("name", "components", "said"),
    [
        ("ten_identical", 2, "one repeated value, 10, which occurs 10 times"),
        ("detection_limit", 2, "pile of 50 observations lies at the smallest value, 0.75"),
        ("wild_outlier", 3, "The value 1000000 is far from the rest"),
        ("wild_outlier", 2, "The value 1000000 is far from the rest"),
    ],
)
def test_faults_of_the_data_are_named(name, components, said):
    found = fesmc.fit(hard(name), components=components, particles=2000).warnings
    assert [said in text for text in found] == [True]


def test_faults_are_found_in_either_column_and_at_either_end():
    pairs = RNG.normal(size=(150, 2))
    capped, mistyped = np.minimum(pairs, [9, 1]), np.vstack([pairs, [[-5e4, 0], [-7e4, 1]]])
    assert "largest value of column 2, 1. Is that a ceiling?" in warnings(capped, components=1)
    assert "values of column 1 -70000, -50000 are far" in warnings(mistyped, components=1)
    assert warnings(RNG.poisson(1.0, 500), components=1) == ""  # many zeros, but no pile


def test_many_components_are_judged_by_rank():
    result = fesmc.fit(TEN_POINTS, components=7, particles=2000)
    assert result.asymmetry > 0.5  # 5,040 orderings
    assert result.warnings == []
    unconfirmed = replace(result, sampled=result.sampled.sorted(), second_opinion="none")
    assert "equal ranks" in diagnose(unconfirmed)[0]


def test_stuck_moves():
    assert "moves are stuck" in warnings(TEN_POINTS, move="random_walk", move_steps=1)
