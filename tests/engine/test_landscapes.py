"""The playground's exact answers, against sums and searches that share no code with them."""

import math

import numpy as np
import pytest
from scipy import integrate, ndimage

import fesmc
from fesmc.models import DoubleWell, ModeGrid, MullerBrown, Ring, UnequalWells
from fesmc.smc.problem import Distribution

KINDS = [DoubleWell, UnequalWells, MullerBrown, Ring, ModeGrid]
each_kind = pytest.mark.parametrize("kind", KINDS)


def lattice(step, reach=2.5):
    nodes = np.arange(-reach, reach, step)
    return nodes, np.stack(np.meshgrid(nodes, nodes, indexing="ij"), axis=-1).reshape(-1, 2)


@each_kind
def test_the_barrier_is_the_level_at_which_the_wells_join(kind):
    model, (nodes, points) = kind(barrier=10), lattice(0.01)
    heights = model.log_target(points).reshape(len(nodes), -1)
    wells = tuple(np.abs(nodes - np.array(model.centres).T[..., None]).argmin(axis=-1))

    def lakes(depth):
        return ndimage.label(heights > heights[wells][0] - depth)[0][wells]

    assert len(set(lakes(10.1))) == 1
    assert len(set(lakes(9.9))) > 1


@each_kind
@pytest.mark.parametrize(("barrier", "angle", "temperature"), [(1, 30, 1), (30, 135, 0.6)])
def test_the_exact_answers_agree_with_importance_sampling(kind, barrier, angle, temperature):
    model, size = kind(barrier, angle=angle), 400_000
    draws = np.random.default_rng(0).normal(0, 1.4, (size, 2))
    log_proposal = -(draws**2).sum(axis=1) / (2 * 1.4**2) - math.log(2 * math.pi * 1.4**2)

    def totals(groups, count, progress):
        weights = np.exp(model.log_density(draws, Distribution(progress)) - log_proposal) / size
        return (np.bincount(groups, weights**power, count) for power in (1, 2))

    masses, variances = totals(model.mode(draws), len(model.centres), 1)
    exact = model.exact_weights * math.exp(model.exact_log_evidence)
    assert (abs(masses - exact) < 4 * np.sqrt(variances)).all()

    edges = np.linspace(-1.5, 1.5, 13)
    found = totals(np.digitize(model.coordinate(draws), edges), 14, temperature)
    masses, variances = (column[1:-1] for column in found)
    gaps, errors = -np.log(masses) - model.exact_free_energy(edges, temperature), variances**0.5
    errors, best = errors / masses, np.argmin(errors / masses)
    well_measured = errors < 0.1
    assert well_measured.sum() >= 6
    assert (abs(gaps - gaps[best]) < 4 * np.hypot(errors, errors[best]))[well_measured].all()


@pytest.mark.parametrize("barrier", [1, 30])
def test_quadrature_agrees_with_what_is_known_in_closed_form(barrier):
    edges = np.linspace(-1.5, 1.5, 51)
    for temperature in (0, 0.3, 1):
        exact = DoubleWell(barrier).exact_free_energy(edges, temperature)
        turned = DoubleWell(barrier, angle=180).exact_free_energy(edges, temperature)
        np.testing.assert_allclose(turned[::-1], exact, atol=1e-3, rtol=1e-3)

    def row(x):
        return math.exp(ModeGrid(barrier).log_target(np.array([[x, 0.0]]))[0])

    across = integrate.quad(row, -3, 3, points=(-0.9, 0, 0.9))[0]
    assert ModeGrid(barrier).exact_log_evidence == pytest.approx(2 * math.log(across), abs=1e-5)
    np.testing.assert_allclose(Ring(barrier).exact_weights, 1 / 3, atol=1e-3)


def test_the_right_of_the_unequal_wells_is_four_times_as_likely():
    assert UnequalWells().exact_weights[1] == pytest.approx(0.8, abs=0.005)


def test_the_force_is_the_slope_along_the_turned_coordinate():
    model, points = UnequalWells(angle=90), np.array([[-1.0, 0.3], [0.4, -0.6]])
    np.testing.assert_allclose(model.force(points, Distribution(1)), points[:, 1] / 0.3**2)


@pytest.mark.parametrize(
    ("given", "message"),
    [({"barrier": 31}, "from 1 to 30"), ({"angle": math.nan}, "angle must be from -360 to 360")],
)
def test_a_bad_shape_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        Ring(**given)


@each_kind
def test_a_saved_run_and_a_script_keep_the_barrier_and_the_angle(kind, tmp_path):
    result = fesmc.fit(kind(3, angle=40), particles=200, bins=10, move_steps=5)
    result.save(tmp_path / "run.nc")
    loaded, names = fesmc.load(tmp_path / "run.nc"), {}
    assert loaded.model == kind(3, angle=40)
    assert loaded.description.comparisons() == result.description.comparisons()
    exec(result.script(), names)
    assert names["result"].log_evidence == result.log_evidence


@pytest.mark.parametrize("model", [UnequalWells(12), DoubleWell(start_width=0.2)])
def test_the_temperature_waits_for_the_bias_to_reach_a_far_well(model):
    runs = [fesmc.fit(model, particles=4000, seed=seed) for seed in range(1, 6)]
    error = np.mean([run.log_evidence for run in runs]) - model.exact_log_evidence
    # The stated errors hold a pull that all seeds share, so averaging does not shrink them.
    assert abs(error) < 2 * np.median([run.log_evidence_se for run in runs]) < 0.2
