"""Time to a given accuracy on the Hidalgo stamps: fesmc beside five other samplers.

    python benchmarks/peers.py [SAMPLER ...]   # run these, or all; then print what has been run

Each sampler climbs a ladder of effort until three seeds get the log evidence within ACCURATE.
A run that outlasts its `patience`, in seconds, is stopped where it is and gets no further seeds.
Each peer is installed in an environment of its own under ~/.cache/fesmc-peers, where the runs are
kept too. Everyone gets merged ties; compiling is timed apart. Linux only.
"""

import json
import subprocess
import sys
import venv
from pathlib import Path
from typing import Any

import numpy as np
from common import print_header, print_row, processor

from fesmc import data

HERE, CACHE = Path(__file__).parent, Path.home() / ".cache" / "fesmc-peers"
PACKAGES = {
    "blackjax": "blackjax==1.7.1",
    "particles": "particles==0.4",
    "pymc": "pymc==5.28.*",
    "dynesty": "dynesty==3.2.*",
    "nautilus": "nautilus-sampler==1.0.*",
}
SEEDS, EXACT, ACCURATE = [1, 2, 3], 1488.856, 0.5
LADDERS: dict[str, dict[str, dict[str, Any]]] = {
    "fesmc": {f"{size:,} particles": {"particles": size, "repair": "off"} for size in (1000, 2000)},
    "blackjax": {
        f"8,000 particles, {steps} random-walk steps, float32": {
            "particles": 8000,
            "steps": steps,
            "single": True,
        }
        for steps in (100, 300)
    },
    "particles": {
        "waste-free, 1,000 chains of 2,000": {"particles": 1000, "steps": 1999, "waste_free": True}
    },
    "pymc": {"2 chains of 20,000": {"particles": 40_000}},
    "dynesty": {
        "its defaults": {},
        "3,000 live points, 50 for each dimension and mode": {"live": 3000},
    },
    "nautilus": {"its defaults, exploration discarded": {"patience": 900}},
}


def interpreter(runner: str) -> str:
    if runner == "fesmc":
        return sys.executable
    python = CACHE / runner / "bin" / "python"
    if not python.exists():
        venv.create(CACHE / runner, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "-q", PACKAGES[runner]], check=True)
    return str(python)


def measure(runner: str) -> None:
    request = {"values": data.load("hidalgo").values.tolist(), "components": 3, "prior": "paper"}
    command = [interpreter(runner), HERE / "runners" / f"with_{runner}.py"]
    rows = []
    for name, options in LADDERS[runner].items():
        asked = json.dumps(request | {"options": options, "seeds": SEEDS})
        output = subprocess.check_output(command, input=asked, text=True)
        runs = [json.loads(line[7:]) for line in output.splitlines() if line[:7] == "RESULT "]
        error = np.sqrt(np.mean([(run["log_evidence"] - EXACT) ** 2 for run in runs]))
        medians = {key: np.median([run[key] for run in runs]) for key in ("seconds", "asymmetry")}
        finished = all(run["finished"] for run in runs)
        name += "" if finished else "; stopped unfinished"
        reached = bool(finished and error <= ACCURATE)
        rows.append(medians | {"name": name, "error": error, "reached": reached})
        (CACHE / f"{runner}-ladder.json").write_text(json.dumps(rows))
        if reached:
            return


def main() -> None:
    CACHE.mkdir(parents=True, exist_ok=True)
    for runner in sys.argv[1:] or LADDERS:
        measure(runner)
    print(processor())
    print_header("Sampler", "Set-up", f"Seconds to {ACCURATE}", "RMS error", "Asymmetry")
    for runner in LADDERS:
        path = CACHE / f"{runner}-ladder.json"
        for row in json.loads(path.read_text()) if path.exists() else ():
            time = f"{'' if row['reached'] else 'over '}{row['seconds']:.3g}"
            print_row(runner, row["name"], time, f"{row['error']:.2f}", f"{row['asymmetry']:.2f}")


if __name__ == "__main__":
    main()
