"""Comparisons of samples and stated priors, against known answers.

    python benchmarks/samples.py [exact] [coverage]

`coverage` makes pairs of samples of 100 to 300 values, from two groups whose means are 1.5 to 3
standard deviations apart. Exits with 1 if one of its bounds is broken.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from common import print_header, print_row

import fesmc
from fesmc.mixture.reporting.derived import DIFFERENT

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import enumeration

Y, SAMPLES = [2.6, 3.3, 3.1, 4.9, 5.4, 7.2, 7.9, 4.4], [0, 0, 0, 1, 1, 1, 1, 0]
CASES = {
    "means, and one sd": {"prior": {"means": [3, 5, 7.5], "sd": 0.5}},
    "vague means, and an sd each": {
        "prior": {"means": [7, 3, 5], "mean_sd": 4, "sd": [0.3, 0.5, 1]}
    },
    "equal variances": {"prior": "equal_variances"},
    "by sample, K = 2": {"by": SAMPLES, "components": 2},
    "by sample, K = 3": {"by": SAMPLES},
    "by sample, equal variances": {"by": SAMPLES, "prior": "equal_variances"},
}


def exact() -> bool:
    print_header("Case", "Exact", "Worst error of 10 seeds", "RMS error", "Stated error")
    worst = []
    for name, case in CASES.items():
        runs = [fesmc.fit(Y, resolution=0, seed=seed, **case) for seed in range(1, 11)]
        truth = enumeration.of(runs[0], Y, samples=case.get("by"))
        errors = np.array([run.log_evidence - truth for run in runs])
        worst.append(np.abs(errors).max())
        figures = (
            truth,
            worst[-1],
            np.mean(errors**2) ** 0.5,
            np.mean([r.log_evidence_se for r in runs]),
        )
        print_row(name, *(f"{each:.3f}" for each in figures))
    return max(worst) < 0.05


def pair(equal: bool, seed: int) -> tuple[bool, bool, bool]:
    """Whether the interval covers the truth, the samples are called different, and it warned."""
    rng = np.random.default_rng([seed, equal])
    shares = rng.uniform(0.15, 0.85, 2)[[0, 1 - equal]]
    sample = np.repeat([0, 1], rng.integers(100, 301, 2))
    upper = rng.random(len(sample)) < shares[sample]
    y = rng.normal(rng.uniform(1.5, 3) * upper, np.where(upper, rng.uniform(0.7, 1.4), 1))
    result = fesmc.fit(y, by=sample, components=2, particles=4000, seed=seed, threads=1)
    found = result.differences()["1", "0"][1]
    covered = found.lower <= shares[1] - shares[0] <= found.upper
    return covered, result.log_bayes_factor > DIFFERENT, bool(result.warnings)


def coverage() -> bool:
    print_header("Of 100 pairs with", "Interval covers", "Called different", "Warned")
    with ProcessPoolExecutor(2) as pool:
        unequal, equal = (np.sum([*pool.map(partial(pair, e), range(100))], 0) for e in (0, 1))
    print_row("shares of their own", *unequal)
    print_row("equal shares", *equal)
    return unequal[0] >= 90 and equal[1] <= 5


if __name__ == "__main__":
    checks = {"exact": exact, "coverage": coverage}
    sys.exit(not all([checks[name]() for name in sys.argv[1:] or checks]))
