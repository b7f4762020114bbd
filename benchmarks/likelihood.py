"""The likelihood kernel against a scalar numba loop, the processor's peak, and itself on 2 threads.

python benchmarks/likelihood.py
"""

import math

import numba
import numpy as np
from common import best_time, print_header, print_row, processor

from fesmc import Settings
from fesmc.arrays import Array
from fesmc.kernels.lanes import WIDTH, convert, numbers, scratch
from fesmc.mixture.model import Mixture

PARTICLES, VALUES = 20_000, 485

# Multiplications and multiply-adds for one (particle, value, component), counted from the source:
# 2 for the square and 8 in exp; a second column takes 3 more. About 12 additions, comparisons and
# integer operations go with them, which compete for the same vector units.
OPERATIONS = {1: 10, 2: 13}


@numba.njit
def scalar_loop(values: Array, proportions: Array, means: Array, precisions: Array) -> Array:
    """The plain way: one `math.exp` a term and one `math.log` a value, with no guard."""
    totals = np.zeros(len(means))
    for n in range(len(means)):
        heights = proportions[n] * np.sqrt(precisions[n] / (2 * math.pi))
        for y in values:
            density = 0.0
            for k in range(len(heights)):
                density += heights[k] * math.exp(-0.5 * precisions[n, k] * (y - means[n, k]) ** 2)
            totals[n] += math.log(density)
    return totals


@numba.njit
def multiply_adds(rounds: int, x: float) -> float:
    """Eight independent chains of float32 multiply-adds, all in registers."""
    factor = convert(x, np.float32)
    a, b, c, d = factor + 1, factor + 2, factor + 3, factor + 4
    e, f, g, h = factor + 5, factor + 6, factor + 7, factor + 8
    for _ in range(rounds):
        a, b, c, d = a * factor + 1, b * factor + 1, c * factor + 1, d * factor + 1
        e, f, g, h = e * factor + 1, f * factor + 1, g * factor + 1, h * factor + 1
    rows = scratch(np.float32, 1)
    rows[0] = a + b + c + d + e + f + g + h
    total = 0.0
    for lane in range(WIDTH):
        total += numbers(rows)[lane]
    return total


def measure(dimensions: int, components: int, peak: float) -> None:
    rng = np.random.default_rng(0)
    values = rng.normal(size=(VALUES, dimensions))  # no ties
    # Components of ordinary width, where the scalar loop neither underflows nor slows down.
    prior = {"g": 50, "h": 1000 / np.ptp(values) ** 2 if dimensions == 1 else 1000, "alpha": 6}
    one, two = (
        Mixture.of(values, Settings(components=components, prior=prior, threads=t)) for t in (1, 2)
    )
    particles, rows = one.sample_start(rng, PARTICLES), slice(0, VALUES)
    terms = PARTICLES * VALUES * components
    ours = best_time(lambda: one.log_likelihood(particles, rows), 30)
    both = best_time(lambda: two.log_likelihood(particles, rows), 30)
    scalar = ratio = "–"
    if dimensions == 1:
        cloud = one.cloud(particles, np.empty(0))
        arrays = [
            np.ascontiguousarray(a) for a in (cloud.proportions, cloud.means, cloud.precisions)
        ]
        found = one.log_likelihood(particles, rows) - VALUES * one.log_unit
        assert np.median(np.abs(scalar_loop(values[:, 0], *arrays) / found - 1)) < 1e-6
        slow = best_time(lambda: scalar_loop(values[:, 0], *arrays), 3)
        scalar, ratio = f"{slow / terms * 1e9:.2f}", f"{slow / ours:.0f}"
    share = OPERATIONS[dimensions] * terms / ours / peak
    cells = (f"{ours / terms * 1e9:.3f}", scalar, ratio, f"{share:.0%}", f"{ours / both:.2f}")
    print_row(dimensions, components, *cells)


def main() -> None:
    rounds = 5_000_000
    peak = rounds * 8 * WIDTH / best_time(lambda: multiply_adds(rounds, 0.5))
    print(f"{processor()}; one core peaks at {peak / 1e9:.1f}e9 float32 multiply-adds a second.")
    print_header(
        "Columns", "K", "ns a term", "Scalar loop", "Times faster", "Of peak", "Gain of 2 threads"
    )
    for dimensions, components in ((1, 3), (1, 6), (2, 3)):
        measure(dimensions, components, peak)


if __name__ == "__main__":
    main()
