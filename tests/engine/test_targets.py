"""`fesmc.Target`: what it takes, what it refuses, and what comes of it."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import fesmc
from fesmc.models import SpikeAndSlab

PRIOR = {"a": stats.norm(0, 2), "b": stats.uniform(-3, 6)}


def in_batches(x):
    return -((x[:, 0] - 1) ** 2) - 4 * x[:, 1] ** 2


def fit(log_likelihood=in_batches, prior=PRIOR, particles=200, **more):
    return fesmc.fit(fesmc.Target(log_likelihood, prior, **more), particles=particles)


@pytest.fixture(scope="module")
def usual():
    return fit()


@pytest.mark.parametrize(
    "form",
    [
        lambda x: -((x[0] - 1) ** 2) - 4 * x[1] ** 2,
        lambda x: np.sum(-((x - [1, 0]) ** 2) * [1, 4]),  # a batch would be summed whole
        lambda b, a: -((a - 1) ** 2) - 4 * b**2,
        lambda a, b: -math.pow(a - 1, 2) - 4 * b**2,
        lambda p: -((p["a"] - 1) ** 2) - 4 * p["b"] ** 2,
    ],
)
def test_every_form_of_function_gives_the_same_run(usual, form):
    assert fit(form).log_evidence == pytest.approx(usual.log_evidence, abs=1e-4)


def test_an_executor_changes_nothing(usual):
    class Futures:  # as Dask's client
        def map(self, call, parts):
            return [pool.submit(call, part) for part in parts]

    with ThreadPoolExecutor(2) as pool:
        assert {fit(executor=e).log_evidence for e in (pool, Futures())} == {usual.log_evidence}


def test_draws_are_named_and_survive_a_saved_run(usual, tmp_path):
    assert list(usual.draws) == ["a", "b"] == [each.parameter for each in usual.estimates()]
    assert sorted(usual.draws["b"]) == sorted(usual.particles[:, 1])
    assert usual.coordinate == pytest.approx(in_batches(usual.particles))
    assert {"a", "b"} <= set(usual.to_arviz(50).posterior)
    usual.export(tmp_path)
    loaded = fesmc.load(tmp_path / "run.nc")
    assert np.array_equal(loaded.draws["a"], usual.draws["a"])
    assert loaded.evidence_text == usual.evidence_text


def test_the_bundled_spike_is_saved_and_scripted(tmp_path):
    result = fesmc.fit(SpikeAndSlab(), particles=300, bias="none", repair="off")
    result.save(tmp_path / "run.nc")
    loaded = fesmc.load(tmp_path / "run.nc")
    assert str(loaded) == str(result)
    exec(loaded.script(), again := {"print": str})
    assert again["result"].log_evidence == result.log_evidence


def fails_past(limit, how):
    return lambda x: how() if (x[..., 0] > limit).any() else in_batches(np.atleast_2d(x))


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda x: np.where(x[:, 0] > 3, np.nan, 0), "gave NaN"),
        (lambda x: math.inf if x[0] > 3 else 0.0, "gave inf"),
        (lambda a, b: math.sqrt(3 - a), r"raised ValueError \((?:math domain|expected a nonneg)"),
        (fails_past(3, lambda: 1 / 0), "raised ZeroDivisionError"),
        (lambda a, b: None if a > 3 else 0.0, "gave None"),
        (lambda x: np.zeros(5) if x[0] > 3 else 0.0, r"gave an array of shape \(5,\)"),
    ],
)
def test_a_fault_names_a_point_that_causes_it(function, fault):
    with pytest.raises(ValueError, match=f"log_likelihood {fault}.* at a=(.*), b=") as caught:
        fit(function)
    assert float(str(caught.value).split("a=")[1].split(",")[0]) > 3


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"log_likelihood": 3}, "must be a function"),
        ({"log_likelihood": lambda x: -(x**2)}, "one number for each point"),
        ({"log_likelihood": lambda x: unknown}, "NameError"),  # noqa: F821
        ({"log_likelihood": lambda x: -np.inf}, "0 at all 200,000 draws"),
        ({"prior": [stats.norm()]}, "must map each parameter's name"),
        ({"prior": {"a": (0, 1)}}, r"prior of a .*uniform\(a, b - a\)"),
        ({"prior": {"a": stats.norm(0, -1)}}, "prior of a"),
        ({"prior": {"a": stats.norm([0, 1])}}, "prior of a"),
        ({"coordinate": "c"}, "one of a, b"),
        ({"executor": 4}, "method map"),
    ],
)
def test_bad_arguments_say_what_to_change(given, cause):
    with pytest.raises(ValueError, match=cause):
        fit(**given)


@pytest.mark.parametrize(
    "settings",
    [
        {"move": "random_walk"},
        {"sampler": "mcmc"},
        {"bias": "abf"},
        {"temperatures": 5},
        {"max_calls": 999},
    ],
)
def test_settings_that_it_cannot_take_are_refused_at_once(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        fesmc.iterate(fesmc.Target(in_batches, PRIOR), **settings)


def test_a_mixture_has_no_learned_moves_or_calls_to_count():
    with pytest.raises(ValueError, match="max_calls"):
        fesmc.iterate([1.0, 2.0, 4.0], max_calls=10**6)
    with pytest.raises(ValueError, match="target of your own"):
        fesmc.iterate([1.0, 2.0, 4.0], move="learned")
