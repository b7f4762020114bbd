"""Two runs side by side, in step and on shared axes. The visitor's own is on the right."""

import math
from dataclasses import replace
from typing import Any

import panel as pn

from fesmc import Settings
from fesmc.app.charts import cloud, energy, fit, labelling, trace
from fesmc.app.charts.run import draw_run
from fesmc.app.charts.toolkit import Board, Card, Drawing
from fesmc.app.frames import Frame
from fesmc.app.frames.window import union
from fesmc.app.runs import History, Run
from fesmc.app.state.comparison import changed, evidence_shown, frame_shown
from fesmc.app.state.sources import Source
from fesmc.app.state.visitor import Visitor
from fesmc.app.style.markup import callout, fixed, prose, rounded_count, row, stack
from fesmc.app.views.base import Paired
from fesmc.app.views.compare.difference import Difference, side_title
from fesmc.app.views.compare.verdict import Outcome, verdict
from fesmc.app.widgets.fields import label
from fesmc.results.numbers import change

_MISSED = (
    "This run {}. A repair would change its log evidence by {}. It is left out here, so that "
    "the bias gets credit only for what it did."
)
_SIDE = {"styles": {"flex": "1 1 0", "min-width": "0"}, "margin": 0}
_HEIGHT = 150


class Side:
    """One run's column. Its cards are named `prefix` and then as in the opening view."""

    def __init__(self, visitor: Visitor, prefix: str) -> None:
        self._visitor, self._prefix = visitor, prefix
        self._settings = visitor.settings
        self._board = Board(on_click=lambda card, x: self._go_to_move(x))
        self._run: Run | None = None
        self._with_repair = False
        self._warnings = prose(margin=(10, 0))
        self.layout = pn.Column(self._board, self._warnings, **_SIDE)

    def arrange(self, run: Run | None, source: Source, settings: Settings, title: str) -> None:
        self._run, self._settings = run, settings
        self._with_repair = "repair" in self._visitor.differences
        source = source.plotted(settings)
        cards = {"score": Card(None, title)}
        if source.truth:  # where the answer is known, whether each side found it comes first
            cards["fit"] = fit.fit_card(source, 60, _HEIGHT)
        labelled = source.kind.labelled
        for k in range(source.panels(settings)):
            size = (30, _HEIGHT + 18) if labelled else (60, 260)
            cards[f"cloud{k}"] = cloud.hexes_card(source, k, *size, brief=True)
        if labelled and not settings.stated_sizes:
            cards["labelling"] = labelling.labelling_card(settings.components, 30, _HEIGHT)
        cards["energy"] = energy.energy_card(source, settings, 30, _HEIGHT)
        cards["histogram"] = energy.histogram_card(source, settings, 30, _HEIGHT)
        cards["trace"] = trace.trace_card(60, _HEIGHT)
        if source.kind.mixture:
            cards.setdefault("fit", fit.fit_card(source, 60))
        self._board.arrange({self._prefix + name: card for name, card in cards.items()})

    def drawings(self) -> dict[str, Any]:
        visitor, cursor = self._visitor, self._visitor.cursor
        if self._run is None or not cursor.ready:
            return {}
        history = self._run.history
        frame = latest = self._latest(history)
        if cursor.at_end and visitor.cloud == "biased":
            frame = history.before_debiasing()
        drawings: dict[str, Any] = draw_run(
            visitor, history, frame, latest.iteration, self._settings
        )
        if "labelling" in drawings:
            drawings["labelling"] = replace(drawings["labelling"], caption="")
        return drawings | {"score": self._score(self._run, latest)}

    def draw(self, drawings: dict[str, Any]) -> None:
        self._board.draw({self._prefix + name: drawing for name, drawing in drawings.items()})
        result = self._run.result if self._run and self._visitor.cursor.at_end else None
        said = [*result.warnings] if result else []
        if result and result.repaired and not self._with_repair:
            fault = "missed a mode, or weighed it too roughly"
            if abs(result.shortfall) < 0.5:
                fault = "weighed the modes a little roughly"
            said.insert(0, _MISSED.format(fault, change(result.shortfall)))
        self._warnings.object = callout("warning", *said)

    def outcome(self) -> Outcome | None:
        """Once the cursor is at the end, and unless the run was refused or failed."""
        if not (self._run and self._run.result and self._visitor.cursor.at_end):
            return None
        return Outcome.of(self._run.result, self._latest(self._run.history), self._with_repair)

    def _latest(self, history: History) -> Frame:
        return frame_shown(history, self._visitor.cursor.position, self._visitor.differences)

    def _score(self, run: Run, latest: Frame) -> list[tuple[str, str]]:
        biased = run.history.before_debiasing()
        place = ("Temperature", f"{latest.temperature:.3g}")
        if self._settings.sequence == "ibis" and latest.picture.fit:
            place = ("Observations", f"{latest.seen:,}")
        now = run.history.frame(self._visitor.cursor.position)
        figures = evidence_shown(now, run.result, self._visitor.differences)
        if len(figures) == 1:  # at the end, the second log evidence needs the room
            figures.insert(0, place)
        if math.isfinite(latest.picture.asymmetry):
            name, value = "Asymmetry", fixed(latest.picture.asymmetry)
            if self._settings.bias != "none" and not latest.on_the_way:
                name, value = (
                    f"{name} → debiased",
                    f"{fixed(biased.picture.asymmetry)} → {value}",
                )
            figures.append((name, value))
        return [*figures, ("Cost, in terms", rounded_count(latest.evaluations))]

    def _go_to_move(self, x: float) -> None:
        if self._run:
            trace.go_to_move(self._visitor, self._run.history, x)


