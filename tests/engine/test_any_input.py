"""Whatever is accepted ends in a proper result, with no numpy warning on the way."""

import traceback
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, reject, settings
from hypothesis import strategies as st

import fesmc
from fesmc import Settings, data

CHOICES = {
    name: st.sampled_from(declared.objects)
    for name, declared in Settings.param.objects().items()
    if hasattr(declared, "objects")
}
SETTINGS = st.fixed_dictionaries(
    {"particles": st.sampled_from([50, 97]), "move_steps": st.sampled_from([1, 7])},
    optional=CHOICES
    | {
        "components": st.sampled_from([1, 2, 10]),
        "bins": st.sampled_from([2, 300]),
        "smoothing": st.sampled_from([0, 0.5]),
        "ess_threshold": st.sampled_from([0, 0.5, 1]),
        "temperatures": st.sampled_from([1, 4]),
        "beta_range": st.sampled_from([(1e-30, 1e-29), (1e-30, 1e6), (1e5, 1e6)]),
        "resolution": st.just(0),
        "prior": st.sampled_from(
            ["richardson_green", {"g": 0.05, "delta": 0.05}, {"alpha": 1000, "g": 1000}]
        ),
    },
)
NUMBER = st.sampled_from([0.0, 1.0, 1e-12, -3e9]) | st.floats(-100, 100)
VALUES = st.lists(NUMBER, max_size=14) | st.lists(st.tuples(NUMBER, NUMBER), max_size=14)
WIDTH = st.sampled_from([0, 1e-9, 0.5, 1e6, np.inf])
RECORDING = st.sampled_from(
    [{"errors": 2.0}, {"family": "student"}, {"truncation": (-4e9, 101)}, {"components": "auto"}]
)
COUNTS = st.lists(st.sampled_from([0, 1, 10**11]) | st.integers(0, 300), min_size=3, max_size=14)
SEEDED = settings(
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.filter_too_much, HealthCheck.too_slow],
)


def assert_refused_or_finished(values, chosen):
    """Only finished runs count as examples, so a test whose runs are all refused fails."""
    with warnings.catch_warnings(action="error"):
        try:
            snapshots = fesmc.iterate(values, **chosen)
        except ValueError as refusal:
            assert_explained(refusal)
            reject()
        result = list(snapshots)[-1].result
        assert np.isfinite(result.log_evidence) == (result.settings.sampler == "smc")
        assert np.isclose(result.weights.sum(), 1)
        assert not np.isnan(result.free_energy).any()
        assert np.isfinite(result.means).all()
        assert not np.isnan(result.precisions).any()
        assert np.isfinite([estimate.mean for estimate in result.estimates()]).all()


def assert_explained(refusal):
    """A refusal is a sentence that fesmc raises, and not an error that escaped from a library."""
    origin = traceback.extract_tb(refusal.__traceback__)[-1]
    assert Path(origin.filename).is_relative_to(Path(fesmc.__file__).parent), refusal
    assert origin.line.startswith("raise "), refusal
    assert str(refusal).endswith("."), refusal


@settings(SEEDED, max_examples=60)
@given(VALUES, SETTINGS)
def test_a_run_is_refused_at_once_or_finishes(values, chosen):
    assert_refused_or_finished(values, chosen)


@settings(SEEDED, max_examples=12)
@given(VALUES, SETTINGS, st.sampled_from([2, 6, 12]))
def test_so_is_one_in_which_k_varies(values, chosen, most):
    assert_refused_or_finished(values, chosen | {"components": "auto", "max_components": most})


@pytest.mark.slow
@settings(SEEDED, max_examples=20)
@given(COUNTS, SETTINGS, st.booleans())
def test_so_is_one_of_counts(values, chosen, varying):
    sizes = {"components": "auto", "max_components": 4} if varying else {}
    assert_refused_or_finished(values, chosen | sizes | {"family": "poisson", "transform": "none"})


@pytest.mark.slow
@settings(SEEDED, max_examples=15)
@given(st.lists(st.tuples(NUMBER, WIDTH, WIDTH), min_size=3, max_size=10), SETTINGS, RECORDING)
def test_so_is_one_of_intervals(rows, chosen, recording):
    values, below, above = np.transpose(rows)
    ends = np.column_stack([values - below, values + np.where(below < np.inf, above, 0)])
    assert_refused_or_finished(data.Dataset("x", values, ["x"], intervals=ends), chosen | recording)
