"""Simulation-based calibration (Talts et al. 2018) of quantities that do not depend on labels.

    python benchmarks/calibration.py [DATA_SETS [PARTICLES]]

Draw parameters from the prior and data from them, then fit. If the sampler is right, the posterior
probability of lying under the true value is uniform over data sets. The prior is explicit, since
the named ones depend on the data. Exits with 1 if a Kolmogorov–Smirnov test rejects, at 1% in all.
"""

import itertools
import sys
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np
from common import print_header, print_row
from scipy import special, stats

import fesmc
from fesmc.arrays import Array
from fesmc.assembly import sampler_for
from fesmc.mixture import Mixture
from fesmc.smc import watching

OBSERVATIONS, COMPONENTS = 30, 3
PRIOR = {"delta": 1.0, "alpha": 2.0, "g": 0.5, "h": 1.0, "mean": 0.0, "kappa": 0.1}


def simulate(rng: np.random.Generator, columns: int, size: int = COMPONENTS) -> tuple[Any, ...]:
    """Data, and the β, proportions, means and covariance matrices that gave them."""
    beta, alpha = rng.gamma(PRIOR["g"], 1 / PRIOR["h"]), PRIOR["alpha"]
    proportions = rng.dirichlet([PRIOR["delta"]] * size)
    means = rng.normal(PRIOR["mean"], PRIOR["kappa"] ** -0.5, (size, columns))
    roots = np.zeros((size, columns, columns))  # of the precisions
    for j, shape in enumerate([alpha] if columns == 1 else [alpha / 2, (alpha - 1) / 2]):
        roots[:, j, j] = np.sqrt(rng.gamma(shape, 1 / beta, size))
        roots[:, j, :j] = rng.normal(0, beta**-0.5, (size, j))
    labels, spreads = rng.choice(size, OBSERVATIONS, p=proportions), np.linalg.inv(roots)
    noise = np.einsum("nji,nj->ni", spreads[labels], rng.normal(size=(OBSERVATIONS, columns)))
    covariances = spreads.mT @ spreads
    return means[labels] + noise, beta, proportions, means, covariances, roots @ roots.mT


def quantities(values: Array, beta: Array, q: Array, *components: Array) -> dict[str, Array]:
    """Of each of N mixtures: means (N, K, columns), covariances and precisions."""
    means, covariances, precisions = components
    offsets = values - means[:, :, None]
    squares = np.einsum("nkia,nkab,nkib->nki", offsets, precisions, offsets)
    heights = np.log(q) + np.linalg.slogdet(precisions)[1] / 2
    densities = special.logsumexp(heights[..., None] - squares / 2, axis=1)
    found = {
        "β": beta,
        "largest proportion": q.max(axis=1),
        "lowest mean": means[..., 0].min(axis=1),
        "highest mean": means[..., -1].max(axis=1),
        "mixture's mean": (q * means[..., 0]).sum(axis=1),
        "least variance": covariances[..., 0, 0].min(axis=1),
        "greatest variance": covariances[..., -1, -1].max(axis=1),
        "density at the first value": densities[:, 0],
        "log likelihood": densities.sum(axis=1),
    }
    if values.shape[1] == 2:
        rho = covariances[..., 0, 1] / np.sqrt(covariances[..., 0, 0] * covariances[..., 1, 1])
        found["mean correlation"] = (q * rho).sum(axis=1)
    return found


def with_the_prior(model: Any, values: Array) -> Any:
    """The model, with a prior that owes nothing to the data.

    `fesmc.fit` scales each of two columns by its own range, which makes even an explicit prior
    depend on the data. Here both get the same scale, and the prior is converted to it.
    """
    scale, columns = model.spread.max(), model.dimensions
    mean = (PRIOR["mean"] - model.centre) / scale
    converted = {"h": PRIOR["h"] * scale**2, "kappa": (PRIOR["kappa"] * scale**2,) * 2}
    family = model.family.given(**PRIOR | converted | {"mean": (mean[0], mean[-1])})
    standard, spread = (values - model.centre) / scale, np.full(columns, scale)
    prior = replace(model.prior, family=family)
    return replace(model, standard=standard, spread=spread, prior=prior)


def last_snapshot(model: Mixture, settings: fesmc.Settings) -> fesmc.Snapshot:
    return deque(watching.snapshots(lambda: sampler_for(model, settings)), 1)[0]


def fit(values: Array, settings: fesmc.Settings) -> tuple[Array, ...]:
    """Weights, and the posterior's draws in the form of the truth."""
    model = with_the_prior(Mixture.of(values, settings), values)
    scale, columns = model.spread[0], model.dimensions
    cloud = last_snapshot(model, settings).cloud
    shape, beta = (-1, COMPONENTS, columns), model.coordinate(cloud.particles) * scale**2
    matrices = (each.reshape(*shape, columns) for each in (cloud.variances, cloud.precisions))
    return cloud.weights, beta, cloud.proportions, cloud.means.reshape(shape), *matrices


def main(data_sets: int = 200, particles: int = 20_000) -> None:
    rng, ranks = np.random.default_rng(0), dict[tuple[int, str], list[float]]()
    for columns, seed in itertools.product((1, 2), range(data_sets)):
        values, *truth = simulate(rng, columns)
        weights, *draws = fit(values, fesmc.Settings(particles=particles, seed=seed))
        true = quantities(values, *(np.array([part]) for part in truth))
        for name, drawn in quantities(values, *draws).items():
            ranks.setdefault((columns, name), []).append(weights[drawn < true[name]].sum())
    print_header("Columns", "Quantity", "p of uniform ranks", "Coverage of 90% intervals")
    chances = [stats.kstest(found, "uniform").pvalue for found in ranks.values()]
    for (name, found), chance in zip(ranks.items(), chances, strict=True):
        print_row(*name, f"{chance:.2f}", f"{np.mean(np.abs(np.array(found) - 0.5) < 0.45):.0%}")
    sys.exit(bool(min(chances) < 0.01 / len(chances)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
