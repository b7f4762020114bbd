"""On a new machine, two processes compile the default run's kernels into numba's cache.

They work through one list from its two ends, so whichever is done first has seen all compiled.
A run in the background leaves both halves to others, since numba holds the GIL, and this process
has a page to serve. Whatever they fail at is compiled here later.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from fesmc.kernels import waits
from fesmc.kernels.matching import match_greedily
from fesmc.kernels.threads import available_cores, check_cancelled
from fesmc.mixture.checking.search import Search
from fesmc.mixture.kernels.moves import langevin
from fesmc.mixture.model import Mixture
from fesmc.models import DoubleWell
from fesmc.settings import Settings
from fesmc.smc.grid import NO_BIAS
from fesmc.smc.moves import Mover
from fesmc.smc.paths import usual_parts
from fesmc.smc.problem import Distribution, Walk
from fesmc.smc.sampler import Sampler, sequence

_helpers: list[subprocess.Popen] = []
_starting = threading.Lock()


def prepare() -> None:
    """Returns at once if the kernels are in the cache."""
    alone = threading.current_thread() is threading.main_thread()
    with _starting:
        if not _helpers and available_cores() > 1 and langevin.awaits_caching():
            with suppress(OSError):
                _helpers.extend(map(_start, [-1] if alone else [1, -1]))
    if len(_helpers) == 1 and _helpers[0].returncode is None:
        try:
            _compile(1)
        finally:
            _dismiss()
    while _helpers and all(helper.poll() is None for helper in _helpers):
        with waits.elsewhere():
            time.sleep(0.05)
        check_cancelled()
    _dismiss()


def _start(direction: int) -> subprocess.Popen:
    options: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    options["env"] = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.Popen([sys.executable, "-m", __name__, str(direction)], **options)


def _dismiss() -> None:
    for helper in _helpers:
        helper.kill()
        helper.wait()


def _compile(direction: int) -> None:
    settings = Settings(particles=64, grid="linear", move="random_walk")
    model, rng = Mixture.of(np.arange(200) ** 2, settings), np.random.default_rng(0)
    particles, table, labels = model.sample_start(rng, 64), np.ones((1, 1)), np.zeros((1, 1), int)
    parts = *usual_parts(well := DoubleWell(), settings), Mover(well, settings, rng)
    tasks: list[Callable[[], object]] = [
        lambda: model.mover(1, rng)(Walk(particles), Distribution(1.0), NO_BIAS),
        lambda: match_greedily(table[None], table, table, labels[0], labels, table[0], 0, 0),
        lambda: model.cloud(particles, None).ranks,
        lambda: model.likelihood_at(particles, Distribution(1.0)),
        lambda: [*sequence(Sampler(well, settings, rng, *parts))],
        lambda: Search(model).modes,
    ]
    for task in tasks[::direction]:
        task()


if __name__ == "__main__":
    _compile(int(sys.argv[1]))
