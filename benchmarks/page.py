"""How the page feels, measured in Chromium against a real server on this machine.

python benchmarks/page.py [frames follow compare scrub stroke strip overhead load transfer upload]
"""

import statistics
import sys
import time
from pathlib import Path

from bokeh.document import Document
from bokeh.protocol import Protocol
from playwright.sync_api import sync_playwright

import fesmc
from fesmc import data
from fesmc.app.shell.main_area import MainArea
from fesmc.app.shell.page import TICK
from fesmc.app.state.visitor import Visitor

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from browser.driver import Dashboard, launch
from hosting.client import host
from hosting.relay import Relay

# Milliseconds from an action to the first painted frame that meets a condition.
LATENCY = """(element, [action, condition]) => new Promise((resolve) => {
  const start = performance.now(), met = new Function("f", `return ${condition}`)
  document.addEventListener("fesmc-painted", function listen({detail}) {
    if (!met(detail)) return
    document.removeEventListener("fesmc-painted", listen)
    resolve(performance.now() - start)
  })
  new Function("element", action)(element)
})"""


def report(name, values, unit, digits=0):
    low, middle, high = min(values), statistics.median(values), max(values)
    print(f"{name}: {middle:.{digits}f} {unit} ({low:.{digits}f} to {high:.{digits}f})", flush=True)


def frame_rates(dashboard, stretches=5, length=20):
    """Iterations painted a second. The engine runs throughout, just ahead of the page."""
    dashboard.wait_for(f"f.position > {stretches * length + 5}")
    times = {frame["position"]: frame["time"] for frame in dashboard.painted}
    ends = range(5 + length, 6 + stretches * length, length)
    assert set(range(ends[-1])) <= set(times), "an iteration was not drawn"
    return [1000 * length / (times[end] - times[end - length]) for end in ends]


def frames(dashboard):
    dashboard.open("preset=paper")
    report("Run, paper preset", frame_rates(dashboard), "frames a second", 1)
    pauses, button = [], dashboard.page.locator("button.play")
    for _ in range(10):
        pauses.append(button.evaluate(LATENCY, ["element.click()", "!f.playing"]))
        held = dashboard.painted[-1]["position"]
        button.click()
        dashboard.wait_for(f"f.position > {held + 3}")
    report("Pause takes hold in", pauses, "ms")


def follow(dashboard):
    dashboard.open("preset=paper&follow=on")
    report("Run, following particles", frame_rates(dashboard), "frames a second", 1)


def compare(dashboard):
    dashboard.open("preset=paper&view=compare")
    report("Compare, paper preset", frame_rates(dashboard), "frames a second", 1)


def scrub(dashboard):
    for view in ("run", "run&follow=on", "compare"):
        dashboard.open(f"preset=paper&speed=top&view={view}").wait_until_finished()
        slider, times = dashboard.page.get_by_label("Timeline"), []
        for target in (400, 20, 250, 3, 480, 120, 60, 330, 10, 200):
            action = f"element.value = {target}; element.dispatchEvent(new Event('input'))"
            times.append(slider.evaluate(LATENCY, [action, f"f.position == {target}"]))
        report(f"Scrubbing redraws {view} in", times, "ms")


def stroke(dashboard):
    """From lifting the pointer off the pad, until the new run's fit is drawn on the points."""
    pad, times = dashboard.open("view=yours&way=draw").page.get_by_role("application"), []
    for place in range(1, 9):
        pad.hover(position={"x": 60 * place, "y": 80 + 120 * (place % 2)})
        dashboard.page.mouse.down()
        pad.evaluate("(pad) => addEventListener('pointerup', () => pad.up = performance.now())")
        dashboard.page.mouse.up()
        fitted = "(pad) => pad.dataset.fitted === 'true' && performance.now() - pad.up"
        times.append(
            dashboard.page.wait_for_function(fitted, arg=pad.element_handle()).json_value()
        )
        time.sleep(1)
    report("From a stroke to its first frame", times, "ms")