class Compare(Paired):
    readout = False

    def __init__(self, visitor: Visitor) -> None:
        super().__init__(visitor)
        self._difference = Difference(visitor)
        self._notes = prose()
        self._left, self._right = Side(visitor, "left-"), Side(visitor, "right-")
        self._names: list[str] = []  # of the settings that differ
        self._verdict = ""
        sides = row(self._left.layout, self._right.layout, gap="0 min(22px, 2vw)")
        self.layout = stack(self._difference.layout, self._notes, sides)

    def picked(self) -> None:
        if self.visitor.cursor.at_end:
            self.visitor.cursor.play()

    def update(self) -> None:
        if self.pair(changes := self.visitor.differences):
            self._arrange(changes)
        self._difference.show_or_hide()
        left, right = self._left.drawings(), self._right.drawings()
        if "transform" not in changes:
            _share_axes(left, right, ("energy", "histogram") * ("coordinate" in self._names))
        self._left.draw(left)
        self._right.draw(right)
        if not self._verdict and (theirs := self._left.outcome()):
            ours = self._right.outcome()
            self._verdict = verdict(theirs, ours, self._names) if ours else ""

    def describe(self) -> str:
        if self.visitor.cursor.at_end and self._verdict:
            return self._verdict
        if not self._names:
            return "Both runs have the same settings, so they are the same run."
        listed = " and ".join(f"“{label(name)}”" for name in self._names)
        axes = "" if "coordinate" in self._names else ", on shared axes,"
        return f"Two runs in step{axes} that differ only in {listed}."

    def _arrange(self, changes: dict[str, Any]) -> None:
        visitor, right = self.visitor, self.visitor.settings
        turned, left = changed(visitor.source, right, changes)
        theirs, ours = left.values() | turned.dials, right.values() | visitor.source.dials
        names = [name for name in changes if theirs[name] != ours[name]]
        self._difference.update()
        self._left.arrange(visitor.cursor.companion, turned, left, side_title(theirs, ours, names))
        self._right.arrange(visitor.run, visitor.source, right, side_title(ours, theirs, names))
        self._names, self._verdict = names, ""
        notes = callout("error", f"The left run was refused: {self.refusal}") * bool(self.refusal)
        for name, need in visitor.source.idle(left).items():
            notes += callout("info", f"“{label(name)}” has no effect without {need}.") * (
                name in names
            )
        self._notes.object = notes


def _share_axes(left: dict[str, Any], right: dict[str, Any], apart: tuple[str, ...]) -> None:
    """Give each plot the limits that hold its opposite number too, but for those `apart`."""
    for side, other in ((left, right), (right, left)):
        for name, drawing in side.items():
            twin = (
                None if name in apart else other.get("cloud0" if name.startswith("cloud") else name)
            )
            if isinstance(twin, Drawing) and drawing.ticks == twin.ticks and "y" not in twin.ticks:
                side[name] = replace(
                    drawing, x=union(drawing.x, twin.x), y=union(drawing.y, twin.y)
                )
