"""Record the pictures in docs/images from the real page, and the run that the page opens on.

python docs/tools/record.py [dashboard] [single] [compare] [opening]
"""

import gzip
import io
import json
import sys
import time
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from fesmc.app.state.visitor import Visitor
from fesmc.app.views.compare.difference import SHOWCASE
from fesmc.app.views.opening import FILE
from fesmc.app.views.run import RunView

IMAGES = Path(__file__).parents[1] / "images"
sys.path.insert(0, str(IMAGES.parents[1] / "tests"))
from browser.driver import Dashboard, launch, serve  # noqa: E402


def capture(dashboard):
    return Image.open(io.BytesIO(dashboard.page.screenshot())).convert("RGB")


def dashboard(browser, url):
    visitor = Dashboard(browser, url).open("at=18")
    visitor.wait_at(18)
    visitor.page.wait_for_timeout(3000)  # the lower plots are drawn last
    capture(visitor).save(IMAGES / "dashboard.png", optimize=True)


def single(browser, url):
    visitor = Dashboard(browser, url, viewport={"width": 1100, "height": 640})
    visitor.open("at=18&follow=on&hide=settings,tabs,header").wait_at(18)
    visitor.plot("tree")
    capture(visitor).save(IMAGES / "single.png", optimize=True)


def compare(browser, url):
    """Plain SMC misses the narrow peak, and free energy SMC finds it."""
    visitor = Dashboard(browser, url, viewport={"width": 1100, "height": 624})
    visitor.open(f"{SHOWCASE}&hide=settings,tabs,header&at=999")
    last = visitor.wait_until_finished()["position"]
    frames = []
    for iteration in sorted({*range(0, last // 2, 2), *range(last // 2, last + 1)}):
        visitor.page.get_by_label("Timeline").fill(str(iteration))
        visitor.wait_at(iteration)
        frames.append(capture(visitor))
    # One palette, and no dithering, so that what does not change costs nothing.
    sample = Image.new("RGB", (frames[0].width, 3 * frames[0].height))
    for row, frame in enumerate((frames[1], frames[len(frames) // 2], frames[-1])):
        sample.paste(frame, (0, row * frame.height))
    palette = sample.quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=2)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    pauses = [180] * len(rest) + [5000]
    first.save(IMAGES / "compare.gif", save_all=True, append_images=rest, duration=pauses, loop=0)


def opening(browser, url):
    visitor = Visitor("at=end")
    view, frames = RunView(visitor), []
    while not visitor.cursor.at_end:
        visitor.cursor.advance(0)
        time.sleep(0.05)
    for iteration in range(visitor.cursor.last + 1):
        visitor.cursor.seek(iteration)
        view.update()
        frames.append(view._board.drawings)
    FILE.write_bytes(gzip.compress(json.dumps(frames).encode(), mtime=0))


def main():
    pictures = {each.__name__: each for each in (dashboard, single, compare, opening)}
    chosen = [pictures[name] for name in sys.argv[1:] or pictures]
    with serve() as server, sync_playwright() as playwright:
        browser = launch(playwright)
        for record in chosen:
            record(browser, server.url)


if __name__ == "__main__":
    main()
