"""Imports point one way, folder by folder, and the wheel holds every folder."""

import ast
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SETUPTOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
PACKAGE_IN = {folder: package for package, folder in SETUPTOOLS["package-dir"].items()}
PAGE = ["panel", "panel_material_ui", "bokeh", "holoviews", "fesmc.app"]
ENGINE = "arrays tuning settings observations kernels formulas smc results mixture families models"
ENGINE += " parts export data frames plan first_start assembly progress run sweeps robustness"
ENGINE += " cluster public"
APP = "style component capacity frames runs state charts widgets lessons views replay watch site"
APP += " shell hosting cli main app_hooks"
LAYERS = [
    *(f"fesmc.{name}" for name in ENGINE.split()),
    *("fesmc", "fesmc.app"),
    *(f"fesmc.app.{name}" for name in APP.split()),
]
# Imports that point the other way, and are made only when a user calls for them.
CONVENIENCES = [
    ("fesmc.results.result", "fesmc.export"),
    ("fesmc.smc.snapshot", "fesmc.export"),
    ("fesmc.public", "fesmc.app"),
]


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


MODULES = {
    f"{package_of(path)}.{path.stem}".removesuffix(".__init__"): path
    for path in files_in(*PACKAGE_IN)
    if path.suffix == ".py"
}


def imported_by(name):
    """The project's modules that this one imports."""
    for imported in imports_of(MODULES[name]):
        while imported and imported not in MODULES:
            imported = imported.rpartition(".")[0]
        if imported and (name, ".".join(imported.split(".")[:2])) not in CONVENIENCES:
            yield imported


def layer_of(module):
    within = [layer for layer in LAYERS if f"{module}.".startswith(f"{layer}.")]
    return max(within, key=len)


def test_each_folder_imports_only_those_before_it():
    offences = [
        f"{name} imports {imported}"
        for name in MODULES
        for imported in imported_by(name)
        if LAYERS.index(layer_of(imported)) > LAYERS.index(layer_of(name))
    ]
    assert offences == []


def test_every_folder_and_loose_file_has_its_place():
    assert {name for name in MODULES if name.removeprefix("fesmc.app").count(".") <= 1} == {*LAYERS}


def test_no_imports_form_a_circle():
    graph = {name: set(imported_by(name)) - {name} for name in MODULES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_the_architecture_page_gives_the_same_order():
    page = (ROOT / "docs/reference/architecture.md").read_text("utf-8")
    listed = re.findall(r"^\| `(?:engine/)?([\w/]+?)(?:/|\.py)` \|", page, re.MULTILINE)
    names = [f"fesmc.{name.replace('/', '.')}" for name in listed]
    assert names == [layer for layer in LAYERS if layer not in ("fesmc", "fesmc.app")]


@pytest.mark.parametrize(
    ("folder", "banned"),
    [
        ("engine", PAGE),
        ("data", PAGE),
        *((f"app/{folder}", PAGE[:-1]) for folder in ("frames", "runs", "state")),
    ],
)
def test_only_the_page_knows_its_libraries(folder, banned):
    modules = [path for path in files_in(folder) if path.suffix == ".py"]
    offences = [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in modules
        for name in imports_of(path)
        if any(f"{name}.".startswith(f"{package}.") for package in banned)
        and (path.name, name) != ("public.py", "fesmc.app.watch.Watch")
    ]
    assert modules
    assert offences == []


def test_loading_a_data_set_imports_no_heavy_library():
    script = "import sys, fesmc.data; fesmc.data.load('iris'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {*PAGE, "pandas", "chardet", "python_calamine"}.isdisjoint(loaded)


def test_the_public_names_import_none_of_the_page():
    script = "import sys; from fesmc import *; watch; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {*PAGE}.isdisjoint(loaded)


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
