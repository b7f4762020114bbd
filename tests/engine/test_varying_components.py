"""What a result offers when K varied."""

import json

import numpy as np
import pytest
import reference

import fesmc
from fesmc.mixture import Mixture
from fesmc.mixture.reporting import peaks

AUTO = {"components": "auto", "max_components": 4, "particles": 600}
VALUES = reference.hard("two_groups")


@pytest.fixture(scope="module")
def result():
    return fesmc.fit(VALUES, **AUTO)


def test_evidences_probabilities_and_particles_agree(result):
    logs = np.array([each.log_evidence for each in result.component_evidences.values()])
    chances = np.array([result.component_probabilities[k] for k in (1, 2, 3, 4)])
    assert result.log_evidence == pytest.approx(np.logaddexp.reduce(logs) - np.log(4))
    np.testing.assert_allclose(np.log(chances), logs - np.logaddexp.reduce(logs))
    np.testing.assert_allclose([result.sampled.share_of(k) for k in (1, 2, 3, 4)], chances)
    np.testing.assert_allclose(result.free_energy, logs.max() - logs, atol=1e-9)


def test_the_density_is_the_average_of_the_fits(result):
    x = np.linspace(8, 18, 11)
    each = [p * result.at(k).density(x).mean for k, p in result.component_probabilities.items()]
    np.testing.assert_allclose(result.density(x).mean, np.sum(each, axis=0))


def test_estimates_are_of_the_most_probable_k(result):
    best = max(result.component_probabilities, key=result.component_probabilities.get)
    assert result.at() is result.at(best)
    assert result.estimates() == result.at(best).estimates()
    assert result.means.shape == (len(result.weights), best)
    assert result.memberships().shape == (len(VALUES), best)
    assert f"The components are for K = {best}" in " ".join(str(result).split())


@pytest.mark.parametrize("size", [None, 1])
def test_it_and_each_of_its_fits_can_be_exported_and_loaded(result, size, tmp_path):
    fit = result.at(size) if size else result
    fit.export(tmp_path)
    loaded = fesmc.load(tmp_path / "run.nc")
    assert str(loaded) == str(fit)
    assert loaded.component_evidences == fit.component_evidences
    assert str(loaded.at(size or 3)) == str(result.at(size or 3))
    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    assert summary["settings"]["components"] == (size or "auto")


def test_its_script_repeats_it(result):
    exec(result.script(), names := {})
    assert names["result"].component_evidences == result.component_evidences


def test_threads_change_nothing():
    one, two = (fesmc.fit(VALUES, **AUTO | {"particles": 1500}, threads=n) for n in (1, 2))
    np.testing.assert_array_equal(one.sampled.particles, two.sampled.particles)


def test_it_warns_of_a_posterior_that_is_cut_off(result):
    (warning,) = result.warnings
    assert "cuts the posterior off" in warning
    assert "max_components=8" in warning


def test_two_columns_with_sorted_labels(tmp_path):
    result = fesmc.fit(reference.hard("same_first_column"), **AUTO, labels="sorted")
    assert result.component_probabilities[1] < 1e-6
    assert (np.diff(result.means[..., 0]) >= 0).all()
    result.export(tmp_path)
    np.testing.assert_array_equal(fesmc.load(tmp_path / "run.nc").means, result.means)
    with pytest.raises(ValueError, match="one column"):
        _ = result.peak_probabilities


@pytest.mark.parametrize("size", [0, 5, 2.5, "3"])
def test_a_k_that_was_not_allowed(result, size):
    with pytest.raises(ValueError, match="from 1 to 4"):
        result.at(size)


@pytest.mark.parametrize("choice", [{"sequence": "ibis"}, {"bias": "abf"}, {"sampler": "mcmc"}])
def test_settings_that_need_a_fixed_k(choice):
    with pytest.raises(ValueError, match="fixed number of components"):
        fesmc.iterate(VALUES, **AUTO, **choice)


@pytest.mark.parametrize(
    ("second", "count"),
    [((1.95, 1), 1), ((2.05, 1), 2), ((0.5, 1e-4), 2), ((0, 1e-4), 1), ((1e3, 1), 2)],
)
def test_peaks(second, count):
    """Two equal normal densities have two peaks once they are over two sd apart."""
    model = Mixture.of([-0.5, 0, 0.5], fesmc.Settings(components=2))
    particle = [0, 0, 0, 0, second[0], -2 * np.log(second[1]), 0]
    found = peaks.probabilities(model.cloud(np.array([particle], float), np.ones(1)), 1)
    assert found[count] == 1
