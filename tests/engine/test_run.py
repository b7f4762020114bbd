import dataclasses
import gc
import itertools
import threading
import weakref
from concurrent.futures import CancelledError, ThreadPoolExecutor

import numpy as np
import pytest
from reference import FIVE_PAIRS, TEN_POINTS

import fesmc
from fesmc import data


def assert_same(first, second):
    assert first.log_evidence == second.log_evidence
    np.testing.assert_array_equal(first.particles, second.particles)
    np.testing.assert_array_equal(first.weights, second.weights)


@pytest.mark.parametrize("preset", ["paper", "tuned"])
@pytest.mark.parametrize("name", ["galaxy", "iris"])
@pytest.mark.slow
def test_threads_do_not_change_the_result(name, preset):
    values, settings = data.load(name).values, {"preset": preset, "particles": 3001}
    alone = fesmc.fit(values, threads=1, **settings)
    assert_same(alone, fesmc.fit(values, threads=2, **settings))
    assert alone.log_evidence != fesmc.fit(values, seed=2, **settings).log_evidence


def test_runs_at_once_do_not_disturb_each_other():
    def run(seed):
        return fesmc.fit(data.load("galaxy").values, particles=3000, seed=seed)

    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(run, range(3)))
    for seed, result in enumerate(together):
        assert_same(result, run(seed))


def test_one_snapshot_for_each_iteration():
    snapshots = list(fesmc.iterate(TEN_POINTS, preset="paper", particles=1000))
    assert [s.iteration for s in snapshots] == list(range(13))
    assert [s.seen for s in snapshots] == [*range(11), 10, 10]
    assert [s.phase for s in snapshots] == ["start", *["sequence"] * 10, "debias", "check"]
    assert [s.result is None for s in snapshots] == [True] * 12 + [False]
    assert all(a.progress < b.progress for a, b in itertools.pairwise(snapshots))
    for snapshot in snapshots[:-2]:
        assert snapshot.resampled == (snapshot.ess < 800)
        steps = ["resample", "move"] if snapshot.resampled else []
        assert [s.name for s in snapshot.stages] == ["reweight", "estimate", "flatten", *steps]
        assert ("resampled" in snapshot.describe()) == snapshot.resampled
        assert snapshot.cloud.weights.sum() == pytest.approx(1)
    np.testing.assert_array_equal(snapshots[-1].result.trace.ess, [s.ess for s in snapshots])


@pytest.mark.parametrize(
    ("values", "chosen", "ending"),
    [
        (data.load("hidalgo"), {"temperatures": 3}, "check"),
        (np.random.default_rng(0).normal(size=3000), {"components": 1}, "exact"),
    ],
)
def test_what_follows_the_check_has_iterations_and_stages_of_its_own(values, chosen, ending):
    snapshots = list(fesmc.iterate(values, particles=400, **chosen))
    assert ending in [s.phase for s in snapshots]
    assert [s.iteration for s in snapshots] == list(range(len(snapshots)))
    stages = [id(stage) for s in snapshots for stage in s.stages]
    assert len(set(stages)) == len(stages)


def test_the_check_is_a_last_step_that_keeps_the_samplers_own_figure():
    *_, before, last = fesmc.iterate(data.load("hidalgo"), particles=2000, smoothing=0, bins=200)
    result, exact = last.result, 1488.856
    assert (last.phase, result.second_opinion) == ("check", "corrected")
    assert result.sampler_log_evidence == before.log_evidence < exact - 2
    assert result.log_evidence == pytest.approx(exact, abs=0.2)
    for figure in (result.sampler_log_evidence, result.log_evidence):
        assert f"{figure:.2f}" in last.describe()
    assert "agrees" not in str(result)
    assert "Sampler's own log evidence" in str(result)


@pytest.mark.parametrize("settings", [{}, {"components": "auto"}, {"prior": "equal_variances"}])
@pytest.mark.parametrize("repair", ["auto", "off"])
def test_only_the_check_changes_the_samplers_figure(settings, repair):
    *before, last = fesmc.iterate(data.load("acidity"), particles=600, repair=repair, **settings)
    assert all(each.log_evidence == each.sampler_log_evidence for each in before)
    result = last.result
    assert (last.phase, result.sampler_log_evidence) == ("check", before[-1].log_evidence)
    added = result.shortfall if repair == "auto" else 0
    assert result.log_evidence == pytest.approx(result.sampler_log_evidence + added)
    assert result.second_opinion != "agrees" or abs(result.shortfall) <= 0.5


