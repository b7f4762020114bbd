"""Modes that tempering misses are found, weighed rightly, and owned up to."""

from functools import partial

import numpy as np
import pytest
import reference
from reference import MISSED_MODES, assert_unbiased, hard

import fesmc
from fesmc import data
from fesmc.mixture import Mixture
from fesmc.mixture.checking.evidence import weigh_modes
from fesmc.mixture.checking.search import Search, leading
from fesmc.smc.bridge import bridge_estimate
from fesmc.smc.particle_system import ParticleSystem
from fesmc.smc.problem import Distribution


@pytest.mark.parametrize("name", ["needle.csv", "scales.csv"])
def test_the_default_has_the_right_evidence_and_components(name):
    """benchmarks/errors.py has all the files."""
    truth = MISSED_MODES[name]
    result = fesmc.fit(hard(name), components=truth["components"], resolution=0)
    assert result.log_evidence == pytest.approx(truth["log_evidence"], abs=0.3)
    means = [each for each in result.estimates(0.9999) if each.parameter == "mean"]
    found = sorted(means, key=lambda each: each.median)
    assert all(
        e.lower < mean < e.upper for e, mean in zip(found, sorted(truth["means"]), strict=True)
    )
    sizes = sorted(len(result.model.data.rows) * e.median for e in result.estimates()[::3])
    np.testing.assert_allclose(sizes, sorted(truth["sizes"]), atol=5, rtol=0.02)


@pytest.mark.parametrize("name", ["wild_outlier.csv", "far_pairs.csv"])
def test_a_spare_component_may_be_empty_anywhere_in_its_prior(name):
    """Here it can do little else, and the evidence of that is known from the fit without it."""
    values, size = hard(name), MISSED_MODES[name]["components"]
    exact = MISSED_MODES[name]["log_evidence"] + np.log(size * (size + 1) / (len(values) + size))
    result = fesmc.fit(values, components=size + 1, particles=1000, resolution=0)
    assert result.log_evidence == pytest.approx(
        exact, abs=4 * np.hypot(result.log_evidence_se, 0.02)
    )
    assert result.log_evidence_se < 0.15


def test_the_bias_alone_finds_a_peak_that_plain_smc_misses():
    spike, truth = hard("spike"), MISSED_MODES["spike.csv"]["log_evidence"]
    biased, plain = (fesmc.fit(spike, components=2, bias=b, repair="off") for b in ("abp", "none"))
    assert biased.log_evidence == pytest.approx(truth, abs=0.5)
    assert plain.log_evidence < truth - 10
    assert plain.second_opinion == "differs"
    assert plain.log_evidence + plain.shortfall == pytest.approx(truth, abs=0.15)
    assert "missed much of a mode, with components at -0.4, " in plain.warnings[0]


def test_a_repair_is_owned_up_to(tmp_path):
    result = fesmc.fit(hard("wild_outlier"), particles=2000)
    assert (result.repaired, np.isnan(result.asymmetry)) == (True, True)
    unrepaired = result.trace.log_evidence[result.trace.phase == "debias"][-1]
    assert result.log_evidence - unrepaired == pytest.approx(result.shortfall, abs=0.5)
    assert "not the bias's doing" in str(result)
    result.save(tmp_path / "run.nc")
    assert str(fesmc.load(tmp_path / "run.nc")) == str(result)


def test_a_repair_keeps_the_share_of_the_mode_that_the_run_did_find():
    """Without the narrow peak the needle's evidence is 2.2 lower, so both modes matter."""
    needle, truth = hard("needle"), MISSED_MODES["needle.csv"]["log_evidence"]
    settings = {"bias": "none", "particles": 2000, "resolution": 0}
    results = [fesmc.fit(needle, seed=seed, **settings) for seed in range(6)]
    without = np.mean([r.log_evidence - r.shortfall for r in results])
    whole = np.logaddexp(truth, without)
    assert_unbiased([r.log_evidence for r in results], whole, uncertainty=0.02, at_most=0.1)
    shares = [r.weights @ (r.variances.min(axis=1) < 1e-4) for r in results]
    assert_unbiased(shares, np.exp(truth - whole), uncertainty=0.005, at_most=0.05)


@pytest.mark.parametrize(
    ("values", "components", "exact", "doubt"),
    [
        (reference.TEN_POINTS, 1, reference.TEN_POINTS_EVIDENCE[1], 0),
        (reference.TEN_POINTS, 3, reference.TEN_POINTS_EVIDENCE[3], 0),
        (reference.FIVE_PAIRS, 1, *reference.FIVE_PAIRS_EVIDENCE[1]),
        (data.load("hidalgo").values, 3, 1488.856, 0.003),
    ],
)
def test_a_second_opinion_gives_the_exact_evidence(values, components, exact, doubt):
    model = Mixture.of(values, fesmc.Settings(components=components, resolution=0))
    starts, rng = leading(Search(model).modes), np.random.default_rng(0)
    stray = model.cloud(model.sample_start(rng, 1), np.ones(1))  # a run that found nothing
    weigh = partial(weigh_modes, stray, -1e9, False, starts, Distribution(1.0), rng)
    found = np.array([weigh().estimate.log_evidence for _ in range(8)])
    assert_unbiased(found - len(values) * model.log_unit, exact, doubt, at_most=0.1)


