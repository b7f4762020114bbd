"""Default fits of small and large data.

    python benchmarks/large.py [time] [accuracy]
    python benchmarks/large.py against COMMIT [START OF A NAME ...]

Each fit has a process of its own, for its peak memory. Accuracy is against importance sampling on
the exact values, which takes some minutes. "Cores busy" is processor time over elapsed time, on
two threads. No thread spins, so it is the gain that cores would give if neither slowed the other.
"""

import contextlib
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
from common import print_header, print_row, processor, span

import fesmc
from fesmc import data

ONE = [0.5, 0.3, 0.2], [0, 3, 8], [1, 0.6, 1.5]
TWO = [0.5, 0.3, 0.2], [[0, 0], [3, 2], [6, -1]], [[1, 1], [0.6, 1], [1.5, 0.8]], [0.5, 0, -0.5]
PEAK = [0.6, 0.395, 0.005], [0, 3, 1], [1, 1, 0.001]
SPOT = [0.6, 0.395, 0.005], [[0, 0], [3, 2], [1, 1]], [[1, 1], [0.6, 1], [0.01, 0.01]], [0.5, 0, 0]
CASES = {  # the data, K, and how often it is timed
    "Hidalgo, K = 3": ("hidalgo", 3, 9),
    "Galaxy, K = 6": ("galaxy", 6, 9),
    "Galaxy, unknown K": ("galaxy", "auto", 5),
    "Unknown K, 100,000 values": ((10**5, *ONE), "auto", 1),
    "1,000 values": ((1000, *ONE), 3, 9),
    "10,000 values": ((10_000, *ONE), 3, 9),
    "1,000,000 values": ((10**6, *ONE), 3, 3),
    "The same, 0.5% in a narrow peak": ((10**6, *PEAK), 3, 3),
    "100,000 pairs": ((10**5, *TWO), 3, 1),
    "The same, 0.5% in a narrow spot": ((10**5, *SPOT), 3, 1),
}


def dataset(name):
    source = CASES[name][0]
    return data.load(source) if isinstance(source, str) else data.simulate(*source, seed=1)


def measure(name):
    values, (_, size, repeats) = dataset(name), CASES[name]
    fesmc.fit(values.values[:300], particles=200)
    times, busy = {}, []
    # By turns, so that a slow spell of the machine falls on both.
    for threads in (2, 1) * repeats:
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


def serve():
    """Time the fit that each line names."""
    fesmc.warm_up()
    for name in map(str.strip, sys.stdin):
        values, start = dataset(name), time.perf_counter()
        fesmc.fit(values, components=CASES[name][1])
        print(time.perf_counter() - start, flush=True)


@contextlib.contextmanager
def timer(**environment):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, __file__, "--serve"]
    with subprocess.Popen(command, env=os.environ | environment, **pipes) as process:

        def seconds(name):
            print(name, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        seconds(next(iter(CASES)))
        yield seconds


def against(commit, *starts):
    """By turns, since a shared machine's speed drifts within minutes."""
    root = Path(__file__).parents[1]
    archive = subprocess.check_output(["git", "archive", commit, "engine", "data"], cwd=root)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        Path(folder, "data").rename(Path(folder, "engine").rename(Path(folder, "fesmc")) / "data")
        print_header("Fit", f"Time now, over that at {commit}", "Range")
        with timer(PYTHONPATH=folder) as then, timer() as now:
            for name in (name for name in CASES if name.startswith(starts or "")):
                ratios = [now(name) / then(name) for _ in range(CASES[name][2])]
                print_row(name, f"{statistics.median(ratios):.2f}", span(ratios))


def times():
    print(processor())
    print_header("Fit", "Seconds", "Gain of 2 threads", "Cores busy", "Peak MB")
    for name in CASES:
        found = in_a_process(name)
        figures = found["seconds"], found["gain"], found["busy"]
        print_row(name, *(f"{figure:.3g}" for figure in figures), round(found["mb"]))


def accuracy():
    print_header("Fit", "Error of log evidence", "Its stated error", "The reference's")
    for name in list(CASES)[4:]:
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
    elif sys.argv[1:2] == ["--serve"]:
        serve()
    elif sys.argv[1:2] == ["against"]:
        against(*sys.argv[2:])
    else:
        for part in sys.argv[1:] or ("time", "accuracy"):
            {"time": times, "accuracy": accuracy}[part]()
