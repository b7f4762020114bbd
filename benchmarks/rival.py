"""Free energy SMC against free energy adaptive MCMC: what a given error of Â costs on Hidalgo.

python benchmarks/rival.py [tuning] [costs]

Both run bare, with no search for modes, on the same model, grid and kernels. They are timed on one
thread, since a few chains cannot keep several busy. The tuning has seeds of its own.
"""

import sys
from collections import deque
from functools import cache
from itertools import pairwise

import numpy as np
from common import print_header, print_row, processor

import fesmc
from fesmc import data
from fesmc.mixture import Mixture
from fesmc.smc import watching
from fesmc.smc.moves import Mover
from fesmc.smc.paths import usual_parts
from fesmc.smc.rival import AdaptiveChains, Allowance, Tuning
from fesmc.smc.sampler import Sampler

SEEDS = range(1, 9)
SIZES = (1250, 5000, 20_000, 80_000)
TERMS = 165_000  # what SMC spends for each particle
LIKELY = 10  # the bins that matter to the posterior are within this of the least free energy
TRIED = {
    "abp": [
        (640, 0.25, 40), (640, 0.5, 40), (640, 0.75, 40), (320, 0.5, 40), (320, 0.75, 20),
        (160, 0.5, 40), (160, 0.5, 20), (160, 0.75, 20), (160, 0.9, 20), (80, 0.75, 20),
    ],
    "abf": [(640, 0.5, 40), (160, 0.5, 20), (160, 0.75, 20)],
}  # fmt: skip


def run(particles, seed, tuning=None, budget=0, threads=1, **changes):
    """The last snapshot of SMC or, given a tuning, of chains that spend what SMC would."""
    settings = fesmc.Settings(particles=particles, seed=seed, threads=threads, **changes)
    model = Mixture.of(data.load("hidalgo").values, settings)
    if tuning:
        allowance = Allowance(budget or TERMS * particles, 1.0)
        return deque(AdaptiveChains(model, settings, [allowance], tuning).snapshots(), 1)[0]
    rng = np.random.default_rng(seed)
    parts = *usual_parts(model, settings), Mover(model, settings, rng)
    return deque(watching.snapshots(lambda: Sampler(model, settings, rng, *parts)), 1)[0]


@cache
def long_runs():
    """Two of each sampler. Their mean is the reference, which so favours neither."""
    smc = [run(40_000, seed, threads=0, move_steps=200) for seed in (1000, 1001)]
    chains = [run(10_240, seed, Tuning(160, 0.3, 40), 5e10, threads=0) for seed in (1000, 1001)]
    return np.array([each.free_energy for each in smc + chains])


def errors(energy):
    """The RMS error over all bins, and over the likely ones. An empty bin makes it infinite."""
    right = long_runs().mean(axis=0)
    gaps = energy - right, (energy - right)[right < right.min() + LIKELY]
    return [gap.std() if np.isfinite(gap).all() else np.inf for gap in gaps]


def cost_to(error, rows, column):
    """Where the line through the measurements, on logarithmic scales, first falls to this error."""
    for before, after in pairwise(rows):
        if before[column] > error >= after[column]:
            part = np.log(error / after[column]) / np.log(before[column] / after[column])
            terms, seconds = after[:2] * (before[:2] / after[:2]) ** part
            return f"{terms:.2g} billion, {seconds:.2g} s"
    row, word = (rows[0], "under") if rows[0][column] <= error else (rows[-1], "over")
    return f"{word} {row[0]:.2g} billion, {row[1]:.2g} s"


def tuning():
    print_header("Bias", "Chains", "Share spent learning", "Steps between counts", "RMS error")
    for bias, tried in TRIED.items():
        for each in map(Tuning._make, tried):
            runs = [run(20_000, seed, each, bias=bias) for seed in range(101, 107)]
            error = np.sqrt(np.mean([errors(one.free_energy)[0] ** 2 for one in runs]))
            chains = 32 * -(-20_000 // (32 * each.particles_a_chain))
            print_row(bias, chains, each.learning, each.steps, f"{error:.2f}")


def costs():
    print(
        "The long runs' own errors:", np.round([errors(each) for each in long_runs()], 3).tolist()
    )
    samplers = {
        "SMC": (SIZES[:3], {}),
        "MCMC, as shipped": (SIZES, {"tuning": Tuning()}),
        "MCMC, 32 chains and ABF": (SIZES[:3], {"tuning": Tuning(20_000), "bias": "abf"}),
    }
    found = {name: [] for name in samplers}
    print_header("Sampler", "Billion terms", "Seconds", "All bins", "Likely bins", "Asymmetry")
    for name, (sizes, how) in samplers.items():
        for size in sizes:
            each = (run(size, seed, **how) for seed in SEEDS)
            rows = [
                (one.evaluations / 1e9, one.seconds, *errors(one.free_energy), one.cloud.asymmetry)
                for one in each
            ]
            found[name].append(np.median(rows, axis=0))
            print_row(name, *(f"{value:.2g}" for value in found[name][-1]))
    print_header("Sampler", "To 0.5 in all bins", "To 0.05 in the likely bins")
    for name, rows in found.items():
        print_row(name, cost_to(0.5, rows, 2), cost_to(0.05, rows, 3))


if __name__ == "__main__":
    print(processor())
    fesmc.warm_up()
    for part in sys.argv[1:] or ("tuning", "costs"):
        {"tuning": tuning, "costs": costs}[part]()
