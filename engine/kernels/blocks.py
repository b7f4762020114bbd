"""Copying a block of particles between numpy arrays and lanes."""

from fesmc.arrays import Array
from fesmc.kernels.compile import inline
from fesmc.kernels.lanes import WIDTH, Rows, numbers


@inline
def load(rows: Rows, row: int, source: Array, first: int) -> None:
    """Fill one row from `source[first:]`. Spare lanes repeat the last number."""
    flat, piece = numbers(rows), source[first : first + WIDTH]
    if len(piece) == WIDTH:
        for lane in range(WIDTH):
            flat[row * WIDTH + lane] = piece[lane]
    else:
        for lane in range(WIDTH):
            flat[row * WIDTH + lane] = piece[min(lane, len(piece) - 1)]


@inline
def store(rows: Rows, row: int, destination: Array, first: int) -> None:
    """Write one row to `destination[first:]`, as far as that goes."""
    flat, piece = numbers(rows), destination[first : first + WIDTH]
    for lane in range(len(piece)):
        piece[lane] = flat[row * WIDTH + lane]
