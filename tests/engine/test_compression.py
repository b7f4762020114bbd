"""Cells stand in for many values, and the answer is still that of the values."""

import numpy as np
import pytest
import reference

import fesmc
from fesmc import data
from fesmc.mixture import Mixture
from fesmc.mixture.computing.backend import Backend
from fesmc.smc.problem import Distribution

ONE = data.simulate(3000, [0.6, 0.39, 0.01], [0, 3, 1], [1, 1, 0.002], seed=1)
TWO = data.simulate(3000, [2, 1], [[0, 0], [3, 1]], [[1, 1], [0.5, 2]], [0.6, -0.4], seed=1)


def on_cells(model, particles, tolerance):
    (cells,) = model.cells
    chosen = cells.cutter(model.prior.mixtures(particles))(
        np.full(len(particles), float(tolerance))
    )
    return Distribution(1.0, stand_in=model.backend.batch(cells.blocks(chosen)))


def heavily(model):
    return model.backend.pack([(model.standard, np.full(5, 1e9))])


@pytest.mark.parametrize("dataset", [ONE, TWO], ids=["one", "two"])
def test_cells_never_flatter_a_mixture_and_approach_the_values(dataset):
    model = Mixture.of(
        dataset, fesmc.Settings(prior={"g": 5, "h": 500 / np.ptp(dataset.values) ** 2})
    )
    particles = model.sample_start(np.random.default_rng(0), 16)
    exact, gaps = reference.log_likelihood(model, particles), []
    for tolerance in (10, 0.1, 1e-5):
        cells = (target := on_cells(model, particles, tolerance)).stand_in
        assert cells.size == 3000
        gaps.append(exact - model.likelihood_at(particles, target))
        rounding = 1e-6 * np.abs(exact) + np.finfo(np.float32).eps * cells.size
        assert (gaps[-1] > -rounding).all()
        assert (gaps[-1] < tolerance * cells.rows + rounding).all()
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
    heavy = Distribution(1.0, stand_in=heavily(model))
    exact = 1e9 * reference.log_likelihood(model, particles)
    np.testing.assert_allclose(model.likelihood_at(particles, heavy), exact, rtol=1e-11)


def test_float32_serves_huge_counts_only_while_the_temperature_hides_its_rounding():
    values = np.array(reference.FIVE_PAIRS)[:, 0]
    result = fesmc.fit(values, components=2, particles=64, resolution=0.05)
    model, heavy = result.model, heavily(result.model)
    exact, worst = 1e9 * reference.log_likelihood(model, result.particles), []
    for temperature in np.geomspace(1e-9, 1, 19):
        errors = (
            model.likelihood_at(result.particles, Distribution(temperature, None, heavy)) - exact
        )
        worst.append(np.abs(errors).max())
        assert temperature * worst[-1] < 0.05
    assert worst[0] > 1000 * worst[-1]


@pytest.mark.parametrize("settings", [{}, {"temperatures": 40, "ess_threshold": 0.3}])
def test_cells_are_chosen_alike_on_any_number_of_threads_with_or_without_a_move(settings):
    one, two = (fesmc.fit(ONE, particles=4000, threads=n, **settings) for n in (1, 2))
    assert one.trace.phase[-2] == "exact"
    assert one.log_evidence == two.log_evidence
    assert np.array_equal(one.particles, two.particles)
    assert np.array_equal(one.switches, two.switches)


@pytest.mark.parametrize("dataset", [ONE, TWO], ids=["one", "two"])
def test_the_slopes_are_those_of_the_likelihood_through_cells_and_the_floor(dataset):
    step = 1.0 if dataset is TWO else 0.25  # a coarser one would make one column into intervals
    result = fesmc.fit(dataset, components=2, particles=500, resolution=step)
    model, particles = result.model, result.particles[:32]
    cells = on_cells(model, particles[:4], 1).stand_in
    in_numpy = Backend(model.prior, model.family, None, 1)  # which takes finite differences
    table = model.prior.split(particles).swapaxes(1, 2)
    _, compiled = model.backend.slopes(table, cells, None)
    _, measured = in_numpy.slopes(table, cells, np.full(table.shape, 1e-8))
    np.testing.assert_allclose(compiled, measured, rtol=1e-3, atol=0.02)
    assert np.abs(measured).mean() > 10
