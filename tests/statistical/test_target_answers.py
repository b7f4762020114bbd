"""Targets with exact answers. benchmarks/targets.py has larger ones."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from reference import assert_unbiased
from scipy import special, stats

import fesmc
from fesmc.models import SpikeAndSlab
from fesmc.smc.grid import NO_BIAS
from fesmc.smc.learned import search
from fesmc.smc.learned.moves import LearnedMover
from fesmc.smc.problem import Distribution, Walk

UNIT = stats.uniform(0, 1)
HARD = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "hard_targets.py"))


def assert_right(result, exact, warnings=0):
    assert result.log_evidence == pytest.approx(exact, abs=4 * result.log_evidence_se + 1e-6)
    assert (result.log_evidence_se < 0.1, len(result.warnings)) == (True, warnings)


def test_a_sinusoid_matches_quadrature():
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 20, 100))
    y = 0.9 * np.sin(2 * np.pi * 1.3 * t + 1) + rng.normal(size=100)

    def log_likelihood(x):
        curve = x[:, 1:2] * np.sin(2 * np.pi * x[:, :1] * t + x[:, 2:])
        return -0.5 * ((y - curve) ** 2).sum(axis=1)

    # Over the amplitude, from 0 to 3, the integral is a normal one.
    f, phase = (np.arange(3000) + 0.5) / 1000, (np.arange(48) + 0.5) * np.pi / 24
    waves = np.sin(2 * np.pi * f[:, None, None] * t + phase[:, None])
    size = np.linalg.norm(waves, axis=2)
    best = waves @ y / size
    inside = special.ndtr(3 * size - best) - special.ndtr(-best)
    terms = np.exp(best**2 / 2) * inside * math.sqrt(2 * math.pi) / size / 3
    prior = {"f": stats.uniform(0, 3), "a": stats.uniform(0, 3), "p": stats.uniform(0, 2 * np.pi)}
    result = fesmc.fit(fesmc.Target(log_likelihood, prior), particles=2000)
    assert_right(result, math.log(terms.mean()) - y @ y / 2)
    assert np.median(result.draws["f"]) == pytest.approx(1.3, abs=0.02)


@pytest.mark.parametrize(
    ("log_likelihood", "prior", "exact"),
    [
        (lambda x: np.full(len(x), -3.0), {"a": UNIT}, -3),
        (lambda a, b: np.where(a + b < 0.2, 0, -np.inf), {"a": UNIT, "b": UNIT}, math.log(0.02)),
        (lambda a: np.where(a < 0.01, 0, -1e300), {"a": UNIT}, math.log(0.01)),
        (lambda a: np.floor(4 * a), {"a": UNIT}, special.logsumexp(range(4)) - math.log(4)),
        (lambda k: k * math.log(0.5), {"k": stats.poisson(4)}, -2),
        (
            lambda r: 30 * np.log(r) - 9 * r,
            {"r": stats.expon()},
            math.lgamma(31) - 31 * math.log(10),
        ),
        (lambda m: stats.norm.logpdf(15, m), {"m": stats.norm()}, stats.norm.logpdf(15, 0, 2**0.5)),
        (lambda m: stats.norm.logpdf(1e6, m, 1e-3), {"m": stats.uniform(0, 3e6)}, -math.log(3e6)),
    ],
    ids=["level", "mostly impossible", "floor", "steps", "discrete", "gamma", "far", "narrow"],
)
def test_awkward_likelihoods_and_priors(log_likelihood, prior, exact):
    assert_right(fesmc.fit(fesmc.Target(log_likelihood, prior), particles=1000), exact)


def test_the_climb_crosses_a_phase_transition_that_annealing_misses_and_is_told_of():
    model = SpikeAndSlab()
    climbed = fesmc.fit(model, particles=2000, repair="off")
    assert climbed.log_evidence == pytest.approx(math.log(101), abs=4 * climbed.log_evidence_se)
    assert (climbed.second_opinion, climbed.warnings) == ("agrees", [])
    annealed = fesmc.fit(model, particles=1000, bias="none", repair="off")
    assert annealed.log_evidence == pytest.approx(0, abs=4 * annealed.sampler_log_evidence_se)
    assert "missed a mode" in annealed.warnings[0]


def two_modes(x):
    narrow, wide = (stats.norm.logpdf(x, *shape).sum(axis=1) for shape in ((3, 0.4), (-3, 1)))
    return np.logaddexp(narrow + math.log(0.8), wide + math.log(0.2))


@pytest.mark.parametrize("coordinate", [None, "x0", lambda x: x.sum(axis=1)])
def test_a_narrow_heavy_mode_gets_its_weight_whatever_the_coordinate(coordinate):
    prior = {f"x{i}": stats.uniform(-10, 20) for i in range(7)}
    result = fesmc.fit(fesmc.Target(two_modes, prior, coordinate=coordinate), particles=1000)
    assert result.log_evidence == pytest.approx(-7 * math.log(20), abs=4 * result.log_evidence_se)
    assert np.mean(result.draws["x0"] > 0) == pytest.approx(0.8, abs=4 * math.sqrt(0.16 / 1000))


class Banana(fesmc.Model):
    """It has no coordinate_range."""

    def sample_start(self, rng, size):
        return rng.normal(0, 4, (size, 2))

    def log_start(self, particles):
        return stats.norm.logpdf(particles, 0, 4).sum(axis=1)

    def log_target(self, particles):
        x, y = particles.T
        return -(x**2 + ((y - x**2) / 0.1) ** 2) / 2 - math.log(0.2 * math.pi)

    def coordinate(self, particles):
        return particles[:, 0]


def test_a_model_shares_the_moves_and_needs_no_range():
    result = fesmc.fit(Banana(), particles=1000)
    assert_right(result, 0)
    assert result.settings.move == "learned"
    assert 2 < result.bin_edges[-1] < 8  # the start's reaches 15


def test_learned_moves_leave_the_target_as_it_is():
    rng = np.random.default_rng(0)
    x, noise = rng.standard_normal((2, 20_000))
    walk = Walk(np.column_stack([x, x**2 + 0.1 * noise]))
    walk, _ = LearnedMover(Banana(), fesmc.Settings(move_steps=10), rng)(
        walk, Distribution(1.0), NO_BIAS
    )
    after, y = walk.particles.T
    assert abs(np.corrcoef(x, after)[0, 1]) < 0.2
    assert min(stats.kstest(z, "norm").pvalue for z in (after, 10 * (y - after**2))) > 0.001


def test_errors_are_honest_with_the_check_and_without():
    target = fesmc.Target(lambda x: -50 * (x**2).sum(axis=1), dict.fromkeys("ab", stats.norm()))
    finals = [[*fesmc.iterate(target, particles=1200, seed=seed)][-1] for seed in range(12)]
    assert_unbiased([each.log_evidence for each in finals], -math.log(101))
    checked = [(f.log_evidence, f.result.log_evidence_se) for f in finals]
    for pairs in (checked, [(f.sampler_log_evidence, f.sampler_log_evidence_se) for f in finals]):
        scores = [(value + math.log(101)) / error for value, error in pairs]
        assert 0.001 < stats.chi2.cdf(np.square(scores).sum(), len(scores)) < 0.999


def in_a_box(hard, calls):
    """A target of benchmarks/hard_targets.py, which adds the size of each batch to `calls`."""

    def log_likelihood(x):
        calls.append(len(np.atleast_2d(x)))
        return hard.log_likelihood(np.atleast_2d(x))

    prior = {f"x{i}": stats.uniform(-half, 2 * half) for i, half in enumerate(hard.half)}
    return fesmc.Target(log_likelihood, prior)


def test_a_default_run_sizes_itself_and_finds_a_mode_that_few_draws_lead_to(tmp_path):
    hard, calls = HARD["unequal_modes"](narrow=0.25), []
    result = fesmc.fit(in_a_box(hard, calls))
    assert result.log_evidence == pytest.approx(hard.log_evidence, abs=4 * result.log_evidence_se)
    assert (result.log_evidence_se < 0.1, len(result.weights)) == (True, 1000)
    assert result.trace.evaluations[-1] == pytest.approx(sum(calls), rel=0.01)
    assert sum(calls) < 440_000
    result.save(tmp_path / "run.nc")
    assert "fewer than 1 in 10,000 draws" in str(fesmc.load(tmp_path / "run.nc"))


def test_few_particles_go_on_until_the_error_is_small():
    hard = HARD["shells"]()
    result = fesmc.fit(in_a_box(hard, []), particles=200)
    assert len(result.weights) == 200
    assert result.log_evidence == pytest.approx(hard.log_evidence, abs=4 * result.log_evidence_se)
    assert result.log_evidence_se <= 0.1


@pytest.mark.parametrize(
    ("name", "most", "settings"),
    [
        ("eggbox", 1000, {}),
        ("ridge", 5000, {}),
        ("ridge", 5000, {"bias": "none"}),
        ("spike_and_slab", 20_000, {"particles": 1000}),
        ("unequal_modes", 10_000, {}),
    ],
)
def test_max_calls_is_kept_to_and_the_error_stays_honest(name, most, settings):
    hard, calls = HARD[name](), []
    result = fesmc.fit(in_a_box(hard, calls), max_calls=most, **settings)
    assert sum(calls) <= most
    assert "max_calls" in result.warnings[0]
    assert not abs(result.log_evidence - hard.log_evidence) > 4 * result.log_evidence_se
    assert math.isfinite(result.log_evidence)


def test_the_search_goes_on_until_it_has_the_tallest_in_a_forest_of_peaks():
    hard = HARD["sinusoid"]()
    result = fesmc.fit(in_a_box(hard, []), particles=400)
    assert result.log_evidence == pytest.approx(hard.log_evidence, abs=4 * result.log_evidence_se)
    assert (result.log_evidence_se < 0.3, result.warnings) == (True, [])
    share = result.weights @ hard.region(result.particles)
    assert share == pytest.approx(hard.share, abs=4 * math.sqrt(0.18 / 400))


def test_a_search_that_ends_in_doubt_is_told_of(monkeypatch):
    monkeypatch.setattr(search, "LEARNING", search.LEARNING._replace(doublings=0))
    rng = np.random.default_rng(0)
    times, y = rng.uniform(0, 1e5, (20, 1)), rng.standard_normal((20, 1))
    target = fesmc.Target(lambda f: (3 * y * np.sin(f * times)).sum(axis=0), {"f": UNIT})
    assert "mode" in fesmc.fit(target, particles=100).warnings[0].replace("peak", "mode")


def test_both_mirror_images_of_two_tones_get_their_weight():
    rng = np.random.default_rng(0)
    times = rng.uniform(0, 300, (30, 1))
    y = 2 * np.sin(0.2 * times + 2) + 1.5 * np.sin(0.7 * times + 4) + rng.normal(0, 0.5, (30, 1))

    def log_likelihood(f, a, p, g, b, q):
        return -2 * np.square(y - a * np.sin(f * times + p) - b * np.sin(g * times + q)).sum(axis=0)

    prior = dict(
        zip("fapgbq", [UNIT, stats.uniform(0, 4), stats.uniform(0, 2 * np.pi)] * 2, strict=True)
    )
    result = fesmc.fit(fesmc.Target(log_likelihood, prior, periodic=["p", "q"]), particles=200)
    assert np.mean(result.draws["f"] < result.draws["g"]) == pytest.approx(0.5, abs=4 * 0.036)


def test_a_valley_tells_a_new_mode_from_a_climb_that_stopped_short():
    def twins(x):
        return np.logaddexp(-50 * (x - 1) ** 2, -50 * (x + 1) ** 2)

    others = np.linspace(0.8, 1.2, 20)[:, None]
    apart = [
        search.stands_apart(lambda x: twins(x[..., 0]), np.array([at]), others) for at in (-1, 1.3)
    ]
    assert apart == [True, False]


@pytest.mark.parametrize("seed", range(6))
def test_a_ridge_that_the_search_takes_for_a_lost_mode_keeps_its_particles(seed):
    hard = HARD["ridge"]()
    result = fesmc.fit(in_a_box(hard, []), max_calls=80_000, seed=seed)
    assert result.log_evidence == pytest.approx(hard.log_evidence, abs=0.3)
