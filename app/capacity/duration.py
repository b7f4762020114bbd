"""Roughly how long a run will take, before it starts."""

import math
from typing import Any

from fesmc import Model, Settings
from fesmc.app.capacity.limits import work
from fesmc.kernels.threads import available_cores

LONG = 10.0  # seconds: a run worth warning of
_TERMS_A_SECOND = 4e9  # on one core; benchmarks/duration.py compares estimates with real runs
_MOST_CORES = 8  # more are not counted on, since part of each iteration is serial


def seconds(target: Any, settings: Settings) -> float:
    """On a machine with nothing else to do."""
    cores = min(settings.threads or _MOST_CORES, available_cores(), _MOST_CORES)
    if isinstance(target, Model):
        return work(target, settings) / _TERMS_A_SECOND
    moves = max(1.0, math.log(len(target), 300))  # more data put the posterior further away
    return moves * work(target, settings) / _TERMS_A_SECOND / cores


def in_words(time: float) -> str:
    """No more exact than the estimate is: "about 20 seconds", "about 3 hours"."""
    if time < 5:
        return "a few seconds at most"
    units = (86_400, "days"), (3600, "hours"), (60, "minutes"), (1, "seconds")
    size, unit = next(pair for pair in units if time >= 1.5 * pair[0])
    return f"about {float(f'{time / size:.1g}'):,.0f} {unit}"