@pytest.mark.parametrize("preset", ["paper", "tuned"])
def test_snapshots_never_change(preset):
    def arrays(snapshot):
        cloud = snapshot.cloud
        return [cloud.particles, cloud.weights, cloud.means, snapshot.free_energy, snapshot.bias]

    kept = [
        (snapshot, [array.copy() for array in arrays(snapshot)])
        for snapshot in fesmc.iterate(TEN_POINTS, preset=preset, particles=300)
    ]
    for snapshot, copies in kept:
        for array, copy in zip(arrays(snapshot), copies, strict=True):
            assert not array.flags.writeable
            np.testing.assert_array_equal(array, copy)
    with pytest.raises(dataclasses.FrozenInstanceError):
        snapshot.ess = 0


def test_debiasing_divides_by_the_bias():
    result = fesmc.fit(TEN_POINTS, preset="paper", particles=2000, bins=10)
    assert result.bin_edges[[0, -1]] == pytest.approx(
        np.ptp(TEN_POINTS) ** 2 / np.array([2000, 20])
    )
    bins = np.digitize(result.beta, result.bin_edges)
    expected = result.biased.weights * np.exp(-result.bias[bins])
    np.testing.assert_allclose(result.weights, expected / expected.sum())
    assert result.free_energy.min() == 0


def test_progressive_debiasing_adds_iterations_and_keeps_the_ess():
    settings = {"particles": 2000, "grid": "linear"}
    direct = fesmc.fit(data.load("acidity").values, debias="direct", **settings)
    gradual = fesmc.fit(data.load("acidity").values, debias="progressive", **settings)
    assert (direct.trace.phase == "debias").sum() == 1 < (gradual.trace.phase == "debias").sum()
    assert direct.ess < 1600 <= gradual.ess
    np.testing.assert_array_equal(direct.biased.particles, gradual.biased.particles)


@pytest.mark.parametrize("components", [1, 4, 10])
def test_shapes(components):
    for values, each in ((TEN_POINTS, ()), (np.tile(FIVE_PAIRS, (2, 1)), (2,))):
        result = fesmc.fit(values, components=components, particles=100, move_steps=2, repair="off")
        for cloud in (result, result.biased):
            assert cloud.weights.shape == cloud.beta.shape == (100,)
            assert cloud.means.shape == (100, components, *each)
            assert cloud.precisions.shape == (100, components, *each, *each)
            np.testing.assert_allclose(cloud.proportions.sum(axis=1), 1)
            assert 0 <= cloud.asymmetry < 1


@pytest.mark.parametrize("preset", ["paper", "tuned"])
@pytest.mark.parametrize(
    ("name", "scale", "shift"),
    [("hidalgo", 1000, -17), ("galaxy", 1e-9, 1e-6), ("iris", (10, 0.3937), (100, -2))],
)
def test_other_units_change_nothing_else(name, scale, shift, preset):
    values = data.load(name).values
    usual = fesmc.fit(values, particles=300, preset=preset)
    other = fesmc.fit(values * scale + shift, particles=300, preset=preset)
    np.testing.assert_array_equal(other.weights, usual.weights)
    np.testing.assert_allclose(other.means, usual.means * scale + shift, rtol=1e-7)
    np.testing.assert_allclose(other.variances.squeeze(), usual.variances * np.outer(scale, scale))
    np.testing.assert_allclose(other.resolution, np.multiply(usual.resolution, scale))
    jacobian = len(values) * np.log(scale).sum()
    assert other.log_evidence == pytest.approx(usual.log_evidence - jacobian)


def test_a_run_can_be_cancelled():
    stop = threading.Event()
    with fesmc.cancellable(stop):
        snapshots = fesmc.iterate(TEN_POINTS, particles=100)
        next(snapshots)
        stop.set()
        with pytest.raises(CancelledError):
            next(snapshots)
    assert np.isfinite(fesmc.fit(TEN_POINTS, particles=100).log_evidence)


@pytest.mark.parametrize("grid", ["linear", "log"])
def test_flattening_evens_out_the_bins_and_reins_in_the_tails(grid):
    *_, before_debiasing, _, _ = fesmc.iterate(TEN_POINTS, bins=10, grid=grid, smoothing=0)
    flattened = next(stage for stage in before_debiasing.stages if stage.name == "flatten")
    np.testing.assert_allclose(flattened.histogram, flattened.histogram.mean())
    assert flattened.histogram.sum() > 0.799


def test_a_dropped_result_frees_its_data_at_once():
    gc.disable()
    try:
        model = weakref.ref(fesmc.fit(np.arange(400) ** 2, particles=200).model)
        assert model() is None
    finally:
        gc.enable()
