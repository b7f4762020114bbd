"""A search for the peaks of a density, which can find a mode that only one particle has seen."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array
from fesmc.kernels.threads import check_cancelled
from fesmc.smc.learned.blas import one_thread
from fesmc.smc.learned.shapes import Piece
from fesmc.tuning import LEARNING

Height = Callable[[Array], Array]  # a log density, from points (..., d) to (...)
Excess = Callable[[Array, Array], Array]  # of parameters' values and their log likelihoods

_LENGTHS = np.array([3, 1, 0.3, 0.1, 1e-2, 1e-3, 1e-4, 1e-6])
_REACHES = np.geomspace(1e-9, 1, 19)
_ROOM = 1_000_000  # numbers in an array
_NUDGE, _MOST_STEPS, _DRAWS = 1e-7, 60, 64


class Peak(NamedTuple):
    piece: Piece  # a Gaussian of its place and width
    log_mass: float  # around it, roughly
    reached: Array  # which of the climbs ended there


def climb(height: Height, starts: Array, scale: Array, floor: float) -> tuple[Array, Array]:
    """Return the ends and their heights. `scale` is each variable's spread at the run's start."""
    batches = np.array_split(
        starts / scale, min(1 + starts.size * len(scale) // _ROOM, len(starts))
    )
    ends = (ascend(lambda y: height(y * scale), batch, floor) for batch in batches)
    points, heights = map(np.concatenate, zip(*ends, strict=True))
    return points * scale, heights


def weigh(
    height: Height, points: Array, heights: Array, scale: Array, floor: float, rng: Generator
) -> list[Peak]:
    """Return the highest peaks above `floor`, from the ends of the climbs."""
    heights, found = heights.copy(), list[Peak]()
    while len(found) < LEARNING.peaks and heights.max() > floor:
        best = heights.argmax()
        piece = _laplace(height, points[best], heights[best], scale)
        draws = piece.points(rng.standard_normal((len(scale), _DRAWS)))
        ratios = height(draws.T) - piece.log_density(draws)
        same = piece.log_density(points.T) > piece.log_height - len(scale)
        found.append(Peak(piece, np.logaddexp.reduce(ratios) - np.log(_DRAWS), same))
        heights[same] = -np.inf
    return found


@one_thread()
def excess(values: Array, heights: Array) -> Excess:
    """How far a point stands above the quadratic that fits these. Another mode's foot does."""
    rows = np.flatnonzero(np.isfinite(heights))[: LEARNING.sample]
    centre, spread = values.mean(axis=0), values.std(axis=0) + 1e-300
    size, x = len(centre), (values[rows] - centre) / spread
    i, j = np.triu_indices(size) if 2 * size**2 < len(rows) else np.diag_indices(size)
    features = np.nan_to_num(np.column_stack([np.ones(len(x)), x, x[:, i] * x[:, j]]))
    fitted, bowl = np.linalg.lstsq(features, heights[rows])[0], np.zeros((size, size))
    bowl[i, j] = fitted[1 + size :]

    @one_thread()
    def above(values: Array, heights: Array) -> Array:
        x = (values - centre) / spread
        found = heights - np.einsum("ni,ni->n", x, x @ bowl + fitted[1 : 1 + size])
        return np.fmax(found, -np.inf)

    return above


def stride(height: Height, point: Array, scale: Array) -> Array:
    """Climb along the axes, in steps of many lengths.

    That needs no slope, so it crosses the level stretches that whole numbers make.
    """
    lengths = np.geomspace(1 / 8, 64, 10)
    steps = np.multiply.outer([*lengths, *-lengths], np.diag(scale)).reshape(-1, len(scale))
    for _ in range(400):
        tries = np.vstack([point, point + steps])
        if not (best := height(tries).argmax()):
            break
        point = tries[best]
    return point


