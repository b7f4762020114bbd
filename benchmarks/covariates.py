"""Trials, exposures, angles and covariates: the number of components, coverage and cost.

python benchmarks/covariates.py number [SEEDS]
python benchmarks/covariates.py coverage [SETS]
python benchmarks/covariates.py cost [TIMES_THE_ROWS]
"""

import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from common import print_header, print_row

import fesmc
from fesmc.arrays import weighted_quantiles
from fesmc.mixture import Mixture
from fesmc.mixture.reporting import predictive
from fesmc.observations import Data
from fesmc.plan import plan

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from covariate_cases import cases


def number(seeds=10):
    print_header("Case", "True K", "K is right", "Groups are right", "CPU seconds")
    for name in cases():
        sizes, groups, start = 0, 0, time.process_time()
        for seed in range(seeds):
            frame, keywords, size = cases(seed)[name]
            chosen = {"components": "auto", "max_components": 5, "particles": 500}
            result = fesmc.fit(frame, **keywords, **chosen, progress=False)
            sizes += result.at().settings.components == size
            groups += result.description.groups().get(size, 0) > 0.5
        seconds = (time.process_time() - start) / seeds
        print_row(name, size, sizes, "–" if "means" in keywords else groups, f"{seconds:.1f}")


def _summaries(cloud):
    """Figures that do not depend on the labels."""
    found = {
        "the larger share": cloud.proportions.max(axis=1),
        "the lower mean": cloud.means.min(1),
    }
    if "means" in cloud.coefficients:
        found["the lower slope"] = cloud.coefficients["means"][1].min(axis=1)
    if "shares" in cloud.coefficients:
        found["the size of the shares' slope"] = abs(cloud.coefficients["shares"][1, :, 1])
    return found


def coverage(sets=100):
    """The priors are given in numbers, so that they do not depend on the data."""
    rng = np.random.default_rng(0)
    others = {"x": rng.uniform(0, 10, 30), "n": rng.integers(5, 40, 30)}
    models = {
        "binomial, means": {"trials": "n", "means": "x"},
        "negative binomial, exposure, shares": {
            "family": "negative_binomial", "exposure": "n", "shares": "x",
            "prior": {"g": 4, "h": 4},
        },
    }  # fmt: skip
    print_header("Model", "Figure", "90% intervals that cover")
    for name, keywords in models.items():
        keywords, covered = keywords | {"components": 2}, defaultdict(list)
        planned = plan(Data(np.arange(30.0) % 5, others=others), keywords)
        model = Mixture.of(planned.subject, planned.settings)
        for seed in range(sets):
            truth = model.cloud(model.sample_start(rng, 1), np.ones(1))
            values = predictive.simulate(truth, 30, rng, model.rows)
            if np.ptp(values):
                given = Data(values.astype(float), others=others)
                cloud = fesmc.fit(given, **keywords, particles=500, seed=seed).sampled
                for (figure, draws), true in zip(
                    _summaries(cloud).items(), _summaries(truth).values(), strict=True
                ):
                    low, high = weighted_quantiles(draws, cloud.weights, [0.05, 0.95])
                    covered[figure].append(low <= true[0] <= high)
        for figure, hits in covered.items():
            print_row(name, figure, f"{sum(hits)} of {len(hits)}")


def cost(times=1):
    """Processor time, with two components, as a multiple of a plain Gaussian fit of 1,000 rows."""

    def seconds(values, **keywords):
        start = time.process_time()
        fesmc.fit(values, **keywords, components=2, threads=1, progress=False)
        return time.process_time() - start

    plain = min(seconds(cases(n=1000)["share_by_age"].frame.y) for _ in range(3))
    print(f"A plain fit takes {plain:.2f} s.")
    print_header("Case", "1,000 rows", f"{1000 * times:,} rows, against 1,000")
    for name, (frame, keywords, _) in cases(n=1000).items():
        fesmc.fit(frame[:50], **keywords, components=2, particles=50, progress=False)
        few = seconds(frame, **keywords)
        many = seconds(cases(n=1000 * times)[name].frame, **keywords) if times > 1 else few
        print_row(name, f"{few / plain:.1f}", f"{many / few:.1f}")


if __name__ == "__main__":
    {"number": number, "coverage": coverage, "cost": cost}[sys.argv[1]](*map(int, sys.argv[2:]))
