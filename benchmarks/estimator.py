"""Is the final log evidence right, whatever the sampler's own was?

python benchmarks/estimator.py [shift] [mean] [agree]
"""

import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np
from common import print_header, print_row, span

import fesmc
from fesmc import data
from fesmc.smc.particle_system import ParticleSystem

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import reference

GALAXY = {3: -226.85, 4: -226.11, 6: -225.75}  # under Richardson & Green's prior


def shift():
    """The sampler's evidence is moved at the start."""
    fresh = ParticleSystem.fresh
    cases = [("Hidalgo", data.load("hidalgo"), {}, 1488.856)]
    cases += [
        (f"Galaxy, K = {k}", data.load("galaxy"), {"components": k, "prior": "richardson_green"}, z)
        for k, z in GALAXY.items()
    ]
    print_header("Case", "Errors after +3", "After −3")
    for name, values, settings, exact in cases:
        cells = []
        for amount in (3, -3):

            def shifted(*given, amount=amount):
                return fresh(*given[:-1], given[-1] or amount)

            with patch.object(ParticleSystem, "fresh", shifted):
                runs = [fesmc.fit(values, resolution=0, seed=s, **settings) for s in (1, 2, 3)]
            cells.append(span(run.log_evidence - exact for run in runs))
        print_row(name, *cells)


def mean(seeds=400):
    exact = reference.TEN_POINTS_EVIDENCE[3]
    runs = [fesmc.fit(reference.TEN_POINTS, particles=1000, seed=s) for s in range(seeds)]
    errors, stated, added = np.transpose(
        [(run.log_evidence - exact, run.log_evidence_se, run.shortfall) for run in runs]
    )
    print_header("Ten points, 1,000 particles", "Mean of Ẑ/Z")
    for name, ratios in (("The sampler's", np.exp(errors - added)), ("Final", np.exp(errors))):
        print_row(name, f"{ratios.mean():.3f} ± {ratios.std() / np.sqrt(seeds):.3f}")
    print(f"Two standard errors cover the truth in {(abs(errors) < 2 * stated).sum()} of {seeds}.")


def agree(count=30, particles=8000):
    """Unknown against fixed K. Every second prior is centred 3 to 15 of its widths away."""
    scores = []
    print_header("Case", "Prior", "K", "Unknown less fixed", "In standard errors")
    for number in range(count):
        rng = np.random.default_rng([number, 11])
        size, far = rng.integers(1, 4), number % 2
        means = np.cumsum(rng.uniform(2, 7, size))
        values = data.simulate(
            int(rng.integers(40, 300)), rng.uniform(1, 3, size), means, rng.uniform(0.5, 1.5, size),
            seed=number,
        )  # fmt: skip
        width = rng.uniform(1, 10)
        distant = {"mean": means[-1] + rng.uniform(3, 15) * width, "kappa": width**-2}
        given = {"prior": distant if far else "paper", "particles": particles}
        varying = fesmc.fit(values, components="auto", max_components=6, **given)
        chances = varying.component_probabilities
        for k in sorted(chances, key=chances.get)[-2:]:
            (value, error), fixed = (
                varying.component_evidences[k],
                fesmc.fit(values, components=k, **given),
            )
            gap = value - fixed.log_evidence
            scores.append((gap, gap / np.hypot(error, fixed.log_evidence_se)))
            print_row(number, "far" if far else "usual", k, *(f"{x:+.2f}" for x in scores[-1]))
    gaps, scores = np.abs(scores).T
    print(f"Of {len(gaps)}: {(scores < 2).sum()} within 2 errors, {(scores < 3).sum()} within 3.")
    print(f"The largest gap is {gaps.max():.2f}.")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("shift", "mean", "agree"):
        globals()[part]()
