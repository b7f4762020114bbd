"""The general method, on targets written in plain numpy."""

import numpy as np
import pytest
from reference import Eggbox, assert_unbiased
from scipy import stats

import fesmc
from fesmc.models import DoubleWell
from fesmc.smc.grid import Bias, Grid
from fesmc.smc.problem import Distribution, Proposal, Walk

WELL = DoubleWell(start_width=0.6)  # wide enough to fill every bin from the start


class PoissonRate(fesmc.Model):
    """Counts with a Gamma(2, 1) prior on their rate, started from another distribution."""

    counts = np.array([3, 5, 2, 6, 4, 4])
    observations = 6
    coordinate_range = (2, 6)

    def sample_start(self, rng, size):
        return rng.normal(3, 2, (size, 1))

    def log_start(self, particles):
        return -((particles[:, 0] - 3) ** 2) / 8 - np.log(8 * np.pi) / 2

    def log_prior(self, particles):
        rate = particles[:, 0]
        return np.where(rate > 0, np.log(np.abs(rate)) - rate, -np.inf)

    def log_likelihood(self, particles, rows):
        rate, counts = np.abs(particles[:, 0]), self.counts[rows]
        at_one = stats.poisson.logpmf(counts, 1).sum()
        return at_one + counts.sum() * np.log(rate) - len(counts) * (rate - 1)

    def coordinate(self, particles):
        return particles[:, 0]


@pytest.mark.parametrize("sequence", ["ibis", "annealing"])
def test_a_start_other_than_the_prior_and_a_bounded_support(sequence):
    model = PoissonRate()
    posterior, at = stats.gamma(2 + model.counts.sum(), scale=1 / 7), np.array([[4.0]])
    results = [
        fesmc.fit(model, sequence=sequence, particles=2000, bins=8, seed=seed) for seed in range(10)
    ]
    evidence = model.log_target(at)[0] - posterior.logpdf(4)
    assert_unbiased([r.log_evidence for r in results], evidence, at_most=0.05)
    assert_unbiased([r.weights @ r.coordinate for r in results], posterior.mean(), at_most=0.05)


@pytest.mark.parametrize("bias", ["abp", "abf"])
def test_the_double_well_has_its_known_free_energy_throughout(bias):
    errors, evidences = [], []
    for seed in range(10):
        run = list(fesmc.iterate(WELL, bias=bias, bins=20, particles=8000, seed=seed))
        evidences.append(run[-1].log_evidence)
        assert run[-1].result.warnings == []
        found = [
            s.free_energy - WELL.exact_free_energy(s.bin_edges, s.temperature)
            for s in (run[len(run) // 2], run[-1])
        ]
        errors.append(np.concatenate([error - error.mean() for error in found]))
    assert_unbiased(errors, 0, at_most=0.15)
    assert_unbiased(evidences, WELL.exact_log_evidence, at_most=0.05)


def test_only_the_bias_finds_the_far_well_from_the_usual_start():
    def far_shares(bias):
        results = [fesmc.fit(DoubleWell(), bias=bias, particles=4000, seed=s) for s in range(8)]
        return [result.weights @ result.cloud.modes for result in results]

    assert np.median(far_shares("none")) < 0.1
    assert_unbiased(far_shares("abp"), 0.5, at_most=0.05)


def test_the_numpy_random_walk_leaves_its_biased_target_invariant():
    rng = np.random.default_rng(0)
    bias = Bias(Grid(-2, 0, 2, False), np.array([-1.5, -1.5, 0, 0]))
    draws = WELL.sample_start(rng, 40_000)
    exact = draws[np.log(rng.random(40_000)) < np.where(draws[:, 0] < -1, -1.5, 0)]
    walk = WELL.metropolis(
        Walk(exact[:8000]), Distribution(0), bias, Proposal(1, np.eye(2)), 50, rng
    )
    assert walk.acceptance > 0.2
    for column in (0, 1):
        assert stats.ks_2samp(walk.particles[:, column], exact[8000:, column]).pvalue > 1e-4


@pytest.mark.parametrize("preset", ["paper", "tuned"])
def test_defaults_that_a_model_cannot_take_give_way(preset):
    used = fesmc.fit(WELL, preset=preset, particles=200).settings
    assert (used.grid, used.sequence, used.move) == ("linear", "annealing", "random_walk")


def test_a_move_for_mixtures_is_refused():
    with pytest.raises(ValueError, match="needs move='random_walk'"):
        fesmc.iterate(WELL, move="local")


def test_a_right_answer_on_many_narrow_modes_does_not_warn():
    result = fesmc.fit(Eggbox(), particles=5000, move="random_walk")
    assert result.log_evidence == pytest.approx(235.856, abs=4 * result.log_evidence_se)
    assert (result.log_evidence_se < 0.2, result.warnings) == (True, [])


@pytest.mark.parametrize("radius", [0.5, 0.6])
def test_a_cloud_that_has_collapsed_says_so_and_states_no_error(radius):
    class Pinhole(Eggbox):
        def log_target(self, particles):
            return np.where(np.hypot(*(particles - 9).T) < radius, 0.0, -np.inf)

    result = fesmc.fit(Pinhole(), particles=5000, move="random_walk")
    assert np.isnan(result.log_evidence_se)
    assert "descend from a handful" in result.warnings[0]
    assert "error unknown" in str(result)


def broken(**parts):
    return type("Broken", (PoissonRate,), parts)()


@pytest.mark.parametrize(
    ("model", "settings", "cause"),
    [
        (WELL, {"sequence": "ibis"}, "IBIS needs observations"),
        (WELL, {"preset": "paper", "grid": "log"}, "positive coordinate_range"),
        (WELL, {"labels": "sorted"}, "for mixtures"),
        (PoissonRate(), {"bias": "abf"}, "PoissonRate.force"),
        (broken(coordinate_range=(3, 1)), {}, "two increasing"),
        (broken(coordinate=lambda self, particles: particles), {}, "one number for each"),
        (broken(sample_start=lambda self, rng, size: rng.random(size)), {}, r"\(size, d\)"),
        (broken(log_prior=lambda self, p: np.full(len(p), np.nan)), {}, "NaN"),
        (broken(log_prior=lambda self, p: np.full(len(p), -np.inf)), {}, "0 at every particle"),
    ],
)
def test_mistakes_are_named(model, settings, cause):
    with pytest.raises(ValueError, match=cause):
        fesmc.fit(model, particles=200, **settings)