def strip(dashboard):
    times = []
    for seed in range(1, 6):
        dashboard.open(f"seed={seed}&speed=top").wait_until_finished()
        start = time.perf_counter()
        dashboard.press("Compare bin counts")
        dashboard.wait_for_text("Click one to open it")
        times.append(time.perf_counter() - start)
    report("The strip of bin counts fills in", times, "s", 1)


def overhead(dashboard):
    """The server's side of a run at top speed, against `fesmc.fit` alone.

    A browser would compete for the cores, so none takes part: this process makes the frames, and
    draws and serialises one at every tick, as for a browser that always keeps up.
    """
    dashboard.page.goto("about:blank")
    for preset in ("paper", "tuned"):
        visitor, document = Visitor(f"preset={preset}&speed=top"), Document()
        area = MainArea(visitor, lambda: None)
        document.add_root(area.layout.get_root(document))
        document.to_json()
        document.on_change(lambda event: Protocol().create("PATCH-DOC", [event]).content_json)
        ratios = []
        for seed in range(100, 108):
            start = time.perf_counter()
            fesmc.fit(visitor.dataset.values, preset=preset, seed=seed)
            bare, start, due = time.perf_counter() - start, time.perf_counter(), 0
            visitor.change(seed=seed)
            while not visitor.run.done:
                if time.perf_counter() >= due:
                    due = time.perf_counter() + TICK
                    area.tick(may_advance=True)
                time.sleep(0.01)
            ratios.append((time.perf_counter() - start) / bare)
        visitor.close()
        report(f"Top speed, {preset} preset", ratios[1:], "× the bare run", 2)


def load(dashboard):
    first = []
    for _ in range(5):
        dashboard.open("at=0").wait_at(0)
        first.append(dashboard.painted[0]["time"])
    report("The first frame shows after", first, "ms")


def transfer(dashboard):
    """All bytes from the server, headers too, until the default run has been shown to its end."""
    with Relay(dashboard.url) as relay:
        newcomer = Dashboard(dashboard.page.context.browser, relay.url)
        for visit in ("A first", "A second"):
            before = relay.received
            newcomer.open().wait_until_finished()
            print(f"{visit} visit transfers {(relay.received - before) / 1e6:.2f} MB", flush=True)
        newcomer.close()


def upload(dashboard):
    """100,000 values, on a server of its own with the public limits."""
    values = data.simulate(100_000, [0.5, 0.3, 0.2], [0, 3, 8], [1, 0.6, 1.5]).values
    content = "\n".join(f"{value:.6f}" for value in values).encode()
    with host(limits="public") as server:
        visitor = Dashboard(dashboard.page.context.browser, server.url).open("view=yours&speed=top")
        file = {"name": "many.csv", "mimeType": "text/csv", "buffer": content}
        visitor.page.get_by_label("Choose a file").set_input_files(file)
        visitor.wait_for_text("as in the settings")
        start = time.perf_counter()
        visitor.press("Fit these data")
        visitor.wait_for_link("data=own")
        visitor.wait_for("f.figures.length")
        first = time.perf_counter() - start
        visitor.wait_until_finished()
        last = time.perf_counter() - start
        print(f"100,000 values: drawn after {first:.1f} s, finished after {last:.1f} s")
        visitor.close()


def main():
    every = frames, follow, compare, scrub, stroke, strip, overhead, load, transfer, upload
    measures = {each.__name__: each for each in every}
    chosen = [measures[name] for name in sys.argv[1:] or measures]
    with host() as server, sync_playwright() as playwright:
        dashboard = Dashboard(launch(playwright), server.url)
        dashboard.open("particles=500&speed=top").wait_until_finished()  # compile and import
        print("Median (least to most)")
        for measure in chosen:
            measure(dashboard)
        assert dashboard.problems == []


if __name__ == "__main__":
    main()
