"""components="auto" against published posteriors of K, and its calibration.

    python benchmarks/components.py tables [SEEDS]
    python benchmarks/components.py lean [DATA_SETS]
    python benchmarks/components.py calibration [DATA_SETS [PARTICLES [COLUMNS]]]

Each exits with 1 if it fails.
"""

import sys

import numpy as np
from calibration import last_snapshot, simulate, with_the_prior
from common import print_header, print_row, span
from scipy import special, stats

import fesmc
from fesmc import data
from fesmc.mixture.varying.model import VaryingMixture
from fesmc.plan import plan

# K = 2 to 16, from 4,000,000 sweeps of Green's program Nmix, with K uniform on 1 to 30.
TABLES = {
    "galaxy": "0 608 1362 1880 1944 1571 1088 675 393 221 121 63 33 19 10",
    "acidity": "751 2432 2422 1804 1162 674 369 193 95 49 25 12 6 3 2",
}
LARGEST = 10  # K in the calibration


def tables(seeds: int = 10) -> bool:
    print_header("Data", "Total variation, median", "Range", "Spread over stated error")
    passed = True
    for name, text in TABLES.items():
        table, distances, evidences = np.zeros(20), [], []
        table[1:16] = np.array(text.split(), float) / 1e4
        for seed in range(1, seeds + 1):
            prior = {"prior": "richardson_green", "resolution": 0}
            result = fesmc.fit(data.load(name), components="auto", seed=seed, **prior)
            distances.append(np.abs([*result.component_probabilities.values()] - table).sum() / 2)
            evidences.append([*result.component_evidences.values()])
        values, errors = np.transpose(evidences, (2, 0, 1))
        honesty = span(values.std(axis=0, ddof=1) / np.sqrt(np.square(errors).mean(axis=0)), 1)
        median = np.median(distances)
        print_row(name, f"{median:.3f}", span(distances, 3), honesty)
        passed &= bool(median <= 0.03)
    return passed


def calibration(data_sets: int = 200, particles: int = 2000, columns: int = 1) -> bool:
    """Draw K from its prior, then a mixture and data. Its rank in the posterior must be uniform."""
    rng, ranks, posteriors = np.random.default_rng(0), [], []
    for seed in range(data_sets):
        size = int(rng.integers(1, LARGEST + 1))
        values = simulate(rng, columns, size)[0]
        chosen = {"max_components": LARGEST, "particles": particles, "seed": seed}
        settings = plan(values, {"components": "auto", **chosen}).settings
        model = with_the_prior(VaryingMixture.of(values, settings), values)
        evidences = last_snapshot(model, settings).verdict.evidences
        posteriors.append(found := special.softmax(evidences[:, 0]))
        ranks.append(found[: size - 1].sum() + rng.random() * found[size - 1])
    uniform = stats.kstest(ranks, "uniform").pvalue
    # Averaged over data from the prior, the posterior is the prior.
    average = min(1, LARGEST * stats.ttest_1samp(posteriors, 1 / LARGEST).pvalue.min())
    coverage = np.mean(np.abs(np.array(ranks) - 0.5) < 0.45)
    print_header("Columns", "p of uniform ranks", "p of the average", "Coverage of 90% intervals")
    print_row(columns, f"{uniform:.2f}", f"{average:.2f}", f"{coverage:.0%}")
    return bool(min(uniform, average) > 0.005)


def lean(data_sets: int = 6) -> bool:
    """In two columns: does a small run put less weight on large K than a large one does?"""
    gaps = []
    for seed in range(data_sets):
        values, means = simulate(np.random.default_rng(seed), 2, 2 + seed % 4)[0], []
        for particles, runs in ((1000, 4), (20_000, 1)):
            sizes = {"components": "auto", "max_components": LARGEST, "particles": particles}
            fits = (fesmc.fit(values, seed=run, **sizes) for run in range(runs))
            chances = np.mean([[*fit.component_probabilities.values()] for fit in fits], axis=0)
            means.append(chances @ np.arange(1, LARGEST + 1))
        gaps.append(means[0] - means[1])
    print(f"The mean of K, at 1,000 less 20,000: {np.mean(gaps):+.2f} ± {stats.sem(gaps):.2f}")
    return bool(abs(np.mean(gaps)) < 0.2)


if __name__ == "__main__":
    check = {"tables": tables, "lean": lean, "calibration": calibration}[sys.argv[1]]
    sys.exit(not check(*map(int, sys.argv[2:])))
