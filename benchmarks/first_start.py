"""A first start, with no kernel compiled, beside that of another commit.

python benchmarks/first_start.py [COMMIT]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import urlopen

from common import processor
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from browser.driver import Dashboard, launch, serve  # noqa: E402

# The page has moved once a plot's canvas has been painted with a second frame.
_WATCH = """
const seen = new Set(), watch = () => {
  const plot = window.Bokeh?.documents[1]?.roots()[0], view = plot && Bokeh.index.find_one(plot)
  const size = (layer) => layer.data_source.get_length()
  if (view?.has_finished()) seen.add(plot.renderers.map(size).join())
  requestAnimationFrame(seen.size > 1 ? () => { window.moved = true } : watch)
}
watch()
"""


def fit_seconds(commit: str, folder: Path) -> list[float]:
    """Of `fesmc fit hidalgo`, with an empty cache and then with a full one."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    package = (folder / "engine").rename(folder / "fesmc")
    for part in ("app", "data"):
        (folder / part).rename(package / part)
    subprocess.run([sys.executable, "-m", "compileall", "-q", package], check=True)  # as pip does
    times, command = [], [sys.executable, "-m", "fesmc.app.cli", "fit", "hidalgo"]
    for _ in range(2):
        start, variables = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": str(folder / "c")}
        subprocess.run(command, cwd=folder, env=variables, capture_output=True, check=True)
        times.append(time.perf_counter() - start)
    return times


def page(cache: str) -> None:
    with sync_playwright() as playwright:
        browser, start = launch(playwright), time.perf_counter()
        with serve(NUMBA_CACHE_DIR=cache) as server:
            urlopen(urljoin(server.url, "favicon.ico")).close()
            listening, visitor = time.perf_counter() - start, Dashboard(browser, server.url)
            visitor.page.add_init_script(_WATCH)
            visitor.page.goto(server.url, wait_until="commit")
            visitor.page.wait_for_function("window.moved")
            moving = time.perf_counter() - start
            visitor.wait_for("f.position > 0")
            print(
                f"`panel serve app` answers after {listening:.1f} s, the page moves after "
                f"{moving:.1f} s, and the live run after {time.perf_counter() - start:.1f} s"
            )


def main(other: str = "fda51ee") -> None:
    print(processor())
    ratios = []
    for _ in range(3):  # by turns, since a shared machine's speed drifts
        first = {}
        for commit in (other, "HEAD"):
            with tempfile.TemporaryDirectory() as folder:
                first[commit], later = fit_seconds(commit, Path(folder))
            print(f"`fesmc fit hidalgo` at {commit}: {first[commit]:.1f} s, and then {later:.1f} s")
        ratios.append(first["HEAD"] / first[other])
    print("Ratios of the first starts:", *(f"{ratio:.2f}" for ratio in sorted(ratios)))
    with tempfile.TemporaryDirectory() as cache:
        page(cache)


if __name__ == "__main__":
    main(*sys.argv[1:])
