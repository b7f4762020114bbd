"""Long random walks of real gestures over the page: python benchmarks/walk.py [SEED ...]

Each has a freshly started `panel serve app`. tests/browser/walk.py says what is checked.
"""

import sys
import traceback
from collections import Counter
from pathlib import Path

from playwright.sync_api import sync_playwright

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from browser.driver import Dashboard, launch, serve
from browser.walk import Walk

GESTURES = 15  # in each view
STARTS = (
    "particles=300",
    "data=galaxy&components=auto&max_components=5&particles=300",
    "data=ring&particles=300&follow=on",
    "data=iris&components=2&particles=300&preset=paper&speed=top",
)


def main(seeds: list[int]) -> int:
    done, failures = Counter[str](), 0
    with sync_playwright() as playwright:
        browser = launch(playwright)
        for seed in seeds:
            with serve() as server:
                walker, twin = (Dashboard(browser, server.url) for _ in range(2))
                walk = Walk(walker.open(STARTS[seed % len(STARTS)]), twin, seed)
                try:
                    walk.tour(GESTURES)
                    assert "Traceback" not in (output := server.new_output()), output
                except Exception:
                    failures += 1
                    traceback.print_exc(limit=-2)
                print(f"seed {seed}: {dict(walk.done)}", flush=True)
                done += walk.done
                walker.close()
                twin.close()
    links = done.pop("links", 0)
    print(f"{done.total()} gestures, {links} links opened, {failures} of {len(seeds)} walks failed")
    return failures


if __name__ == "__main__":
    sys.exit(main([*map(int, sys.argv[1:])] or [*range(8)]))
