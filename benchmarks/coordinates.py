"""Each reaction coordinate, and none, at equal work. See docs/how-to/coordinate.md."""

import argparse

import numpy as np
from common import print_header, print_row

import fesmc
from fesmc import data
from fesmc.settings import COORDINATES

# Every run then resamples at each of the same temperatures, and takes the same number of steps.
EQUAL_WORK = {"temperatures": 40, "ess_threshold": 1, "move_steps": 10, "repair": "off"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--particles", type=int, default=4000)
    arguments = parser.parse_args()
    common = EQUAL_WORK | {"repeats": arguments.seeds, "particles": arguments.particles}

    print_header("Data", "Coordinate", "Asymmetry", "EF", "Error of the log evidence", "Terms")
    for name in ("hidalgo", "galaxy"):
        values = data.load(name)
        truth = fesmc.fit(values, particles=50_000).log_evidence
        for choice in [{"coordinate": each} for each in COORDINATES] + [{"bias": "none"}]:
            runs = fesmc.sweep(values, **common, **choice).runs
            errors = np.array([run.sampler_log_evidence - truth for run in runs])
            print_row(
                name,
                *choice.values(),
                f"{np.median([run.asymmetry for run in runs]):.2f}",
                f"{np.median([run.efficiency for run in runs]):.2f}",
                f"{np.sqrt(np.mean(errors**2)):.2f} (mean {errors.mean():+.2f})",
                f"{np.median([run.evaluations for run in runs]):.3g}",
            )


if __name__ == "__main__":
    main()
