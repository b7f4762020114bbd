"""Columns of a table that say nothing of their own, and would let a component shrink to nothing."""

from dataclasses import replace

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.observations import Data
from fesmc.results.outlines import bulk
from fesmc.results.provenance import Provenance

_SPARE = 8  # rows beyond those that any linear function would fit
_LOOKED_AT = 5000


def usable(data: Data, origin: Provenance) -> tuple[Data, Provenance]:
    """Of three or more columns, without those that are constant or follow from earlier ones."""
    if (width := data.rows[0].size if len(data.rows) else 0) < 3:
        return data, origin
    blanks = ("",) * width
    origin = replace(origin, columns=origin.columns or blanks, units=origin.units or blanks)
    names, table = [*map(origin.column, range(width))], data.informative().table
    kept, said = list[int](), list[str]()
    for j, column in enumerate(table.T):
        if len(np.unique(column[~np.isnan(column)])) < 2:
            why = "every cell is missing" if np.isnan(column).all() else "it is constant"
        elif sources := _sources(table[:: -(-len(table) // _LOOKED_AT)], j, kept):
            why = f"it is a linear function of {', '.join(repr(names[i]) for i in sources)}"
        else:
            kept.append(j)
            continue
        said.append(f"{names[j]!r} is left out, since {why}.")
    if not kept:
        raise ValueError("The data are constant: no column has two different values.")
    if not said:
        return data, origin
    steps = data.resolution and tuple(data.resolution[j] for j in kept)
    data = replace(data, rows=frozen(data.rows[:, kept]), resolution=steps)
    if len(kept) == 1:  # where a row without its one cell is nothing
        data = replace(data, rows=data.rows[:, 0]).taking(~np.isnan(data.rows[:, 0]))
    about = tuple(names[j] for j in kept), tuple(origin.units[j] for j in kept)
    fitted = Provenance(origin.name, *about, origin.description, origin.credit)
    fitted = replace(fitted, left_out=tuple(said), kept=tuple(kept), notes=origin.notes)
    return data, fitted


def _sources(table: Array, column: int, earlier: list[int]) -> list[int]:
    """Those that give this column to within all their rounding. Few rows may be whole in all."""
    for others in [*([i] for i in earlier), earlier][: len(earlier) + (len(earlier) > 1)]:
        part = table[:, [*others, column]]
        if len(part := part[~np.isnan(part).any(axis=1)]) < len(others) + _SPARE:
            continue
        low, high = np.transpose([*map(bulk, part.T)])  # one wild row would line any columns up
        part = part[((low <= part) & (part <= high)).all(axis=1)]
        if not (len(part) and np.abs(part).max() < 1e100 and (sds := part.std(axis=0)).min() > 0):
            continue
        unit, steps = (part - part.mean(axis=0)) / sds, np.array([*map(_last_digit, part.T)]) / sds
        slopes = np.linalg.lstsq(unit[:, :-1], unit[:, -1])[0]
        rounding = np.square(steps * np.append(slopes, 1)).sum() / 12
        if (left := np.var(unit[:, -1] - unit[:, :-1] @ slopes)) < min(2 * rounding + 1e-12, 0.01):
            return [i for i, slope in zip(others, slopes, strict=True) if slope**2 > left + 1e-12]
    return []


def _last_digit(column: Array) -> float:
    """The largest power of ten, up to 1, that all values are multiples of."""
    powers = (10.0**-places for places in range(9))
    return next((p for p in powers if np.abs(column / p - np.round(column / p)).max() < 1e-4), 0.0)
