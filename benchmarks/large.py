"""Default fits of small and large data, in units of H: the Hidalgo fit at commit 9b1d96d.

    python benchmarks/large.py [time] [accuracy]

Each fit has a process of its own, for its peak memory. Accuracy is against importance sampling on
the exact values, which takes some minutes. "Cores busy" is processor time over elapsed time, on
two threads. No thread spins, so it is the gain that cores would give if neither slowed the other.
"""

import contextlib
import functools
import io
import json
import os
import resource
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import importance
from common import best_time, print_header, print_row, processor

import fesmc
from fesmc import data

BASELINE = "9b1d96d"
ONE = [0.5, 0.3, 0.2], [0, 3, 8], [1, 0.6, 1.5]
TWO = [0.5, 0.3, 0.2], [[0, 0], [3, 2], [6, -1]], [[1, 1], [0.6, 1], [1.5, 0.8]], [0.5, 0, -0.5]
PEAK = [0.6, 0.395, 0.005], [0, 3, 1], [1, 1, 0.001]
SPOT = [0.6, 0.395, 0.005], [[0, 0], [3, 2], [1, 1]], [[1, 1], [0.6, 1], [0.01, 0.01]], [0.5, 0, 0]
CASES = {  # the data, K, and the most H allowed
    "Hidalgo, K = 3": ("hidalgo", 3, 0.7),
    "Galaxy, K = 6": ("galaxy", 6, 1.5),
    "1,000 values": ((1000, *ONE), 3, 1.5),
    "10,000 values": ((10_000, *ONE), 3, 3),
    "1,000,000 values": ((10**6, *ONE), 3, 8),
    "The same, 0.5% in a narrow peak": ((10**6, *PEAK), 3, 8),
    "100,000 pairs": ((10**5, *TWO), 3, 40),
    "The same, 0.5% in a narrow spot": ((10**5, *SPOT), 3, 40),
}


def dataset(name):
    source = CASES[name][0]
    return data.load(source) if isinstance(source, str) else data.simulate(*source, seed=1)


def measure(name):
    values, (_, size, most) = dataset(name), CASES[name]
    fesmc.fit(values.values[:300], particles=200)
    times, busy = {}, []
    # By turns, so that a slow spell of the machine falls on both.
    for threads in (2, 1) * (9 if most <= 3 else 3 if most < 40 else 1):
        start, used = time.perf_counter(), time.process_time()
        fesmc.fit(values, components=size, threads=threads)
        times.setdefault(threads, []).append(time.perf_counter() - start)
        busy += [(time.process_time() - used) / times[2][-1]] * (threads == 2)
    found = {
        "seconds": statistics.median(times[2]),
        "gain": statistics.median(one / two for one, two in zip(times[1], times[2], strict=True)),
        "busy": statistics.median(busy),
    }
    print(json.dumps(found | {"mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000}))


def in_a_process(name):
    return json.loads(subprocess.check_output([sys.executable, __file__, "--measure", name]))


def serve_units():
    """Time the default Hidalgo fit for each line read."""
    fit = functools.partial(fesmc.fit, data.load("hidalgo"), threads=2)
    fit()
    for _ in sys.stdin:
        print(statistics.median(best_time(fit, 1, warm=False) for _ in range(3)), flush=True)


@contextlib.contextmanager
def baseline():
    """Gives a function that times H anew, since a shared machine's speed drifts within minutes."""
    root = Path(__file__).parents[1]
    archive = subprocess.check_output(["git", "archive", BASELINE, "engine", "data"], cwd=root)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        Path(folder, "data").rename(Path(folder, "engine").rename(Path(folder, "fesmc")) / "data")
        command, environment = [sys.executable, __file__, "--units"], {"PYTHONPATH": folder}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, env=os.environ | environment, **pipes) as old:

            def unit():
                print(file=old.stdin, flush=True)
                return float(old.stdout.readline())

            yield unit


def times():
    print(processor())
    print_header("Fit", "Seconds", "H", "At most", "Gain of 2 threads", "Cores busy", "Peak MB")
    with baseline() as unit:
        for name, (_, _, most) in CASES.items():
            before, found, after = unit(), in_a_process(name), unit()
            ratio = found["seconds"] / statistics.mean([before, after])
            figures = found["seconds"], ratio, most, found["gain"], found["busy"]
            print_row(name, *(f"{figure:.3g}" for figure in figures), round(found["mb"]))


def accuracy():
    print_header("Fit", "Error of log evidence", "Its stated error", "The reference's")
    for name in list(CASES)[2:]:
        values = dataset(name)
        result, (exact, doubt) = (
            fesmc.fit(values),
            importance.log_evidence(values.values, values.truth),
        )
        print_row(
            name,
            f"{result.log_evidence - exact:+.2f}",
            f"{result.log_evidence_se:.2f}",
            f"{doubt:.2f}",
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(sys.argv[2])
    elif sys.argv[1:2] == ["--units"]:
        serve_units()
    else:
        for part in sys.argv[1:] or ("time", "accuracy"):
            {"time": times, "accuracy": accuracy}[part]()
