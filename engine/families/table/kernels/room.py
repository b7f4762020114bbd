"""The arrays that the kernels read, and those that they work in."""

import threading
from typing import Any, NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.observations import MOST_SAMPLES
from fesmc.settings import MOST_COLUMNS, MOST_COMPONENTS

BLOCK = 128  # rows whose distances are worked out together


class Rows(NamedTuple):
    """Rows that lack the same cells stand together, and share the work that those need."""

    cells: Array  # (columns, rows), with 0 for a missing one
    gaps: Array  # of each row: a bit for each missing cell
    samples: Array  # of each row
    blur: Array  # of each column: the variance of its rounding, where that is allowed for
    blurred: bool  # whether any column has that
    labels: Array  # for a sweep to fill in: each row's component,
    distances: Array  # and its squared distance from that

    @classmethod
    def of(cls, values: Array, samples: Array, blur: Array) -> tuple["Rows", Array]:
        """With the place of each among the values."""
        gaps = np.isnan(values) @ 2 ** np.arange(values.shape[1])
        order = np.argsort(gaps, kind="stable")
        cells = np.nan_to_num(values[order]).T.copy()
        unused = np.empty(0, int), np.empty(0)
        return cls(cells, gaps[order], samples[order], blur, bool(blur.any()), *unused), order

    def for_a_sweep(self) -> "Rows":
        size = len(self.gaps)
        return self._replace(labels=np.empty(size, int), distances=np.empty(size))


class Summaries(NamedTuple):
    """All that matters of each particle's rows, once their labels and gaps are drawn."""

    members: Array  # (N, K, samples)
    sums: Array  # (N, K, 1 + columns, 1 + columns), as in a room


# One thread's workspace is a record, which a kernel passes on as a single pointer.
# The search tries one component more than a run has.
_K, _D, _WIDE = MOST_COMPONENTS + 1, MOST_COLUMNS, MOST_COLUMNS + 1
_ROOM = np.dtype(
    [
        ("columns", int),
        ("samples", int),
        # Each component's law:
        ("levels", float, (_K, MOST_SAMPLES)),  # log proportions
        ("means", float, (_K, _D)),
        ("roots", float, (_K, _D, _D)),  # lower triangular R, of the precision RᵀR
        ("precisions", float, (_K, _D, _D)),
        ("freedom", float, _K),  # ν, which is infinite for a Gaussian
        ("sureness", float, _K),  # a prediction's degrees of freedom; infinite if θ is given
        # Of a block of rows:
        ("terms", float, (_K, BLOCK)),  # log of proportion × density
        ("squares", float, (_K, BLOCK)),  # squared Mahalanobis distances
        *((name, float, BLOCK) for name in ("line", "peaks", "totals")),
        # Of each component's members:
        ("members", float, _K),
        ("by_sample", float, (_K, MOST_SAMPLES)),
        ("sums", float, (_K, _WIDE, _WIDE)),  # of the products of (1, row) with itself
        ("waiting", float, (_K, _WIDE, BLOCK)),  # whole rows that are not yet in those,
        ("waited", int, _K),  # and how many
        # Of the matter in hand:
        ("factor", float, (_D, _D)),  # Cholesky's, of a scatter or a precision's missing part
        ("inverse", float, (_D, _D)),
        ("missing", int, _D),  # which cells a row lacks
        ("row", float, _WIDE),
        ("pull", float, _D),
    ]
)
Room = Any  # in annotations: one such record
_threads = threading.local()


def room_for(columns: int, samples: int = 1) -> Array:
    """The calling thread's, in an array of one."""
    if not hasattr(_threads, "room"):
        _threads.room = np.zeros(1, _ROOM)
    _threads.room["columns"], _threads.room["samples"] = columns, samples
    return _threads.room
