"""The play bar: buttons, timeline, speed and what the current iteration did."""

import json
import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import param

from fesmc.app.capacity.duration import LONG, in_words
from fesmc.app.component import Component
from fesmc.app.runs import Run
from fesmc.app.state import evidence
from fesmc.app.state.cursor import END, SPEEDS, Cursor
from fesmc.app.state.links import CLOUDS
from fesmc.app.state.visitor import Visitor
from fesmc.app.style import theme
from fesmc.smc.snapshot import percent_down

MOST_MARKS = 400


class PlayBar(Component):
    """Shows the visitor's cursor and moves it. static/playbar.js is its other half."""

    state = param.String("{}")
    keys = param.Boolean(
        True, doc="Whether space and the arrow keys act, even with the bar hidden."
    )

    _esm = theme.static("playbar.js")
    _stylesheets: ClassVar = [theme.static("choice.css"), theme.static("playbar.css")]

    def __init__(self, visitor: Visitor, redraw: Callable[[], None]) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0)
        self._visitor, self._redraw = visitor, redraw
        self.ticket = 0  # of the browser's last message, which is answered even if nothing changes

    def draw(self, serial: int, sentence: str, readout: bool) -> None:
        """Send the cursor's state. The browser reports `serial` once it has painted."""
        cursor, frame = self._visitor.cursor, self._visitor.cursor.frame
        state: dict[str, Any] = {
            "serial": serial,
            "ticket": self.ticket,
            "goal": cursor.goal,
            "playing": cursor.playing,
            "finished": cursor.at_end,
            "speed": cursor.speed,
            "position": cursor.position,
            "stage": cursor.stage,
            "last": max(cursor.last, 0),
            "length": self._visitor.expected_length(),
            "sentence": self._visitor.status or _awaited(cursor) or sentence,
            "marks": [],
            "figures": [],
        }
        if frame and cursor.run:
            marks = np.flatnonzero(cursor.run.history.trace(cursor.last).resampled)
            state["marks"] = marks[:: math.ceil(marks.size / MOST_MARKS) or 1].tolist()
            state["figures"] = [("Iteration", str(cursor.position))]
            if readout:
                state["figures"] += [
                    ("Progress", percent_down(frame.progress)),
                    *evidence.of_frame(frame, cursor.run.result),
                ]
                left = cursor.run.history.frame(cursor.last).seconds_left
                if left >= LONG:
                    state["figures"].append(("Computing left", in_words(left)))
        if cursor.at_end and not cursor.staged and any(map(_was_debiased, cursor.runs)):
            state["cloud"] = self._visitor.cloud
        self.state = json.dumps(state)

    def hear(self, message: object) -> None:
        cursor = self._visitor.cursor
        match message:
            case {"ticket": int(ticket)}:
                self.ticket = ticket
        match message:
            case {"action": "play"}:
                cursor.play()
            case {"action": "pause"}:
                cursor.pause()
            case {"action": "step"}:
                cursor.step(+1)
            case {"action": "back"}:
                cursor.step(-1)
            case {"action": "reset"}:
                self._visitor.reset()
            case {"action": "seek", "value": int(iteration)}:
                cursor.seek(iteration)
            case {"action": "speed", "value": speed} if speed in SPEEDS:
                self._visitor.speed = speed
            case {"action": "cloud", "value": cloud} if cloud in CLOUDS:
                self._visitor.cloud = cloud
        self._redraw()


def _awaited(cursor: Cursor) -> str:
    """Words for a cursor that is not yet where it was sent."""
    if cursor.ready and not cursor.waiting:
        return ""
    if cursor.last < 0:
        return "Computing…"
    where = "the end" if cursor.goal >= END else f"iteration {cursor.goal:,}"
    return f"Computing up to {where}. The run has reached iteration {cursor.last:,}."


def _was_debiased(run: Run) -> bool:
    return run.result is not None and run.result.settings.bias != "none"
