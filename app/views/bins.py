"""Bins by hand: a slider, and a strip of the same run at several bin counts, with verdicts."""

import math
from typing import NamedTuple

import numpy as np

from fesmc import Settings
from fesmc.app import runs
from fesmc.app.charts.toolkit import Board, Card, Chart, Drawing, ceiling, layers
from fesmc.app.state.evidence import overfit_explains
from fesmc.app.state.sources import Source
from fesmc.app.state.visitor import Visitor
from fesmc.app.style import theme
from fesmc.app.style.markup import callout, escape_html, fixed, prose, stack
from fesmc.app.widgets.fields import Field
from fesmc.smc.verdict import CLOSE
from fesmc.sweeps import Outcome

COUNTS = (2, 20, 200, 1000)
PARTICLES = 10_000  # at the most, so that the strip fills in seconds
TOO_FEW, SOUND, TOO_MANY, MISSES = "too few to flatten", "sound", "too many", "wrong evidence"
_FLAT = 0.6  # the least flatness of a sound run
_LAYERS = {
    "steps": layers.line(theme.ACCENT, 1.5),
    "figures": layers.text(text_align="left", text_baseline="top", x_offset=4),
}
_CHARTS = {log: Chart(_LAYERS, log="x" * log) for log in (False, True)}


class Marks(NamedTuple):
    right: float  # the exact log evidence, or else the checked one; NaN if there is neither
    error: float  # of the sampler's own log evidence
    verdict: str


def marks(run: Outcome, exact: float | None) -> Marks:
    """Judge a run by its error, or by its expected overfit if the error is not known."""
    right = run.sampler_log_evidence + (run.shortfall or math.nan) if exact is None else exact
    error = run.sampler_log_evidence - right
    if overfit_explains(-run.overfit if math.isnan(error) else error, run.overfit):
        return Marks(right, error, TOO_MANY)
    if abs(error) > CLOSE:
        return Marks(right, error, MISSES)
    return Marks(right, error, TOO_FEW if run.flatness < _FLAT else SOUND)


def lesson(source: Source, finished: list[Outcome], settings: Settings) -> str:
    """Say what went wrong, for each kind of verdict among these runs."""
    name, exact, said = source.scale(settings)[0], source.exact("log_evidence"), []
    by_verdict: dict[str, list[int]] = {}
    for run in finished:
        by_verdict.setdefault(marks(run, exact).verdict, []).append(run.value)
    if few := by_verdict.get(TOO_FEW):
        said.append(
            f"With {few[0]:,} bins the steps are too wide to flatten {name}: the particles crowd "
            "at one end of each, and few reach the rest. The bias helps less."
        )
    if many := by_verdict.get(TOO_MANY):
        each = max(settings.particles // many[-1], 1)
        said.append(
            f"With {many[-1]:,} bins, each has about {each:,} particle{'s' * (each > 1)}. The bias "
            "follows their noise, which lowers the evidence at every iteration. Smoothing pools "
            "the bins, and mends that."
        )
    if wrong := by_verdict.get(MISSES):
        said.append(
            f"With {wrong[0]:,} bins the log evidence is off by more than the bias's noise "
            "explains. The particles may be too few, or may have missed a mode."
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
        self.layout = stack(self._slider.widget, self._board, self._words)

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
        top = ceiling(1.7 * max((each.max(initial=1) for each in energies), default=1))
        exact = source.exact("log_evidence")
        self._board.draw({f"strip{run.value}": _draw(run, exact, top) for run in finished})
        words = work.status or f"Running {len(finished) + 1} of {len(COUNTS)}…"
        if len(finished) == len(COUNTS):
            used = work.latest.settings
            words = f"These runs have {used.particles:,} particles, and no smoothing. "
            words += "Each shows its log evidence. "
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
    (right, error, verdict), edges = marks(run, exact), run.bin_edges
    heights = np.where(np.isfinite(run.free_energy), run.free_energy, np.nan)
    lines = [f"{run.flatness:.0%} flat", f"sampler {fixed(run.sampler_log_evidence)}"]
    if math.isfinite(error):
        lines[0] += f", off by {fixed(error)}"
        lines.append(f"{'checked' if exact is None else 'exact'} {fixed(right)}")
    drawn: dict[str, dict] = {
        "steps": {"x": np.repeat(edges, 2)[1:-1], "y": np.repeat(heights, 2)},
        "figures": {"x": edges[:1], "y": [top], "text": ["\n".join(lines)]},
    }
    return Drawing((float(edges[0]), float(edges[-1])), (-0.03 * top, top), drawn, verdict)
