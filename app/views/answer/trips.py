"""Which recorded swap to show, and what to say of it."""

from typing import Any, NamedTuple

import numpy as np

from fesmc import Result
from fesmc.mixture.reporting import swaps


class Trips(NamedTuple):
    """With the bias, and then without."""

    paths: tuple[Any, ...]  # a cloud for each, whose particles are one walker's records
    counts: tuple[int, ...]  # of all the walkers' swaps
    middle: int  # the record at which the first is highest
    home: float
    sentence: str


def record(result: Result) -> Trips:
    held = swaps.last_stop(result)
    biased, plain = (swaps.walk(held, each, result.settings.seed) for each in (True, False))
    last, model, target = len(biased.states) - 1, result.model, held.target
    where = f"temperature {target.temperature:.2g}"
    where = where if target.seen is None else f"{target.seen:,} observations"
    said = "Labels still swap when this run ends. There"
    if target.progress < 1:
        said = f"Labels swap freely early in a run, and all but stop after {where}. There"
    said += (
        f", {swaps.WALKERS} particles each took {last * swaps.STRIDE:,} more steps, once with the "
        "bias and once without. A swap is a return to the usual β with the means in another order. "
    )
    walker, start, stop = 0, 0, last
    if biased.swaps:
        orders = model.cloud(np.vstack([*plain.states]), None).modes.reshape(-1, swaps.WALKERS)
        peaks = np.exp(biased.states[..., -1])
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
        said += " With these data, plain particles swap about as well."
    paths = tuple(model.cloud(w.states[start : stop + 1, walker], None) for w in (biased, plain))
    counts = len(biased.swaps), len(plain.swaps)
    return Trips(paths, counts, int(np.argmax(paths[0].beta)), biased.home, said)
