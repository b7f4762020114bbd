"""Which recorded swap to show, and what to say of it."""

from typing import Any, NamedTuple

import numpy as np

from fesmc import Result
from fesmc.mixture import swaps


class Trips(NamedTuple):
    """With the bias, and then without."""

    paths: tuple[Any, ...]  # a cloud for each, whose particles are one walker's records
    counts: tuple[int, ...]  # of all the walkers' swaps
    middle: int  # the record at which the first is highest
    home: float
    sentence: str


def record(result: Result) -> Trips:
    biased, plain = (swaps.walk(result, each) for each in (True, False))
    last, model = len(biased.states) - 1, result.model
    said = (
        f"After the run, {swaps.WALKERS} particles of the posterior each took "
        f"{last * swaps.STRIDE:,} more steps: once with the bias, and once without. A swap is a "
        "return to the posterior's range of β with the means in another order. "
    )
    walker, start, stop = 0, 0, last
    if biased.swaps:
        by_length = sorted(biased.swaps, key=lambda swap: swap.back - swap.left)
        walker, left, back = by_length[len(by_length) // 4]  # short enough to follow
        margin = max((back - left) // 4, 3)
        start, stop = max(left - margin, 0), min(back + margin, last)
        said += "Here is one that was recorded, and the same particle's steps without the bias."
    else:
        said += "None swapped with the bias in that time. Here is the first particle."
    if len(plain.swaps) >= max(len(biased.swaps), 1):
        said += " These components overlap enough to swap with no help."
    paths = tuple(model.cloud(w.states[start : stop + 1, walker], None) for w in (biased, plain))
    counts = len(biased.swaps), len(plain.swaps)
    return Trips(paths, counts, int(np.argmax(paths[0].beta)), biased.home, said)
