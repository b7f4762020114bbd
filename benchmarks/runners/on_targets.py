"""One run of one sampler on a hard target: `on_targets.py SAMPLER TARGET SEED OPTIONS MOST_CALLS`.

It prints its result as JSON. A run that is stopped at the most calls has no error.
"""

import importlib
import json
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

sys.path.append(str(Path(__file__).parents[1]))
import hard_targets


def main(sampler: str, name: str, seed: int, options: dict[str, Any], most: float) -> None:
    hard, calls, library = getattr(hard_targets, name)(), 0, importlib.import_module(sampler)
    laws, size = [stats.uniform(-half, 2 * half) for half in hard.half], len(hard.half)

    def counted(points: np.ndarray) -> np.ndarray:
        nonlocal calls
        calls += len(points)
        if calls > most:
            print("RESULT", json.dumps({"calls": calls}), flush=True)
            os._exit(0)  # a sampler might catch an exception
        return hard.log_likelihood(points)

    def from_cube(cube: np.ndarray) -> np.ndarray:
        return (2 * cube - 1) * hard.half

    if hard.periodic and sampler != "fesmc":
        options["periodic"] = list(hard.periodic)
    ending = options.pop("run", {})
    if sampler == "fesmc":
        prior = {f"x{i}": law for i, law in enumerate(laws)}
        target = library.Target(counted, prior, periodic=[f"x{i}" for i in hard.periodic])
        evidence = library.fit(target, seed=seed, **options).log_evidence
    elif sampler == "dynesty":
        rng = np.random.default_rng(seed)
        run = library.NestedSampler(
            lambda x: counted(x[None])[0], from_cube, size, rstate=rng, **options
        )
        run.run_nested(print_progress=False, **ending)
        evidence = run.results.logz[-1]
    elif sampler == "nautilus":
        run = library.Sampler(from_cube, counted, size, vectorized=True, seed=seed, **options)
        run.run(**ending)
        evidence = run.log_z
    else:
        run = library.Sampler(
            library.Prior(laws), counted, vectorize=True, random_state=seed, **options
        )
        run.run(progress=False, **ending)
        evidence = run.evidence()[0]
    print("RESULT", json.dumps({"error": float(evidence - hard.log_evidence), "calls": calls}))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]), json.loads(sys.argv[4]), float(sys.argv[5]))
