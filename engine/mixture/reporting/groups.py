"""Distinct groups in one column: the peaks of a mixture's density that stand clear of chance.

Cut a peak off at the higher of the dips beside it. Let E observations be expected above the cut,
B under it, and D in the dip, up to half the peak's height. Chance moves E by about
s = √(B + B²/D), and the peak is a group when E ≥ 2 + 2s. The weakest peak that is none joins its
neighbour, and so on. This is done for each of many draws from the posterior.
"""

import copy
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.reporting.predictive import log_terms, observable

_FEWEST, _CLEAR = 2, 2  # observations in a group that stands apart; and times s
_OFFSETS = np.sinh(np.linspace(-2.2, 2.2, 41))  # where the density is looked at, in sds


class Groups(NamedTuple):
    """Of one draw, in order, on the scale that was fitted."""

    places: Array  # of the peaks
    shares: Array  # of the observations, from dip to dip


def of_draws(cloud: MixtureCloud, draws: int) -> list[Groups]:
    """In the density of values as they are recorded, which shows no more than the data can."""
    model: Any = cloud.model
    seen = replace(cloud.thinned(draws), model=copy.copy(model))
    seen.model.prior = replace(model.prior, family=model.backend.blurred)
    found = []
    for piece in seen.pieces(50):
        near = piece.means[..., None] + _OFFSETS * np.sqrt(piece.variances[..., None])
        points = observable(piece, np.sort(near.reshape(len(near), -1)))
        heights = np.exp(log_terms(piece, points.T[:, None])).sum(axis=1)
        for x, y in zip(points, heights, strict=True):
            x, first = np.unique(x, return_index=True)
            masses = y[first] * (np.gradient(x) if len(x) > 1 else 1)
            found.append(_groups(x, y[first], masses * model.observations, model.measured))
    return found


def _groups(x: Array, heights: Array, masses: Array, limits: tuple[float, float]) -> Groups:
    falls = np.diff(heights) < 0
    dips = np.flatnonzero(falls[:-1] & ~falls[1:]) + 1
    cuts = [0, *dips[(limits[0] < x[dips]) & (x[dips] < limits[1])].tolist(), len(x)]
    floors = np.r_[0, heights[1:], 0]

    def clearance(i: int) -> float:
        span, dip = slice(cuts[i], cuts[i + 1]), max(cuts[i : i + 2], key=floors.__getitem__)
        above, level = heights[span] > floors[dip], floors[dip]
        base = masses[span][above] @ (level / heights[span][above])
        walls = np.r_[-1, np.flatnonzero(heights > (level + heights[span].max()) / 2), len(x)]
        at = max(np.searchsorted(walls, dip), 1)
        in_dip = masses[walls[at - 1] + 1 : walls[at]].sum() + 1e-9
        excess = masses[span][above].sum() - base
        return (excess - _FEWEST) / np.sqrt(base + base**2 / in_dip + 1e-9)

    scores = [clearance(i) for i in range(len(cuts) - 1)]
    while len(scores) > 1 and min(scores) < _CLEAR:
        i = int(np.argmin(scores))
        # It joins the neighbour on the side of the higher dip.
        i -= i > 0 and (i == len(scores) - 1 or floors[cuts[i]] >= floors[cuts[i + 1]])
        del cuts[i + 1]
        scores[i : i + 2] = [clearance(i)]
    peaks = [a + heights[a:b].argmax() for a, b in pairwise(cuts)]
    return Groups(x[peaks], np.add.reduceat(masses, cuts[:-1]) / max(masses.sum(), 1e-300))
