"""One run of one sampler on a hard target: `on_targets.py SAMPLER TARGET SEED OPTIONS`.

It prints a line when the clock starts, and then its result as JSON.
"""

import importlib
import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

sys.path.append(str(Path(__file__).parents[1]))
import hard_targets


def main(sampler: str, name: str, seed: int, options: dict[str, Any]) -> None:
    hard, calls, library = getattr(hard_targets, name)(), 0, importlib.import_module(sampler)
    laws, size = [stats.uniform(-half, 2 * half) for half in hard.half], len(hard.half)

    def counted(points: np.ndarray) -> np.ndarray:
        nonlocal calls
        calls += len(points)
        return hard.log_likelihood(points)

    def from_cube(cube: np.ndarray) -> np.ndarray:
        return (2 * cube - 1) * hard.half

    if hard.periodic and sampler != "fesmc":
        options["periodic"] = list(hard.periodic)
    if sampler == "fesmc":  # loads its kernels
        library.fit(library.Target(lambda a: -a * a, {"a": laws[0]}), particles=50)
    print("STARTED", flush=True)
    start, ending = time.perf_counter(), options.pop("run", {})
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
    found = {"error": float(evidence - hard.log_evidence), "calls": calls}
    print("RESULT", json.dumps(found | {"seconds": time.perf_counter() - start}))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]), json.loads(sys.argv[4]))
