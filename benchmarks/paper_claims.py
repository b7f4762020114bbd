"""Each claim of Chopin & Jacob (2010), over ten seeds, and single changes to its settings.

Exits with 1 if a verdict differs from docs/method/paper.md. rival.py has the claim about cost.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from common import print_header, print_row

import fesmc
from fesmc import data
from fesmc.mixture.reporting import swaps

EVIDENCE = {"hidalgo": 1488.856, "iris": -191.7}
CHANGES: dict[str, dict[str, Any]] = {
    "none": {},
    "no bias": {"bias": "none"},
    "log grid": {"grid": "log"},
    "local moves": {"move": "local"},
    "local moves, no bias": {"move": "local", "bias": "none"},
}
FURTHER = {
    "hidalgo": {"sorted order": {"order": "sorted"}},
    "iris": {
        "β from 0.0001 to 0.005": {"beta_range": (0.0001, 0.005)},
        "β from 0.002 to 0.5": {"beta_range": (0.002, 0.5)},
        "β from 0.002 to 2": {"beta_range": (0.002, 2)},
    },
}
COLUMNS = {
    "before": "Asymmetry before debiasing",
    "after": "After",
    "orderings": "Orderings with 5% or more",
    "error": "Error of log evidence",
}


def measure(name: str, change: dict[str, Any], seed: int) -> dict[str, Any]:
    values, size = data.load(name), 3 if name == "hidalgo" else 2
    run = fesmc.fit(values, preset="paper", components=size, seed=seed, threads=1, **change)
    means = run.means.reshape(len(run.weights), size, -1)[..., 0]
    places = np.tensordot(run.weights, np.eye(size)[means.argsort(axis=1)], 1)
    return {
        "before": run.biased.asymmetry,
        "after": run.asymmetry,
        "orderings": np.sum(np.bincount(run.sampled.modes, run.weights) >= 0.05),
        "error": run.log_evidence - EVIDENCE[name],
        "all modes": places.min() >= 0.05,  # each label is seen in each component's place
        "energy": run.free_energy,
    }


def main() -> int:
    found: dict[tuple[str, str], dict[str, Any]] = {}
    print_header("Data", "Change", *COLUMNS.values(), "Runs with every mode")
    with ProcessPoolExecutor(2) as pool:
        for name, further in FURTHER.items():
            for title, change in (CHANGES | further).items():
                runs = list(pool.map(partial(measure, name, change), range(1, 11)))
                row = found[name, title] = {k: np.array([r[k] for r in runs]) for k in runs[0]}
                medians = (f"{np.median(row[key]):.2f}" for key in COLUMNS)
                print_row(name, title, *medians, row["all modes"].sum())

    def median(name: str, title: str, key: str) -> float:
        return float(np.median(found[name, title][key]))

    energies = found["hidalgo", "none"]["energy"]
    spread, rise = np.median(energies.std(axis=0, ddof=1)), energies.max(axis=1).mean()
    stops = [swaps.last_stop(fesmc.fit(data.load("hidalgo"), seed=seed)) for seed in range(1, 11)]
    with_bias, without = (
        sum(len(swaps.walk(stop, each, seed=0).swaps) for stop in stops) for each in (True, False)
    )
    print(f"Â_T: sd {spread:.1f} of a rise of {rise:.0f}. Swaps: {with_bias} against {without}.")

    # Whether it holds here, and what the docs say.
    claims = {
        "Plain SMC is far from symmetric": (median("hidalgo", "no bias", "after") > 0.5, True),
        "The biased cloud is nearly symmetric": (median("hidalgo", "none", "before") < 0.25, True),
        "The debiased one has every mode": (median("hidalgo", "none", "all modes") == 1, False),
        "... with local moves": (median("hidalgo", "local moves", "all modes") == 1, True),
        "Only the bias gives symmetry, with local moves": (
            median("hidalgo", "local moves", "after") < 0.25
            and median("hidalgo", "local moves, no bias", "after") > 0.25,
            False,
        ),
        "Estimates of A_T agree": (spread < rise / 10, True),
        "A large β lets labels swap": (with_bias > 3 * without, True),
        "Sorted data do badly": (
            median("hidalgo", "sorted order", "error") < median("hidalgo", "none", "error") - 1,
            True,
        ),
        "Iris: plain SMC has one mode": (median("iris", "no bias", "orderings") == 1, False),
        "Iris: the bias gives symmetry": (median("iris", "none", "after") < 0.15, False),
        "... with local moves, too": (median("iris", "local moves", "after") < 0.15, True),
    }
    print_header("Claim", "Reproduced")
    for claim, (holds, stated) in claims.items():
        print_row(claim, ("yes" if holds else "no") + ", UNLIKE THE DOCS" * bool(holds != stated))
    return any(holds != stated for holds, stated in claims.values())


if __name__ == "__main__":
    sys.exit(main())
