"""Cells stand in for many values, and the answer is still that of the values."""

import numpy as np
import pytest
import reference
from reference import assert_unbiased

import fesmc
from fesmc import data
from fesmc.families.gaussian.cells import as_fits
from fesmc.families.gaussian.kernels.packing import pack
from fesmc.families.gaussian.kernels.tree import COUNT
from fesmc.mixture import Mixture
from fesmc.smc.problem import Target

ONE = data.simulate(3000, [0.6, 0.39, 0.01], [0, 3, 1], [1, 1, 0.002], seed=1)
TWO = data.simulate(3000, [2, 1], [[0, 0], [3, 1]], [[1, 1], [0.5, 2]], [0.6, -0.4], seed=1)


@pytest.mark.parametrize("dataset", [ONE, TWO], ids=["one", "two"])
def test_cells_never_flatter_a_mixture_and_approach_the_values(dataset):
    model = Mixture.of(
        dataset, fesmc.Settings(prior={"g": 5, "h": 500 / np.ptp(dataset.values) ** 2})
    )
    particles = model.sample_start(np.random.default_rng(0), 16)
    exact, gaps = reference.log_likelihood(model, particles), []
    for tolerance in (10, 0.1, 1e-5):
        cells = model.backend.cells.suiting(as_fits(model.split(particles)), tolerance)
        assert cells[:, COUNT].sum() == 3000
        stand_in = model.backend.cells.packed(cells)
        gaps.append(exact - model.likelihood_at(particles, Target(1.0, stand_in=stand_in)))
        assert (gaps[-1] > -1e-6 * np.abs(exact)).all()
        assert (gaps[-1] < tolerance * len(cells) + 1e-6 * np.abs(exact)).all()
    assert gaps[0].max() > 1


def test_many_values_keep_their_narrow_peak_and_state_what_compression_left():
    many = data.simulate(200_000, [0.995, 0.005], [0, 0.5], [1, 0.001])
    result = fesmc.fit(many, components=2, particles=2000)
    sds = sorted(each.value for each in result.estimates() if each.parameter == "sd")
    assert sds == pytest.approx([0.001, 1], rel=0.1)
    assert 0 < result.compression_error < 0.02
    assert "Compression" in str(result)


def test_the_paper_preset_never_compresses():
    result = fesmc.fit(ONE.values[:300], preset="paper", sequence="annealing", particles=100)
    assert "exact" not in result.trace.phase


@pytest.mark.parametrize("columns", [1, 2])
def test_huge_counts_keep_the_likelihood_precise(columns):
    values = np.array(reference.FIVE_PAIRS)[:, :columns]
    model = reference.as_points(Mixture, values, fesmc.Settings(prior={"g": 3}, resolution=0.5))
    particles = model.sample_start(np.random.default_rng(0), 50)
    heavy = Target(1.0, stand_in=pack(model.standard, np.full(5, 1e9)))
    exact = 1e9 * reference.log_likelihood(model, particles)
    np.testing.assert_allclose(model.likelihood_at(particles, heavy), exact, rtol=1e-11)


def test_float32_serves_huge_counts_only_while_the_temperature_hides_its_rounding():
    values = np.array(reference.FIVE_PAIRS)[:, 0]
    result = fesmc.fit(values, components=2, particles=64, resolution=0.05)
    model, heavy = result.model, pack(result.model.standard, np.full(5, 1e9))
    exact, rough = 1e9 * reference.log_likelihood(model, result.particles), 0
    for temperature in np.geomspace(1e-9, 1, 19):
        target = Target(temperature, stand_in=heavy)
        rough += not len(model.data_at(target).precise)
        errors = model.likelihood_at(result.particles, target) - exact
        assert temperature * np.abs(errors).max() < 0.05
    assert 0 < rough < 19


@pytest.mark.parametrize("settings", [{}, {"temperatures": 40, "ess_threshold": 0.3}])
def test_cells_are_chosen_alike_on_any_number_of_threads_with_or_without_a_move(settings):
    one, two = (fesmc.fit(ONE, particles=4000, threads=n, **settings) for n in (1, 2))
    assert one.trace.phase[-2] == "exact"
    assert one.log_evidence == two.log_evidence
    assert np.array_equal(one.particles, two.particles)
    assert np.array_equal(one.switches, two.switches)


@pytest.mark.parametrize("dataset", [ONE, TWO], ids=["one", "two"])
def test_a_small_langevin_step_is_nearly_always_accepted(dataset):
    """Its error is of third order only if the slopes are right, through cells and the floor."""
    from fesmc.smc.grid import Bias, Grid
    from fesmc.smc.problem import Proposal, Walk

    step = 1.0 if dataset is TWO else 0.25  # a coarser one would make one column into intervals
    result = fesmc.fit(dataset, components=2, particles=500, resolution=step)
    model, particles = result.model, result.particles
    cells = model.backend.cells.suiting(as_fits(model.split(particles[:4])), 1.0)
    target, flat = (
        Target(1.0, stand_in=model.backend.cells.packed(cells)),
        Bias(Grid(1, 2, 2, True), np.zeros(4)),
    )
    rng = np.random.default_rng(0)
    walk = model.metropolis(Walk(particles), target, flat, Proposal(0.5, None, 0.7), 50, rng)
    refused = [
        1 - model.metropolis(walk, target, flat, Proposal(0.1, None, kept), 10, rng).acceptance
        for kept in (0.7, None)
    ]
    assert refused[0] < refused[1] / 10


@pytest.mark.slow
@pytest.mark.parametrize("dataset", [ONE, TWO], ids=["one", "two"])
def test_the_evidence_on_cells_is_that_of_the_values(dataset):
    size = len(dataset.truth.proportions)
    thin = dataset.values[:600]
    results = {
        way: [
            fesmc.fit(thin, components=size, particles=1000, compression=way, seed=s)
            for s in range(5)
        ]
        for way in ("auto", "off")
    }
    evidences = {way: np.array([r.log_evidence for r in each]) for way, each in results.items()}
    assert_unbiased(evidences["auto"] - evidences["off"][::-1], 0, at_most=0.4)
    assert [each[0].trace.phase[-2] == "exact" for each in results.values()] == [True, False]
