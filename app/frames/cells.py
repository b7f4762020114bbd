"""Binning in two steps, because most iterations change the weights and move no particle.

`locate_*` finds each particle's cell, once for each move. `tally` then adds up any weights in
those cells, which is cheap enough to do at every iteration.
"""

import numpy as np
from numpy.typing import NDArray

from fesmc.app.frames.types import Span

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
    u, v = _steps(x, x_span, HEX_COLUMNS - 1), _steps(y, y_span, HEX_ROWS - 1)
    # The nearest centre among the even rows, and among the odd rows.
    even_u, even_v = np.floor(u + 0.5), 2 * np.floor(v / 2 + 0.5)
    odd_u, odd_v = np.floor(u), 2 * np.floor(v / 2) + 1
    to_even = (u - even_u) ** 2 + 0.75 * (v - even_v) ** 2
    even = to_even <= (u - odd_u - 0.5) ** 2 + 0.75 * (v - odd_v) ** 2
    column, row = np.where(even, even_u, odd_u), np.where(even, even_v, odd_v)
    inside = (column >= 0) & (column < HEX_COLUMNS) & (row >= 0) & (row < HEX_ROWS)
    return np.where(inside, row * HEX_COLUMNS + column, HEX_ROWS * HEX_COLUMNS).astype(np.uint16)


def locate_bins(x: Floats, span: Span) -> Cells:
    """Equal bins over `span` of points of shape (panels, N), and a last cell for the rest."""
    u = _steps(x, span, BINS)
    return np.where((u >= 0) & (u <= BINS), np.minimum(u, BINS - 1), BINS).astype(np.uint16)


def tally(cells: Cells, weights: Floats, size: int) -> Floats:
    """The weight in each of the first `size` cells, shape (panels, size)."""
    return np.array([np.bincount(panel, weights, size)[:size] for panel in cells])


def _steps(values: Floats, span: Span, steps: int) -> Floats:
    return (values - span[0]) * (steps / (span[1] - span[0]))
