"""Bins by hand: a slider, and a strip of the same run at several bin counts, with verdicts."""

import math
from typing import NamedTuple

import numpy as np
import panel as pn

from fesmc import Settings
from fesmc.app import runs
from fesmc.app.charts.toolkit import Board, Card, Chart, Drawing, ceiling, layers
from fesmc.app.state.sources import Source
from fesmc.app.state.visitor import Visitor
from fesmc.app.style import theme
from fesmc.app.style.markup import callout, escape_html, fixed, prose
from fesmc.app.widgets.fields import Field
from fesmc.sweeps import Outcome

COUNTS = (2, 20, 200, 1000)
PARTICLES = 10_000  # at the most, so that the strip fills in seconds
TOO_FEW, SOUND, TOO_MANY = "too few to flatten", "sound", "too many"
_FLAT, _LOSS = 0.6, 0.15  # the least flatness and the most overfit of a sound run
_LAYERS = {
    "steps": layers.line(theme.ACCENT, 1.5),
    "figures": layers.text(text_align="left", text_baseline="top", x_offset=4),
}
_CHARTS = {log: Chart(_LAYERS, log="x" * log) for log in (False, True)}


class Marks(NamedTuple):
    error: float  # of the sampler's own log evidence; NaN if nothing tells
    verdict: str


def marks(run: Outcome, exact: float | None) -> Marks:
    own = run.log_evidence - run.correction
    error = own - exact if exact is not None else -run.correction or math.nan
    fault = TOO_MANY if run.overfit > _LOSS else TOO_FEW if run.flatness < _FLAT else SOUND
    return Marks(error, fault)


def lesson(source: Source, finished: list[Outcome], settings: Settings) -> str:
    """What went wrong at either end."""
    name, particles, said = source.scale(settings)[0], settings.particles, []
    by_verdict = {marks(run, None).verdict: run for run in finished[::-1]}
    if few := by_verdict.get(TOO_FEW):
        said.append(
            f"With {few.value} bins the steps are too wide to flatten {name}: the particles crowd "
            "at one end of each, and few reach the rest. The bias helps less, but does no harm."
        )
    if TOO_MANY in by_verdict:
        many = finished[-1]
        said.append(
            f"With {many.value:,}, a bin has about {max(particles // many.value, 1):,} particles. "
            "The bias follows their noise, which lowers the evidence at every iteration. "
            "Smoothing pools the bins, and mends that."
        )
    return " ".join(said) or "None of these counts does harm here."


class BinStrip:
    """While the link has `strip=on`. Its runs are a sweep, so a class shares them."""

    def __init__(self, visitor: Visitor) -> None:
        self._visitor = visitor
        self._job: object = None
        self._shown: object = None
        self._work: runs.Sweeping | None = None
        self._slider = Field("bins", visitor.settings.bins, self._set_bins)
        self._board, self._words = Board(self._open), prose(margin=(6, 2, 10, 2))
        self.layout = pn.Column(
            self._slider.widget, self._board, self._words, sizing_mode="stretch_width", margin=0
        )

    def update(self) -> None:
        visitor = self._visitor
        self._slider.show(visitor.settings.bins)
        settings = visitor.settings.replace(**opened_by_cards(visitor.settings)["strip2"])
        if self._job == (visitor.source, settings):
            return
        self.stop()
        self._job = visitor.source, settings
        try:
            self._work = runs.sweep(
                visitor.source.job(settings), visitor, "bins", COUNTS, 1, "bins"
            )
        except ValueError as error:
            self._words.object = callout("error", str(error))
        name, _, log = visitor.source.scale(settings)
        self._board.arrange(
            {
                f"strip{n}": Card(_CHARTS[log], f"{n:,} bins", name, "Â", "", (), 15, 130, True)
                for n in (COUNTS if self._work else ())
            }
        )
        self.poll()

    def poll(self) -> None:
        work, source = self._work, self._visitor.source
        if work is None or self._shown == (state := (work, work.latest, work.done, work.status)):
            return
        self._shown, finished = state, list(work.latest.runs)
        energies = [run.free_energy[np.isfinite(run.free_energy)] for run in finished]
        top = ceiling(1.3 * max((each.max(initial=1) for each in energies), default=1))
        exact = source.exact("log_evidence")
        self._board.draw({f"strip{run.value}": _draw(run, exact, top) for run in finished})
        words = work.status or f"Running {len(finished) + 1} of {len(COUNTS)}…"
        if len(finished) == len(COUNTS):
            used = work.latest.settings
            words = f"These runs have {used.particles:,} particles, and no smoothing. "
            words += lesson(source, finished, used) + " Click one to open it."
        text = f'<p role="status">{escape_html(words)}</p>'
        self._words.object = callout("error", work.error) if work.error else text

    @property
    def busy(self) -> bool:
        return bool(self._work and not self._work.done)

    def stop(self) -> None:
        if self._work:
            self._work.cancel()
        self._work = self._job = self._shown = None

    def _set_bins(self, name: str, value: int) -> None:
        self._visitor.change(bins=value)

    def _open(self, card: str, x: float) -> None:
        if changes := opened_by_cards(self._visitor.settings).get(card):
            self._visitor.change(**changes)


def opened_by_cards(settings: Settings) -> dict[str, dict[str, int]]:
    """The settings that each card of the strip changes, by the card's name."""
    alike = {"smoothing": 0, "particles": min(settings.particles, PARTICLES)}
    return {f"strip{count}": {"bins": count} | alike for count in COUNTS}


def _draw(run: Outcome, exact: float | None, top: float) -> Drawing:
    (error, verdict), edges = marks(run, exact), run.bin_edges
    heights = np.where(np.isfinite(run.free_energy), run.free_energy, np.nan)
    words = f"{run.flatness:.0%} flat" + f", off by {fixed(error)}" * math.isfinite(error)
    drawn: dict[str, dict] = {
        "steps": {"x": np.repeat(edges, 2)[1:-1], "y": np.repeat(heights, 2)},
        "figures": {"x": edges[:1], "y": [top], "text": [words]},
    }
    return Drawing((float(edges[0]), float(edges[-1])), (-0.03 * top, top), drawn, verdict)
