"""Whether some components share so few rows with the rest that they are a group of their own.

In several columns, a scattered group beside a dense one can be plain to see, and yet show no valley
along any line. The overlap of two sides is the number of rows that would change sides if they were
classified again, over the number that would by chance. That is 1 minus Cohen's kappa.
"""

import numpy as np
from scipy import special

from fesmc.arrays import Array
from fesmc.tuning import GROUPS


def apart(rows: Array, counts: Array, shares: Array) -> Array | None:
    """Return a mask of such components, if any. `shares` (K, rows) has their parts in each row.

    Many small components can cut a smooth cloud quite sharply. So the overlap must also be small
    when each side is taken as a single Gaussian.
    """
    members, whole = shares * counts, shares.sum(axis=0) + 1e-300
    links = members @ (shares / whole).T  # the rows that each component would lose to each
    sizes, masks = members.sum(axis=1), _cuts(links)
    overlaps = _overlap(((masks @ links) * ~masks).sum(axis=1), masks @ sizes, ~masks @ sizes)
    for mask in masks[overlaps.argsort()[: min(3, np.count_nonzero(overlaps < GROUPS.overlap))]]:
        sides = np.array([mask, ~mask]) @ members
        centres = sides @ rows / sides.sum(axis=1, keepdims=True)
        points, own = np.vstack([centres, rows]), np.pad(sides, [(0, 0), (2, 0)])
        first = special.expit(np.subtract(*(_log_predicted(points, each) for each in own)))
        lost = (own[0] @ (1 - first) + own[1] @ first) / 2
        # Rows that are scattered all around a peak are its tails.
        beside = first[0] > 0.5 > first[1]
        if beside and _overlap(lost, *sides.sum(axis=1)) < GROUPS.overlap:
            return mask
    return None


def _overlap(lost: Array, one: Array, other: Array) -> Array:
    """Return the overlap of two sides of these sizes. `lost` is first raised by its error."""
    return (lost + np.sqrt(lost + 1)) * (1 / one + 1 / other)


def _cuts(links: Array) -> Array:
    """Return ways to cut the components in two, as masks, which include those that cut few links.

    The components are put in order by each eigenvector of the links, and cut at every place.
    """
    unit = links.sum(axis=1, keepdims=True) ** -0.5
    ranks = (unit * np.linalg.eigh(unit * links * unit.T)[1][:, :-1]).argsort(0).argsort(0).T
    masks = (ranks[:, None] < np.arange(1, len(links))[:, None]).reshape(-1, len(links))
    return np.unique(masks ^ masks[:, :1], axis=0)


def _log_predicted(points: Array, weights: Array) -> Array:
    """Return the log of a side's size times its density at each point, as fitted to the others.

    A Gaussian that is fitted to n points predicts by a Student t, which needs no refit to leave one
    of them out. Constants are dropped.
    """
    size, columns = weights.sum(), points.shape[1]
    offsets = points - weights @ points / size
    scatter = (offsets.T * weights) @ offsets
    scatter += np.diag(scatter.diagonal() / size + 1e-12)
    distances = ((offsets @ np.linalg.inv(scatter)) * offsets).sum(axis=1)
    left = np.maximum(1 - weights * (distances + 1 / size), 1e-6)  # of the scatter's determinant
    level = (1 + columns / 2) * np.log(size) - (np.linalg.slogdet(scatter)[1] + np.log(left)) / 2
    return level - (size + 1) / 2 * np.log1p(distances / left)
