"""Counts, logarithms, and what a result says of values that were not fitted."""

import tracemalloc
import warnings

import numpy as np
import pytest
from scipy import stats

import fesmc
from fesmc import data
from fesmc.mixture.reporting.adequacy import UNLIKELY, replicate

STAMPS = data.load("hidalgo").values
SKEWED = np.exp(data.simulate(300, [2, 1], [0, 3], [0.5, 0.4], seed=1).values)


@pytest.fixture(scope="module", params=["galaxy", "iris", "logarithms"])
def result(request):
    if request.param == "logarithms":
        return fesmc.fit(SKEWED, components=2, particles=1000, transform="log")
    return fesmc.fit(data.load(request.param), components=2, particles=1000)


@pytest.mark.parametrize("settings", [{}, {"preset": "paper"}, {"transform": "log"}], ids=str)
def test_counts_give_the_same_run_as_the_repeated_values(settings):
    values, counts = np.unique(STAMPS, return_counts=True)
    values, counts = np.append(values, 9.0), np.append(counts, 0)  # an empty class changes nothing
    counted = fesmc.fit(values, counts=counts, particles=500, **settings)
    repeated = fesmc.fit(np.repeat(values, counts), particles=500, **settings)
    assert counted.log_evidence == pytest.approx(repeated.log_evidence, abs=1e-6)
    np.testing.assert_allclose(counted.weights, repeated.weights, rtol=1e-6)
    assert counted.resolution == pytest.approx(repeated.resolution)
    assert counted.memberships().shape == (63, 3)


def test_a_table_keeps_its_step_lines_and_counts_through_saving_and_its_script(tmp_path, capsys):
    table = data.read(text="length,count\n0-4,3\n4-8,20\n\n8-12,9\n12-16,14\n16-20,2")
    result = fesmc.fit(table, components=2, particles=300)
    assert (result.resolution, len(result.memberships())) == ((4,), len(table.values))
    result.save(tmp_path / "run.nc")
    fesmc.load(tmp_path / "run.nc").export(tmp_path / "memberships.csv")
    rows = np.genfromtxt(tmp_path / "memberships.csv", delimiter=",", names=True)
    assert (list(rows["line"]), list(rows["count"])) == ([2, 3, 5, 6, 7], [3, 20, 9, 14, 2])
    exec(result.script(), names := {})
    assert names["result"].log_evidence == result.log_evidence


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"counts": [1, 2]}, "4 numbers, one for each"),
        ({"counts": [1, 2.5, 1, 1]}, "index 1 is 2.5"),
        ({"counts": [1, -1, 1, 9]}, "whole numbers of 0 or more"),
        ({"counts": [1, np.nan, 1, 9]}, "whole numbers"),
        ({"counts": [0, 0, 0, 0]}, "Too few points: 0"),
        ({"counts": [0, 9, 0, 0]}, "constant"),
        ({"counts": [10**12] * 4}, "add up to at most"),
        ({"counts": [10**6] * 4, "preset": "paper"}, "sequence='annealing'"),
        ({"transform": "log"}, "the least is 0"),
    ],
)
def test_bad_counts_and_logarithms_are_refused_at_once(given, cause):
    with pytest.raises(ValueError, match=cause):
        fesmc.iterate([0, 1, 2, 5], **given)


def test_the_evidence_of_logarithms_is_that_of_the_values():
    logged = fesmc.fit(SKEWED, components=2, particles=1000, transform="log")
    by_hand = fesmc.fit(np.log(SKEWED), components=2, particles=1000)
    assert logged.log_evidence == pytest.approx(by_hand.log_evidence - np.log(SKEWED).sum())
    assert logged.log_evidence > fesmc.fit(SKEWED, components=2, particles=1000).log_evidence + 10
    x = np.r_[-1, 0, np.geomspace(0.01, 500, 600)]
    assert np.trapezoid(logged.density(x).mean, x) == pytest.approx(1, abs=0.002)
    assert "mean of log x" in str(logged)


