"""The setting `coordinate`: what it flattens, what it refuses, and what is kept of it."""

import pickle

import numpy as np
import pytest
from reference import TEN_POINTS, log_likelihood
from scipy import stats

import fesmc


def gap(proportions, means, precisions):
    return means[:, 0] - means[:, 1]


def fit(values=TEN_POINTS, **settings):
    return fesmc.fit(values, **{"particles": 300} | settings)


def test_each_coordinate_is_what_its_name_says_in_the_datas_units():
    run = fit(coordinate="proportion", by=[0, 1, 1] * 3 + [0])
    np.testing.assert_allclose(run.coordinate, run.proportions[:, 0])
    for run in (fit(coordinate="mean"), fit([0, 1, 2, 9, 12], coordinate="mean", family="poisson")):
        np.testing.assert_allclose(run.coordinate, run.means[:, 0])
    run = fit(coordinate=gap)
    np.testing.assert_allclose(run.coordinate, run.means[:, 0] - run.means[:, 1])
    np.testing.assert_allclose(run.beta, np.exp(run.particles[:, -1]) * np.ptp(TEN_POINTS) ** 2)


def test_the_energy_is_minus_the_log_posterior_from_its_median():
    run = fit(coordinate="energy", repair="off", resolution=0)
    (log_omega, mean, log_precision), log_beta = (
        run.model.split(run.particles),
        run.particles[:, -1:],
    )
    of_components = stats.loggamma.logpdf(log_omega, 1) + stats.norm.logpdf(mean, 0, 0.5)
    of_components += stats.loggamma.logpdf(log_precision + log_beta, 2)
    density = of_components.sum(axis=1) + stats.loggamma.logpdf(log_beta[:, 0] + np.log(10), 0.2)
    assert np.ptp(run.coordinate + density + log_likelihood(run.model, run.particles)) < 1e-3
    assert abs(np.quantile(run.coordinate, 0.5, weights=run.weights, method="inverted_cdf")) < 1


def test_without_a_bias_the_coordinate_changes_nothing():
    runs = [fit(bias="none", coordinate=each, repair="off") for each in ("beta", "energy", gap)]
    assert runs[0].log_evidence == pytest.approx(runs[1].log_evidence)
    assert runs[0].log_evidence == pytest.approx(runs[2].log_evidence)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"coordinate": "mean", "bias": "abf"}, "ABF has a formula only for β"),
        ({"coordinate": "proportion", "components": 1}, "a proportion of 1"),
        ({"coordinate": "energy", "sampler": "mcmc"}, "sampler='smc'"),
        ({"coordinate": "sd"}, "'beta', 'proportion', 'mean', 'energy' or a function"),
        ({"coordinate": lambda q, mean, precision: mean[0]}, "one number for each particle"),
        ({"coordinate": lambda mean: mean}, "raised TypeError"),
    ],
)
def test_what_cannot_work_is_refused_at_once(settings, reason):
    with pytest.raises(ValueError, match=reason):
        fesmc.iterate(TEN_POINTS, **settings)


def test_with_unknown_k_the_result_says_that_it_did_nothing():
    run = fit(coordinate="mean", components="auto", max_components=3)
    assert run.unused_settings == (
        "The setting coordinate did nothing: it needs a fixed number of components.",
    )


def test_adaptive_mcmc_takes_a_coordinate_too():
    run = fit(coordinate="mean", sampler="mcmc")
    np.testing.assert_allclose(run.coordinate, run.means[:, 0])


@pytest.mark.parametrize("coordinate", ["proportion", "energy", gap])
def test_a_run_is_saved_and_exported_with_its_coordinate(coordinate, tmp_path):
    run = fit(np.random.default_rng(0).normal(size=400), coordinate=coordinate, labels="sorted")
    run.export(tmp_path)
    loaded = fesmc.load(tmp_path / "run.nc")
    for name in ("coordinate", "beta", "bin_edges", "asymmetry"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(run, name))
    np.testing.assert_array_equal(loaded.biased.coordinate, run.biased.coordinate)
    assert f"biased along {run.model.coordinate_name}" in loaded.methods()
    loaded.export(tmp_path / "again")
    assert pickle.loads(pickle.dumps(run)).estimates() == run.estimates()


def test_a_sweep_ranks_the_coordinates():
    sweep = fesmc.sweep(TEN_POINTS, over="coordinate", repeats=2, particles=300, repair="off")
    rows = sorted(sweep.summary(), key=lambda row: row["asymmetry"])
    names = [line.split()[0] for line in str(sweep).splitlines()[1:5]]
    assert names == [row["coordinate"] for row in rows]
    assert {*names} == {"beta", "proportion", "mean", "energy"}
