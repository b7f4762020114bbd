"""Single particles: the few that are followed, and the ancestry of all.

Resampling lists the copies in the order of their parents, so relatives always sit in neighbouring
rows. The first rows are therefore whole lineages, taken at random, and those are the ones followed.
The whole tree is known from one number a row: when its line parted from the next row's.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fesmc import Snapshot
from fesmc.app.frames.types import Followed, Tree
from fesmc.app.frames.window import spread
from fesmc.smc.snapshot import Stage

FOLLOWED = 36
MOST_COPIES = 2 * FOLLOWED  # that are drawn; one particle can have thousands
MOST_STEPS = 200  # in the count of ancestors
UNRELATED = -1


def follow(stages: Sequence[Stage], relabelled: Any = None) -> Followed:
    """What these stages, the first of an iteration, did to the followed particles.

    A move cannot be drawn into a cloud that was `relabelled` after it, so only that cloud is.
    """
    names = [stage.name for stage in stages]
    first = min((names.index(n) for n in ("resample", "move") if n in names), default=len(names))
    cloud = stages[max(first - 1, 0)].cloud if relabelled is None else relabelled
    start, weights = _places(cloud, FOLLOWED), cloud.weights[:FOLLOWED] * cloud.weights.size
    if first == len(names) or first == 0 or relabelled is not None:
        return Followed(start, weights)
    parents, copies = np.arange(weights.size), None
    if (ancestors := stages[first].ancestors) is not None:
        parents = ancestors[: np.searchsorted(ancestors, FOLLOWED)]
        copies, parents = np.bincount(parents, minlength=weights.size), parents[:MOST_COPIES].copy()
    end = _places(stages[-1].cloud, parents.size) if "move" in names else None
    return Followed(start, weights, copies, parents, end)


def _places(cloud: Any, count: int) -> NDArray[np.float64]:
    few = cloud.model.cloud(cloud.particles[: max(count, 1)], None)
    return np.array(spread(few.plane))[..., :count]


class Genealogy:
    """Call it with each snapshot in turn. It keeps four bytes a particle, however long the run."""

    def __init__(self) -> None:
        self._parted: NDArray[np.int32] = np.empty(0, np.int32)
        self._tree: Tree | None = None
        self._born = 0

    def __call__(self, snapshot: Snapshot) -> Tree:
        for stage in snapshot.stages:
            if self._tree is None or stage.name == "repair":
                self._born = snapshot.iteration
                self._parted = np.full(len(stage.cloud.weights) - 1, UNRELATED, np.int32)
                self._tree = self._summary()
            if stage.ancestors is not None:
                self._parted = inherit(self._parted, stage.ancestors, snapshot.iteration)
                self._tree = self._summary()
        assert self._tree is not None
        return self._tree

    def _summary(self) -> Tree:
        # Each parting adds one to the lines that lead to the present.
        partings = np.bincount(self._parted - UNRELATED, minlength=1)
        when = np.union1d(0, np.flatnonzero(partings))
        lines = 1 + np.cumsum(partings)[when]
        kept = np.unique(np.linspace(0, when.size - 1, MOST_STEPS).round().astype(int))
        since = np.maximum(when[kept] + UNRELATED, self._born)
        parted = self._parted[: FOLLOWED - 1].copy()
        return Tree(self._born, parted, since.astype(np.int32), lines[kept].astype(np.int32))


def inherit(parted: NDArray[np.int32], ancestors: NDArray, iteration: int) -> NDArray[np.int32]:
    """`parted` after a resampling.

    Two copies of one particle part now. Other neighbours parted when their parents did, which was
    at the earliest of the partings in the rows between those.
    """
    between = np.minimum.reduceat(np.append(parted, np.int32(iteration)), ancestors)[:-1]
    between[ancestors[1:] == ancestors[:-1]] = iteration
    return between
