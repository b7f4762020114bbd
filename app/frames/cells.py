"""Binning in two steps, because most iterations change the weights and move no particle.

`locate_*` finds each particle's cell, once for each move. `tally` then adds up any weights in
those cells, which is cheap enough to do at every iteration. The kernels release the GIL.
"""

import numpy as np
from numpy.typing import NDArray

from fesmc.app.frames.types import Span
from fesmc.arrays import frozen
from fesmc.kernels.compile import Kernel

# Regular hexagons in a plot about 1.6 times as wide as it is high.
HEX_COLUMNS, HEX_ROWS = 48, 35
BINS = 60

Cells = NDArray[np.uint16]
Floats = NDArray[np.float64]


def locate_hexes(x: Floats, y: Floats, x_span: Span, y_span: Span) -> Cells:
    """Cells, shape (panels, N), of points of shape (panels, N).

    The centre of cell (row, column) is `row` steps up and `column` steps along from the window's
    lower left corner, and half a step further along in odd rows. Points outside the window share
    one last cell.
    """
    return _locate_hexes(_tidy(x), _tidy(y), *x_span, *y_span)


def locate_bins(x: Floats, span: Span) -> Cells:
    """Equal bins over `span` of points of shape (panels, N), and a last cell for the rest."""
    return _locate_bins(_tidy(x), *span)


def tally(cells: Cells, weights: Floats, size: int) -> Floats:
    """The weight in each of the first `size` cells, shape (panels, size)."""
    return _tally(cells, frozen(weights.view()), size + 1)[:, :size]


def _tidy(values: Floats) -> Floats:
    """One array type for each kernel, so that each compiles once."""
    return np.require(values, np.float64, ["C", "W"])


@Kernel
def _locate_hexes(x: Floats, y: Floats, x0: float, x1: float, y0: float, y1: float) -> Cells:
    cells = np.empty(x.shape, np.uint16)
    x_scale, y_scale = (HEX_COLUMNS - 1) / (x1 - x0), (HEX_ROWS - 1) / (y1 - y0)
    for panel in range(x.shape[0]):
        for n in range(x.shape[1]):
            u, v = (x[panel, n] - x0) * x_scale, (y[panel, n] - y0) * y_scale
            # The nearest centre among the even rows, and among the odd rows.
            even_u, even_v = np.floor(u + 0.5), 2 * np.floor(v / 2 + 0.5)
            odd_u, odd_v = np.floor(u), 2 * np.floor(v / 2) + 1
            to_even = (u - even_u) ** 2 + 0.75 * (v - even_v) ** 2
            to_odd = (u - odd_u - 0.5) ** 2 + 0.75 * (v - odd_v) ** 2
            column = even_u if to_even <= to_odd else odd_u
            row = even_v if to_even <= to_odd else odd_v
            inside = (column >= 0) & (column < HEX_COLUMNS) & (row >= 0) & (row < HEX_ROWS)
            cells[panel, n] = int(row * HEX_COLUMNS + column if inside else HEX_ROWS * HEX_COLUMNS)
    return cells


@Kernel
def _locate_bins(x: Floats, low: float, high: float) -> Cells:
    cells = np.empty(x.shape, np.uint16)
    scale = BINS / (high - low)
    for panel in range(x.shape[0]):
        for n in range(x.shape[1]):
            u = (x[panel, n] - low) * scale
            cells[panel, n] = int(min(u, BINS - 1) if (u >= 0) & (u <= BINS) else BINS)
    return cells


@Kernel
def _tally(cells: Cells, weights: Floats, size: int) -> Floats:
    totals = np.zeros((cells.shape[0], size))
    # Neighbouring particles often share a cell, and each addition would wait for the one before.
    # Four streams, from the four quarters of the cloud, keep the processor busy.
    quarter = weights.size // 4
    for panel in range(cells.shape[0]):
        row, total = cells[panel], totals[panel]
        for first in range(quarter):
            for stream in range(4):
                n = np.uint64(first + stream * quarter)
                total[row[n]] += weights[n]
        for last in range(4 * quarter, weights.size):
            total[row[last]] += weights[last]
    return totals
