"""The data as cells, each known by its count, mean and covariance.

A cell's rows are taken to share their component. That loses nothing where one component prevails,
and no component gains by shrinking onto a cell. So a million values need only a few hundred cells,
placed where components meet. A value with an error is a point in the plane, as two columns are.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture import likelihood
from fesmc.mixture.computing.backend import Backend, Block
from fesmc.mixture.kernels import tree
from fesmc.mixture.kernels.target import ABSENT
from fesmc.mixture.kernels.tree import COUNT, NEXT, REACH_X, REACH_Y, XX, XY, YY, X, Y
from fesmc.mixture.likelihood import Kind
from fesmc.mixture.records import ERROR, HIGH, LOW, VALUE

MOST_LEAVES = 2**15


class Tree:
    """Ever smaller cells of points (n, 1) or (n, 2), as `kernels.tree` lays them out."""

    def __init__(self, points: Array, counts: Array, one_unit: bool = False) -> None:
        self.points = np.zeros((3, len(points)))
        self.points[: points.shape[1]], self.points[2] = points.T, counts
        # An outlier must not decide which side of a cell counts as the longer.
        some = points[:: math.ceil(len(points) / 1000)]
        quartiles = np.subtract(*np.quantile(some, [0.75, 0.25], axis=0))
        scales = 1 / np.where((quartiles > 0) & (not one_unit), quartiles, 1)
        self.scales = scales[0], scales[-1]
        self.nodes = self.grown(*self.scales)
        self.is_leaf = self.nodes[:, NEXT] == np.arange(len(self.nodes)) + 1
        self.leaves = self.nodes[self.is_leaf]

    def grown(self, scale_x: float, scale_y: float) -> Array:
        leaf = math.ceil(self.points.shape[1] / MOST_LEAVES)
        return tree.grow(self.points.copy(), float(scale_x), float(scale_y), leaf)

    def largest(self, allowed: Array) -> Array:
        """Return the nodes that are allowed or are leaves, and that lie within no other such."""
        allowed = allowed | self.is_leaf
        ends = np.maximum.accumulate(np.where(allowed, self.nodes[:, NEXT], 0))
        return np.flatnonzero(allowed & (np.append(0, ends[:-1]) <= np.arange(len(allowed))))

    def about(self, size: int) -> Array:
        """Return the nodes of a cut into roughly so many cells, whatever the mixture."""
        return self.largest(self.nodes[:, COUNT] <= 1.5 * self.nodes[0, COUNT] / size)


class Cells:
    """One sample's different rows. Those with a gap or an open end stay as they are."""

    def __init__(self, backend: Backend, rows: Array, counts: Array, sample: int) -> None:
        self._backend, self._sample, self._as_records = backend, sample, rows.shape[1] > 2
        whole = np.isfinite(rows).all(axis=1)
        self._others = rows[~whole], counts[~whole]
        self._rows, counts = (rows, counts) if whole.all() else (rows[whole], counts[whole])
        self._kind = Kind("cell", self._as_records and bool(rows[:, ERROR].any()))
        self._points = self._rows
        if self._as_records:
            self._points = self._rows[:, [VALUE, ERROR] if self._kind.with_errors else [VALUE]]
        self.tree = Tree(self._points, counts, self._as_records) if whole.any() else None

    def blocks(self, chosen: Array) -> list[Block]:
        """Return the data with these nodes in place of their rows."""
        found = self._backend.blocks(*self._others, self._sample)
        if self.tree is None:
            return found
        nodes = self.tree.nodes[chosen]
        if self._as_records and (self._rows[:, LOW] < self._rows[:, HIGH]).any():
            alone = ~nodes[:, [REACH_X, REACH_Y]].any(
                axis=1
            )  # such a node is a row, with its width
            order, keys = self._keys
            places = order[keys.searchsorted(nodes[alone, X] + 1j * nodes[alone, Y])]
            found += self._backend.blocks(self._rows[places], nodes[alone, COUNT], self._sample)
            nodes = nodes[~alone]
        cells = Block(self._kind, _fields(nodes), nodes[:, COUNT], self._sample)
        return [*found, cells] if len(nodes) else found

    @cached_property
    def _keys(self) -> tuple[Array, Array]:
        keys = self._points[:, 0] + 1j * self._points[:, 1:].sum(axis=1)
        return (order := keys.argsort()), keys[order]

    def centres(self, chosen: Array) -> tuple[Array, Array]:
        """Return a row for each of these nodes and each row that stays, and their counts."""
        if self.tree is None:
            return self._others
        nodes = self.tree.nodes[chosen]
        rows = nodes[:, [X, X, X, Y] if self._as_records else [X, Y][: self._rows.shape[1]]]
        return np.vstack([rows, self._others[0]]), np.append(nodes[:, COUNT], self._others[1])

    def about(self, size: int) -> Array:
        return np.zeros(0, int) if self.tree is None else self.tree.about(size)

    def cutter(self, mixtures: Array) -> Callable[[Array], Array]:
        """Return a function from tolerances to nodes, one tolerance for each of these mixtures.

        No mixture loses more log likelihood than its tolerance in any of those nodes.
        `mixtures` are (n, K, 1 + parameters), with this sample's proportions.
        """
        backend, whole = self._backend, self.tree
        if whole is None:
            return lambda tolerances: self.about(1)
        plain = backend.window is None and not self._kind.with_errors
        if plain and (quicker := backend.family.cutter(whole.nodes, mixtures)):
            return quicker

        # Each node is held against the fine cells within it, of which there are a few thousand.
        fine, ends = whole.about(2000), whole.nodes[:, NEXT].astype(int)
        first, last = fine.searchsorted(np.arange(len(ends))), fine.searchsorted(ends)
        tried = np.flatnonzero(last > first)
        fields, losses = _fields(whole.nodes[tried]), np.zeros((len(mixtures), len(ends)))
        for mixture, loss in zip(mixtures, losses, strict=True):
            log_q, *theta = mixture[mixture[:, 0] > ABSENT / 2].T[..., None]
            with np.errstate(all="ignore"):
                terms = likelihood.log_term(
                    backend.family, backend.window, self._kind, np.array(theta), fields
                )
            terms = np.fmax(terms + log_q, -1e12)
            largest = terms.max(axis=0)
            loss[tried] = largest + np.log(np.exp(np.maximum(terms - largest, -40)).sum(axis=0))
            loss *= whole.nodes[:, COUNT]
            within = np.append(0, np.cumsum(loss[fine]))
            loss[:] = np.abs(within[last] - within[first] - loss)
        losses[:, fine] = 0
        return lambda tolerances: whole.largest(np.all(tolerances >= losses.T, axis=1))


def _fields(nodes: Array) -> Array:
    """Return the nodes as `family.cell_nodes` takes them."""
    across = np.sqrt(nodes[:, YY])
    along = nodes[:, XY] / np.where(across > 0, across, 1)
    alone = np.sqrt(np.maximum(nodes[:, XX] - along**2, 0))
    return np.array([nodes[:, X], nodes[:, Y], alone, along, across])
