"""What is kept of an iteration: enough to draw it, and nothing that grows with the particles."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fesmc.smc.snapshot import Iteration

Span = tuple[float, float]

# Bins of N·w, a weight relative to the mean. One is centred on 1; the last also takes larger ones.
WEIGHT_EDGES = np.arange(-0.5, 41) / 10
_OVERHEAD = 400  # bytes of Python objects for each array of a frame


@dataclass(frozen=True, slots=True)
class Hexes:
    """Weighted counts on a hexagonal lattice that covers the window `x` by `y`.

    `shade` has shape (panels, rows, columns). It is a fractional power of each cell's weight,
    scaled so that the heaviest cell of all panels has 255.
    """

    x: Span
    y: Span
    shade: NDArray[np.uint8]
    beyond: NDArray[np.float64]  # each panel's weight outside the window


@dataclass(frozen=True, slots=True)
class Bins:
    """Weighted histograms over `span`: `mass` has one row for each label."""

    span: Span
    mass: NDArray[np.float32]


@dataclass(frozen=True, slots=True)
class Fit:
    """The fitted mixture, component by component.

    One column of data: `curves` (K, points) holds each component's density over `span`, or
    its mean along a covariate.
    More columns: `centres` and `covariances`, a row and a matrix for each, are posterior medians.
    """

    span: Span | None = None
    curves: NDArray[np.float64] | None = None
    centres: NDArray[np.float64] | None = None
    covariances: NDArray[np.float64] | None = None

    @property
    def components(self) -> int:
        return next(len(each) for each in (self.curves, self.centres) if each is not None)


class Codes(NamedTuple):
    """Equally weighted particles. A byte gives each parameter's place in its span: (d, n)."""

    spans: tuple[Span, ...]
    places: NDArray[np.uint8]


@dataclass(frozen=True, slots=True)
class Picture:
    """One weighted cloud, summarised. A model that is no mixture has only `hexes`."""

    hexes: Hexes
    marginals: tuple[Bins, ...] = ()
    orderings: NDArray[np.float64] | None = None
    rank_shares: NDArray[np.float64] | None = None
    asymmetry: float = float("nan")
    fit: Fit | None = None
    others: tuple[tuple[Hexes, tuple[Bins, ...]], ...] = ()  # for a table's later columns
    codes: Codes | None = None  # of a model with more than two parameters

    def of_column(self, column: int) -> "Picture":
        if not column:
            return self
        return replace(self, hexes=self.others[column - 1][0], marginals=self.others[column - 1][1])


@dataclass(frozen=True, slots=True)
class Followed:
    """A few particles through one iteration. Places have shape (2, panels, particles).

    They stood at `start` with `weights`, as multiples of the mean. Resampling, if any, made so many
    `copies` of each. A move, if any, took a particle from each start in `parents` to its `end`.
    """

    start: NDArray[np.float64]
    weights: NDArray[np.float64]
    copies: NDArray[np.intp] | None = None
    parents: NDArray[np.intp] | None = None
    end: NDArray[np.float64] | None = None

    @property
    def arrays(self) -> list[NDArray]:
        parts = self.start, self.weights, self.copies, self.parents, self.end
        return [part for part in parts if part is not None]


@dataclass(frozen=True, slots=True)
class Tree:
    """The ancestry of the present particles, back to iteration `born`, when theirs were drawn.

    `parted` has the iteration at which each followed particle's line parted from the next one's,
    or −1 if they are unrelated. Of all the particles, so many `lines` lead to the present `since`
    each of those iterations.
    """

    born: int
    parted: NDArray[np.int32]
    since: NDArray[np.int32]
    lines: NDArray[np.int32]


@dataclass(frozen=True, slots=True)
class StageFrame:
    """The cloud after one stage of an iteration. `weights` is a histogram of N·w."""

    name: str
    hexes: Hexes
    histogram: NDArray[np.float32]
    weights: NDArray[np.float32]
    ess: float
    distinct: int
    followed: Followed


@dataclass(frozen=True)
class Frame(Iteration):
    """Its arrays are in single precision, with NaN where there is nothing to draw."""

    sentence: str
    histogram: NDArray[np.float32]
    picture: Picture
    followed: Followed
    tree: Tree
    stages: tuple[StageFrame, ...] = ()

    @property
    def nbytes(self) -> int:
        """Roughly the memory that the frame holds."""
        picture, fit = self.picture, self.picture.fit
        arrays = [self.bin_edges, self.free_energy, self.increment, self.histogram]
        for hexes, marginals in ((picture.hexes, picture.marginals), *picture.others):
            arrays += [hexes.shade, *(bins.mass for bins in marginals)]
        arrays += [picture.codes.places] if picture.codes else []
        arrays += [fit.curves] if fit and fit.curves is not None else []
        arrays += [part for s in self.stages for part in (s.hexes.shade, s.histogram, s.weights)]
        arrays += [*self.followed.arrays, *(a for s in self.stages for a in s.followed.arrays)]
        arrays += [self.tree.parted, self.tree.since, self.tree.lines] * self.resampled
        return sum(array.nbytes + _OVERHEAD for array in arrays)
