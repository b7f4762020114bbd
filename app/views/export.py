"""The finished run's summary, and every file that it can become."""

import re
import warnings
from concurrent.futures import Future
from dataclasses import replace
from pathlib import PurePath

import panel as pn

from fesmc import Result
from fesmc.app import runs
from fesmc.app.state.visitor import Visitor
from fesmc.app.style.markup import callout, escape_html, pane, side_by_side
from fesmc.app.views.base import View
from fesmc.app.widgets.fields import reworded
from fesmc.app.widgets.files import Downloads
from fesmc.app.widgets.slow_calls import SlowCall, outcome
from fesmc.export import files

# matplotlib would write the letters of a visitor's column names to the log.
warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")

_OFFERS = (
    ("Summary", "Estimates, evidence, assumptions and warnings.",
     {"summary.csv": "CSV", "summary.json": "JSON"}),
    ("Particles", "The weighted sample, a row for each particle.", {"particles.csv": "CSV"}),
    ("Component probabilities", "Where each observation belongs.", {"memberships.csv": "CSV"}),
    ("Plots", "The fit and the diagnostics, on one sheet.",
     {"plots.png": "PNG", "plots.svg": "SVG", "plots.pdf": "PDF"}),
    ("Script", "Repeats this run wherever fesmc is installed. Your own data are written into it.",
     {"reproduce.py": "Python"}),
    ("Whole run", "Particles, traces, data and settings, for ArviZ and fesmc.load.",
     {"run.nc": "netCDF"}),
)  # fmt: skip


class Export(View):
    needs_result = True

    def __init__(self, visitor: Visitor) -> None:
        super().__init__(visitor)
        self._describing = SlowCall(visitor)
        self._described: Result | None = None
        self._summary = pane()
        self._downloads = Downloads(self._prepare, sizing_mode="stretch_width")
        self._script = pane(margin=(12, 0, 0, 0))
        self.layout = pn.Column(
            side_by_side([self._downloads, self._script], [self._summary]),
            sizing_mode="stretch_width", margin=(12, 0),
        )  # fmt: skip

    def update(self) -> None:
        visitor, result = self.visitor, self.visitor.result
        fitted = "fit" in visitor.source.kind.pictures
        offers = [list(o) for o in _OFFERS if fitted or "memberships.csv" not in o[2]]
        self._downloads.param.update(offers=offers, disabled=result is None)
        if result is self._described:
            return
        self._described = result
        self._summary.object = self._script.object = ""
        self._describing.cancel()
        if result:
            self._describing.start(_describe, self.visitor.source.named(result))

    def poll(self) -> None:
        if done := self._describing.finished():
            try:
                self._summary.object, self._script.object = outcome(done, "summary")
            except ValueError as error:
                self._summary.object = callout("error", str(error))
        elif self.visitor.result is None:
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

    def _prepare(self, kind: str) -> tuple[str, Future]:
        if self.visitor.result is None:
            raise ValueError("The run has restarted. Wait for it to finish.")
        making = runs.executor(self.visitor).submit(
            files.FILES[kind], self.visitor.source.named(self.visitor.result)
        )
        stem = "-".join(re.findall(r"\w+", PurePath(self.visitor.source.title).stem.lower()))
        return f"{stem[:60] or 'data'}-{kind}", making


def _describe(result: Result) -> tuple[str, str]:
    summary = replace(result, warnings=list(map(reworded, result.warnings))).summary().as_html()
    code = (
        f"<summary>The script</summary><pre>{escape_html(files.script(result, most_rows=30))}</pre>"
    )
    return f'<div class="card">{summary}</div>', f'<details class="card">{code}</details>'
