"""components="auto" against evidences that are known, and on data that hide a mode."""

import numpy as np
import pytest
import reference
from scipy import stats

import fesmc
from fesmc.mixture.checking.regions import Region
from fesmc.mixture.computing.backend import Backend


def evidences(values, seeds, **settings):
    """(seeds, K, 2)."""
    fits = (fesmc.fit(values, components="auto", resolution=0, seed=s, **settings) for s in seeds)
    return np.array([[*fit.component_evidences.values()] for fit in fits])


@pytest.mark.parametrize("repair", ["auto", "off"])
def test_exact_evidences_of_ten_points_with_honest_errors(repair):
    found = evidences(
        reference.TEN_POINTS, range(12), max_components=3, particles=900, repair=repair
    )
    exact = [*reference.TEN_POINTS_EVIDENCE.values()]
    reference.assert_unbiased(found[..., 0], exact, at_most=0.12)
    squares = np.square((found[..., 0] - exact) / found[..., 1]).sum(axis=0)
    assert (squares < stats.chi2.isf(1e-4, 12)).all()


def test_evidences_of_five_pairs():
    found = evidences(reference.FIVE_PAIRS, range(8), max_components=3, particles=900)
    exact, uncertainty = np.transpose([*reference.FIVE_PAIRS_EVIDENCE.values()])
    reference.assert_unbiased(found[:, :2, 0], exact, uncertainty, at_most=0.2)


@pytest.mark.parametrize("name", ["spike.csv", "wild_outlier.csv", "far_pairs.csv"])
def test_a_hidden_mode_is_found(name):
    known = reference.MISSED_MODES[name]
    found = evidences(reference.hard(name), [1], max_components=6, particles=1500)[0]
    assert found[:, 0].argmax() + 1 == known["components"]
    value, error = found[known["components"] - 1]
    assert abs(value - known["log_evidence"]) < 4 * np.hypot(error, 0.03) < 0.5


def test_two_plain_groups_are_two_peaks_whatever_the_number_of_components():
    result = fesmc.fit(reference.hard("two_groups"), components="auto", particles=2000)
    assert max(result.component_probabilities.values()) < 0.5
    assert max(result.peak_probabilities, key=result.peak_probabilities.get) == 2
    assert not result.warnings


def test_many_values():
    rng = np.random.default_rng(0)
    values = np.r_[rng.normal(0, 1, 30_000), rng.normal(3, 0.7, 20_000), rng.normal(1, 0.002, 150)]
    result = fesmc.fit(values, components="auto", max_components=5, particles=1000)
    fixed = fesmc.fit(values, components=3, particles=6000)
    assert result.component_probabilities[3] > 0.5
    error = np.hypot(result.component_evidences[3].log_evidence_se, fixed.log_evidence_se)
    assert abs(result.at(3).log_evidence - fixed.log_evidence) < 4 * error


def test_a_costly_check_still_weighs_the_leading_number_of_components(monkeypatch):
    regions, start = [], Region.__init__
    monkeypatch.setattr(Backend, "check", Backend.check._replace(work=0))
    monkeypatch.setattr(
        Region, "__init__", lambda *given: regions.append(given[1].components) or start(*given)
    )
    known = reference.MISSED_MODES["spike.csv"]
    found = evidences(reference.hard("spike.csv"), [1], max_components=6, particles=1500)[0]
    value, error = found[known["components"] - 1]
    assert abs(value - known["log_evidence"]) < 4 * np.hypot(error, 0.03) < 0.5
    assert regions == [known["components"]]