def test_new_points_are_classified_like_fitted_ones_also_from_a_saved_run(result, tmp_path):
    result.save(tmp_path / "run.nc")
    some = result.model.data.rows[::7]
    np.testing.assert_allclose(
        fesmc.load(tmp_path / "run.nc").memberships(some), result.memberships()[::7]
    )
    assert result.memberships(1e3 * some).sum(axis=1) == pytest.approx(1)
    if some.ndim == 1:
        with pytest.raises(ValueError, match="NaN"):
            result.memberships(np.nan * some)
    else:  # a row of which nothing is known has the proportions
        shares = [each.value for each in result.estimates() if each.parameter == "proportion"]
        assert result.memberships(np.nan * some)[0] == pytest.approx(shares, abs=0.02)


def test_draws_follow_the_predictive_distribution(result):
    draws = result.simulate(5000).reshape(5000, -1)
    for column, drawn in enumerate(np.log(draws.T) if result.model.logarithmic else draws.T):
        means, sds = (
            result.sampled.parameters[n].reshape(1000, 2, -1)[..., column] for n in ("mean", "sd")
        )
        shares = result.weights[:, None] * result.proportions
        grid = np.quantile(drawn, np.linspace(0.02, 0.98, 30))
        below = [(shares * stats.norm.cdf(x, means, sds)).sum() for x in grid]
        np.testing.assert_allclose(below, np.linspace(0.02, 0.98, 30), atol=2 / np.sqrt(5000))


@pytest.mark.parametrize(
    ("values", "settings", "fits"),
    [
        (SKEWED, {"components": 2, "transform": "log"}, True),
        (np.round(SKEWED * 5) + 1, {"components": 3, "transform": "log"}, True),
        (np.round(data.simulate(100_000, [1], [0], [1.5]).values), {"components": 1}, True),
        (SKEWED, {"components": 1}, False),
        (data.load("faithful").values, {"components": 1}, False),
    ],
)
def test_the_predictive_check_tells_a_fit_from_a_misfit(values, settings, fits):
    found = replicate(fesmc.fit(values, particles=1000, **settings).sampled)
    assert found.observed.sum() == len(values)
    assert (found.chance >= UNLIKELY) == fits


def test_arviz_compares_runs_saved_in_turn_under_one_name(tmp_path):
    with warnings.catch_warnings(action="ignore"):
        import arviz
    values, opened = data.load("acidity").values, {}
    for components in (1, 2):
        fesmc.fit(values, components=components, particles=2000).save(tmp_path / "run.nc")
        opened[components] = fesmc.load(tmp_path / "run.nc").to_arviz()
        assert opened[components].posterior.sizes["component"] == components
    # With one component, leaving one out gives a Student t, but for the weak prior.
    rest = np.array([np.delete(values, i) for i in range(len(values))])
    scale = rest.std(axis=1, ddof=1) * np.sqrt(1 + 1 / rest.shape[1])
    exact = stats.t.logpdf(values, rest.shape[1] - 1, rest.mean(axis=1), scale).sum()
    loo, is_old = arviz.loo(opened[1]), arviz.__version__.startswith("0.")
    assert (loo.elpd_loo if is_old else loo.elpd) == pytest.approx(exact, abs=0.3)
    assert list(arviz.compare({str(k): each for k, each in opened.items()}).index) == ["2", "1"]
    if is_old:
        assert len(arviz.plot_ppc(opened[2], num_pp_samples=5).lines) > 5
    else:
        assert "predictive_dist" in arviz.plot_ppc_dist(opened[2], num_samples=5).viz


@pytest.mark.slow
def test_a_huge_table_is_fitted_precisely_in_memory_that_does_not_grow(tmp_path):
    edges = np.arange(-6, 10.01, 0.25)
    shares = np.diff(0.7 * stats.norm.cdf(edges) + 0.3 * stats.norm.cdf(edges, 4, 0.8))
    peaks = []
    for total in (10**4, 10**10) * 2:  # the first two load the kernel in either precision
        table = data.Dataset("table", edges[1:] - 0.125, ["x"], counts=np.round(total * shares))
        tracemalloc.start()
        result = fesmc.fit(table, components=2, particles=1000)
        result.save(tmp_path / "run.nc")
        means = [each for each in result.estimates() if each.parameter == "mean"]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert means[0].lower < 0 < means[0].upper
        assert means[1].upper - means[1].lower == pytest.approx(6 / np.sqrt(total), rel=0.3)
        assert not result.repaired
        assert result.log_evidence_se < 0.05
    assert peaks[3] < 1.5 * peaks[2]
