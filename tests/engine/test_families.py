"""Families other than the Gaussian: what they take, what they give, and the check of a new one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from reference import TEN_COUNTS, TEN_POINTS, Normal
from scipy import stats

import fesmc
from fesmc import data
from fesmc.families.poisson import Poisson
from fesmc.mixture import Mixture
from fesmc.mixture.reporting import peaks
from fesmc.mixture.reporting.adequacy import replicate

COUNTS = {"family": "poisson", "particles": 500}


@pytest.fixture(scope="module")
def deaths():
    return fesmc.fit(data.load("deaths"), family="poisson", components=2, particles=2000)


def test_the_deaths_have_their_published_rates(deaths):
    """By maximum likelihood those are 1.256 and 2.663, with 36% of the days at the first."""
    found = [each for each in deaths.estimates(0.5) if each.parameter != "sd"]
    for estimate, value in zip(found, (0.360, 1.256, 0.640, 2.663), strict=True):
        assert estimate.lower < value < estimate.upper
        assert not estimate.status
    assert (deaths.second_opinion, deaths.warnings) == ("agrees", [])
    assert "Poisson mixture" in str(deaths)
    assert "ounding" not in str(deaths)


def test_predictions_are_probabilities_of_counts(deaths):
    chances = deaths.density(np.arange(60)).mean
    each = stats.poisson.pmf(np.arange(60), deaths.means[..., None])
    assert_allclose(chances, np.einsum("n,nk,nki->i", deaths.weights, deaths.proportions, each))
    assert_equal(deaths.density([-1, 2.5]).upper, 0)
    drawn = np.bincount(deaths.simulate(20_000).clip(0, 8).astype(int))
    assert stats.chisquare(drawn, 20_000 * np.r_[chances[:8], chances[8:].sum()]).pvalue > 1e-4
    assert np.all(np.diff(deaths.memberships(range(9))[:, 1]) > 0)
    with pytest.raises(ValueError, match="whole numbers"):
        deaths.memberships([1.5])


def test_one_rate_fits_less_well_than_two(deaths):
    one = fesmc.fit(data.load("deaths"), components=1, **COUNTS)
    assert replicate(one.sampled).chance < 0.05 < replicate(deaths.sampled).chance
    assert_equal(replicate(one.sampled).observed, np.bincount(one.model.data.rows.astype(int)))


@pytest.mark.parametrize(
    ("rates", "count"),
    [((0.2, 0.7), 1), ((0.1, 6), 2), ((3, 3), 1), ((900, 940), 1), ((9e6, 1e7), 2)],
)
def test_peaks_are_counted_over_whole_numbers(rates, count):
    model = Mixture.of(TEN_COUNTS, fesmc.Settings(components=2, family="poisson"))
    particle = np.array([[0, np.log(rates[0]), 0, np.log(rates[1]), 0]])
    assert peaks.probabilities(model.cloud(particle, np.ones(1)), 1)[count] == 1


@pytest.mark.parametrize(
    ("values", "settings", "said"),
    [
        ([1, 2, 2.5], {}, "whole numbers from 0 to 100,000,000,000, and the data hold 2.5"),
        ([1, 2, -3], {}, "hold -3"),
        ([[1, 2], [3, 1], [4, 4]], {}, "one column"),
        ([1, 2, 4], {"transform": "log"}, "transform='none'"),
        ([1, 2, 4], {"resolution": 1}, "resolution='auto'"),
        ([1, 2, 4], {"prior": "richardson_green"}, "not for Poisson"),
        ([1, 2, 4], {"prior": {"kappa": 1}}, "no kappa, only delta, alpha, g, h"),
        ([1, 2, 4], {"family": "poison"}, "'von_mises' or a fesmc.Family"),
        ([1, 2, 4], {"family": fesmc.Family}, "sample_prior"),
    ],
)
def test_what_does_not_suit_is_refused_at_once(values, settings, said):
    with pytest.raises(ValueError, match=said):
        fesmc.iterate(values, **COUNTS | settings)


@pytest.mark.parametrize("components", [2, "auto"])
def test_threads_and_tallies_change_nothing(components):
    given = {"family": "poisson", "components": components, "max_components": 3, "particles": 7000}
    values, counts = np.unique(TEN_COUNTS, return_counts=True)
    one = fesmc.fit(TEN_COUNTS, threads=1, temperatures=3, **given)
    other = fesmc.fit(values, counts=counts, threads=3, temperatures=3, **given)
    assert_equal(one.sampled.particles, other.sampled.particles)


def test_a_rare_narrow_group_among_large_counts_is_found():
    rng = np.random.default_rng(0)
    values = rng.poisson(np.repeat([1e6, 1.02e6, 3e3], [20, 3, 15]))
    result = fesmc.fit(values, components=3, **COUNTS)
    found = [each for each in result.estimates(0.9999) if each.parameter == "mean"]
    assert all(e.lower < rate < e.upper for e, rate in zip(found, (3e3, 1e6, 1.02e6), strict=True))


def test_a_run_with_ones_own_family_is_saved_and_needs_it_again(tmp_path):
    result = fesmc.fit(TEN_POINTS, family=Normal(), components=2, particles=200)
    result.export(tmp_path)
    assert not (tmp_path / "reproduce.py").exists()
    for family in (None, Poisson):
        with pytest.raises(ValueError, match=r"has the family Normal\(\).*family=\.\.\."):
            fesmc.load(tmp_path / "run.nc", family)
    loaded = fesmc.load(tmp_path / "run.nc", family=Normal)
    assert loaded.summary().as_dict() == result.summary().as_dict()
    assert loaded.model.family == result.model.family


@pytest.mark.parametrize("family", ["gaussian", "poisson", Normal])
def test_sound_families_pass_the_check(family):
    assert fesmc.check_family(family, TEN_COUNTS) is None


@pytest.mark.parametrize("sound", [Poisson, Normal])
@pytest.mark.parametrize(
    ("method", "spoil", "said"),
    [
        ("log_prior", lambda found, theta: found - theta[-1], "sample_prior does not"),  # Jacobian
        ("log_prior", lambda found, theta: found + 0.05, "sample_prior does not"),
        ("penalty", lambda found, theta: 1.1 * found, "sample_prior does not"),
        ("log_density", lambda found, theta: found + 0.05, "lacks a constant"),
        ("variances", lambda found, theta: 1.1 * found, "variances is not"),
    ],
)
def test_the_check_names_what_is_wrong(sound, method, spoil, said):
    def spoilt(self, theta, *rest):
        return spoil(getattr(sound, method)(self, theta, *rest), theta)

    with pytest.raises(ValueError, match=said) as caught:
        fesmc.check_family(type("Spoilt", (sound,), {method: spoilt}), TEN_COUNTS)
    assert ";" not in str(caught.value)
