"""Cells of data as Gaussian components see them: which suit a fit, and where a peak may hide."""

import math
from collections.abc import Callable

import numpy as np

from fesmc.arrays import Array
from fesmc.families.gaussian.kernels import climbing
from fesmc.families.gaussian.kernels.climbing import Constants
from fesmc.families.gaussian.kernels.cut import cut
from fesmc.mixture.computing.cells import Tree
from fesmc.mixture.family import Family
from fesmc.mixture.kernels import tree

_ANGLES, _MOST_TURNED = 360, 4000


def constants_of(family: Family) -> Constants:
    return Constants._make(getattr(family, name) for name in Constants._fields)


def cutter(nodes: Array, fits: Array, constants: Constants) -> Callable[[Array], Array]:
    """Return a function from each fit's tolerance to the nodes in which it loses no more."""
    mixtures = np.array([climbing.seen(fit, constants) for fit in fits])
    return lambda tolerances: cut(nodes, mixtures, tolerances)


def strips(cells: Tree) -> list[Array]:
    """Return cells of two columns that are narrow in one of them alone."""
    return [cells.grown(1, 0), cells.grown(0, 1)]


def slants(cells: Tree) -> list[Array]:
    """Return the strips of two columns, at any angle, that are densest against their neighbours."""
    stride = math.ceil(cells.points.shape[1] / _MOST_TURNED)
    points = cells.points[:, ::stride] * [[1], [1], [stride]]
    angles = np.linspace(0, math.pi, _ANGLES, endpoint=False)[:, None]
    across = np.cos(angles) * cells.scales[0] * points[0]
    across += np.sin(angles) * cells.scales[1] * points[1]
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


def as_fits(mixtures: Array) -> Array:
    """Return the form that `kernels.climbing` describes, (N, K, 6), of one sample's mixtures."""
    held = np.clip(split := mixtures.transpose(2, 0, 1), -80, 80)
    shares = np.exp(held[0] - np.logaddexp.reduce(held[0], axis=1, keepdims=True))
    if len(split) < 6:
        rest = [0 * shares, np.exp(-held[2]), 0 * shares, 1 + 0 * shares]
    else:
        rest = [held[2], np.exp(-held[3]), split[4], np.exp(-held[5])]
    return np.stack([shares, held[1], *rest], axis=-1)


def as_mixture(fit: Array, dimensions: int) -> Array:
    shares, x, y, first, slope, second = fit.T
    rows = [np.log(shares), x, y, -np.log(first), slope, -np.log(second)]
    return np.column_stack(rows if dimensions == 2 else [rows[0], x, rows[3]])
