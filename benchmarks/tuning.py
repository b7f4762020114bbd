"""Why the tuned preset is as it is: change one thing at a time, on every bundled data set.

    python benchmarks/tuning.py [VARIANT ...]

Each cell is the root mean square error of the log evidence, then the median asymmetry, over 10
seeds of 4,000 particles. Cost counts likelihood evaluations, so a busy machine does not matter.
"""

import sys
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
    "smoothing=0.15": {"smoothing": 0.15},
    "sequence=ibis": {"sequence": "ibis"},
    "ess_threshold=0.5": {"ess_threshold": 0.5},
    "move_steps=10": {"move_steps": 10},
    "move=random_walk,move_steps=40": {"move": "random_walk", "move_steps": 40},
}


def main() -> None:
    values = {name: data.load(name).values for name in COMPONENTS}
    long_runs = {  # the stand-in for the truth
        name: fesmc.fit(values[name], components=k, particles=40_000, seed=0)
        for name, k in COMPONENTS.items()
    }
    print_header("Variant", *(f"{name}, K = {k}" for name, k in COMPONENTS.items()), "Cost")
    for variant in sys.argv[1:] or VARIANTS:
        cells, costs = [], []
        for name, k in COMPONENTS.items():
            runs = fesmc.sweep(values[name], components=k, particles=4000, **VARIANTS[variant]).runs
            errors = [run.log_evidence - long_runs[name].log_evidence for run in runs]
            asymmetry = np.median([run.asymmetry for run in runs])
            cells.append(f"{np.sqrt(np.mean(np.square(errors))):.2f}, {asymmetry:.2f}")
            usual = long_runs[name].trace.evaluations[-1] / 10
            costs.append(np.mean([run.evaluations for run in runs]) / usual)
        print_row(f"`{variant}`", *cells, f"{np.mean(costs):.1f}")


if __name__ == "__main__":
    main()
