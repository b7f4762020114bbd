"""How time and memory grow with the exact likelihood, and how long a process takes to start.

python benchmarks/scaling.py [growth start]
"""

import subprocess
import sys
import tracemalloc
from functools import partial

import numpy as np
from common import best_time, print_header, print_row, processor

import fesmc
from fesmc.arrays import Array


def distinct_values(size: int) -> Array:
    rng = np.random.default_rng(0)
    labels = rng.choice(3, size, p=[0.25, 0.35, 0.4])
    return rng.normal(np.array([0, 3, 8])[labels], np.array([0.7, 1, 2.5])[labels])


def one_move(particles: int, observations: int) -> tuple[float, int]:
    """Seconds for one whole iteration with a move of 10 steps, and its peak bytes."""
    settings = {"move_steps": 10, "ess_threshold": 1, "threads": 1, "compression": "off"}
    tracemalloc.start()  # the kernels allocate nothing, so numpy's arrays are all there is
    run = fesmc.iterate(distinct_values(observations), particles=particles, **settings)
    next(run)
    next(run)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return best_time(lambda: next(run), 4), peak


def growth() -> None:
    print_header("Particles", "Values", "ms a move", "Ratio", "Peak MB", "Ratio")
    base = one_move(10_000, 500)
    for size in ((10_000, 500), (100_000, 500), (10_000, 5000)):
        seconds, peak = base if size == (10_000, 500) else one_move(*size)
        ratios = (f"{seconds / base[0]:.1f}", f"{peak / base[1]:.1f}")
        print_row(*size, f"{seconds * 1e3:.0f}", ratios[0], f"{peak / 1e6:.1f}", ratios[1])


def start() -> None:
    imports, first = (
        best_time(partial(subprocess.run, [sys.executable, "-c", code], check=True))
        for code in (
            "import numba, panel",
            "import fesmc, fesmc.data; next(fesmc.iterate(fesmc.data.load('hidalgo').values))",
        )
    )
    print_header("Import numba and Panel, s", "New process to first snapshot, s", "Ratio")
    print_row(f"{imports:.2f}", f"{first:.2f}", f"{first / imports:.2f}")


def main() -> None:
    print(processor())
    fesmc.warm_up()
    parts = {part.__name__: part for part in (growth, start)}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
