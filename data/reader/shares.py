"""How a column shows that it holds counts or shares: by its name, or by what it adds up to."""

import re

import numpy as np

from fesmc.data.dataset import Array
from fesmc.data.reader.cells import Stored, is_whole, rough_values

# Each is matched against a column's name and unit, in lower case.
COUNT = re.compile(
    r"counts?|freq\.?|frequency|frequencies|tally|occurrences|anzahl|häufigkeit|effectifs?"
    r"|fréquence|frecuencia|frequenza|aantal"
)
MAYBE_COUNT = re.compile(r"n|f|number|num|(?:n|no\.?|number)[ _]of[ _].*|n_.*|.*[ _]counts?")
SHARE = re.compile(
    r"[%‰]|per ?cent|pct|pro[cz]ent|pou?rcent|mille\b|share|proportion|fraction|anteil"
    r"|probab|densit|\brel(?:[ ._]|ativ)"
)
RUNNING = re.compile(r"[ck]umul|(?<![^\W_])[ck]um|running")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,]\d{3})+")


def are_whole(weights: Array) -> bool:
    return not np.any(np.abs(weights - np.round(weights)) > 0)


def without_thousands(cells: list[str]) -> list[str]:
    """Among counts such as 40 and 160, "1.200" and "1,200" can only be 1200."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    grouped = (_GROUPED.fullmatch(cell) and not isinstance(cell, Stored) for cell in marked)
    if not (marked and all(grouped) and any(is_whole(cell) and int(cell) for cell in cells)):
        return cells
    if as_shares(rough_values(cells)) is not None:
        return cells
    return [re.sub("[.,]", "", cell) for cell in cells]


def climbs_to_a_whole(weights: Array, steeply: bool = True) -> bool:
    """Whether the numbers rise to 1, 100 or 1000 by uneven steps, as a running total does.

    The last step may be the largest only if they may climb `steeply`.
    """
    known = weights[~np.isnan(weights)]
    steps = np.diff(known, prepend=0)
    if len(known) < 4 or known[-1] not in ((100,) if are_whole(known) else (1, 100, 1000)):
        return False
    return bool(
        steps.min() >= 0 and np.ptp(steps[1:]) > 1e-9 and (steeply or steps[-1] < steps.max())
    )


def as_shares(weights: Array, widths: Array | None = None, off: float = 3) -> Array | None:
    """Each row's part of the whole, if the numbers add up to 1, 100 or 1000.

    They may also be a density over classes of these `widths`. Whole percentages may miss 100 by
    as much as `off`, if there are enough of them.
    """
    given = np.nan_to_num(weights)
    if np.count_nonzero(given) < 2 or given.max() > 1e9:
        return None
    digits = next((d for d in range(6) if np.abs(given - given.round(d)).max() < 1e-6 / 10**d), 6)
    slack = len(given) / 2 / 10**digits  # the most that rounding can add or lose
    if digits == 0:
        return weights if abs(given.sum() - 100) <= min(slack, off) else None
    for whole, most in ((1, 0.2), (100, 3), (1000, 3)):
        if abs(given.sum() - whole) <= min(slack, most):
            return weights
        if widths is not None and np.isfinite(widths).any() and whole < 1000:
            typical = float(np.nanmedian(widths))
            areas = weights * np.nan_to_num(widths, nan=typical)
            if abs(np.nansum(areas) - whole) <= min(slack * typical, whole / 30):
                return areas
    return None
