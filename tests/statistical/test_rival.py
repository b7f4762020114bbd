"""Free energy adaptive MCMC: exact answers, its cost, and what it does not claim."""

import math

import numpy as np
import pytest
from reference import TEN_POINTS, TEN_POINTS_FREE_ENERGY, assert_unbiased

import fesmc
from fesmc import data
from fesmc.models import DoubleWell
from fesmc.smc.rival import Tuning

EXACT = {"resolution": 0, "grid": "linear", "bins": 10, "beta_range": (1 / 2000, 1 / 20)}


def rival(target, **settings):
    return fesmc.fit(target, sampler="mcmc", **settings)


def centred(energy):
    return np.asarray(energy) - np.mean(energy)


def energy_of(cloud, run):
    return -np.log(np.histogram(cloud.coordinate, run.bin_edges, weights=cloud.weights)[0])


def test_the_bias_carries_chains_over_a_barrier_and_they_say_when_they_are_stuck():
    model, settings = DoubleWell(), {"particles": 2000, "move_steps": 30}
    run = rival(model, **settings)
    exact = model.exact_free_energy(run.bin_edges, 1.0)
    assert centred(run.free_energy) == pytest.approx(centred(exact), abs=0.5)
    assert run.warnings == []
    stuck = rival(DoubleWell(start_width=2), bias="none", **settings)
    assert "The chains disagree about x" in stuck.warnings[0]


@pytest.mark.parametrize("settings", [{}, {"preset": "paper"}, {"bias": "none", "temperatures": 1}])
def test_it_spends_what_smc_does_iteration_by_iteration(settings):
    values, settings = data.load("galaxy"), settings | {"particles": 500, "repair": "off"}
    trace = fesmc.fit(values, **settings).trace
    spent = trace.evaluations[trace.phase != "check"]
    own = rival(values, **settings).trace.evaluations
    one_round = 32 * Tuning().steps * values.observations
    assert 0 <= own[-1] - spent[-1] < one_round
    beyond = own[: len(spent)] - np.maximum(spent, 500 * values.observations)
    assert ((beyond >= 0) & (beyond < one_round)).all()


def test_it_gives_no_evidence_anywhere(tmp_path):
    run = rival(data.load("galaxy"), particles=300, ess_threshold=0)
    run.export(tmp_path)
    loaded = fesmc.load(tmp_path / "run.nc")
    assert math.isnan(loaded.log_evidence)
    assert np.isnan(run.trace.log_evidence).all()
    assert loaded.report.facts["Log evidence"] == "not estimated"
    assert "missed no mode" not in str(loaded)
    assert run.summary().as_dict()["log_evidence"] is None
    with pytest.raises(ValueError, match="needs sampler='smc'"):
        fesmc.sweep(TEN_POINTS, "components", sampler="mcmc")


@pytest.mark.parametrize(("bias", "move"), [("abp", "langevin"), ("abf", "random_walk")])
def test_the_rival_recovers_the_free_energy_of_the_ten_points(bias, move):
    settings = EXACT | {"bias": bias, "move": move, "particles": 4000, "move_steps": 50}
    runs = [rival(TEN_POINTS, seed=seed, **settings) for seed in range(8)]
    exact = centred(TEN_POINTS_FREE_ENERGY)
    assert_unbiased([centred(run.free_energy) for run in runs], exact, at_most=0.06)
    # The chains sample the biased posterior, and the weights bring back the true one.
    for cloud, share in (("sampled", 0), ("biased", 1)):
        found = [energy_of(getattr(run, cloud), run) + share * run.bias[1:-1] for run in runs]
        assert_unbiased([centred(each) for each in found], exact, at_most=0.15)
