"""Rows that were written more than once, as after a careless merge of two tables.

A component can shrink onto the copies of one row, and gain without limit. A few such components
pull β to 0, which leaves room for only one that is wide. So copies both make groups and hide them.
"""

from dataclasses import replace

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.observations import Data

_FEWEST = 5  # repeated rows. Fewer cannot outweigh the prior of the one wide component.
_SPARE_LEVELS = 8  # so that a few points, each seen many times, are not taken for copies


def originals(table: Array) -> Array:
    """Return a mask that leaves out the copies which rounding cannot explain.

    Rounding is ruled out if two of the columns each have many different values, over half as many
    as there are different rows. A row that occurs far more often than the other repeated ones, such
    as a row of zeros, keeps its share of the data.
    """
    kept = np.ones(len(table), bool)
    rows = np.nan_to_num(table, nan=np.inf)[order := np.lexsort(table.T)]
    starts = np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]).any(axis=1)))
    times = np.diff(starts, append=len(rows))
    if len(repeated := times[times > 1]) < _FEWEST:
        return kept
    if sorted(len(np.unique(column)) for column in rows.T)[-2] > len(starts) / 2 + _SPARE_LEVELS:
        ends = starts + np.maximum(times // int(np.median(repeated)), 1)
        kept[order] = np.arange(len(rows)) < ends.repeat(times)
    return kept


def among(data: Data) -> Array:
    """Return a mask of the copies. Equal rows from different samples are not copies.

    Data of one column, and data that come with counts, are taken to have no copies.
    """
    if data.counts is not None or data.table.shape[1] < 2:
        return np.zeros(len(data.rows), bool)
    samples = [] if data.samples is None else [data.samples.of_rows]
    return ~originals(np.column_stack([data.table, *samples]))


def counted_once(data: Data) -> tuple[Data, str]:
    """Give each copy a count of 0. Also return a note, which is empty if there are no copies."""
    if not (copies := among(data)).any():
        return data, ""
    note = (
        f"{copies.sum():,} of the {len(copies):,} rows are exact copies of others, and were not "
        "counted again. If they were measured separately, fix the number of components."
    )
    return replace(data, counts=frozen((~copies).astype(np.int64))), note
