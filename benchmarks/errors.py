"""Does one run's standard error cover its real error, and do right answers keep quiet?

    python benchmarks/errors.py [SEEDS [PARTICLES]]

First the seven files that hide a mode, on 5 seeds at the default size; then problems with known
answers. A run is right if it is within 0.3, or within two of its standard errors.
"""

import sys
from pathlib import Path

import numpy as np
from common import print_header, print_row

import fesmc
from fesmc import data
from fesmc.models import DoubleWell

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import reference
from reference import MISSED_MODES, hard


def problems():
    """Name, target, settings and exact log evidence."""
    for size, exact in reference.TEN_POINTS_EVIDENCE.items():
        yield f"Ten points, K = {size}", reference.TEN_POINTS, {"components": size}, exact
    for size, (exact, _) in reference.FIVE_PAIRS_EVIDENCE.items():
        yield f"Five pairs, K = {size}", reference.FIVE_PAIRS, {"components": size}, exact
    yield "Hidalgo", data.load("hidalgo"), {"resolution": 0}, 1488.856
    for name, truth in MISSED_MODES.items():
        if name != "needle.csv":  # whose reference leaves out a mode with a tenth of the weight
            yield (
                name,
                hard(name),
                {"components": truth["components"], "resolution": 0},
                truth["log_evidence"],
            )
    for well in (DoubleWell(), DoubleWell(3, 0.6)):
        yield repr(well), well, {}, well.exact_log_evidence
    yield "Eggbox", reference.Eggbox(), {"particles": 2000}, 235.856  # its moves are long


def missed_modes():
    print_header("File", "Worst error of 5 seeds", "Repaired", "Worst share of a component")
    for name, truth in MISSED_MODES.items():
        values, errors, repaired, shares = hard(name), [], 0, []
        for seed in range(1, 6):
            result = fesmc.fit(values, components=truth["components"], seed=seed)
            errors.append(result.log_evidence - truth["log_evidence"])
            found = np.sort(result.memberships().mean(axis=0))
            shares.append(np.abs(found - np.sort(truth["sizes"]) / len(values)).max())
            repaired += result.repaired
        print_row(name, f"{max(errors, key=abs):+.2f}", repaired, f"off by {max(shares):.3f}")


def main(seeds=20, particles=20_000):
    missed_modes()
    print_header("Problem", "Covered", "Median stated error", "RMS error", "Right, yet warned")
    everything = []
    for name, target, settings, exact in problems():
        runs = [
            fesmc.fit(target, seed=100 + s, **{"particles": particles} | settings)
            for s in range(seeds)
        ]
        rows = [(r.log_evidence - exact, r.log_evidence_se, bool(r.warnings)) for r in runs]
        report(name, rows)
        everything += rows
    report("All", everything)


def report(name, rows):
    errors, stated, warned = map(np.array, zip(*rows, strict=True))
    covered = np.abs(errors) < 2 * stated
    right = covered | (np.abs(errors) < 0.3)
    print_row(
        name, f"{covered.sum()} of {len(rows)}", f"{np.nanmedian(stated):.3f}",
        f"{np.sqrt(np.mean(errors**2)):.3f} (median {np.median(np.abs(errors)):.3f})",
        f"{(right & warned).sum()} of {right.sum()}",
    )  # fmt: skip


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
