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
MOVES, TARGET = "mixture/kernels/moves.py", "mixture/kernels/target.py"
GAUSSIAN, PRIOR = "families/gaussian/family.py", "mixture/prior.py"
JUMPS, SPLITS = "mixture/varying/jumps.py", "families/gaussian/splits.py"
BACKEND = "mixture/computing/backend.py"

# What is removed: the file, the code, and what takes its place.
MUTATIONS = {
    "nothing": (MOVES, " + double(hastings)", " + double(hastings)"),
    "Hastings correction": (MOVES, " + double(hastings)", ""),
    "its determinant": (MOVES, " + log(volume)", ""),
    "reversal on refusal": (MOVES, "0 - momentum[row]", "momentum[row]"),
    "Jacobian of log ω": (TARGET, "prior.delta * state[row],", "(prior.delta - 1) * state[row],"),
    "Jacobian of log λ": (GAUSSIAN, "alpha * theta[1]", "(alpha - 1) * theta[1]"),
    "Jacobian of r = e/√d₁": (GAUSSIAN, "(alpha + 1) / 2 * theta[2]", "alpha / 2 * theta[2]"),
    "Jacobian of log β": (PRIOR, "self.family.g + sum", "self.family.g - 1 + sum"),
    "bias, in the step of β alone": (MOVES, "penalty) + new_boost - boost", "penalty)"),
    "Numpy: Hastings correction": (BACKEND, "new[1] + hastings", "new[1]"),
    "Numpy: its determinant": (BACKEND, "np.log((widths / new[2]).prod(axis=0)).sum(axis=0)", "0"),
    "Numpy: reversal on refusal": (BACKEND, "back, -momentum", "back, momentum"),
    "Jumps: nothing": (JUMPS, "to_die - born", "to_die - born"),
    "Jumps: a newborn's density": (JUMPS, "to_die - born", "to_die"),
    "Jumps: the choice of who dies": (JUMPS, "to_die - born", "-np.log1p(few) - born"),
    "Jumps: Jacobian of a split": (SPLITS, " - jacobian", ""),
    "Jumps: its second column": (SPLITS, "2 * growth[4]", "growth[4]"),
    "Jumps: a split's two orders": (JUMPS, "np.log(2 / few)", "np.log(1 / few)"),
    "Jumps: the choice of a pair": (JUMPS, "paired / (few + 1)", "2 / few / (few + 1)"),
    "Jumps: any family's split": (JUMPS, "pi * reach**2", "pi * reach"),
}


def failing_cases(file: str, old: str, new: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        package = shutil.copytree(ROOT / "engine", Path(folder) / "fesmc")
        source = (package / file).read_text(encoding="utf-8")
        assert source.count(old) == 1, old
        (package / file).write_text(source.replace(old, new), encoding="utf-8")
        tests = "test_jumps" if file in (JUMPS, SPLITS) else "test_invariance"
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
