"""The float32 kernel against scipy in float64."""

import os
import subprocess
import sys

import numpy as np
import pytest
import reference
from scipy import special, stats

from fesmc import Settings, data
from fesmc.mixture.model import Mixture


def mixture(values, components, resolution=0):
    return Mixture.of(values, Settings(components=components, resolution=resolution))


def assert_matches_scipy(model, particles):
    """The error is at most a millionth for each observation and each unit of log likelihood."""
    found = model.log_likelihood(particles, slice(0, model.observations))
    exact = reference.log_likelihood(model, particles)
    np.testing.assert_allclose(found, exact, rtol=1e-6, atol=1e-6 * model.observations)


@pytest.mark.parametrize("resolution", [0, "auto"])
@pytest.mark.parametrize("components", [1, 2, 3, 10])
@pytest.mark.parametrize("name", ["hidalgo", "galaxy", "iris"])
def test_draws_from_the_prior(name, components, resolution):
    model = mixture(data.load(name).values, components, resolution)
    assert_matches_scipy(model, model.sample_start(np.random.default_rng(0), 333))


@pytest.mark.parametrize("log_precision", [-80, -60, 0, 30, 55, 600])
@pytest.mark.parametrize("log_omega", [-600, 0, 600])
@pytest.mark.parametrize("mean", [0.1, -1e4])
def test_extreme_parameters(log_precision, log_omega, mean):
    """A component may be as wide as float32 can hold: 1e17 times the range of the data."""
    particles = np.array(
        [
            [log_omega, mean, log_precision, 0, 0.3, 5, 0],
            [log_omega, mean, log_precision, 0, 0.3, log_precision, 0],
        ],
        dtype=float,
    )
    assert_matches_scipy(mixture(data.load("hidalgo").values, 2), particles)


def test_a_cluster_narrower_than_float32_resolves():
    model = mixture(np.append(np.random.default_rng(0).normal(size=200), [-3e8, 7e8]), 2)
    centre = np.median(model.standard)
    assert_matches_scipy(model, np.array([[0, centre, np.log(1e18), -4, 0, 1, 0]]))


def test_error_does_not_pile_up_over_many_values():
    rng = np.random.default_rng(0)
    model = mixture(rng.normal(size=100_000) + 3 * rng.integers(2, size=100_000), 2)
    near_the_mode = [0, -0.13, 4.9, 0, 0.13, 4.9, 0] + 0.003 * rng.normal(size=(20, 7))
    found = model.log_likelihood(near_the_mode, slice(0, 100_000))
    assert np.abs(found - reference.log_likelihood(model, near_the_mode)).max() < 0.02


@pytest.mark.parametrize("name", ["hidalgo", "iris"])
def test_a_cloud_describes_the_same_mixtures_in_the_datas_units(name):
    model = mixture(data.load(name).values, 2, "auto")
    particles = model.sample_start(np.random.default_rng(0), 20)
    cloud = model.cloud(particles, np.full(20, 0.05))
    found = model.log_likelihood(particles, slice(0, model.observations))
    for i in range(20):
        terms = [
            np.log(q)
            + stats.multivariate_normal.logpdf(model.data.rows, mean, np.linalg.inv(inverse))
            for q, mean, inverse in zip(
                cloud.proportions[i],
                cloud.means[i],
                cloud.precisions[i].reshape(2, model.dimensions, -1),
                strict=True,
            )
        ]
        exact = special.logsumexp(terms, axis=0).sum() + model.observations * model.log_unit
        assert found[i] == pytest.approx(exact, rel=1e-5)
    square = (-1, model.dimensions, model.dimensions)
    product = cloud.variances.reshape(square) @ cloud.precisions.reshape(square)
    np.testing.assert_allclose(
        product, np.broadcast_to(np.eye(square[1]), product.shape), atol=1e-8
    )


@pytest.mark.slow
def test_a_processor_without_wide_vectors_or_fused_multiply_add(tmp_path):
    """The moves are made of the same operations, and take three times as long to compile."""
    tests = [f"{__file__}::test_draws_from_the_prior", f"{__file__}::test_extreme_parameters"]
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    finished = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests],
        env=os.environ | generic,
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stdout
    assert list(tmp_path.rglob("*log_likelihoods*"))
