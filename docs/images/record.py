"""Record the pictures in this folder from the real page.

python docs/images/record.py [dashboard] [compare]
"""

import io
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parents[1] / "tests"))
from browser.driver import HOW_TO, Dashboard, find_browser, serve  # noqa: E402


def capture(dashboard):
    return Image.open(io.BytesIO(dashboard.page.screenshot())).convert("RGB")


def dashboard(browser, url):
    visitor = Dashboard(browser, url).open("at=26")
    visitor.wait_at(26)
    capture(visitor).save(HERE / "dashboard.png", optimize=True)


def main():
    pictures = {each.__name__: each for each in (dashboard,)}
    chosen = [pictures[name] for name in sys.argv[1:] or pictures]
    executable = find_browser() or sys.exit(HOW_TO)
    with serve() as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable)
        for record in chosen:
            record(browser, server.url)


if __name__ == "__main__":
    main()
