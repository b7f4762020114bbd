"""Transforms of the unit cube, periodic parameters and noisy likelihoods, with exact answers."""

import math

import numpy as np
import pytest
from scipy import special, stats

import fesmc

TURN = 2 * math.pi


def assert_right(result, exact):
    assert result.log_evidence == pytest.approx(exact, abs=4 * result.log_evidence_se)
    assert result.log_evidence_se < 0.1


def in_place(u):
    """Two ordered uniforms, a point at a time and into its argument, as for dynesty."""
    u[1] = math.sqrt(u[1])
    u[0] *= u[1]
    return u


@pytest.mark.parametrize(
    "transform",
    [in_place, np.sort, lambda u: np.sort(u, axis=0), lambda u: (min(u), max(u))],
    ids=["in place", "batch", "wrong on a batch", "tuple"],
)
def test_an_ordered_prior_from_a_transform(transform):
    def log_likelihood(low, high):
        assert np.all(low <= high)
        return -((low - 0.3) ** 2 + (high - 0.7) ** 2) / (2 * 0.05**2)

    target = fesmc.Target(log_likelihood, transform=transform, names=["low", "high"])
    result = fesmc.fit(target, particles=300)
    assert_right(result, math.log(2 * TURN * 0.05**2))
    assert result.draws["high"].mean() == pytest.approx(0.7, abs=4 * 0.05 / math.sqrt(150))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "either prior"),
        ({"prior": np.sort}, "transform= and names="),
        ({"prior": {"a": stats.norm()}, "transform": np.sort, "names": ["a"]}, "either prior"),
        ({"transform": np.sort}, "names must list"),
        ({"transform": np.sort, "names": ["a", "a"]}, "a different name"),
        ({"transform": lambda u: u[:1], "names": ["a", "b"]}, "a value for each of a, b"),
        ({"transform": lambda u: None, "names": ["a"]}, "gave None"),
        ({"transform": lambda u: u[2], "names": ["a"]}, r"raised IndexError .* at \[0\."),
        ({"transform": lambda u: np.log(u - 0.5), "names": ["a"]}, r"NaN at \[0\.[0-4]"),
        ({"transform": lambda u: special.ndtri(u) - 30, "names": ["a"]}, "its prior's tail"),
        ({"prior": {"a": stats.uniform()}, "periodic": ["w"]}, "some of a, not 'w'"),
        ({"prior": {"a": stats.norm()}, "periodic": ["a"]}, "one whole period"),
    ],
)
def test_bad_priors_say_what_to_change(given, cause):
    with pytest.raises(ValueError, match=cause):
        fesmc.fit(fesmc.Target(lambda x: -(x**2).sum(axis=-1), **given), particles=100)


@pytest.mark.parametrize(
    "prior",
    [
        {"prior": dict.fromkeys("uvwxyz", stats.uniform(0, TURN))},
        {"transform": lambda u: TURN * u, "names": list("uvwxyz")},
    ],
    ids=["prior", "transform"],
)
def test_angles_at_the_ends_of_their_range_are_one_mode(prior, tmp_path):
    centres = np.array([0, 0, 0, 0, -0.1, 4])
    target = fesmc.Target(
        lambda x: 20 * np.cos(x - centres).sum(axis=-1), **prior, periodic=list("uvwxyz")
    )
    result = fesmc.fit(target, particles=500)
    assert_right(result, 6 * math.log(special.i0(20)))
    assert result.trace.acceptance[-1] > 0.5  # it would be 32 modes if the moves did not wrap
    result.save(tmp_path / "run.nc")
    for each in (result, fesmc.load(tmp_path / "run.nc")):
        error = 4 * 0.226 / math.sqrt(250)
        assert [found.mean for found in each.estimates()] == pytest.approx(centres, abs=error)
        assert each.draws["w"].std() == pytest.approx(0.226, abs=error)


def test_an_angle_that_the_data_leave_open_stays_in_its_range():
    target = fesmc.Target(lambda w: 0.01 * np.cos(w), {"w": stats.uniform(0, TURN)}, periodic="w")
    draws = fesmc.fit(target, particles=300).draws["w"]
    assert 0 < draws.min() < draws.max() < TURN


def test_a_noisy_likelihood_keeps_its_batches_and_is_told_of():
    rng, sizes = np.random.default_rng(0), []

    def noisy(a, b):
        sizes.append(np.size(a))
        return -50 * (a**2 + b**2) + rng.normal(0, 0.3, np.shape(a))

    result = fesmc.fit(fesmc.Target(noisy, dict.fromkeys("ab", stats.norm())), particles=500)
    assert_right(result, 0.3**2 / 2 - math.log(101))
    assert max(sizes) >= 500
    assert ["noisy" in warning for warning in result.warnings] == [True]
