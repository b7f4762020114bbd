"""Install fesmc as a user would, in a new environment outside the checkout, and try it.

    python .ci/check_install.py                       from a wheel built here
    python .ci/check_install.py git+file:///path      from anything else that pip takes

Run it with the tests' environment, which drives the browser.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

import xlsxwriter
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from browser.driver import Dashboard, launch  # noqa: E402

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


def build_wheel(folder):
    """From a copy, so that what an earlier build left behind cannot hide a missing file."""
    source = folder / "source"
    for part in ("engine", "app", "data"):
        shutil.copytree(ROOT / part, source / part, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    subprocess.run([*PIP, "wheel", "--no-deps", "--wheel-dir", folder, source], check=True)
    shutil.rmtree(source)
    return next(folder.glob("*.whl"))


def install(requirement, folder):
    venv.create(folder / "env", symlinks=True)
    pins = ["--constraint", ROOT / "constraints.txt"]
    command = [*PIP, "--python", folder / "env", "install", "--no-compile", *pins, requirement]
    subprocess.run(command, check=True)
    return folder / "env/bin/fesmc"


def check_fit(fesmc):
    outputs = ["-o", "run.nc", "-o", "plots.png"]
    found = json.loads(subprocess.check_output([fesmc, "fit", "hidalgo", "--json", *outputs]))
    assert len(found["estimates"]) == 9, found
    assert Path("plots.png").read_bytes().startswith(b"\x89PNG")
    script = "import fesmc; print(fesmc.load('run.nc').log_evidence, fesmc.__file__)"
    evidence, place = subprocess.check_output([fesmc.with_name("python"), "-c", script]).split(
        None, 1
    )
    assert float(evidence) == found["log_evidence"]
    assert Path(os.fsdecode(place)).is_relative_to(fesmc.parents[1]), place


def workbook():
    with xlsxwriter.Workbook("lengths.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["length", 1.5, 2.25, 7.5, 8.25, 3.5, 9.75])
        sheet.write_formula(3, 2, "=A1:A2", None, "#N/A")
    return "lengths.xlsx"


def check_serve(fesmc):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    server = subprocess.Popen([fesmc, "serve", "--port", str(port)], stdout=subprocess.PIPE)
    try:
        assert f":{port}/" in server.stdout.readline().decode()
        with sync_playwright() as playwright:
            browser = launch(playwright)
            dashboard = Dashboard(browser, f"http://127.0.0.1:{port}/")
            dashboard.open("particles=500&speed=top").wait_until_finished()
            assert dashboard.plot("fit")["density"]["y"]
            dashboard.tab("Your data")
            dashboard.page.get_by_label("Choose a file").set_input_files(workbook())
            dashboard.wait_for_text("as in the settings")  # the forecast, once it has been read
            dashboard.press("Lessons")
            dashboard.wait_for_text("Two wells and a barrier")
            assert dashboard.problems == [], dashboard.problems
    finally:
        server.terminate()
    assert server.wait(30) == 0


def main():
    started = time.monotonic()
    for variable in ("PYTHONPATH", "NUMBA_CACHE_DIR"):
        os.environ.pop(variable, None)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        os.chdir(folder)
        fesmc = install(sys.argv[1] if sys.argv[1:] else build_wheel(folder), folder)
        print(f"Installed after {time.monotonic() - started:.0f} s", flush=True)
        for check in (check_fit, check_serve):
            check(fesmc)
            print(f"{check.__name__} passed after {time.monotonic() - started:.0f} s", flush=True)


if __name__ == "__main__":
    main()
