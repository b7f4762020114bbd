"""Statistical checks that take many runs. tests/statistical has the shorter ones."""

import numpy as np
import pytest
from engine.test_compression import ONE, TWO
from lessons.test_guide import miss, slide
from reference import TEN_POINTS, TEN_POINTS_EVIDENCE, TEN_POINTS_FREE_ENERGY, assert_unbiased
from statistical.test_exact_answers import runs
from statistical.test_rival import EXACT, centred, energy_of, rival

import fesmc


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


def test_many_values():
    rng = np.random.default_rng(0)
    values = np.r_[rng.normal(0, 1, 30_000), rng.normal(3, 0.7, 20_000), rng.normal(1, 0.002, 150)]
    result = fesmc.fit(values, components="auto", max_components=5, particles=1000)
    fixed = fesmc.fit(values, components=3, particles=6000)
    assert result.component_probabilities[3] > 0.5
    error = np.hypot(result.component_evidences[3].log_evidence_se, fixed.log_evidence_se)
    assert abs(result.at(3).log_evidence - fixed.log_evidence) < 4 * error


@pytest.mark.parametrize(("bias", "move"), [("abp", "langevin"), ("abf", "random_walk")])
def test_the_rival_recovers_the_free_energy_of_the_ten_points(bias, move):
    settings = EXACT | {"bias": bias, "move": move, "particles": 4000, "move_steps": 50}
    runs = [rival(TEN_POINTS, seed=seed, **settings) for seed in range(8)]
    exact = centred(TEN_POINTS_FREE_ENERGY)
    assert_unbiased([centred(run.free_energy) for run in runs], exact, at_most=0.06)
    # The chains sample the biased posterior, and the weights bring back the true one.
    for cloud, share in (("sampled", 0), ("biased", 1)):
        found = [energy_of(getattr(run, cloud), run) + share * run.bias[1:-1] for run in runs]
        assert_unbiased([centred(each) for each in found], exact, at_most=0.15)


@pytest.mark.parametrize("dataset", [ONE, TWO], ids=["one", "two"])
def test_the_evidence_on_cells_is_that_of_the_values(dataset):
    size = len(dataset.truth.proportions)
    thin = dataset.values[:600]
    results = {
        way: [
            fesmc.fit(thin, components=size, particles=1000, compression=way, seed=s)
            for s in range(5)
        ]
        for way in ("auto", "off")
    }
    evidences = {way: np.array([r.log_evidence for r in each]) for way, each in results.items()}
    assert_unbiased(evidences["auto"] - evidences["off"][::-1], 0, at_most=0.4)
    assert [each[0].trace.phase[-1] == "exact" for each in results.values()] == [True, False]


def test_the_slides_that_compare():
    for words, wrong in (("Plain against free energy", 0.6), ("A wrong coordinate", 1.5)):
        shown = slide(words)
        assert miss(shown.own) < 0.2 < wrong < miss(shown.left)
    shown = slide("The paper's comparison, before debiasing")
    assert (shown.settings.preset, shown.link.cloud) == ("paper", "biased")
    assert shown.own.result.biased.asymmetry < shown.left.result.asymmetry
