"""The verdicts of the page's strip of bin counts, against its runs' errors over 20 seeds.

    python benchmarks/bin_counts.py [PARTICLES]

Exits with 1 unless the counts usually called "too many" are those with an RMS error over 0.5.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import print_header, print_row

import fesmc
from fesmc import data
from fesmc.app.views import bins
from fesmc.smc.verdict import CLOSE

EVIDENCE = 1488.856  # of Hidalgo with three components


def main(particles: str | int = bins.PARTICLES) -> int:
    with ProcessPoolExecutor(2) as pool:
        sweep = fesmc.sweep(
            data.load("hidalgo"), "bins", bins.COUNTS, repeats=20, executor=pool, smoothing=0,
            particles=int(particles), threads=1,
        )  # fmt: skip
    print_header("Bins", "Verdicts", "Flatness", "Mean error", "RMS error", "Median asymmetry")
    wrong = 0
    for count in bins.COUNTS:
        runs = [run for run in sweep.runs if run.value == count]
        _, errors, verdicts = zip(*(bins.marks(run, EVIDENCE) for run in runs), strict=True)
        rms = float(np.sqrt(np.mean(np.square(errors))))
        wrong += (verdicts.count(bins.TOO_MANY) > len(runs) / 2) != (rms > CLOSE)
        flat, asymmetry = np.median([(run.flatness, run.asymmetry) for run in runs], axis=0)
        said = ", ".join(f"{verdict} {n}" for verdict, n in Counter(verdicts).most_common())
        print_row(
            count, said, f"{flat:.0%}", f"{np.mean(errors):.2f}", f"{rms:.2f}", f"{asymmetry:.2f}"
        )
    return wrong > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
