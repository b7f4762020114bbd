"""Each move, started from exact draws of its target, must stay on that target.

The draws come from rejection sampling with scipy's likelihood. Without the Hastings correction,
a Jacobian or the bias, a move drifts far off; `benchmarks/mutations.py` shows that.
"""

from functools import cache

import numpy as np
import pytest
import reference
from scipy import stats

from fesmc import Settings
from fesmc.models.mixture.model import Mixture
from fesmc.smc.grid import Bias, Grid
from fesmc.smc.moves import KINDS
from fesmc.smc.problem import Proposal, Target, Walk

# A narrower prior of β than usual, so that a random walk of fixed size gets about.
SETTINGS = Settings(components=2, prior={"g": 3, "alpha": 3}, resolution=1.0)
TARGET = Target(0.25)


def features(model, particles):
    cloud = model.cloud(particles, None)
    yield from particles.T
    yield cloud.proportions.max(axis=1)
    yield particles[:, -1] + particles[:, -2]
    yield reference.log_likelihood(model, particles)


@cache
def exact_draws(dimensions):
    pairs = np.array(reference.FIVE_PAIRS)[:4]
    model = Mixture.of(pairs if dimensions == 2 else pairs[:, 0], SETTINGS)
    bias = Bias(
        Grid(0.005, 0.04, 4, dimensions == 2), np.array([-0.5, -1.5, -0.2, -1.0, 0.0, -0.7])
    )
    rng = np.random.default_rng(dimensions)
    draws = model.sample_start(rng, 600_000)
    chance = TARGET.temperature * reference.log_likelihood(model, draws)
    chance += bias.at(bias.grid.locate(model.coordinate(draws)))
    # The floor bounds the likelihood, and the best of so many draws stands in for that bound.
    kept = draws[np.log(rng.random(len(draws))) < chance - chance.max()]
    assert len(kept) > 10_000
    return model, bias, kept


@pytest.mark.parametrize("move", ["langevin", "local", "random_walk"])
@pytest.mark.parametrize("dimensions", [1, 2])
def test_move_leaves_its_target_invariant(dimensions, move):
    model, bias, draws = exact_draws(dimensions)
    start, untouched = draws[:5000], draws[5000:]
    root = np.linalg.cholesky(np.diag(stats.iqr(start, axis=0) ** 2 / 2))
    proposal = Proposal(0.5, root if move == "random_walk" else None, KINDS[move].persistence)
    walk = model.metropolis(Walk(start), TARGET, bias, proposal, 300, np.random.default_rng(0))

    assert 0.1 < walk.acceptance < 0.85
    assert stats.spearmanr(start[:, -1], walk.particles[:, -1]).statistic < 0.2  # they did move
    np.testing.assert_allclose(
        walk.log_likelihood, reference.log_likelihood(model, walk.particles), rtol=1e-5, atol=1e-5
    )
    for moved, exact in zip(
        features(model, walk.particles), features(model, untouched), strict=True
    ):
        assert stats.ks_2samp(moved, exact, method="asymp").pvalue > 1e-4
