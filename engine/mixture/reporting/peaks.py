"""How many peaks a mixture's density has. Two components can make one, so it is not K."""

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.reporting.predictive import log_terms, observable

_OFFSETS = np.linspace(-3, 3, 41)  # where the density is looked at, in each component's sd
_PIECE = 50


def probabilities(cloud: MixtureCloud, draws: int) -> Array:
    """Of each number of peaks from 0 to K, for one column."""
    counts = np.concatenate([_count(piece) for piece in cloud.thinned(draws).pieces(_PIECE)])
    return np.bincount(counts, minlength=cloud.model.components + 1) / draws


def _count(cloud: MixtureCloud) -> Array:
    """A peak needs a component that is concave there, so it lies near a mean."""
    near = cloud.means[..., None] + _OFFSETS * np.sqrt(cloud.variances[..., None])
    points = observable(cloud, np.sort(near.reshape(len(near), -1)))
    terms = log_terms(cloud, points.T[:, None])
    heights = (top := terms.max(axis=1)) + np.log(np.exp(terms - top[:, None]).sum(axis=1))
    slopes = np.sign(np.diff(heights, prepend=-np.inf, append=-np.inf).round(12))
    # Where it is level, as between two copies of a whole number, it goes on as it went before.
    latest = np.maximum.accumulate((slopes != 0) * np.arange(slopes.shape[1]), axis=1)
    turns = np.diff(np.take_along_axis(slopes, latest, axis=1)) < 0
    return np.clip(turns.sum(axis=1), 1, cloud.model.components)
