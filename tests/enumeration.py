"""Exact evidences of a few values, under stated priors and by sample: every allocation in turn."""

from itertools import product

import numpy as np
from scipy import special, stats


def evidence(y, means, mean_sds, alpha, g, h, factors=1.0, equal=False, samples=None):
    """μ is integrated in closed form, and log λ and log β on grids."""
    size, samples = len(means), np.zeros(len(y), int) if samples is None else np.array(samples)
    mean_sds, factors = np.broadcast_to(mean_sds, size), np.broadcast_to(factors, size)
    logs, step = np.linspace(-30, 30, 601, retstep=True)
    precision, beta = np.exp(logs), np.exp(logs)[:, None]
    of_beta = stats.gamma.pdf(beta[:, 0], g, scale=1 / h) * beta[:, 0] * step
    of_precision = [
        stats.gamma.pdf(precision, alpha, scale=1 / (beta * f)) * precision * step for f in factors
    ]

    def given_precision(members, k):
        if not (n := len(members)):
            return np.ones(len(precision))
        variance = mean_sds[k] ** 2 + 1 / (n * precision)
        found = (n - 1) / 2 * np.log(precision / (2 * np.pi)) - precision * n * members.var() / 2
        return np.exp(found + stats.norm.logpdf(members.mean(), means[k], variance**0.5)) / n**0.5

    subsets = {rows: np.array(rows) for rows in product([False, True], repeat=len(y))}
    tables = [{r: given_precision(y[m], k) for r, m in subsets.items()} for k in range(size)]
    if not equal:
        tables = [
            {r: p @ v for r, v in t.items()} for p, t in zip(of_precision, tables, strict=True)
        ]
    rest, total = of_beta @ of_precision[0] if equal else of_beta, 0.0
    for labels in map(np.array, product(range(size), repeat=len(y))):
        chance = 0.0
        for sample in set(samples):
            counts = np.bincount(labels[samples == sample], minlength=size)
            chance += special.gammaln([size, *counts + 1]).sum() - special.gammaln(
                size + sum(counts)
            )
        parts = [table[tuple(labels == k)] for k, table in enumerate(tables)]
        total += np.exp(chance) * (rest @ np.prod(parts, axis=0))
    return np.log(total)


def of(result, y, **more):
    """Under the prior that a result says it used."""
    used, size = result.summary().as_dict()["prior"], result.model.components
    means = used.get("means") or [used["mean"]] * size
    sds = used.get("mean_sd") or used["kappa"] ** -0.5
    shape = used["alpha"], used["g"], used["h"], used.get("beta_factors", 1.0)
    return evidence(np.array(y), means, sds, *shape, "equal_variances" in used, **more)
