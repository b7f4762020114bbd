"""Tables of many columns.

    python benchmarks/tables.py iris | evidence | missing | speed
    python benchmarks/tables.py components [DATA_SETS [FIRST]]

`components` sets the posterior of K beside BIC. It needs PEER_PYTHON to name a Python that has
scikit-learn, and RSCRIPT an Rscript that has mclust. A peer that is not named is left out.
Sets under 150 were used in designing the search.
"""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from common import best_time, print_header, print_row, span
from scipy import special, stats

import fesmc
from fesmc import data

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import table_reference as reference

KINDS = "any shapes", "long parallel clusters", "a group of 3%"
LARGEST = 8
PEERS = {
    "scikit-learn": (
        "PEER_PYTHON", "-c",
        "import sys, numpy; from sklearn.mixture import GaussianMixture as G\n"
        "x = numpy.loadtxt(sys.argv[1])\n"
        f"bic = [G(k, n_init=10, random_state=0).fit(x).bic(x) for k in range(1, {LARGEST + 1})]\n"
        "print(1 + numpy.argmin(bic))",
    ),
    "mclust": (
        "RSCRIPT", "-e",
        "suppressMessages(library(mclust)); set.seed(1); x <- read.table(commandArgs(TRUE)[1]); "
        f"cat(Mclust(x, G = 1:{LARGEST}, modelNames = 'VVV', verbose = FALSE)$G)",
    ),
}  # fmt: skip


def generate(rng, rows, columns, size, kind=KINDS[0], apart=5.0):
    """Values, labels and true means. The nearest two groups are `apart` standard deviations."""
    shares = rng.dirichlet([8] * size)
    roots = np.eye(columns) + rng.normal(0, 0.5 / columns**0.5, (size, columns, columns))
    means = rng.normal(size=(size, columns))
    means *= apart / min(np.linalg.norm(a - b) for i, a in enumerate(means) for b in means[:i])
    if kind == KINDS[1]:
        turn = stats.ortho_group.rvs(columns, random_state=rng)
        roots = np.tile(turn * np.append(15, np.ones(columns - 1)), (size, 1, 1))
        means = apart * np.arange(size)[:, None] * turn[:, 1]
    if kind == KINDS[2]:
        shares = np.append(0.03, 0.97 * shares[1:] / shares[1:].sum())
    labels = np.searchsorted(shares.cumsum(), (rng.permutation(rows) + 0.5) / rows)
    noise = np.einsum("nij,nj->ni", roots[labels], rng.normal(size=(rows, columns)))
    units = 10 ** rng.uniform(-1, 1, columns)
    return (means[labels] + noise) * units, labels, means * units


def chosen(seed):
    rng = np.random.default_rng(seed)
    shape = round(200 * 25 ** rng.random()), int(rng.integers(3, 11)), int(rng.integers(2, 7))
    values = generate(rng, *shape, KINDS[seed % 3], rng.uniform(4, 7))[0]
    result = fesmc.fit(values, components="auto", max_components=LARGEST, threads=1)
    found = [shape[2], result.at().settings.components]
    with tempfile.NamedTemporaryFile() as file:
        np.savetxt(file.name, values)
        for variable, *arguments in PEERS.values():
            if program := os.environ.get(variable):
                found.append(int(subprocess.check_output([program, *arguments, file.name])))
    print(seed, KINDS[seed % 3], shape, found, f"{result.trace.seconds[-1]:.0f} s", flush=True)
    return found


def components(data_sets=30, first=201):
    seeds = np.arange(first, first + data_sets)
    with ProcessPoolExecutor() as pool:
        true, *found = np.transpose([*pool.map(chosen, seeds.tolist())])
    print_header("True K found", "Sets", "fesmc", *(n for n in PEERS if PEERS[n][0] in os.environ))
    for name, rows in [*((KINDS[i], seeds % 3 == i) for i in range(3)), ("all", seeds >= 0)]:
        print_row(name, rows.sum(), *((each == true)[rows].sum() for each in found))


def iris():
    flowers = data.load("iris4")
    fits = (fesmc.fit(flowers, seed=seed) for seed in range(1, 11))
    found = [reference.adjusted_rand(flowers.classes, f.memberships().argmax(1)) for f in fits]
    print("Adjusted Rand index over ten seeds:", span(found))


