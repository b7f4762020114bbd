"""`fesmc.Target` on the six targets of hard_targets.py.

    python benchmarks/targets.py accuracy   # ten seeds at the default settings
    python benchmarks/targets.py modes      # ten seeds of targets whose modes are easy to miss
    python benchmarks/targets.py peers      # calls to an error of 0.3, beside three other samplers

Each run has one core, and two go at a time. The peers are installed under ~/.cache/fesmc-peers.
"""

import json
import os
import subprocess
import sys
import venv
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import numpy as np
from common import print_header, print_row, processor
from hard_targets import ALL, Hard, planets, sinusoid, unequal_modes
from scipy import stats

import fesmc

ACCURATE, PATIENCE = 0.3, 90
PEERS = Path.home() / ".cache" / "fesmc-peers" / "targets"
PACKAGES = "dynesty==3.2.*", "nautilus-sampler==1.0.*", "pocomc==1.2.*"
# For fesmc: limits on its calls, and then few particles.
# For each peer: less than its defaults, its defaults, and what its docs advise for hard problems.
LADDERS: dict[str, list[dict[str, Any]]] = {
    "fesmc": [*({"max_calls": most} for most in (30_000, 40_000, 100_000)), {"particles": 300}],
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


def target(hard: Hard) -> fesmc.Target:
    laws = {f"x{i}": stats.uniform(-half, 2 * half) for i, half in enumerate(hard.half)}
    return fesmc.Target(hard.log_likelihood, laws, periodic=[f"x{i}" for i in hard.periodic])


def marked(job: tuple[str, int]) -> tuple[float, ...]:
    result = fesmc.fit(target(hard := ALL[job[0]]()), seed=job[1], progress=False)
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
                int(repaired.sum()), int(warned.sum()), f"{calls / 1000:,.0f}k", f"{seconds:.0f}",
            )  # fmt: skip


def modes() -> None:
    print_header("Target", "Right", "Warned", "Wrong in silence")
    cases = {
        "narrow mode": unequal_modes(narrow=0.25),
        "sinusoid": sinusoid(),
        "planets": planets(),
    }
    for name, hard in cases.items():
        runs = [fesmc.fit(target(hard), seed=seed, progress=False) for seed in range(1, 11)]
        right = [abs(r.log_evidence - hard.log_evidence) < 3 * r.log_evidence_se for r in runs]
        silent = sum(not (good or r.warnings) for good, r in zip(right, runs, strict=True))
        print_row(name, sum(right), sum(bool(r.warnings) for r in runs), silent)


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
    """Up the ladder until the error is small. fesmc's is the RMS of five seeds; a peer has one.

    Less effort can be slower, so one stopped on the first rung gets a short try at the next.
    """
    said, patience, seeds = [], PATIENCE, range(1, 6) if sampler == "fesmc" else (1,)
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
    for part in sys.argv[1:] or ("accuracy", "modes", "peers"):
        {"accuracy": accuracy, "modes": modes, "peers": peers}[part]()