def scan(
    height: Height, points: Array, heights: Array, draws: Array, rng: Generator
) -> tuple[Array, Array]:
    """Give each variable in turn the best of some values from the `draws`, if that is a gain."""
    points, heights = points.copy(), heights.copy()
    for rows in np.array_split(np.arange(len(points)), 1 + points.size * LEARNING.scanned // _ROOM):
        for axis in rng.permutation(points.shape[1]):
            check_cancelled()
            tries = points[rows, None].repeat(1 + LEARNING.scanned, axis=1)
            tries[:, 1:, axis] = rng.choice(draws[:, axis], (len(rows), LEARNING.scanned))
            reached = np.column_stack([heights[rows], height(tries[:, 1:])])
            points[rows] = tries[np.arange(len(rows)), reached.argmax(axis=1)]
            heights[rows] = reached.max(axis=1)
    return points, heights


def step_cost(size: int) -> int:
    """Return the calls in one step of a climb with so many variables."""
    return size + len(_LENGTHS)


def ascend(height: Height, points: Array, floor: float) -> tuple[Array, Array]:
    """BFGS from every point at once, so that the density is asked for in large batches.

    A climb is given up once it is too slow to reach `floor`.
    """
    (count, size), points = points.shape, points.copy()
    unit, heights = np.eye(size), height(points)
    # Each axis starts with its own scale, since a frequency's can be a millionth of the others'.
    up, down = (height(points[:, None] + side * 10 * _NUDGE * unit) for side in (1, -1))
    bends = np.abs(up + down - 2 * heights[:, None]) / (10 * _NUDGE) ** 2
    bends = np.nan_to_num(bends + np.abs(up - down) / (20 * _NUDGE), posinf=0)
    inverse, live = unit / (1 + bends[:, None]), np.arange(count)
    steps = slopes = np.zeros((count, size))
    for turn in range(_MOST_STEPS):
        check_cancelled()
        before, x = slopes, points[live]
        slopes = (height(x[:, None] + _NUDGE * unit) - heights[live, None]) / _NUDGE
        slopes[~np.isfinite(slopes)] = 0
        change = before - slopes
        bend = np.einsum("ni,ni->n", steps, change)
        s, y, rho = steps[good := bend > 0], change[good], 1 / bend[good, None, None]
        left = unit - rho * s[:, :, None] * y[:, None]
        inverse[good] = left @ inverse[good] @ left.mT + rho * s[:, :, None] * s[:, None]
        tries = _LENGTHS[:, None] * np.einsum("nij,nj->ni", inverse, slopes)[:, None]
        tries /= np.maximum(np.abs(tries).max(axis=2, keepdims=True), 1)
        reached = height(x[:, None] + tries)
        steps, gains = tries[np.arange(len(x)), reached.argmax(axis=1)], reached.max(axis=1)
        gains -= heights[live]
        better = gains > 0
        points[live[better]] += steps[better]
        heights[live[better]] += gains[better]
        needed = (floor - heights[live]) / _MOST_STEPS if turn > 4 else 0
        going = gains > np.maximum(needed, 1e-3 if turn > 1 else 0)
        live, inverse, steps, slopes = live[going], inverse[going], steps[going], slopes[going]
        if not len(live):
            break
    return points, heights


def _laplace(height: Height, peak: Array, top: float, scale: Array) -> Piece:
    """By differences over about a standard deviation. It is nowhere wider than `scale`."""

    def fall(steps: Array) -> Array:
        return np.clip(2 * top - height(peak + steps) - height(peak - steps), -1e6, 1e6)

    falls = fall(_REACHES[:, None, None] * np.diag(scale))
    rows = np.maximum(np.minimum.accumulate(falls < 1).sum(axis=0) - 1, 0)
    reach, own = _REACHES[rows], falls[rows, np.arange(len(peak))]
    steps, curvature = np.diag(reach * scale), np.diag(own)
    if len(peak) > 1:
        i, j = np.triu_indices(len(peak), 1)
        curvature[i, j] = curvature[j, i] = (fall(steps[i] + steps[j]) - own[i] - own[j]) / 2
    precisions, axes = np.linalg.eigh(curvature / np.outer(reach, reach))
    return Piece.gaussian(peak, np.sqrt(np.maximum(precisions, 1))[:, None] * axes.T / scale)
