"""Which recorded swap to show, and what to say of it."""

from typing import NamedTuple

import numpy as np

from fesmc import Result
from fesmc.arrays import Array
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.reporting import swaps


class Trips(NamedTuple):
    """With the bias, and then without."""

    paths: tuple[MixtureCloud, ...]  # a cloud for each, whose particles are one walker's records
    counts: tuple[int, ...]  # of all the walkers' swaps
    middle: int  # the record at which the first is highest on the free energy
    usual: Array  # (n, 2): the ends of each stretch of the coordinate that is usual
    sentence: str


def record(result: Result) -> Trips:
    held = swaps.last_stop(result)
    biased, plain = (swaps.walk(held, each, result.settings.seed) for each in (True, False))
    last, model, target = len(biased.states) - 1, held.model, held.target
    where = f"temperature {target.temperature:.2g}"
    where = where if target.seen is None else f"{target.seen:,} observations"
    said = "Labels still swap when this run ends. There"
    if target.progress < 1:
        said = f"Labels swap freely early in a run, and all but stop after {where}. There"
    said += (
        f", {swaps.WALKERS} particles each took {last * swaps.STRIDE:,} more steps, once with the "
        f"bias and once without. A swap is a return to the usual {model.coordinate_name} with the "
        "means in another order. "
    )
    walker, start, stop, peaks = 0, 0, last, held.bias.values[biased.bins]
    if biased.swaps:
        orders = model.cloud(np.vstack([*plain.states]), None).modes.reshape(-1, swaps.WALKERS)
        # The highest climb, of a walker that kept its order without the bias if there is one.
        walker, left, back = max(
            biased.swaps,
            key=lambda s: (not np.ptp(orders[:, s.walker]), peaks[s.left : s.back, s.walker].max()),
        )
        margin = max((back - left) // 3, 5)
        start, stop = max(left - margin, 0), min(back + margin, last)
        said += "Here is one that was recorded, and the same particle's steps without the bias."
    else:
        said += "None swapped with the bias in that time. Here is the first particle."
    if 2 * len(plain.swaps) >= max(len(biased.swaps), 1):
        said += " The bias does not make swaps much more common here."
    paths = tuple(model.cloud(w.states[start : stop + 1, walker], None) for w in (biased, plain))
    counts = len(biased.swaps), len(plain.swaps)
    edges = np.pad(
        held.bias.grid.edges * model.coordinate_unit, 1, constant_values=(-np.inf, np.inf)
    )
    usual = edges[np.diff(held.usual, prepend=False, append=False)].reshape(-1, 2)
    return Trips(paths, counts, int(peaks[start : stop + 1, walker].argmax()), usual, said)
