"""Show that the tests of the moves have teeth: break each correction in a copy, and see them fail.

python benchmarks/mutations.py [START OF A NAME]
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from common import print_header, print_row

ROOT = Path(__file__).parents[1]
KERNELS = "families/gaussian/kernels"
MOVE, PRIOR = f"{KERNELS}/metropolis.py", f"{KERNELS}/mixture.py"
LANGEVIN, STEPS = f"{KERNELS}/langevin.py", f"{KERNELS}/steps.py"
JUMPS, SPLITS = "mixture/varying/jumps.py", "families/gaussian/splits.py"
BACKEND, FAMILY = "mixture/backend.py", "mixture/family.py"

# What is removed: the file, the code, and what takes its place.
MUTATIONS = {
    "nothing": (MOVE, "ratio += double(hastings)", "ratio += double(hastings)"),
    "Hastings correction": (MOVE, "ratio += double(hastings)", "pass"),
    "its determinant": (MOVE, "single(new_volume - volume)", "single(0)"),
    "Langevin: Hastings correction": (LANGEVIN, " + double(hastings)", ""),
    "Langevin: its determinant": (LANGEVIN, "single(new_volume - volume)", "single(0)"),
    "Langevin: reversal on refusal": (LANGEVIN, "0 - momentum[row]", "momentum[row]"),
    "Jacobian of log ω": (PRIOR, "model.delta * state[row],", "(model.delta - 1) * state[row],"),
    "Jacobian of log λ": (
        PRIOR,
        "model.alpha * state[row + 2]",
        "(model.alpha - 1) * state[row + 2]",
    ),
    "Jacobian of r = e/√d₁": (PRIOR, "(model.alpha + 1) * first", "model.alpha * first"),
    "Jacobian of log β": (PRIOR, "return model.g +", "return model.g - 1 +"),
    "bias, in the step of β alone": (STEPS, "< change + new_boost - boost", "< change"),
    "Numpy: Hastings correction": (BACKEND, "new[1] + hastings", "new[1]"),
    "Numpy: its determinant": (BACKEND, "np.log((widths / new[2]).prod(axis=0)).sum(axis=0)", "0"),
    "Numpy: reversal on refusal": (BACKEND, "back, -momentum", "back, momentum"),
    "Jumps: nothing": (JUMPS, "_NONE = -1e30", "_NONE = -1e30"),
    "Jumps: a newborn's density": (JUMPS, ") - born", ")"),
    "Jumps: the library's share of it": (JUMPS, "found * share", "found * 0"),
    "Jumps: the choice of who dies": (JUMPS, "others / frailty(child[WEIGHT], total)", "few"),
    "Jumps: Jacobian of a split": (SPLITS, " - jacobian", ""),
    "Jumps: its second column": (SPLITS, "2 * growth[4]", "growth[4]"),
    "Jumps: a split's two orders": (JUMPS, "np.log(2 * a", "np.log(a"),
    "Jumps: the choice of a pair": (JUMPS, "paired / (few + 1)", "2 / few / (few + 1)"),
    "Jumps: any family's split": (FAMILY, "pi * reach**2", "pi * reach"),
}


def failing_cases(file: str, old: str, new: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        package = shutil.copytree(ROOT / "engine", Path(folder) / "fesmc")
        source = (package / file).read_text(encoding="utf-8")
        assert source.count(old) == 1, old
        (package / file).write_text(source.replace(old, new), encoding="utf-8")
        tests = "test_jumps" if file in (JUMPS, SPLITS, FAMILY) else "test_invariance"
        output = subprocess.run(
            [sys.executable, "-m", "pytest", "-q", f"tests/statistical/{tests}.py"],
            cwd=ROOT,
            env=os.environ | {"PYTHONPATH": folder},
            capture_output=True,
            text=True,
        ).stdout
    assert re.search(r"\d (passed|failed)", output), output
    return re.findall(r"^FAILED .*?\[(.*?)\]", output, re.MULTILINE)


def main(start: str = "") -> None:
    print_header("Removed", "Cases that fail")
    amiss = False
    for name, mutation in MUTATIONS.items():
        if not name.startswith(start):
            continue
        failed = failing_cases(*mutation)
        print_row(name, ", ".join(failed) or "none")
        amiss |= bool(failed) == name.endswith("nothing")
    sys.exit(amiss)


if __name__ == "__main__":
    main(*sys.argv[1:])
