"""The calls of a likelihood that each sampler needs for a log evidence with an RMS error of 0.3.

    python benchmarks/calls.py [TARGET ...]

Each sampler's effort is raised until five seeds are that accurate. A peer has all the time that it
wants, but is stopped once it has made more calls than fesmc needed. All seven targets take hours.
The peers, and their finished runs, are kept under ~/.cache/fesmc-peers.
"""

import json
import math
import os
import subprocess
import sys
import venv
from pathlib import Path
from statistics import fmean
from typing import Any

from common import print_header, print_row
from hard_targets import ALL
from joblib import Memory

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

ACCURATE, SEEDS = 0.3, 5
PEERS = Path.home() / ".cache" / "fesmc-peers" / "targets"
PACKAGES = "dynesty==3.2.*", "nautilus-sampler==1.0.*", "pocomc==1.2.*"
Options = dict[str, Any]
# A peer goes from far less than its defaults to them, and then to its advice for hard problems.
LADDERS: dict[str, list[Options]] = {
    "fesmc": [{"max_calls": 10_000 * 2**rung} for rung in range(9)],
    "dynesty": [
        *({"nlive": size} for size in (60, 125, 250)),
        {},
        {"nlive": 2000, "sample": "rslice", "run": {"dlogz": 1e-10}},
    ],
    "nautilus": [
        {"n_live": 500, "run": {"n_eff": 500}},
        {},
        {"n_live": 5000, "run": {"f_live": 1e-10, "discard_exploration": True}},
    ],
    "pocomc": [
        {"n_effective": 256, "n_active": 128, "run": {"n_total": 1024, "n_evidence": 1024}},
        {},
        {"n_effective": 2048, "n_active": 1024},
    ],
}


def once(sampler: str, name: str, seed: int, options: Options, most: float) -> dict[str, float]:
    python = sys.executable if sampler == "fesmc" else PEERS / "bin" / "python"
    runner = Path(__file__).with_name("runners") / "on_targets.py"
    command = [python, runner, sampler, name, str(seed), json.dumps(options), str(most)]
    return json.loads(subprocess.check_output(command, text=True).split("RESULT")[1])


def remembered(
    sampler: str, name: str, seed: int, options: Options, most: float
) -> dict[str, float]:
    """Run a peer, unless an earlier run of it finished or was allowed as many calls."""
    run = Memory(PEERS / "runs", verbose=0).cache(once, ignore=["most"])
    found = run(sampler, name, seed, options, most)
    if "error" not in found and found["calls"] <= most:
        found = run.call(sampler, name, seed, options, most)[0]
    return found


def needed(sampler: str, name: str, most: float = math.inf) -> tuple[float, str]:
    """Return the mean calls at the least effort that is accurate, and a table's cell."""
    run = once if sampler == "fesmc" else remembered
    for options in LADDERS[sampler]:
        calls, squares = [], 0.0
        while len(calls) < SEEDS and squares <= SEEDS * ACCURATE**2:
            found = run(sampler, name, len(calls) + 1, options, most)
            print(name, sampler, options, found, file=sys.stderr, flush=True)
            if found["calls"] > most:
                return math.inf, "more"
            calls.append(found["calls"])
            squares += found["error"] ** 2
        if (error := math.sqrt(squares / SEEDS)) <= ACCURATE:
            return fmean(calls), f"{fmean(calls) / 1000:,.0f}k ({error:.2f})"
    return math.inf, "ends wrong"


if __name__ == "__main__":
    if not PEERS.exists():
        venv.create(PEERS, with_pip=True)
        subprocess.run([PEERS / "bin" / "pip", "install", "--quiet", *PACKAGES], check=True)
    print_header("Target", *LADDERS)
    for name in sys.argv[1:] or [*ALL, "planets"]:
        ours, cell = needed("fesmc", name)
        print_row(name, cell, *(needed(peer, name, ours)[1] for peer in [*LADDERS][1:]))
