"""The data as cells, each known by its count, mean and covariance.

A cell costs the kernels little more than a single value, and loses nothing where one component
prevails. So a million values need only a few hundred cells, placed where components meet.
"""

import math

import numpy as np

from fesmc.arrays import Array
from fesmc.families.gaussian.kernels import climbing, tree
from fesmc.families.gaussian.kernels.mixture import Constants
from fesmc.families.gaussian.kernels.packing import Observations, pack
from fesmc.families.gaussian.kernels.tree import COUNT, NEXT, XX, XY, YY, X, Y

MOST_LEAVES = 2**15
_ANGLES, _MOST_TURNED = 360, 4000


class Cells:
    """The tree over one model's data."""

    def __init__(self, values: Array, counts: Array, constants: Constants) -> None:
        self._constants = constants
        self._points = np.zeros((3, len(values)))
        self._points[: constants.dimensions], self._points[2] = values.T, counts
        # An outlier must not decide which side of a cell counts as the longer.
        some = values[:: math.ceil(len(values) / 1000)]
        quartiles = np.subtract(*np.quantile(some, [0.75, 0.25], axis=0))
        scales = 1 / np.where(quartiles > 0, quartiles, 1)
        self._scales = scales[0], scales[-1]
        self.nodes = self._grow(*self._scales)
        self.leaves = self.nodes[self.nodes[:, NEXT] == np.arange(len(self.nodes)) + 1]

    def _grow(self, scale_x: float, scale_y: float) -> Array:
        leaf = math.ceil(self._points.shape[1] / MOST_LEAVES)
        return tree.grow(self._points.copy(), float(scale_x), float(scale_y), leaf)

    def windows(self) -> Array:
        """Every node, and with two columns also strips that are narrow in one direction alone."""
        if self._constants.dimensions == 1:
            return self.nodes
        return np.vstack([self.nodes, self._grow(1, 0), self._grow(0, 1)])

    def slants(self) -> list[Array]:
        """The strips at any angle that are densest against the strips beside them."""
        if self._constants.dimensions == 1:
            return []
        stride = math.ceil(self._points.shape[1] / _MOST_TURNED)
        points = self._points[:, ::stride] * [[1], [1], [stride]]
        angles = np.linspace(0, math.pi, _ANGLES, endpoint=False)[:, None]
        across = np.cos(angles) * self._scales[0] * points[0]
        across += np.sin(angles) * self._scales[1] * points[1]
        ordered, found = np.sort(across, axis=1), []
        for size in (size for size in (10, 20, 40) if 5 * size < points.shape[1]):
            wide = ordered[:, 5 * size :] - ordered[:, : -5 * size]
            narrow = ordered[:, 3 * size : -2 * size] - ordered[:, 2 * size : -3 * size]
            contrast = wide / (narrow + 1e-9 * wide + 1e-300)
            for angle in np.argsort(-contrast.max(axis=1))[:4]:
                first = 2 * size + contrast[angle].argmax()
                strip = points[:, np.argsort(across[angle])[first : first + size + 1]]
                found.append(tree.grow(np.ascontiguousarray(strip), 1.0, 1.0, size + 1))
        return found

    def suiting(self, fits: Array, tolerance: Array | float) -> Array:
        """Cells in each of which no fit loses more than `tolerance` of log likelihood."""
        mixtures = np.array([climbing.seen(fit, self._constants) for fit in fits])
        return self.nodes[tree.cut(self.nodes, mixtures, tolerance + np.zeros(len(mixtures)))]

    def packed(self, cells: Array) -> Observations:
        across = np.sqrt(cells[:, YY])
        along = cells[:, XY] / np.where(across > 0, across, 1)
        spreads = np.column_stack([np.sqrt(np.maximum(cells[:, XX] - along**2, 0)), along, across])
        return pack(cells[:, [X, Y][: self._constants.dimensions]], cells[:, COUNT], spreads)


def as_fits(split: Array) -> Array:
    """From `Setup.split`: the form that `kernels.climbing` describes, (N, K, 6)."""
    held = np.clip(split, -80, 80)
    shares = np.exp(held[0] - np.logaddexp.reduce(held[0], axis=1, keepdims=True))
    if len(split) == 3:
        rest = [0 * shares, np.exp(-held[2]), 0 * shares, 1 + 0 * shares]
    else:
        rest = [held[2], np.exp(-held[3]), split[4], np.exp(-held[5])]
    return np.stack([shares, held[1], *rest], axis=-1)


def as_mixture(fit: Array, dimensions: int) -> Array:
    shares, x, y, first, slope, second = fit.T
    rows = [np.log(shares), x, y, -np.log(first), slope, -np.log(second)]
    return np.column_stack(rows if dimensions == 2 else [rows[0], x, rows[3]])
