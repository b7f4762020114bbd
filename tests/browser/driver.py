"""Start the dashboard and use it as a visitor would. The benchmarks use this too."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

ROOT = Path(__file__).parents[2]
BROWSERS = (
    "chromium-headless-shell",
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "chrome",
)
HOW_TO = (
    "Browser tests need Chromium or Chrome on PATH. Install one, for example with "
    "`sudo apt-get install chromium` or `brew install --cask chromium`."
)
PATIENCE = 60_000  # ms: the first run compiles kernels, and the machine may be busy

# Notes each frame once it is on the screen.
_RECORDER = """
window.painted = []
document.addEventListener("fesmc-painted", ({detail}) => {
  painted.push({...detail, time: performance.now()})
  painted.sort((a, b) => a.serial - b.serial)  // one that waited for a plot to load comes late
})
"""
# What the Bokeh plot in a card holds: its limits, and every column of every layer.
_READ_PLOT = """({card: {plot}}) => {
  const plain = (value) => value?.length === undefined || typeof value === "string"
    ? value : Array.from(value, plain)
  const columns = ({data}) =>
    Object.fromEntries(Object.entries(data).map(([name, column]) => [name, plain(column)]))
  return {
    x: [plot.x_range.start, plot.x_range.end], y: [plot.y_range.start, plot.y_range.end],
    labels: [plot.below[0].axis_label, plot.left[0].axis_label],
    ...Object.fromEntries(plot.renderers.map((layer) => [layer.name, columns(layer.data_source)])),
  }
}"""


def find_browser():
    return next(filter(None, map(shutil.which, BROWSERS)), None)


def launch(playwright, *arguments):
    # No plot uses WebGL, and an emulated GPU only takes time from the server.
    return playwright.chromium.launch(
        executable_path=find_browser() or sys.exit(HOW_TO), args=["--disable-gpu", *arguments]
    )


class Server:
    def __init__(self, process, url, log):
        self.process, self.url, self._log = process, url, log

    def new_output(self):
        """What the server has printed since the last call."""
        return self._log.read()


@contextmanager
def serve(*arguments, app="app", **environment):
    """Run `panel serve` on a free port of the loopback interface."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "panel", "serve", str(app), "--address", "127.0.0.1"]
    command += ["--port", str(port), "--allow-websocket-origin", f"127.0.0.1:{port}", *arguments]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "server.log")
        with path.open("w") as output, path.open() as log:
            process = subprocess.Popen(
                command, cwd=ROOT, stdout=output, stderr=output, env=os.environ | environment
            )
            try:
                _wait_for_port(port, process, path)
                yield Server(process, f"http://127.0.0.1:{port}/{Path(app).stem}", log)
            finally:
                process.kill()
                process.wait()


def _wait_for_port(port, process, log):
    deadline = time.monotonic() + PATIENCE / 1000
    while process.poll() is None and time.monotonic() < deadline:
        with socket.socket() as client:
            if client.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.1)
    raise RuntimeError(f"The server did not start:\n{log.read_text()}")


