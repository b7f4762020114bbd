"""Jumps between Ks, started from exact draws of their target, must stay on it.

With no data that is the prior. Without a Jacobian or a proposal ratio K drifts far off;
`benchmarks/mutations.py` shows that.
"""

import numpy as np
import pytest
import reference
from scipy import stats

from fesmc import Settings
from fesmc.mixture.varying.jumps import Conditions, Jumps
from fesmc.mixture.varying.model import VaryingMixture
from fesmc.mixture.varying.moves import Jumper
from fesmc.observations import as_data
from fesmc.smc.grid import Bias, Grid
from fesmc.smc.problem import Distribution, Walk

PRIOR = {"g": 3, "alpha": 3, "delta": 0.7}
# The counts have such an h that many draws from the prior are kept.
MORE = {"counts": {"h": 3.5}, "equal variances": {"equal_variances": True}}
# Each case's values, settings, and two components for the library: a log q and a θ.
PAIRS = np.array(reference.FIVE_PAIRS)[:4]
CASES = {
    "one column": (PAIRS[:, 0], {"resolution": 1.0}, [[-1.2, -0.3, 4.6], [-2.3, 0.4, 5.3]]),
    "two columns": (
        PAIRS, {"resolution": 1.0},
        [[-1.2, -0.3, -0.3, 4.6, -0.5, 3.9], [-2.3, 0.4, 0.3, 5.3, 0.3, 4.6]],
    ),
    "student": (
        PAIRS[:, 0], {"family": "student", "resolution": 1.0},
        [[-1.2, -0.3, 4.6, 0.5], [-2.3, 0.4, 5.3, -0.5]],
    ),
    "counts": ([0, 1, 4, 9], {"family": "poisson"}, [[-1.2, 0.0], [-2.3, 2.0]]),
    "samples": (
        as_data(PAIRS[:, 0], by=[0, 0, 1, 0]), {"resolution": 1.0},
        [[-1.2, -0.3, 4.6], [-2.3, 0.4, 5.3]],
    ),
    "equal variances": (PAIRS[:, 0], {"resolution": 1.0}, [[-1.2, -0.3, 4.6], [-2.3, 0.4, 5.3]]),
}  # fmt: skip


def features(model, particles):
    yield model.coordinate(particles)
    yield from particles.T[model.columns(1)]
    yield model.cloud(particles, None).proportions.max(axis=1)
    yield reference.log_likelihood(model, particles)


@pytest.mark.parametrize("temperature", [0, 0.25], ids=["no data", "data"])
@pytest.mark.parametrize("case", CASES)
def test_jumps_leave_their_target_invariant(case, temperature):
    (observed, chosen, library), rng = CASES[case], np.random.default_rng(1)
    prior = PRIOR | MORE.get(case, {})
    settings = Settings(components="auto", max_components=5, prior=prior, **chosen)
    model = reference.as_points(VaryingMixture, observed, settings)
    values = np.array([0, -0.2, -0.9, -0.6, 0, -0.4, 0]) * (temperature > 0)
    bias, target = Bias(Grid(0.5, 5.5, 5, False), values), Distribution(float(temperature))
    draws = rng.permutation(model.sample_start(rng, 400_000 if temperature else 20_000))
    chance = temperature * model.likelihood_at(draws, target)
    chance += bias.at(bias.grid.locate(model.coordinate(draws)))
    draws = draws[np.log(rng.random(len(draws))) < chance - chance.max()]
    assert len(draws) > 10_000
    start, untouched = draws[:5000], draws[5000:25_000]

    jumper = Jumper(model, settings.replace(move_steps=1), rng, library, 1)
    walk, _, flows = jumper.move(Walk(start), target, bias, 150, np.zeros(5000, np.intp))

    sizes = model.coordinate(walk.particles)
    assert stats.spearmanr(model.coordinate(start), sizes).statistic < 0.1  # they did move
    reference.assert_likelihoods(model, walk)
    assert flows[..., 0].sum() == 150 * 5000
    if not temperature:
        assert stats.chisquare(np.bincount(sizes.astype(int))[1:]).pvalue > 1e-4
    pairs = zip(features(model, walk.particles), features(model, untouched), strict=True)
    for moved, exact in pairs:
        assert stats.ks_2samp(moved, exact, method="asymp").pvalue > 1e-4


@pytest.mark.parametrize("by_birth", [True, False])
@pytest.mark.parametrize("case", ["one column", "counts", "samples", "equal variances"])
def test_each_kind_alone_keeps_the_prior(case, by_birth):
    """Side by side, the other kind would hide a small fault."""
    (observed, chosen, _), rng, size = CASES[case], np.random.default_rng(2), 60_000
    prior = PRIOR | MORE.get(case, {})
    settings = Settings(components="auto", max_components=5, prior=prior, **chosen)
    model = reference.as_points(VaryingMixture, observed, settings)
    particles, none = model.sample_start(rng, size), np.empty((2, model.prior.stride, 0))
    given = Conditions(model.all_rows, 0.0, np.zeros(7), none)
    jumps = Jumps(model, particles, np.zeros(size), given, rng)
    with np.errstate(all="ignore"):
        for _ in range(25):
            jumps.jump(by_birth)
    assert np.mean(jumps.sizes != model.coordinate(particles)) > 0.5
    assert stats.chisquare(np.bincount(jumps.sizes)[1:]).pvalue > 1e-4
