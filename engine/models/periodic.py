"""Parameters that go round a circle, such as angles and phases.

A circle must be cut somewhere to be laid on a line. A posterior that lies across the cut looks
like two, so the moves and the summaries each put the cut on the far side from the particles.
"""

from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array

_EDGE = 1e-12  # of the prior, that is kept clear at each end
_NEAR, _CROWD = 0.05, 0.03  # a cut moves to have this share fewer of the particles near it


class Period(NamedTuple):
    low: float
    length: float

    def gathered(self, values: Array, weights: Array) -> Array:
        """Return the values within half a period of their mean, if that clearly narrows them."""
        shares = (values - self.low) / self.length
        mean = np.sum(weights * np.exp(2j * np.pi * shares))
        moved = shares - np.round(shares - np.angle(mean) / (2 * np.pi))
        # Rayleigh's test: an even spread passes it one time in e¹⁰.
        uneven = abs(mean) ** 2 > 10 * (weights @ weights)
        if uneven and _variance(moved, weights) < 0.8 * _variance(shares, weights):
            return values + self.length * np.round(moved - shares)
        return values


def turned(normals: Array, cut: float) -> Array:
    """Return the deviates with the circle cut at this share of the prior. They stay normal."""
    from scipy.special import ndtr, ndtri

    return ndtri(((ndtr(normals) - cut) % 1).clip(_EDGE, 1 - _EDGE))


def better_cut(normals: Array, cut: float) -> float:
    """Return the place furthest from these deviates, unless the present cut is nearly as clear."""
    from scipy.special import ndtr

    shares = ndtr(normals)
    places = np.arange(32) / 32
    crowds = np.exp(4 * np.cos(2 * np.pi * (shares - places[:, None]))).sum(axis=1)
    clearest = float(places[crowds.argmin()])
    old, new = (np.mean((shares - each + _NEAR) % 1 < 2 * _NEAR) for each in (cut, clearest))
    return clearest if old > new + _CROWD else cut


def _variance(values: Array, weights: Array) -> float:
    return float(np.sum(weights * np.square(values - np.sum(weights * values))))
