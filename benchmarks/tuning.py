"""Why the tuned preset is as it is: change one thing at a time, on every bundled data set.

    python benchmarks/tuning.py [VARIANT ...]

Each cell is the root mean square error of the log evidence, then the median asymmetry, over 10
seeds of 4,000 particles. The repair is off. Cost is processor time on one thread.
"""

import sys
import time
from typing import Any

import numpy as np
from common import print_header, print_row

import fesmc
from fesmc import data

COMPONENTS = {"hidalgo": 3, "galaxy": 4, "acidity": 3, "iris": 2, "faithful": 2}
VARIANTS: dict[str, dict[str, Any]] = {
    "tuned": {},
    "bias=none": {"bias": "none"},
    "bias=abf": {"bias": "abf"},
    "grid=linear": {"grid": "linear"},
    "smoothing=0": {"smoothing": 0},
    "sequence=ibis": {"sequence": "ibis"},
    "ess_threshold=0.5": {"ess_threshold": 0.5},
    "move=local": {"move": "local"},
    "move=random_walk,move_steps=40": {"move": "random_walk", "move_steps": 40},
}
COMMON = {"particles": 4000, "threads": 1, "repair": "off"}


def main() -> None:
    values = {name: data.load(name).values for name in COMPONENTS}
    long_runs = {  # the stand-in for the truth
        name: fesmc.fit(values[name], components=k, particles=40_000, seed=0)
        for name, k in COMPONENTS.items()
    }
    print_header("Variant", *(f"{name}, K = {k}" for name, k in COMPONENTS.items()), "Cost")
    usual = 0.0
    for variant in ["tuned", *sys.argv[1:]] if sys.argv[1:] else VARIANTS:
        cells, began = [], time.process_time()
        for name, k in COMPONENTS.items():
            runs = fesmc.sweep(values[name], components=k, **COMMON | VARIANTS[variant]).runs
            errors = [run.log_evidence - long_runs[name].log_evidence for run in runs]
            asymmetry = np.median([run.asymmetry for run in runs])
            cells.append(f"{np.sqrt(np.mean(np.square(errors))):.2f}, {asymmetry:.2f}")
        cost = time.process_time() - began
        usual = usual or cost
        print_row(f"`{variant}`", *cells, f"{cost / usual:.1f}")


if __name__ == "__main__":
    main()
