"""`fesmc.Target` on the six targets of hard_targets.py.

    python benchmarks/targets.py accuracy   # ten seeds at the default settings
    python benchmarks/targets.py moves      # how far four kinds of move go for each likelihood call
    python benchmarks/targets.py peers      # time to an error of 0.3, beside three other samplers

Each run has one core, and two go at a time. The peers are installed under ~/.cache/fesmc-peers.
"""

import json
import os
import subprocess
import sys
import venv
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import numpy as np
from common import print_header, print_row, processor
from hard_targets import ALL
from scipy import stats

import fesmc
from fesmc.smc.grid import NO_BIAS
from fesmc.smc.learned.moves import LearnedMover
from fesmc.smc.problem import Distribution, Walk

ACCURATE, PATIENCE = 0.3, 90
PEERS = Path.home() / ".cache" / "fesmc-peers" / "targets"
PACKAGES = "dynesty==3.2.*", "nautilus-sampler==1.0.*", "pocomc==1.2.*"
# For each peer: less than its defaults, its defaults, and what its docs advise for hard problems.
LADDERS: dict[str, list[dict[str, Any]]] = {
    "fesmc": [{"particles": size} for size in (2000, 5000, 20_000)],
    "dynesty": [{"nlive": 200}, {}, {"nlive": 2000, "sample": "rslice", "run": {"dlogz": 1e-10}}],
    "nautilus": [
        {"n_live": 500, "run": {"n_eff": 1000}},
        {},
        {"n_live": 5000, "run": {"f_live": 1e-10, "discard_exploration": True}},
    ],
    "pocomc": [
        {"n_effective": 256, "n_active": 128, "run": {"n_total": 1024, "n_evidence": 1024}},
        {},
        {"n_effective": 2048, "n_active": 1024},
    ],
}


def target(name: str) -> fesmc.Target:
    hard = ALL[name]()
    laws = {f"x{i}": stats.uniform(-half, 2 * half) for i, half in enumerate(hard.half)}
    return fesmc.Target(hard.log_likelihood, laws)


def marked(job: tuple[str, int]) -> tuple[float, ...]:
    hard, result = ALL[job[0]](), fesmc.fit(target(job[0]), seed=job[1])
    return (
        abs(result.log_evidence - hard.log_evidence),
        result.log_evidence_se,
        abs(result.weights @ hard.region(result.particles) - hard.share),
        result.repaired,
        bool(result.warnings),
        result.trace.evaluations[-1],
        result.trace.seconds[-1],
    )


def accuracy() -> None:
    print_header(
        "Target", "Worst error", "Within two errors", "Worst share", "Repaired", "Warned",
        "Calls", "Seconds",
    )  # fmt: skip
    with ProcessPoolExecutor(2) as pool:
        for name in ALL:
            miss, error, share, repaired, warned, *costs = np.transpose(
                list(pool.map(marked, product([name], range(1, 11))))
            )
            calls, seconds = np.median(costs, axis=1)
            print_row(
                name, f"{miss.max():.3f}", sum(miss < 2 * error), f"{share.max():.3f}",
                int(repaired.sum()), int(warned.sum()), f"{calls / 1e6:.1f} M", f"{seconds:.0f}",
            )  # fmt: skip


def moves() -> None:
    """From a posterior sample: the squared jump for each call, in variances of a parameter."""
    print_header("Target", "Random walk", "Differential evolution", "Slice", "Learned")
    for name in ALL:
        model, rng = target(name), np.random.default_rng(1)
        values = fesmc.fit(model, particles=4000).particles
        start = stats.norm.ppf(values / (2 * ALL[name]().half) + 0.5)
        print_row(name, *(f"{each:.2g}" for each in _reaches(model, start, rng)))