@pytest.mark.parametrize("shift", [3, -3])
@pytest.mark.parametrize(
    ("name", "settings", "exact"),
    [
        ("galaxy", {"components": 4, "prior": "richardson_green"}, -226.11),
        ("hidalgo", {}, 1488.856),
    ],
)
def test_an_evidence_that_is_off_either_way_is_corrected(monkeypatch, shift, name, settings, exact):
    fresh = ParticleSystem.fresh
    monkeypatch.setattr(
        ParticleSystem, "fresh", lambda *given: fresh(*given[:-1], given[-1] or shift)
    )
    result = fesmc.fit(data.load(name), particles=4000, resolution=0, **settings)
    assert result.repaired
    assert result.log_evidence == pytest.approx(exact, abs=0.3)


def test_the_check_takes_the_biass_pull_out_of_the_evidence():
    """Alone, the sampler is 0.1 too low here. benchmarks/estimator.py takes 400 seeds."""
    runs = [fesmc.fit(reference.TEN_POINTS, particles=1000, seed=seed) for seed in range(30)]
    ratios = np.exp([run.log_evidence - reference.TEN_POINTS_EVIDENCE[3] for run in runs])
    assert_unbiased(ratios, 1, at_most=0.05)


def test_unknown_k_agrees_with_fixed_k_under_a_prior_far_from_the_data():
    waits = data.load("faithful").values[:, 1]
    given = {"transform": "log", "prior": {"mean": 70, "kappa": 0.04}}
    varying = fesmc.fit(waits, components="auto", max_components=6, **given)
    for size in (1, 2):
        fixed = fesmc.fit(waits, components=size, particles=1000, **given)
        value, error = varying.component_evidences[size]
        assert abs(value - fixed.log_evidence) < 4 * np.hypot(error, fixed.log_evidence_se) < 0.5


@pytest.mark.parametrize("columns", [1, 2])
def test_the_scales_of_omega_and_beta_are_put_back_with_their_laws(columns):
    from scipy import stats

    values = np.array(reference.FIVE_PAIRS)[:, :columns]
    model, rng = Mixture.of(values, fesmc.Settings(components=2)), np.random.default_rng(0)
    one, other = model.sample_start(rng, 5000), model.sample_start(rng, 5000)
    again = model.prior.particles(model.prior.mixtures(one), rng)
    for feature in (lambda p: p[:, 0], lambda p: p[:, -1], lambda p: p[:, -1] + p[:, -2]):
        assert stats.ks_2samp(feature(again), feature(other)).pvalue > 1e-4


@pytest.mark.parametrize("sds", [[0.002, 0.002], [0.002, 0.7]], ids=["spot", "streak"])
def test_a_narrow_peak_is_found_in_two_columns(sds):
    drawn = data.simulate(500, [0.93, 0.07], [[0, 0], [0.5, -0.3]], [[1, 1], sds], seed=3)
    result = fesmc.fit(drawn, components=2, particles=2000)
    narrow = min(
        (e for e in result.estimates(0.999) if e.parameter == "sd_1"), key=lambda e: e.mean
    )
    assert narrow.lower < 0.002 < narrow.upper
    assert narrow.mean == pytest.approx(0.002, rel=0.5)  # some 35 points: about 2 posterior sds
    densities = drawn.truth.component_densities(drawn.values)
    errors = result.memberships()[:, narrow.component - 1] - densities[:, 1] / densities.sum(axis=1)
    assert np.abs(errors).mean() < 0.01


@pytest.mark.parametrize("correlation", [0.99999, -0.99999])
def test_a_thin_slanting_line_is_found_inside_a_wide_group(correlation):
    drawn = data.simulate(
        800, [0.95, 0.05], [[0, 0], [0.3, 0]], [[1, 1], [0.4, 0.7]], [0, correlation]
    )
    result = fesmc.fit(drawn, components=2, particles=1000)
    found = [each.value for each in result.estimates() if each.parameter == "correlation"]
    assert max(found, key=abs) == pytest.approx(correlation, abs=1e-4)


def test_a_bridge_is_exact_and_owns_up_to_draws_that_do_not_overlap():
    rng = np.random.default_rng(0)

    def weighed(shift):
        """e³ times a normal density that lies `shift` from the proposal."""
        proposed, sampled = rng.normal([[0], [shift]], size=(2, 1000))
        return bridge_estimate(*(3 + shift * x - shift**2 / 2 for x in (proposed, sampled)), 1000)

    for shift in (1, 4, 12):
        values, errors = np.transpose([weighed(shift) for _ in range(100)])
        assert np.mean(abs(values - 3) < 2 * errors) >= 0.88  # 95%, less three standard errors
    assert errors.min() > 5


def test_a_collapsed_run_on_a_diffuse_posterior_claims_no_error():
    result = fesmc.fit(data.load("iris"), components=6, particles=100, move_steps=2)
    assert np.isnan(result.log_evidence_se)
    assert "cannot be told" in " ".join(result.warnings)
