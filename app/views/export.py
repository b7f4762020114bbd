"""The finished run's summary, and every file that it can become."""

import asyncio
import json
import math
import re
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath

from fesmc import Result
from fesmc.app import runs
from fesmc.app.state.comparison import changed
from fesmc.app.state.sources import Hosted, Source
from fesmc.app.state.visitor import Visitor
from fesmc.app.style.markup import callout, escape_html, pane, side_by_side, stack
from fesmc.app.style.words import reworded
from fesmc.app.views.base import View
from fesmc.app.views.recording import Finished, Recording, reveals
from fesmc.app.widgets.files import Downloads
from fesmc.app.widgets.fit_choice import FitChoice
from fesmc.app.widgets.slow_calls import SlowCall
from fesmc.export import files

# matplotlib would write the letters of a visitor's column names to the log.
warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")

_OFFERS = (
    ("Summary", "Estimates, evidence, assumptions and warnings.",
     {"summary.csv": "CSV", "summary.json": "JSON"}),
    ("For a paper", "The tables, and a paragraph on the methods.",
     {"summary.md": "Markdown", "summary.tex": "LaTeX", "methods.txt": "Text"}),
    ("Particles", "The weighted sample, a row for each particle.", {"particles.csv": "CSV"}),
    ("Component probabilities", "Where each observation belongs.", {"memberships.csv": "CSV"}),
    ("Plots", "The fit and the diagnostics, on one sheet.",
     {"plots.png": "PNG", "plots.svg": "SVG", "plots.pdf": "PDF"}),
    ("Script", "Repeats this run wherever fesmc is installed. Your own data are written into it.",
     {"reproduce.py": "Python"}),
    ("Whole run", "Particles, traces, data and settings, for ArviZ and fesmc.load.",
     {"run.nc": "netCDF"}),
)  # fmt: skip
_REPLAYS = {"replay.html": "Run", "comparison.html": "Compare"}
_OF_THE_WHOLE_RUN = ("reproduce.py", "run.nc", *_REPLAYS)  # the rest are of any K that was chosen


class Export(View):
    needs_result = True

    def __init__(self, visitor: Visitor) -> None:
        super().__init__(visitor)
        self._describing = SlowCall(visitor, self._show, self._fail)
        self._described: object = None
        self._summary, self._choice = pane(), FitChoice(visitor)
        self._downloads = Downloads(self._prepare)
        self._script = pane(margin=(12, 0, 0, 0))
        self.layout = stack(
            side_by_side([self._choice.widget, self._downloads, self._script], [self._summary]),
            margin=(12, 0),
        )

    def update(self) -> None:
        visitor, result = self.visitor, self.visitor.result
        lacks = {
            "memberships.csv": not visitor.source.kind.mixture,
            "reproduce.py": isinstance(visitor.source, Hosted),  # whose code stays on the server
        }
        offers = [offer for offer in _OFFERS if not any(map(lacks.get, offer[2]))]
        offers.append(("Replay", _about_replays(visitor), _REPLAYS))
        self._downloads.param.update(offers=json.dumps(offers), disabled=result is None)
        self._choice.update()
        if (result, visitor.size) == self._described:
            return
        self._described = result, visitor.size
        self._summary.object = self._script.object = ""
        self._describing.cancel()
        if result:
            self._describing.start(_describe, result, visitor.source, visitor.size)

    def poll(self) -> None:
        self._describing.poll()
        if self.visitor.result is None:
            self._summary.object = callout(
                "info", self.visitor.waiting("export", "Finishing the run")
            )

    def hide(self) -> None:
        self._describing.cancel()
        self._described = None

    def close(self) -> None:
        self.hide()
        self._downloads.forget()
        self._summary.object = self._script.object = ""

    def _show(self, markup: tuple[str, str]) -> None:
        self._summary.object, self._script.object = markup

    def _fail(self, reason: str) -> None:
        self._summary.object = callout("error", reason)

    async def _prepare(self, kind: str) -> tuple[str, bytes]:
        visitor, result, source = self.visitor, self.visitor.result, self.visitor.source
        if result is None:
            raise ValueError("The run has restarted. Wait for it to finish.")
        size = None if kind in _OF_THE_WHOLE_RUN else visitor.size
        recording = await _record(visitor, kind == "comparison.html") if kind in _REPLAYS else None

        def write() -> bytes:
            if recording:
                return recording.as_html().encode()
            return files.FILES[kind](source.named(_at(result, size)))

        stem = "-".join(re.findall(r"\w+", PurePath(source.title).stem.lower()))
        name = f"{stem[:60] or 'data'}{f'-k{size}' * bool(size)}-{kind}"
        return name, await asyncio.wrap_future(runs.executor(visitor).submit(write))


def _about_replays(visitor: Visitor) -> str:
    chosen = [visitor.settings]
    with suppress(ValueError):  # Compare says why it is refused
        chosen.append(changed(visitor.source, visitor.settings, visitor.differences)[1])
    about = "One HTML file that plays the run, or the comparison, without a server."
    return f"{about} {reveals(visitor.source, *chosen)}"


async def _record(visitor: Visitor, compare: bool) -> Recording:
    """Return a recording of the finished run. A comparison waits for its other run to end."""
    assert visitor.run is not None
    run, versus = Finished(visitor.run.history, visitor.result), visitor.differences
    recording = Recording(visitor.source, visitor.settings, run, visitor.options, versus)
    if not compare:
        return recording
    other = visitor.request(versus)
    try:
        other.want(math.inf)
        while not other.done:
            await asyncio.sleep(0.1)
    finally:
        other.release()
    if other.error:
        raise ValueError(other.error)
    return replace(recording, other=Finished(other.history, other.result))


def _describe(whole: Result, source: Source, size: int | None) -> tuple[str, str]:
    fit, result = (source.named(_at(whole, each)) for each in (size, None))
    summary = replace(fit, warnings=list(map(reworded, fit.warnings))).summary().as_html()
    script = ""
    if "reproduce.py" in files.available(result):
        code = escape_html(files.script(result, most_rows=30))
        script = f'<details class="card"><summary>The script</summary><pre>{code}</pre></details>'
    return f'<div class="card">{summary}</div>', script


def _at(result: Result, size: int | None) -> Result:
    return result.at(size) if size else result
