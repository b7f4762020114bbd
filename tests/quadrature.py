"""Evidences of a few records, by a sum over allocations and quadrature. It shares no code."""

import itertools
import math

import numpy as np
from scipy import special, stats

ALPHA, G = 2.0, 0.2


def evidence(values, lows, highs, errors=0.0, components=1, student=False, seen=(-np.inf, np.inf)):
    """Of the probabilities of the intervals, or a density where one has no width.

    The paper's prior takes its scale from `values`.
    """
    size = len(values)
    hidden = np.array([np.isinf(lows).sum(), np.isinf(highs).sum()])
    quantiles = stats.norm.ppf((np.array([[0, 0], hidden]) + 0.5) / (size + 1)).sum(axis=1)
    spread = np.ptp(values) * quantiles[0] / quantiles[1]
    means = np.mean(values) + spread * np.linspace(-2.5, 2.5, 250 if student else 1500)
    logs = np.linspace(-9, 45, 91) - 2 * math.log(spread)  # of the precision
    inverses, of_inverses = np.polynomial.legendre.leggauss(4) if student else ([-1.0], [2.0])
    subsets = np.array([*itertools.product([False, True], repeat=size)])
    subsets = subsets if components > 1 else subsets[-1:]
    of_means = stats.norm.pdf(means, np.mean(values), spread / 2) * (means[1] - means[0])
    held = np.zeros((len(subsets), len(logs)))
    low, high, error = (np.broadcast_to(a, size)[:, None] for a in (lows, highs, errors))
    for (j, log), (x, weight) in itertools.product(
        enumerate(logs), zip(inverses, of_inverses, strict=True)
    ):
        law, sd = stats.t(4 / (x + 1)) if student else stats.norm, np.sqrt(np.exp(-log) + error**2)
        a, b = (low - means) / sd, (high - means) / sd
        each = np.where(low < high, _between(law, a, b), law.pdf(a) / sd)
        mass = _between(law, (seen[0] - means) / sd, (seen[1] - means) / sd)
        each = np.where(mass > 1e-300, each / mass.clip(1e-300), 0)
        held[:, j] += np.exp(subsets @ np.log(each.clip(1e-300))) @ of_means * weight / 2

    rate = 100 * G / (ALPHA * spread**2)
    betas = np.exp(np.linspace(-42, 4, 185)) * spread**2
    of_betas = stats.gamma.pdf(betas, G, scale=1 / rate) * betas * 0.25
    scaled = np.exp(logs)[:, None] * betas
    given = held @ (stats.gamma.pdf(scaled, ALPHA) * scaled * (logs[1] - logs[0]))
    if components == 1:
        return math.log(given[-1] @ of_betas)
    members = subsets.sum(axis=1)
    return math.log(
        special.beta(members + 1, size - members + 1) @ (given * given[::-1]) @ of_betas
    )


def _between(law, a, b):
    """By symmetry the interval may lie below the centre, where the tail keeps its accuracy."""
    return law.cdf(np.minimum(b, -a)) - law.cdf(np.minimum(a, -b))
