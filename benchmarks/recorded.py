"""Data as people record them: how many groups are stated, and whether each family is calibrated.

    python benchmarks/recorded.py groups [DATA_SETS [PARTICLES [LARGEST_K]]]
    python benchmarks/recorded.py calibration [DATA_SETS [PARTICLES]]
    python benchmarks/recorded.py speed

The calibration is as in calibration.py. The first two exit with 1 if they fail.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from common import best_time, print_header, print_row
from scipy import stats

import fesmc
from fesmc import data
from fesmc.arrays import Array

KINDS = "classes and a limit", "errors", "student", "poisson"
PRIOR = {"delta": 1.0, "alpha": 2.0, "g": 2.0, "h": 1.0}
OF_MEANS = {"mean": 0.0, "kappa": 0.1}
OBSERVATIONS, COMPONENTS = 30, 2


def stated(particles: int, largest: int, seed: int) -> tuple[int, int, int]:
    """The true number of groups, that which is stated, and the most probable K."""
    rng = np.random.default_rng(seed)
    size, count = 1 + seed % 4, round(10 ** rng.uniform(2.3, 3.7))
    sds, step = rng.uniform(1, 1.5, size), rng.uniform(0.25, 1.5)
    sds /= sds.min()
    means = np.cumsum(rng.uniform(5, 8, size)) * sds.max()
    labels = rng.choice(size, count, p=rng.dirichlet([5] * size))
    steps = np.round(rng.normal(means[labels], sds[labels]) / step)
    places, counts = np.unique(steps, return_counts=True)
    values = places.repeat(counts) * step
    if seed // 4 % 2:  # as a table of classes
        ends = (places[:, None] + [-0.5, 0.5]) * step
        values = data.Dataset("classes", places * step, ["x"], counts=counts, intervals=ends)
    sizes = {"components": "auto", "max_components": largest, "particles": particles}
    result = fesmc.fit(values, threads=1, **sizes)
    found = result.group_probabilities, result.component_probabilities
    return size, *(max(chances, key=chances.__getitem__) for chances in found)


def groups(data_sets: int = 200, particles: int = 1500, largest: int = 10) -> bool:
    with ProcessPoolExecutor() as pool:
        true, *found = np.transpose(
            [*pool.map(partial(stated, particles, largest), range(data_sets))]
        )
    print_header("Most probable number of", "Too low", "Right", "Too high")
    for name, each in zip(("groups", "components"), found, strict=True):
        print_row(name, (each < true).sum(), (each == true).sum(), (each > true).sum())
    return bool(np.mean(found[0] > true) <= 0.03)


def quantities(beta: Array, shares: Array, means: Array, sds: Array, *rest: Array) -> Array:
    found = [beta, shares.max(axis=-1), means.min(axis=-1), (shares * means).sum(axis=-1)]
    return np.array([*found, sds.max(axis=-1), *(each.min(axis=-1) for each in rest)])


def ranks(kind: str, particles: int, seed: int) -> Array | None:
    """Of the true values in their posteriors. None if all the values came out the same."""
    rng, more = np.random.default_rng([KINDS.index(kind), seed]), {"prior": PRIOR | OF_MEANS}
    beta, shares = rng.gamma(PRIOR["g"], 1 / PRIOR["h"]), rng.dirichlet([1] * COMPONENTS)
    rates = rng.gamma(PRIOR["alpha"], 1 / beta, COMPONENTS)  # or precisions
    means, k = rng.normal(0, 0.1**-0.5, COMPONENTS), rng.choice(COMPONENTS, OBSERVATIONS, p=shares)
    truth, values = [means, rates**-0.5], rng.normal(means[k], rates[k] ** -0.5)
    if kind == "poisson":
        truth, values = [rates, rates**0.5], rng.poisson(rates[k])
        more = {"prior": PRIOR, "family": kind}
    elif kind == "student":
        freedom = 2 / rng.random(COMPONENTS)
        truth = [means, np.sqrt(freedom / (freedom - 2) / rates), freedom]
        values, more["family"] = means[k] + rng.standard_t(freedom[k]) * rates[k] ** -0.5, kind
    elif kind == "errors":
        more["errors"] = rng.uniform(0.2, 3, OBSERVATIONS)
        values = rng.normal(values, more["errors"])
    else:
        low = np.floor(values / 1.5) * 1.5
        ends = np.column_stack([np.where(low < -3, -np.inf, low), np.maximum(low + 1.5, -3)])
        values = data.Dataset("classes", np.maximum(low + 0.75, -3), ["x"], intervals=ends)
    if not np.ptp(getattr(values, "rows", values)):
        return None
    result = fesmc.fit(
        values, components=COMPONENTS, particles=particles, threads=1, seed=seed, **more
    )
    drawn = quantities(result.beta, *result.cloud.parameters.values())
    return (quantities(np.array(beta), shares, *truth) > drawn.T).T @ result.weights


def calibration(data_sets: int = 200, particles: int = 1000) -> bool:
    print_header("Kind", "Data sets", "Least p of uniform ranks", "Coverage of 90% intervals")
    chances = []
    with ProcessPoolExecutor() as pool:
        for kind in KINDS:
            found = pool.map(partial(ranks, kind, particles), range(data_sets))
            table = np.array([each for each in found if each is not None])
            own = [stats.kstest(column, "uniform").pvalue for column in table.T]
            covered = (np.abs(table - 0.5) < 0.45).mean(axis=0)
            print_row(
                kind, len(table), f"{min(own):.3f}", f"{min(covered):.0%} to {max(covered):.0%}"
            )
            chances += own
    return min(chances) >= 0.01 / len(chances)


def speed() -> bool:
    rng = np.random.default_rng(0)
    values, errors = rng.normal(np.repeat([10, 16], 500)), rng.uniform(0.2, 2, 1000)
    ends = np.column_stack([np.where(values < 9, -np.inf, values), values.clip(9)])
    fits = {
        "Exact values": (values, {}),
        "Rounded to whole numbers": (values.round(), {}),
        "With a detection limit": (data.Dataset("x", values.clip(9), ["x"], intervals=ends), {}),
        "Truncated": (values[values > 9], {"truncation": (9, None)}),
        "With errors": (rng.normal(values, errors), {"errors": errors}),
        "Student t components": (values, {"family": "student"}),
        "Small counts": (rng.poisson(np.repeat([2, 12], 500)), {"family": "poisson"}),
        "Counts near 3,500": (rng.poisson(np.repeat([3300, 3700], 500)), {"family": "poisson"}),
    }
    times = {
        name: best_time(partial(fesmc.fit, given, components=2, **more), 3)
        for name, (given, more) in fits.items()
    }
    print_header("1,000 observations, K = 2", "Time over that of exact values")
    for name, seconds in times.items():
        print_row(name, f"{seconds / times['Exact values']:.1f}")
    return True


if __name__ == "__main__":
    check = {"groups": groups, "calibration": calibration, "speed": speed}[sys.argv[1]]
    sys.exit(not check(*map(int, sys.argv[2:])))