class Dashboard:
    """One visitor. `page` is Playwright's; `problems` collects what should never happen."""

    def __init__(self, browser, url, **context):
        context.setdefault("viewport", {"width": 1440, "height": 900})
        self.url, self.problems = url, []
        self.page = browser.new_context(**context).new_page()
        self.page.set_default_timeout(PATIENCE)
        self.page.add_init_script(_RECORDER)
        self.page.on("console", self._check_console)
        self.page.on("pageerror", lambda error: self.problems.append(f"uncaught: {error.stack}"))
        self.page.on("request", self._check_request)

    def open(self, query=""):
        self.page.goto(f"{self.url}?{query}", wait_until="commit")
        self.page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        return self

    def close(self):
        self.page.context.close()

    def press(self, name):
        """Click the button, choice or tick box with exactly this name."""
        button, radio, box = (
            self.page.get_by_role(role, name=name, exact=True)
            for role in ("button", "radio", "checkbox")
        )
        button.or_(radio).or_(box).click()

    def download(self, button, folder):
        with self.page.expect_download() as started:
            self.press(button)
        started.value.save_as(path := folder / started.value.suggested_filename)
        return path

    def tab(self, name):
        self.page.get_by_role("tab", name=name, exact=True).click()

    def field(self, label):
        """The input or the drop-down whose label starts with this."""
        named = self.page.get_by_label(re.compile(f"^{label}"))
        return named.and_(self.page.locator("input, select")).filter(visible=True).first

    def type(self, label, text):
        self.field(label).fill(str(text))
        self.field(label).press("Enter")

    def choose(self, label, option):
        self.field(label).select_option(label=option)

    def wait_for(self, condition):
        """Wait until the newest painted frame `f` meets a condition in JavaScript; return it."""
        script = f"() => {{ const f = painted.at(-1); return f && ({condition}) && f }}"
        return self.page.wait_for_function(script).json_value()

    def wait_at(self, iteration):
        return self.wait_for(f"f.position == {iteration} && !f.playing && f.figures.length")

    def wait_until_finished(self):
        return self.wait_for("f.finished")

    def wait_for_text(self, text):
        self.page.get_by_text(text).filter(visible=True).first.wait_for()

    def wait_for_link(self, part):
        self.page.wait_for_function("part => location.search.includes(part)", arg=part)

    @property
    def painted(self):
        """The play bar's state at every frame so far, each with its `time` in ms."""
        return self.page.evaluate("painted")

    @property
    def query(self):
        return self.page.evaluate("location.search.slice(1)")

    def figure(self, name):
        """A number of the play bar, such as "Log evidence", as shown."""
        return self.page.locator(f"[data-figure='{name}'] dd").inner_text().replace("−", "-")

    def card(self, name):
        return self.page.locator(f"[data-card='{name}']").filter(visible=True)

    def plot(self, name):
        """Scroll to a card, and return what its plot holds."""
        card = self.card(name)
        card.scroll_into_view_if_needed()
        drawn = "({card}) => card.plot && card.drawing && card.drawn === card.drawing"
        self.page.wait_for_function(drawn, arg=card.element_handle())
        return card.evaluate(_READ_PLOT)

    def _check_console(self, message):
        # Bokeh only warns of a missing column, and then draws nothing.
        if message.type == "error" or "nonexistent field" in message.text:
            self.problems.append(f"console: {message.text} {message.location['url']}")

    def _check_request(self, request):
        address = urlsplit(request.url)
        if address.scheme not in ("data", "blob") and address.netloc != urlsplit(self.url).netloc:
            self.problems.append(f"request to another host: {request.url}")


def play_site(browser, folder):
    """Follow every link of a static site, and play each run. Counts them by lesson."""
    page, faults, played = browser.new_context().new_page(), [], {}
    page.set_default_timeout(PATIENCE)
    page.add_init_script(_RECORDER)
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda said: said.type == "error" and faults.append(said.text))
    page.on("request", lambda to: to.url.startswith(("file:", "data:")) or faults.append(to.url))
    page.goto((folder / "index.html").as_uri())
    for title in page.locator(".contents a").all_inner_texts():
        page.get_by_role("link", name=title, exact=True).click()
        page.get_by_text("Show the answer").click()
        assert "…" not in page.locator("[data-quoted]").all_inner_texts()
        example, links = page.frame("example"), page.locator("a[target=example]").all()
        for link in links:
            with example.expect_navigation():
                link.click()
            example.locator(".plot:visible").first.scroll_into_view_if_needed()
            example.locator(".plot.drawn").first.wait_for(state="attached")
            if example.locator("#bar").is_visible():
                example.wait_for_function("painted.length")
                timeline = example.get_by_role("slider", name="Timeline")
                timeline.fill(str(max(example.evaluate("painted.at(-1).last") - 1, 0)))
                example.wait_for_function("!painted.at(-1).playing")
                example.get_by_role("radio", name="Top speed").click()
                example.get_by_role("button", name=re.compile("^Run")).click()
                example.wait_for_function("painted.at(-1).finished")
        played[title] = len(links)
        page.get_by_role("link", name="All lessons").first.click()
    page.context.close()
    assert faults == []
    return played
