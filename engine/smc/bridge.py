"""Bridge sampling (Meng & Wong 1996): a density's integral Z, from draws of it and of a proposal.

With r the density over the proposal's, Z is the root of

    mean over the proposal of r / (r + Z)  =  mean over the density of Z / (r + Z).

Every term lies between 0 and 1, so no lucky draw decides the answer, as one can in importance
sampling, and while the two sets of draws overlap, the spread of the terms gives its error.
"""

import math

import numpy as np

from fesmc.arrays import Array
from fesmc.tuning import CHECK


def bridge_estimate(proposed: Array, sampled: Array, ess: float) -> tuple[float, float]:
    """Return log Z and its standard error, from log r at the proposal's draws and the density's.

    `ess` is the effective size of the second sample.
    """
    finite = np.concatenate([proposed, sampled])
    if not (np.isfinite(proposed).any() and np.isfinite(sampled).any()):
        return -math.inf, math.inf
    finite = finite[np.isfinite(finite)]
    low, high = finite.min() - 20, finite.max() + 20
    while True:
        middle = (low + high) / 2
        there, back = share(proposed - middle), share(middle - sampled)
        if high - low < 1e-5 + 1e-14 * abs(high):
            break
        low, high = (middle, high) if there.mean() > back.mean() else (low, middle)
    variance = sum(
        terms.var() / (size * terms.mean() ** 2 + 1e-300)
        for terms, size in ((there, len(there)), (back, ess))
    )
    # With hardly any draws in common, Z is known only to lie in the gap between the two sets.
    half_gap = max(math.log(CHECK.overlap / min(there.sum(), back.sum())), 0)
    return float(middle), math.sqrt(variance) + half_gap


def share(log_odds: Array) -> Array:
    return 1 / (1 + np.exp(np.minimum(-log_odds, 300)))