def _reaches(model: fesmc.Target, x: np.ndarray, rng: np.random.Generator) -> list[float]:
    def height(points: np.ndarray) -> np.ndarray:
        return model.log_target(model.particles_at(points))

    def reach(end: np.ndarray) -> float:
        return float(np.mean(np.square(end - x) / x.var(axis=0)))

    def best(steps: Callable[[], np.ndarray]) -> float:
        ends = (x + size * steps() for size in np.geomspace(1, 0.003, 12))
        return max(reach(np.where((height(end) > levels)[:, None], end, x)) for end in ends)

    def differences() -> np.ndarray:
        return rng.permutation(x) - rng.permutation(x)

    levels = height(x) - rng.standard_exponential(len(x))
    walk = best(lambda: rng.multivariate_normal(np.zeros(x.shape[1]), 4 * np.cov(x.T), len(x)))
    # A slice along a difference, by shrinking a bracket of twice its length.
    lines, low, end, calls = 2 * differences(), -rng.random(len(x)), x.copy(), 0
    high, rows = low + 1, np.arange(len(x))
    while len(rows):
        at = rng.uniform(low[rows], high[rows])
        end[rows], calls = x[rows] + at[:, None] * lines[rows], calls + len(rows)
        low[rows], high[rows] = np.where(at < 0, at, low[rows]), np.where(at < 0, high[rows], at)
        rows = rows[height(end[rows]) < levels[rows]]
    mover = LearnedMover(model, fesmc.Settings(move_steps=1), rng)
    for _ in range(10):  # in a run, it would have learned from the moves before
        moved = mover(Walk(model.particles_at(x)), Distribution(1.0), NO_BIAS)[0].particles
    return [walk, best(differences), reach(end) * len(x) / calls, reach(model.movable_part(moved))]


def once(sampler: str, name: str, seed: int, options: dict, patience: float) -> dict | None:
    python = sys.executable if sampler == "fesmc" else PEERS / "bin" / "python"
    runner = Path(__file__).with_name("runners") / "on_targets.py"
    command = [python, runner, sampler, name, str(seed), json.dumps(options)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        process.stdout.readline()
        try:
            return json.loads(process.communicate(timeout=patience)[0].split("RESULT")[1])
        except subprocess.TimeoutExpired:
            process.kill()
            return None


def race(name: str, sampler: str) -> str:
    """Up the ladder until the error is small. fesmc's is the RMS of three seeds; a peer has one.

    Less effort can be slower, so one stopped on the first rung gets a short try at the next.
    """
    said, patience, seeds = [], PATIENCE, (1, 2, 3) if sampler == "fesmc" else (1,)
    for rung, options in enumerate(LADDERS[sampler], start=1):
        runs = [run for seed in seeds if (run := once(sampler, name, seed, options, patience))]
        if len(runs) < len(seeds):
            said.append(f"rung {rung}: over {patience} s")
            if rung > 1:
                break
            patience //= 3
            continue
        error = np.sqrt(np.mean([run["error"] ** 2 for run in runs]))
        seconds, calls = (np.median([run[key] for run in runs]) for key in ("seconds", "calls"))
        said.append(f"rung {rung}: {error:.2f} off, {calls / 1000:,.0f}k calls, {seconds:.1f} s")
        if error <= ACCURATE:
            return f"**{said[-1]}**"
    return "; ".join(said)


def peers() -> None:
    if not PEERS.exists():
        venv.create(PEERS, with_pip=True)
        subprocess.run(
            [PEERS / "bin" / "python", "-m", "pip", "install", "-q", *PACKAGES], check=True
        )
    print_header("Target", *LADDERS)
    with ThreadPoolExecutor(2) as pool:
        cells = pool.map(lambda job: race(*job), product(ALL, LADDERS))
        for name in ALL:
            print_row(name, *(next(cells) for _ in LADDERS))


if __name__ == "__main__":
    print(processor())
    for part in sys.argv[1:] or ("accuracy", "moves", "peers"):
        {"accuracy": accuracy, "moves": moves, "peers": peers}[part]()
