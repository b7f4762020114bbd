"""What a machine may lack: room for numba's cache, or wheels of the newest dependencies."""

import importlib
import os
import resource
import runpy
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import fesmc
from fesmc.kernels.compile import kernel

CI = Path(__file__).parents[2] / ".ci"


@pytest.fixture
def compiled(tmp_path, monkeypatch):
    """Makes a kernel that this process has not compiled yet, with its cache in `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (path := tmp_path / "twice.py").write_text("def twice(x):\n    return 2 * x\n")
    return lambda: kernel(runpy.run_path(str(path), run_name=importlib.__name__)["twice"])


def test_a_kernel_runs_when_its_cache_cannot_be_written(compiled, tmp_path):
    twice, limits = compiled(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))  # files open, but take no byte
    try:
        answer = twice(4)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert answer == 8
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.parametrize("ending", ["nbc", "nbi"])
def test_the_cache_is_used_unless_a_full_disk_has_cut_it_short(compiled, tmp_path, ending):
    assert compiled()(4) == (again := compiled())(4) == 8
    assert again.compiled.stats.cache_hits
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(path.read_bytes()[:100])
    assert compiled()(4) == 8


def test_a_numba_without_its_private_parts_gives_the_same_answer(tmp_path):
    fit = "fesmc.fit([1.1, 1.9, 2.4, 5.3, 6.0, 6.2], components=2, particles=2000)"
    code = "import sys; sys.modules['fesmc.kernels.numba_internals'] = None; import fesmc; "
    code += f"import fesmc.first_start as f; f.prepare = bool; print({fit}.log_evidence)"
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed, usual = subprocess.check_output([sys.executable, "-c", code], env=variables), eval(fit)
    assert float(printed) == pytest.approx(usual.log_evidence, abs=6 * usual.log_evidence_se)
    assert isinstance(usual, fesmc.Result)


@pytest.mark.parametrize(
    ("system", "name", "works", "fails"),
    [("darwin", "numba", "0.62.1", "0.63"), ("linux", "param", "2.5.0", "2.3.3")],
)
def test_versions_that_fail_are_ruled_out(monkeypatch, system, name, works, fails):
    """.ci/check_bounds.py finds such versions, with the package index."""
    monkeypatch.syspath_prepend(CI)
    script = importlib.import_module("check_bounds")
    machine = {"sys_platform": system, "platform_machine": "x86_64"}

    def allows(lines, version):
        found = script.holding(lines, **machine)
        return all(version in each.specifier for each in found if each.name == name)

    assert allows(script.dependencies() + script.pins(), works)
    assert not allows(script.dependencies(), fails)
