"""`fesmc.Target` on the six targets of hard_targets.py.

    python benchmarks/targets.py accuracy   # ten seeds at the default settings
    python benchmarks/targets.py modes      # ten seeds of targets whose modes are easy to miss
    python benchmarks/targets.py workers    # one worker against two, on a likelihood of 1 ms

Each run has one core. For the accuracy, two go at a time.
"""

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import numpy as np
from common import print_header, print_row, processor
from hard_targets import ALL, Hard, planets, sinusoid, unequal_modes
from scipy import stats

import fesmc


def target(hard: Hard) -> fesmc.Target:
    laws = {f"x{i}": stats.uniform(-half, 2 * half) for i, half in enumerate(hard.half)}
    return fesmc.Target(hard.log_likelihood, laws, periodic=[f"x{i}" for i in hard.periodic])


def marked(job: tuple[str, int]) -> tuple[float, ...]:
    result = fesmc.fit(target(hard := ALL[job[0]]()), seed=job[1], progress=False)
    return (
        abs(result.log_evidence - hard.log_evidence),
        result.log_evidence_se,
        abs(result.weights @ hard.region(result.particles) - hard.share),
        result.repaired,
        bool(result.warnings),
        result.trace.evaluations[-1],
        result.trace.seconds[-1],
    )


def accuracy() -> None:
    print_header(
        "Target", "Worst error", "Within two errors", "Worst share", "Repaired", "Warned",
        "Calls", "Seconds",
    )  # fmt: skip
    with ProcessPoolExecutor(2) as pool:
        for name in ALL:
            miss, error, share, repaired, warned, *costs = np.transpose(
                list(pool.map(marked, product([name], range(1, 11))))
            )
            calls, seconds = np.median(costs, axis=1)
            print_row(
                name, f"{miss.max():.3f}", sum(miss < 2 * error), f"{share.max():.3f}",
                int(repaired.sum()), int(warned.sum()), f"{calls / 1000:,.0f}k", f"{seconds:.0f}",
            )  # fmt: skip


def modes() -> None:
    print_header("Target", "Right", "Warned", "Wrong in silence")
    cases = {
        "narrow mode": unequal_modes(narrow=0.25),
        "sinusoid": sinusoid(),
        "planets": planets(),
    }
    for name, hard in cases.items():
        runs = [fesmc.fit(target(hard), seed=seed, progress=False) for seed in range(1, 11)]
        right = [abs(r.log_evidence - hard.log_evidence) < 3 * r.log_evidence_se for r in runs]
        silent = sum(not (good or r.warnings) for good, r in zip(right, runs, strict=True))
        print_row(name, sum(right), sum(bool(r.warnings) for r in runs), silent)


def slow(point: np.ndarray) -> float:
    """Keep a core busy for a millisecond."""
    (a, b, c), end = point.tolist(), time.thread_time() + 0.001
    while time.thread_time() < end:
        pass
    return -50 * (a * a + b * b + c * c)


def workers() -> None:
    print_header("Workers", "Calls", "Seconds")
    for count in (1, 2):
        with ProcessPoolExecutor(count) as pool:
            made = fesmc.Target(slow, dict.fromkeys("abc", stats.norm()), executor=pool)
            trace = fesmc.fit(made, particles=300, progress=False).trace
        print_row(count, f"{trace.evaluations[-1]:,.0f}", f"{trace.seconds[-1]:.1f}")


if __name__ == "__main__":
    print(processor())
    for part in sys.argv[1:] or ("accuracy", "modes", "workers"):
        {"accuracy": accuracy, "modes": modes, "workers": workers}[part]()
