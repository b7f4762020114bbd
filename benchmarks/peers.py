"""fesmc beside BlackJAX, particles and PyMC, on the same posteriors.

    python benchmarks/peers.py [PROBLEM[:SETUP,...] ...]   # run these, or everything
    python benchmarks/peers.py report                      # only the table and the plot

Each peer is installed in an environment of its own under ~/.cache/fesmc-peers, where the runs are
kept too. Everyone gets merged ties and every core; compiling is timed apart. Linux only.
"""

import json
import subprocess
import sys
import venv
from pathlib import Path
from typing import Any

import numpy as np
from common import print_header, print_row, processor
from scaling import distinct_values

from fesmc import data

HERE, CACHE = Path(__file__).parent, Path.home() / ".cache" / "fesmc-peers"
PACKAGES = {"blackjax": "blackjax==1.7.1", "particles": "particles==0.4", "pymc": "pymc==5.28.*"}
SEEDS = [1, 2, 3]

# Data, K, prior, the true log evidence, and the particles of each set-up as a share of the usual.
# The simulated data have no published value: fesmc's default stands in, with 4,000 particles.
PROBLEMS: dict[str, tuple[Any, ...]] = {
    "hidalgo": (data.load("hidalgo").values, 3, "paper", 1488.9, 1),
    "galaxy": (data.load("galaxy").values, 6, "richardson_green", -225.75, 0.25),
    "iris": (data.load("iris").values, 2, "paper", -191.7, 0.25),
    "simulated": (distinct_values(5000), 3, "paper", None, 0.0125),
}

PLAIN = {"preset": "paper", "sequence": "annealing", "bias": "none", "ess_threshold": 0.5}
USUAL = {"particles": 20_000, "steps": 10}
HMC = {"particles": 8000, "steps": 3, "leapfrogs": 8, "single": True}
# The runner, a description, and its options.
SETUPS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "default": ("fesmc", "default", {"particles": 20_000}),
    "plain": ("fesmc", "plain, 10 random-walk steps", PLAIN | {"particles": 20_000}),
    "walk": ("blackjax", "10 random-walk steps", USUAL),
    "single": ("blackjax", "10 random-walk steps, float32", USUAL | {"single": True}),
    "hmc": ("blackjax", "3 HMC steps of 8 leapfrogs, float32", HMC),
    "standard": ("particles", "10 random-walk steps", USUAL),
    "wastefree": (
        "particles",
        "waste-free, chains of 200",
        {"particles": 1000, "steps": 199, "waste_free": True},
    ),
    "pymc": ("pymc", "2 chains", {"particles": 8000}),
    # On Hidalgo alone: what more, or less, time buys.
    "small": ("fesmc", "default", {"particles": 4000}),
    "long": (
        "blackjax",
        "100 random-walk steps, float32",
        {"particles": 8000, "steps": 100, "single": True},
    ),
    "longhmc": (
        "blackjax",
        "8 HMC steps of 8 leapfrogs, float32",
        HMC | {"particles": 12_000, "steps": 8},
    ),
}
ON_HIDALGO_ONLY = ("small", "long", "longhmc", "wastefree")


def interpreter(runner: str) -> str:
    if runner == "fesmc":
        return sys.executable
    python = CACHE / runner / "bin" / "python"
    if not python.exists():
        venv.create(CACHE / runner, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "-q", PACKAGES[runner]], check=True)
    return str(python)


def measure(problem: str, setup: str) -> None:
    values, components, prior, _, share = PROBLEMS[problem]
    runner, _, options = SETUPS[setup]
    if setup != "default":
        options = options | {"particles": max(200, round(options["particles"] * share))}
    elif problem == "simulated":
        options = options | {"particles": 4000}
    request = {"values": values.tolist(), "components": components, "prior": prior}
    finished = subprocess.run(
        [interpreter(runner), HERE / "runners" / f"with_{runner}.py"],
        input=json.dumps(request | {"options": options, "seeds": SEEDS}),
        capture_output=True,
        text=True,
    )
    if finished.returncode:
        sys.exit(f"{setup} failed on {problem}:\n{finished.stderr[-2000:]}")
    runs = [json.loads(line[7:]) for line in finished.stdout.splitlines() if line[:7] == "RESULT "]
    size = options["particles"] * (options["steps"] + 1 if "waste_free" in options else 1)
    (CACHE / f"{problem}-{setup}.json").write_text(json.dumps({"particles": size, "runs": runs}))
    print(problem, setup, [round(run["seconds"], 2) for run in runs], file=sys.stderr)


