"""Simulation-based calibration (Talts et al. 2018) of quantities that do not depend on labels.

    python benchmarks/calibration.py [DATA_SETS [PARTICLES]]

Draw parameters from the prior and data from them, then fit. If the sampler is right, the posterior
probability of lying under the true value is uniform over data sets. The prior is explicit, since
the named ones depend on the data. Exits with 1 if a Kolmogorov–Smirnov test rejects, at 1% in all.
"""

import sys
from typing import Any

import numpy as np
from common import print_header, print_row
from scipy import special, stats

import fesmc
from fesmc.arrays import Array

OBSERVATIONS, COMPONENTS = 30, 3
PRIOR = {"delta": 1.0, "alpha": 2.0, "g": 0.5, "h": 1.0, "mean": 0.0, "kappa": 0.1}


def simulate(rng: np.random.Generator) -> tuple[Any, ...]:
    """Data, and the β, proportions, means and variances that gave them."""
    beta = rng.gamma(PRIOR["g"], 1 / PRIOR["h"])
    proportions = rng.dirichlet([PRIOR["delta"]] * COMPONENTS)
    means = rng.normal(PRIOR["mean"], PRIOR["kappa"] ** -0.5, COMPONENTS)
    variances = 1 / rng.gamma(PRIOR["alpha"], 1 / beta, COMPONENTS)
    labels = rng.choice(COMPONENTS, OBSERVATIONS, p=proportions)
    values = rng.normal(means[labels], np.sqrt(variances[labels]))
    return values, beta, proportions, means, variances


def quantities(
    values: Array, beta: Array, q: Array, means: Array, variances: Array
) -> dict[str, Array]:
    """Of each of N univariate mixtures."""
    terms = stats.norm.logpdf(values, means[..., None], np.sqrt(variances)[..., None])
    densities = special.logsumexp(terms + np.log(q)[..., None], axis=1)
    return {
        "β": beta,
        "largest proportion": q.max(axis=1),
        "lowest mean": means.min(axis=1),
        "highest mean": means.max(axis=1),
        "mixture's mean": (q * means).sum(axis=1),
        "least variance": variances.min(axis=1),
        "greatest variance": variances.max(axis=1),
        "density at the first value": densities[:, 0],
        "log likelihood": densities.sum(axis=1),
    }


def main(data_sets: int = 200, particles: int = 20_000) -> None:
    rng = np.random.default_rng(0)
    ranks: dict[str, list[float]] = {}
    for seed in range(data_sets):
        values, *truth = simulate(rng)
        fit = fesmc.fit(values, prior=PRIOR, particles=particles, seed=seed)
        true = quantities(values, *(np.array([part]) for part in truth))
        drawn = quantities(values, fit.beta, fit.proportions, fit.means, fit.variances)
        for name, draws in drawn.items():
            ranks.setdefault(name, []).append(fit.weights[draws < true[name]].sum())
    print_header("Quantity", "p of uniform ranks", "Coverage of 90% intervals")
    chances = [stats.kstest(found, "uniform").pvalue for found in ranks.values()]
    for (name, found), chance in zip(ranks.items(), chances, strict=True):
        print_row(name, f"{chance:.2f}", f"{np.mean(np.abs(np.array(found) - 0.5) < 0.45):.0%}")
    sys.exit(bool(min(chances) < 0.01 / len(chances)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
