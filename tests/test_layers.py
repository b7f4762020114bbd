"""Imports point from the app to the data and the engine, and the wheel holds all three."""

import ast
import subprocess
import sys
import tomllib
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SETUPTOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
PACKAGE_IN = {folder: package for package, folder in SETUPTOOLS["package-dir"].items()}
PAGE = ["panel", "panel_material_ui", "bokeh", "holoviews", "fesmc.app"]


def files_in(*folders):
    paths = (path for folder in folders for path in (ROOT / folder).rglob("[!.]*"))
    return [path for path in paths if path.is_file() and "__pycache__" not in path.parts]


def package_of(path):
    top, *below = path.parent.relative_to(ROOT).parts
    return ".".join([PACKAGE_IN[top], *below])


def imports_of(path):
    """Every name that a module imports, inside functions too."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package_of(path))
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(("folder", "banned"), [("engine", [*PAGE, "fesmc.data"]), ("data", PAGE)])
def test_imports_point_one_way(folder, banned):
    modules = [path for path in files_in(folder) if path.suffix == ".py"]
    offences = [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in modules
        for name in imports_of(path)
        if any(f"{name}.".startswith(f"{package}.") for package in banned)
    ]
    assert modules
    assert offences == []


def test_loading_a_data_set_imports_no_heavy_library():
    script = "import sys, fesmc.data; fesmc.data.load('iris'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {*PAGE, "pandas", "chardet", "python_calamine"}.isdisjoint(loaded)


def test_pyproject_lists_every_subpackage():
    found = {package_of(path) for path in files_in(*PACKAGE_IN) if path.suffix == ".py"}
    assert found == set(SETUPTOOLS["packages"])


def test_pyproject_lists_every_file_that_is_not_python():
    patterns = SETUPTOOLS["package-data"]
    folders = {package_of(path): path.parent for path in files_in(*PACKAGE_IN)}
    listed = {
        path
        for package in patterns
        for pattern in patterns[package]
        for path in folders[package].glob(pattern)
    }
    assert {path for path in files_in(*PACKAGE_IN) if path.suffix != ".py"} <= listed