def sampled_evidence(values, labels, rng, sweeps=1500):
    """By importance sampling of the labels, from a textbook Gibbs sampler that starts at these."""
    (rows, units), size, logs = reference.standardised(values), labels.max() + 1, []
    betas, columns = np.exp(reference.LOG_BETAS), rows.shape[1]

    def given(labels):
        return sum(reference.log_marginal(rows[labels == k], betas) for k in range(size))

    beta = betas[given(labels).argmax()]
    for _ in range(sweeps):
        terms = []
        for part in (rows[labels == k] for k in range(size)):
            held, total = 8 * beta + len(part), part.sum(axis=0)
            scale = 2 * beta * np.eye(columns) + part.T @ part - np.outer(total, total) / held
            spread = stats.invwishart.rvs(columns + 2 + len(part), scale, random_state=rng)
            mean = rng.multivariate_normal(total / held, spread / held)
            weight = np.log(rng.gamma(1 + len(part)))
            terms.append(weight + stats.multivariate_normal.logpdf(rows, mean, spread))
        logs.append(special.log_softmax(terms, axis=0))
        labels = (logs[-1] + rng.gumbel(size=logs[-1].shape)).argmax(axis=0)
    logs = np.array(logs[100:])
    draws = np.vstack([(logs + rng.gumbel(size=logs.shape)).argmax(axis=1) for _ in range(2)])
    held = draws[:, None] == np.arange(size)[:, None]
    proposal = held.reshape(len(held), -1) @ logs.reshape(len(logs), -1).T
    ratios = reference.over_beta(np.array([*map(given, draws)]))
    ratios += reference.log_labels(held.sum(axis=2))
    ratios -= special.logsumexp(proposal, axis=1, b=1 / len(logs))
    odds = np.exp(ratios - ratios.max())
    found = ratios.max() + np.log(odds.mean()) + special.gammaln(size + 1) - units
    return found, stats.sem(odds) / odds.mean()


def errors(columns, seed):
    rng, size = np.random.default_rng([columns, seed]), 2 + seed % 2
    values, labels, _ = generate(rng, 150 * size, columns, size, apart=6.0)
    exact, doubt = sampled_evidence(values, labels, rng)
    result = fesmc.fit(values, components=size, seed=seed, threads=1)
    return result.log_evidence - exact, result.log_evidence_se, doubt, result.repaired


def evidence(data_sets=10):
    print_header("Columns", "Errors", "Stated", "The reference's", "Within two", "Repaired")
    with ProcessPoolExecutor() as pool:
        for columns in (3, 4, 6):
            found = np.transpose([*pool.map(partial(errors, columns), range(data_sets))])
            covered = np.abs(found[0]) < 2 * np.hypot(*found[1:3])
            print_row(columns, *map(span, found[:3]), covered.sum(), int(found[3].sum()))


def intervals(seed):
    """Whether each mean's covers it, and its width: with the gaps, and without their rows."""
    rng = np.random.default_rng(seed)
    (values, _, means), found = generate(rng, 300, 4, 2), []
    values[rng.random(values.shape) < 0.2] = np.nan
    for rows in (values, values[~np.isnan(values).any(axis=1)]):
        fit = fesmc.fit(rows, components=2, particles=1000, threads=1)
        ends = [each[-2:] for each in fit.estimates() if each.parameter.startswith("mean")]
        low, high = np.reshape(ends, (2, 4, 2)).transpose(2, 0, 1)
        truth = min(means, means[::-1], key=lambda m: np.square((m - low) / (high - low)).sum())
        found += [(low < truth) & (truth < high), high - low]
    return found


def missing(data_sets=100):
    with ProcessPoolExecutor() as pool:
        kept, narrow, dropped, wide = np.swapaxes([*pool.map(intervals, range(data_sets))], 0, 1)
    print(f"95% intervals cover {kept.mean():.1%}, and from complete rows {dropped.mean():.1%}.")
    print(
        f"Ratio of widths: median {np.median(narrow / wide):.2f}, {span((narrow / wide).ravel())}"
    )


def speed():
    flowers, stamps = data.load("iris4"), data.load("hidalgo")
    fesmc.fit(flowers, particles=100)
    unit = best_time(partial(fesmc.fit, stamps), 3)
    print_header("Fit", "Time over Hidalgo's", "Peak MB of arrays")
    print_row("Iris, K = 3", f"{best_time(partial(fesmc.fit, flowers), 3) / unit:.1f}", "")
    for rows in (10_000, 100_000):
        values = generate(np.random.default_rng(0), rows, 6, 4)[0]
        tracemalloc.start()
        seconds = fesmc.fit(values, components=4).trace.seconds[-1]
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print_row(f"{rows:,} rows of 6 columns, K = 4", f"{seconds / unit:.1f}", round(peak / 1e6))


if __name__ == "__main__":
    checks = components, iris, evidence, missing, speed
    {check.__name__: check for check in checks}[sys.argv[1]](*map(int, sys.argv[2:]))
