"""Drawing data by hand. Each stroke restarts the run, whose newest fit is drawn on the points."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from typing import ClassVar

import numpy as np
import param

from fesmc import Result
from fesmc.app.charts import counts, energy
from fesmc.app.charts.toolkit import Board
from fesmc.app.component import Component
from fesmc.app.frames import Frame
from fesmc.app.state import drawing
from fesmc.app.state.visitor import Visitor
from fesmc.app.style import theme
from fesmc.app.style.markup import row
from fesmc.app.widgets.slow_calls import SlowCall
from fesmc.results.outlines import ellipses

_AGAIN = 2.0  # seconds after which a drawing that was refused is offered again


class Surface(Component):
    """The browser owns the points, until `given` changes. static/pad.js is its other half."""

    given = param.String("{}")
    fit = param.String("{}")

    _esm = theme.static("pad.js")
    _stylesheets: ClassVar = [theme.static("choice.css"), theme.static("pad.css")]

    def __init__(self, drawn: Callable[[str], None]) -> None:
        super().__init__(sizing_mode=None, styles={"flex": "3 1 420px", "min-width": "0"}, margin=0)
        self._drawn = drawn

    def hear(self, message: object) -> None:
        match message:
            case {"points": str(text)}:
                with suppress(ValueError):
                    self._drawn(text)


class Pad:
    def __init__(self, visitor: Visitor) -> None:
        self._visitor, self._surface = visitor, Surface(self._take)
        self._board = Board(sizing_mode=None, styles={"flex": "1 1 260px"})
        self.layout = row(self._surface, self._board, gap="12px")
        self._points, self._offered, self._handed = "2", 0.0, 0
        self._seen: object = None
        self._counting, self._answer = SlowCall(visitor, self._note), ""
        self._result: Result | None = None
        self._shown: object = None
        self.update()

    def update(self) -> None:
        """Show the visitor's drawing, if it has come from a link or the list of data."""
        visitor = self._visitor
        if self._seen != (seen := (visitor.followed, visitor.source)):
            self._seen, self._handed = seen, self._handed + 1
            self._points = visitor.drawn.points if visitor.drawn else self._points
            given = {"points": self._points, "serial": self._handed, "most": drawing.MOST}
            sizes = {"width": drawing.WIDTH, "height": drawing.HEIGHT}
            self._surface.given = json.dumps(given | sizes)

    def poll(self) -> None:
        visitor, run = self._visitor, self._visitor.run
        ours = visitor.source.points == self._points
        if self._offered and not ours and time.monotonic() > self._offered + _AGAIN:
            self._take(self._points)
        if (result := visitor.result if ours else None) is not self._result:
            self._result, self._answer = result, ""
            self._counting.start(_answer, result) if result else self._counting.cancel()
        self._counting.poll()
        length = len(run.history) if run and ours else 0
        if (state := (run, length, self._points, self._answer, visitor.status)) != self._shown:
            self._shown = state
            self._draw(run.history.frame(length - 1) if run and length else None, ours)

    def hide(self) -> None:
        self._offered = 0.0

    def _note(self, answer: str) -> None:
        self._answer = answer

    def _take(self, text: str) -> None:
        visitor, enough = self._visitor, len(drawing.decode(text)) >= drawing.FEWEST
        self._points, self._offered = text, 0.0
        if not enough:
            visitor.drop_drawing()
        elif not visitor.use_drawing(text):
            self._offered = time.monotonic()
        self._seen = visitor.followed, visitor.source  # the browser may be a stroke ahead by now
        self.poll()

    def _draw(self, frame: Frame | None, ours: bool) -> None:
        visitor, settings = self._visitor, self._visitor.settings
        words = f"Draw at least {drawing.FEWEST} points, and the run will follow."
        if ours:
            words = self._answer or visitor.waiting("show", "Fitting")
        elif len(drawing.decode(self._points)) >= drawing.FEWEST:
            words = "These points are not being fitted. Draw on them to go on."
        state = {"points": self._points, "words": words, "finished": bool(self._answer)}
        self._surface.fit = json.dumps(state | {"lines": _outlines(frame, settings.transform)})
        if not ours:
            self._board.draw({})
            return
        cards = {"posterior": counts.components_card(60, 150)} if settings.varying else {}
        cards["energy"] = energy.energy_card(visitor.source.plotted(settings), settings, 60, 150)
        self._board.arrange(cards)
        if frame and visitor.run:
            drawings = {"energy": energy.draw_energy(visitor.run.history, frame, earlier=False)}
            if settings.varying:
                chances = counts.from_free_energy(frame.free_energy)
                drawings["posterior"] = counts.draw_posterior(chances)
            self._board.draw(drawings)


def _answer(result: Result) -> str:
    said = result.description.answer()[:1] or [f"The log evidence is {result.evidence_text}."]
    return " ".join(said) + " Answer has a warning." * bool(result.warnings)


def _outlines(frame: Frame | None, transform: str) -> list[list[list[float]]]:
    """Each component's xs and ys. For one column, y is the share of the points in a unit of x."""
    if frame is None or (fit := frame.picture.fit) is None or transform != "none":
        return []
    if fit.curves is None or fit.span is None:
        lines = np.stack([*ellipses(fit.centres, fit.covariances).values()], axis=1)
    else:
        x = np.broadcast_to(np.linspace(*fit.span, fit.curves.shape[1]), fit.curves.shape)
        lines = np.stack([x, fit.curves], axis=1)
    return np.nan_to_num(lines).clip(-1e4, 1e4).round(4).tolist()
