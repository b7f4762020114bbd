"""Checking, standardising and ordering the data of a mixture."""

from collections import deque
from typing import Any

import numpy as np

from fesmc.arrays import Array, frozen


def check_values(values: Any, components: int) -> Array:
    """The data as a read-only array (n,) or (n, 2), or a ValueError that names the cause."""
    if isinstance(values, str | bytes):
        raise ValueError("The data must be numbers. Use fesmc.data.load or fesmc.data.read first.")
    if hasattr(values, "credit"):  # a Dataset
        values = values.values
    try:
        if np.asarray(values).dtype.kind in "cmM":
            raise TypeError("they are complex numbers, dates or durations")
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"The data must be one or two columns of numbers: {error}") from None
    if np.ma.is_masked(values):
        array[np.ma.getmaskarray(values)] = np.nan
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim == 0 or array.shape[1:] not in ((), (2,)):
        raise ValueError(f"The data must have shape (n,) or (n, 2), not {array.shape}.")
    if len(array) < (fewest := max(3, components)):
        raise ValueError(
            f"Too few points: {len(array)}, where K = {components} needs at least {fewest}."
        )
    table = array.reshape(len(array), -1)
    for test, what in ((np.isnan, "NaN (missing)"), (np.isinf, "infinite")):
        if len(rows := np.flatnonzero(test(table).any(axis=1))):
            raise ValueError(
                f"The data hold {what} values in {len(rows):,} of {len(table):,} rows, "
                f"the first at index {rows[0]}. Remove those rows."
            )
    for number, column in enumerate(table.T, start=1):
        subject = "The data are" if array.ndim == 1 else f"Column {number} is"
        if column.min() == column.max():
            raise ValueError(f"{subject} constant: every value is {column[0]:g}.")
        if np.abs(column).max() > 1e100 or np.ptp(column) < 1e-100:
            raise ValueError(f"{subject} too large or too small to square. Change the units.")
    if array.ndim == 2 and 1 - np.corrcoef((table / np.ptp(table, axis=0)).T)[0, 1] ** 2 < 1e-14:
        raise ValueError("The two columns lie on one straight line. Fit one of them alone.")
    return frozen(array)


def standardise(table: Array) -> tuple[Array, Array, Array]:
    """Centre each column on its mean and divide by its range: (values, means, ranges).

    The values are then rounded to a grid 10,000 times finer than their close neighbours. That
    wipes out the last bits, which depend on the units, so that other units give the same run.
    """
    lowest, spread = table.min(axis=0), np.ptp(table, axis=0)
    unit = (table - lowest) / spread
    offset = unit.mean(axis=0)
    for column, shift in zip(unit.T, offset, strict=True):
        close = np.quantile(_gaps(column)[0], 0.1)
        grid = 2.0 ** np.clip(np.floor(np.log2(close * 1e-4)), -46, -24)
        column[:] = np.round((column - shift) / grid) * grid
    return unit, lowest + offset * spread, spread


def _gaps(column: Array) -> tuple[Array, Array]:
    """Gaps between distinct values, and those values' counts. Float noise separates none."""
    gaps = np.diff(np.sort(column))
    real = gaps > 1e-14 * np.ptp(column)
    return gaps[real], np.diff(np.flatnonzero(np.concatenate([[True], real, [True]])))


def rounding_step(column: Array) -> float:
    """The step that a column seems rounded to; 0 without ties, when rounding does no harm."""
    gaps, counts = _gaps(column)
    tied = counts > 1
    if not tied.any():
        return 0.0
    if counts[tied].sum() > len(column) / 2 and tied.sum() > 2:
        # Densely tied values lie one step from a neighbour, whatever a few stray ones do.
        nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
        typical = np.quantile(nearest[tied], 0.5, weights=counts[tied], method="inverted_cdf")
        if typical > 1.5 * gaps.min() and np.mean(gaps < 0.9 * typical) < 0.25:
            return float(typical)
    smallest = np.sort(gaps)[:50]
    for parts in range(1, 101):  # the largest step that the small gaps are all multiples of
        multiples = smallest / smallest[0] * parts
        if np.abs(multiples - np.round(multiples)).max() < 1e-3:
            return float(smallest[0] / parts)
    return float(smallest[0])


def van_der_corput(table: Array) -> Array:
    """Row numbers: the lower median, then the medians of the two halves, and so on.

    With two columns, successive halvings alternate between them, as in a k-d tree.
    """
    order = []
    waiting = deque([(np.lexsort(table.T[::-1]), 0)])
    while waiting:
        rows, depth = waiting.popleft()
        if table.shape[1] == 2 and len(rows) > 1:
            rows = rows[np.argsort(table[rows, depth % 2], kind="stable")]
        middle = (len(rows) - 1) // 2
        order.append(rows[middle])
        waiting.extend(
            (half, depth + 1) for half in (rows[:middle], rows[middle + 1 :]) if len(half)
        )
    return np.array(order)


def arrange(table: Array, order: str, rng: np.random.Generator) -> Array:
    """Row numbers in the order that IBIS adds them."""
    if order == "van_der_corput":
        return van_der_corput(table)
    if order == "random":
        return rng.permutation(len(table))
    return np.lexsort(table.T[::-1]) if order == "sorted" else np.arange(len(table))
