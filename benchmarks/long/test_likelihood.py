"""The long checks that go with tests/engine/test_likelihood.py."""

import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
def test_a_processor_without_wide_vectors_or_fused_multiply_add(tmp_path):
    """The moves are made of the same operations, and take three times as long to compile."""
    file = Path(__file__).parents[2] / "tests/engine/test_likelihood.py"
    tests = [f"{file}::test_draws_from_the_prior", f"{file}::test_extreme_parameters"]
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    finished = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests],
        env=os.environ | generic,
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stdout
    assert list(tmp_path.rglob("*log_likelihoods*"))
