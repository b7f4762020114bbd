"""On a new machine, two other processes compile the default run's kernels into numba's cache.

That shortens the wait, and leaves this process free to serve a page: numba compiles one
function at a time, and holds the GIL for most of it. Whatever they fail at is compiled here later.
"""

import os
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from fesmc.families.gaussian.kernels import langevin
from fesmc.kernels import waits
from fesmc.kernels.compile import awaits_caching
from fesmc.kernels.threads import available_cores, check_cancelled
from fesmc.mixture.model import Mixture
from fesmc.mixture.search import Search
from fesmc.models import DoubleWell
from fesmc.settings import Settings
from fesmc.smc.grid import NO_BIAS
from fesmc.smc.problem import Target, Walk
from fesmc.smc.sampler import Sampler


def prepare() -> None:
    """Returns at once if the kernels are in the cache."""
    while any(helper.poll() is None for helper in _helpers()):
        with waits.elsewhere():
            time.sleep(0.05)
        check_cancelled()


@cache
def _helpers() -> list[subprocess.Popen]:
    if available_cores() > 1 and awaits_caching(langevin.run_steps):
        options: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        options["env"] = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-m", __name__]
        with suppress(OSError):
            return [subprocess.Popen([*command, half], **options) for half in ("moves", "rest")]
    return []


def _compile(half: str) -> None:
    settings, rng = (
        Settings(particles=64, grid="linear", move="random_walk"),
        np.random.default_rng(0),
    )
    model = Mixture.of(np.arange(200) ** 2, settings)
    particles = model.sample_start(rng, 64)
    if half == "moves":
        model.mover(1, rng)(Walk(particles), Target(1.0), NO_BIAS)
        return
    Search(model).modes()
    [*Sampler(DoubleWell(), settings).iterations()]
    _ = model.cloud(particles, None).ranks


if __name__ == "__main__":
    _compile(sys.argv[1])
