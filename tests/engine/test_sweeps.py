import csv
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from reference import TEN_POINTS, TEN_POINTS_EVIDENCE
from scipy import special

import fesmc
from fesmc import data


def test_a_sweep_over_seeds_is_those_runs():
    swept = fesmc.sweep(TEN_POINTS, repeats=3, seed=4, particles=200)
    alone = [fesmc.fit(TEN_POINTS, seed=seed, particles=200).log_evidence for seed in (4, 5, 6)]
    assert [run.log_evidence for run in swept.runs] == alone
    (row,) = swept.summary()
    assert row["log_evidence_se"] == pytest.approx(np.std(alone, ddof=1) / np.sqrt(3))


def test_posterior_probabilities_of_k():
    rows = fesmc.sweep(TEN_POINTS, "components", [1, 2, 3], particles=4000, bins=10).summary()
    exact = special.softmax(list(TEN_POINTS_EVIDENCE.values()))
    # A probability p moves by at most a quarter of the error in a difference of log evidences.
    error = (
        0.25 * 5 * np.sqrt(sum(row["log_evidence_se"] ** 2 for row in rows))
    )  # five standard errors
    np.testing.assert_allclose([row["probability"] for row in rows], exact, atol=error)


def test_an_executor_gives_the_same_sweep():
    request = {"over": "bins", "values": [5, 20], "repeats": 2, "particles": 200}
    with ThreadPoolExecutor(3) as pool:
        shared = fesmc.sweep(TEN_POINTS, executor=pool, **request)
    assert shared == fesmc.sweep(TEN_POINTS, **request)
    assert [len(run.free_energy) for run in shared.runs] == [5, 5, 20, 20]


def test_results_appear_as_they_finish_and_closing_cancels_the_rest():
    futures = []

    class Watched(ThreadPoolExecutor):
        def submit(self, *arguments):
            futures.append(super().submit(*arguments))
            return futures[-1]

    with Watched(1) as pool:
        stream = fesmc.iterate_sweep(TEN_POINTS, repeats=500, particles=200, executor=pool)
        assert [len(next(stream).runs) for _ in range(3)] == [0, 1, 2]
        stream.close()
    assert futures[-1].cancelled()


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"over": "colour", "values": [1]}, "no setting 'colour'"),
        ({"over": "particles"}, "Give the values"),
        ({"over": "bins", "values": [10, 0]}, "bins must be"),
        ({"over": "components", "values": [2, 7]}, "Too few points"),
        ({"repeats": 0}, "repeats"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(request_, cause):
    with pytest.raises(ValueError, match=cause):
        fesmc.iterate_sweep(TEN_POINTS[:5], **request_)


def test_a_sweep_reports_the_samplers_own_evidence_beside_the_checked_one(tmp_path):
    swept = fesmc.sweep(
        data.load("galaxy"), "bins", [5, 200], repeats=2, particles=500, smoothing=0
    )
    coarse, fine = swept.summary()
    assert fine["log_evidence"] == pytest.approx(coarse["log_evidence"], abs=0.3)
    assert fine["sampler_log_evidence"] < fine["log_evidence"] - 1
    assert f"{fine['sampler_log_evidence']:.2f}" in str(swept)
    assert "With bins = 200, the sampler's own log evidence is" in str(swept)
    assert len(swept.plot().axes[0].lines) == 2
    swept.export(path := tmp_path / "runs.csv")
    *_, last = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    assert float(last["sampler_log_evidence"]) == pytest.approx(swept.runs[-1].sampler_log_evidence)
