import numpy as np
import pytest
from reference import assert_unbiased

from fesmc.smc.resampling import resample

WEIGHTS = np.array([0, 0.43, 0.02, 0.17, 0, 0.31, 0.07, 0])
SCHEMES = ["systematic", "stratified", "residual", "multinomial"]


def copies(scheme):
    rng = np.random.default_rng(0)
    return np.array([np.bincount(resample(WEIGHTS, scheme, rng), minlength=8) for _ in range(3000)])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_particle_expects_n_times_its_weight(scheme):
    assert_unbiased(copies(scheme), 8 * WEIGHTS)


def test_each_scheme_has_its_own_spread():
    systematic, stratified, residual, multinomial = map(copies, SCHEMES)
    assert np.abs(systematic - 8 * WEIGHTS).max() < 1 < np.abs(stratified - 8 * WEIGHTS).max() < 2
    assert (residual >= np.floor(8 * WEIGHTS)).all()
    assert_unbiased((multinomial - 8 * WEIGHTS) ** 2, 8 * WEIGHTS * (1 - WEIGHTS))


@pytest.mark.parametrize("size", [1, 2, 33, 1000])
def test_systematic_copies_are_those_under_evenly_spaced_points(size):
    for seed in range(20):
        rng = np.random.default_rng([size, seed])
        weights = rng.exponential(size=size) ** 6 * (rng.random(size) < 0.6)
        weights[rng.integers(size)] = 1
        weights /= weights.sum()
        points = (np.arange(size) + np.random.default_rng(seed).random()) / size
        found = resample(weights, "systematic", np.random.default_rng(seed))
        assert np.array_equal(found, np.searchsorted(weights.cumsum(), points, side="right"))