def summarise(problem: str) -> dict[str, dict[str, float]]:
    paths = {setup: CACHE / f"{problem}-{setup}.json" for setup in SETUPS}
    kept = {setup: json.loads(path.read_text()) for setup, path in paths.items() if path.exists()}
    rows, truth = {}, PROBLEMS[problem][3]
    for setup, found in kept.items():
        runs = {name: np.array([run[name] for run in found["runs"]]) for name in found["runs"][0]}
        truth = truth or runs["log_evidence"].mean()
        rows[setup] = {name: float(np.median(column)) for name, column in runs.items()} | {
            "particles": found["particles"],
            "stage": float(np.median(runs["seconds"] / runs["stages"])),
            "error": float(np.sqrt(np.mean((runs["log_evidence"] - truth) ** 2))),
            "megabytes": runs["megabytes"].max(),
        }
    return rows


def plot(tables: dict[str, dict[str, dict[str, float]]]) -> None:
    from matplotlib.figure import Figure

    looks = {
        "fesmc": ("#0072B2", "o"),
        "blackjax": ("#E69F00", "s"),
        "particles": ("#009E73", "^"),
        "pymc": ("#CC79A7", "D"),
    }
    figure = Figure((11, 3.3), layout="constrained")
    panels = figure.subplots(1, len(tables), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (problem, rows) in zip(panels, tables.items(), strict=True):
        for runner, (colour, marker) in looks.items():
            own = [row for setup, row in rows.items() if SETUPS[setup][0] == runner]
            points = [row["seconds"] for row in own], [row["error"] for row in own]
            axes.scatter(*points, color=colour, marker=marker, label=runner)
        axes.set(xscale="log", yscale="log", xlabel="seconds a run", title=problem)
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("RMS error of log evidence")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(HERE.parent / "docs" / "images" / "peers.png", dpi=110)


def report() -> None:
    print(processor())
    tables = {problem: rows for problem in PROBLEMS if (rows := summarise(problem))}
    print_header(
        *("Problem", "Sampler", "Particles", "Seconds", "ms a stage", "Evidence error"),
        *("Asymmetry", "Peak MB", "Compiling, s"),
    )
    for problem, rows in tables.items():
        for setup, row in rows.items():
            print_row(
                *(problem, ", ".join(SETUPS[setup][:2]), f"{row['particles']:,}"),
                *(f"{row['seconds']:.2f}", f"{row['stage'] * 1e3:,.0f}", f"{row['error']:.2f}"),
                *(f"{row['asymmetry']:.2f}", f"{row['megabytes']:.0f}", f"{row['compiling']:.1f}"),
            )
    rows = tables.get("hidalgo", {})
    if {"plain", "default", "walk", "single", "standard"} <= rows.keys():
        for setup in ("walk", "single", "standard"):
            ratio = rows[setup]["stage"] / rows["plain"]["stage"]
            print(f"\nSame work: {ratio:.0f} times as fast as {', '.join(SETUPS[setup][:2])}.")
        share = rows["default"]["seconds"] / rows["walk"]["seconds"]
        print(f"\nThe default takes {share:.2f} of the time of BlackJAX's random walk.")
    plot(tables)


def main() -> None:
    CACHE.mkdir(parents=True, exist_ok=True)
    for argument in sys.argv[1:] or [*PROBLEMS, "report"]:
        if argument == "report":
            report()
            continue
        problem, _, chosen = argument.partition(":")
        usual = [s for s in SETUPS if problem == "hidalgo" or s not in ON_HIDALGO_ONLY]
        for setup in chosen.split(",") if chosen else usual:
            measure(problem, setup)


if __name__ == "__main__":
    main()
