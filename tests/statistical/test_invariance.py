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
from fesmc.mixture.model import Mixture
from fesmc.observations import as_data
from fesmc.smc.grid import Bias, Grid
from fesmc.smc.moves import KINDS
from fesmc.smc.problem import Distribution, Proposal, Walk

# A narrower prior of β than usual, so that a random walk of fixed size gets about.
SETTINGS = Settings(components=2, prior={"g": 3, "alpha": 3})
RATES = {"g": 3, "alpha": 3, "h": 3.5}  # near the counts, so that many draws from it are kept
PAIRS = np.array(reference.FIVE_PAIRS)[:4]
USUAL, EQUAL = Grid(0.005, 0.04, 4, True), {"g": 3, "alpha": 3, "equal_variances": True}
STATED = {"means": [2, 4], "mean_sd": [1, 2], "sd": [0.5, 1]}
IN_NUMPY = {"family": reference.Uncompiled, "prior": RATES}


def along(coordinate):
    return {"resolution": 1.0, "coordinate": coordinate}


def even(low, high):
    return Grid(low, high, 4, False)


CASES = {
    "one column": (PAIRS[:, 0], {"resolution": 1.0}, Grid(0.005, 0.04, 4, False)),
    "two columns": (PAIRS, {"resolution": 1.0}, Grid(0.005, 0.04, 4, True)),
    "student": (PAIRS[:, 0], {"family": "student", "resolution": 1.0}, Grid(0.005, 0.04, 4, True)),
    "counts": ([0, 1, 4, 9], {"family": "poisson", "prior": RATES}, Grid(0.4, 1.6, 4, True)),
    "student pairs": (PAIRS, {"family": "student", "resolution": 1.0}, USUAL),
    "samples": (as_data(PAIRS[:, 0], by=[0, 0, 1, 0]), {"resolution": 1.0}, USUAL),
    "equal variances": (PAIRS[:, 0], {"resolution": 1.0, "prior": EQUAL}, USUAL),
    "stated": (PAIRS[:, 0], {"resolution": 1.0, "prior": STATED}, Grid(0.02, 0.2, 4, True)),
    "counts in numpy": (as_data([0, 1, 4, 9], by=[0, 0, 1, 0]), IN_NUMPY, Grid(0.4, 1.6, 4, True)),
    "proportion": (as_data(PAIRS[:, 0], by=[0, 0, 1, 0]), along("proportion"), even(0.1, 0.9)),
    "mean": (PAIRS, along("mean"), even(*np.quantile(PAIRS[:, 0], [0, 1]))),
    "stated mean": (PAIRS[:, 0], along("mean") | {"prior": STATED}, even(1, 3)),
    "energy": (PAIRS[:, 0], along("energy"), even(18, 23)),
    "energy in numpy": ([0, 1, 4, 9], IN_NUMPY | {"coordinate": "energy"}, even(9.5, 14)),
    "a function": (PAIRS[:, 0], along(lambda q, mean, precision: q.max(axis=1)), even(0.5, 1)),
}
TARGET = Distribution(0.25)


def features(model, particles):
    cloud = model.cloud(particles, None)
    yield from particles.T
    yield cloud.proportions.max(axis=1)
    yield particles[:, -1] + particles[:, -2]
    yield reference.log_likelihood(model, particles)
    yield model.under(TARGET, Walk(particles)).coordinate(particles)


@cache
def exact_draws(case):
    values, chosen, grid = CASES[case]
    model = reference.as_points(Mixture, values, SETTINGS.replace(**chosen))
    bias = Bias(grid, np.array([-0.5, -1.5, -0.2, -1.0, 0.0, -0.7]))
    rng = np.random.default_rng(model.dimensions)
    draws = model.sample_start(rng, 200_000 if case == "student" else 600_000)
    chance = TARGET.temperature * reference.log_likelihood(model, draws)
    places = grid.locate(model.under(TARGET, Walk(draws)).coordinate(draws))
    chance += bias.at(places)
    # The floor bounds the likelihood, and the best of so many draws stands in for that bound.
    kept = draws[accepted := np.log(rng.random(len(draws))) < chance - chance.max()]
    assert len(kept) > 10_000
    assert np.count_nonzero(np.bincount(places[accepted]) > 500) >= 4
    return model, bias, kept


@pytest.mark.parametrize("move", ["langevin", "local", "random_walk"])
@pytest.mark.parametrize("case", CASES)
def test_move_leaves_its_target_invariant(case, move):
    model, bias, draws = exact_draws(case)
    start, untouched = draws[:5000], draws[5000:]
    root = np.linalg.cholesky(np.diag(stats.iqr(start, axis=0) ** 2 / 2))
    size, walk, rng = (
        0.9 if case in ("counts", "counts in numpy", "student") or "energy" in case else 0.5,
        Walk(start),
        np.random.default_rng(0),
    )
    proposal = Proposal(size, root if move == "random_walk" else None, KINDS[move].persistence)
    for _ in range(15):
        walk = model.metropolis(walk, TARGET, bias, proposal, 20, rng)

    assert 0.1 < walk.acceptance < 0.85
    assert stats.spearmanr(start[:, -1], walk.particles[:, -1]).statistic < 0.2  # they did move
    reference.assert_likelihoods(model, walk)
    for moved, exact in zip(
        features(model, walk.particles), features(model, untouched), strict=True
    ):
        assert stats.ks_2samp(moved, exact, method="asymp").pvalue > 1e-4
