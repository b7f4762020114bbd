"""A view and its play bar as one HTML file, which needs no server and no network.

The view itself is taken through a finished run, and whatever it would have sent to a browser is
kept. static/replay.js plays that back to the page's own scripts.
"""

import base64
import gzip
import html
import io
import json
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from string import Template
from typing import Any

import bokeh.settings
import numpy as np
import panel as pn

from fesmc import Result, Settings, settings
from fesmc.app.charts import fit, single
from fesmc.app.charts.toolkit import Board
from fesmc.app.runs import History
from fesmc.app.runs.own import OwnRun
from fesmc.app.state import links
from fesmc.app.state.cursor import END
from fesmc.app.state.sources import OWN, Source
from fesmc.app.state.visitor import Visitor
from fesmc.app.style import theme
from fesmc.app.views.base import View
from fesmc.app.views.compare import Compare
from fesmc.app.views.run import RunView
from fesmc.app.widgets.playbar import PlayBar
from fesmc.kernels.threads import check_cancelled
from fesmc.settings import SIZES

BUDGET = 24 * 10**6  # characters of drawings, which the paper's 487 iterations fit into


def reveals(source: Source, *chosen: Settings) -> str:
    """What a replay of runs with these settings gives away of the data."""
    if source.dataset is None:
        return ""
    shown = f"up to {fit.MOST_DOTS:,} of the values themselves"
    if any(each[role] != "none" for each in chosen for role in (*SIZES, "means")):
        shown += ", with their first covariate, trials or exposure"
    elif len(source.dataset.columns) == 1:
        shown = "their histogram, which for a few values is close to the values themselves"
        shown += "; each value's bin in turn" * any(each.sequence == "ibis" for each in chosen)
    return (
        f"It reveals the names of the data and their columns; {shown}; outliers and ties that a "
        "plot or a warning names; and the fit."
    )


@dataclass(frozen=True, eq=False)
class Finished:
    """A run that has ended, as the views expect one."""

    history: History
    result: Result | None
    key = None  # the drawings that visitors share are for the server's loop alone
    done, error, status = True, "", ""

    def release(self) -> None:
        """There is no server to tell."""


@dataclass(frozen=True)
class Recording:
    """Of the Run view or, with an `other` run that differs by `versus`, of Compare.

    It shares nothing with any page, so any thread may call `as_html`. `options` are a link's.
    """

    source: Source
    settings: Settings
    run: Finished | OwnRun
    options: dict[str, str]
    versus: dict[str, Any]
    other: Finished | OwnRun | None = None

    def as_html(self) -> str:
        visitor = Spectator(self)
        return as_html(visitor, Compare(visitor) if self.other else RunView(visitor))


def bokeh_script() -> str:
    return Path(bokeh.settings.settings.bokehjs_path(), "js", "bokeh.min.js").read_text("utf-8")


def as_html(
    visitor: Visitor, view: View, library: str = "", leads: dict[str, str] | None = None
) -> str:
    """Of a view whose work is all done. Bokeh is in the file, unless a `library` beside it is.

    `leads` has the addresses that a click on a card opens, by the card's name.
    """
    packed, source = io.BytesIO(), visitor.source
    with gzip.GzipFile(fileobj=packed, mode="wb", compresslevel=6, mtime=0) as file:
        for item in _Camera(visitor, view).film(leads or {}):
            file.write(json.dumps(item, separators=(",", ":")).encode() + b"\n")
    named = source.turned | links.chosen(visitor.settings) | {"seed": visitor.settings.seed}
    named.pop("threads", None)
    listed = ", ".join(f"{name} = {settings.as_text(value)}" for name, value in named.items())
    about = source.description
    if source.key == OWN:  # whose description tells of the file
        about = getattr(source.dataset, "credit", "")
    about += f" Recorded by fesmc {version('fesmc')}, with {listed}."
    return Template(theme.static("replay.html")).substitute(
        title=html.escape(source.title),
        theme=theme.head(),
        about=html.escape(about),
        beside=" 'self' file:" * bool(library),
        bokeh=f'<script src="{library}">' if library else f"<script>{bokeh_script()}",
        board=Board._esm.replace("export function", "function"),
        playbar=PlayBar._esm.replace("export function", "function"),
        replay=theme.static("replay.js"),
        content=base64.b64encode(packed.getvalue()).decode(),
    )


class Spectator(Visitor):
    """Has a recording's runs, and asks the server for none."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        super().__init__()

    def apply_query(self, query: str, whole: bool = False) -> None:
        given: Any = self._recording
        self.cursor.run = given.run
        self.cursor.pause()
        self.param.update(
            source=given.source, settings=given.settings, run=given.run, result=given.run.result,
            versus=given.versus, options=given.options | {"strip": "off"},
            hide=("settings", "tabs"),
        )  # fmt: skip

    def request(self, changes: dict[str, Any], stages: bool = False) -> Any:
        return self._recording.other

    def reset(self) -> None:
        self.cursor.seek(0)


class _Camera:
    """The view's boards and texts are its parts. What a part shows at one moment is a shot."""

    def __init__(self, visitor: Visitor, view: View) -> None:
        self._visitor, self._view = visitor, view
        self._view.update()
        self._bar = PlayBar(visitor, lambda: None)
        self._parts: list[Any] = []
        self._layout = self._outline(self._view.layout)

    def film(self, leads: dict[str, str]) -> Iterator[Any]:
        """Each frame, the last one again before debiasing, and then all that never changes."""
        visitor = self._visitor
        following, cards = single.following(visitor), []
        # The marks are in every frame. Only the cards that follow particles draw them.
        for state in ("off", "on"):
            visitor.options = visitor.options | {single.OPTION: state}
            self._view.update()
            cards.append([getattr(part, "cards", None) for part in self._parts])
        places = self._places() if self._view.playbar else [(0, 0)]
        positions = [position for position, _ in places]
        for place in places:
            check_cancelled()
            yield self._frame(*place)
        visitor.cloud = "biased"
        yield self._frame(*places[-1])
        yield {
            "layout": self._layout,
            "positions": positions,
            "plays": self._view.playbar,
            "clicks": [self._clicks(part, positions) for part in self._parts if self._view.playbar],
            "cards": cards,
            "leads": leads,
            "following": following,
            "barStyle": PlayBar._stylesheets,
        }

    def _places(self) -> list[tuple[int, int]]:
        """Every iteration that has a frame, or as many as the budget allows, evenly spread.

        Each comes with its stages, if the view steps through those.
        """
        cursor, reached = self._visitor.cursor, set()
        size = sum(map(len, self._frame(cursor.last // 2)["shots"]))
        for position in np.linspace(0, cursor.last, min(max(BUDGET // size, 2), cursor.last + 1)):
            cursor.seek(round(position), END)
            reached |= {(cursor.position, stage) for stage in range(cursor.stage + 1)}
        return sorted(reached)

    def _frame(self, position: int, stage: int = 0) -> dict[str, Any]:
        self._visitor.cursor.seek(position, stage)
        self._view.update()
        self._bar.draw(0, self._view.describe(), self._view.readout)
        shots = [
            part.drawings if isinstance(part, Board) else part.object or "" for part in self._parts
        ]
        return {"state": json.loads(self._bar.state), "shots": shots}

    def _clicks(self, part: Any, places: list[int]) -> list[int]:
        """Where a click at each of these places on a board's trace takes the cursor."""
        found = []
        for x in places if isinstance(part, Board) else ():
            part.hear({"card": "trace", "x": x})
            found.append(self._visitor.cursor.position)
        return found

    def _outline(self, item: Any) -> dict[str, Any] | None:
        """The boards and the text of a layout, without its controls."""
        flex = item.styles.get("flex", "")
        if isinstance(item, Board | pn.pane.HTML):
            self._parts.append(item)
            board = isinstance(item, Board)
            sheets = Board._stylesheets if board else item.stylesheets
            return {"part": len(self._parts) - 1, "board": board, "sheets": sheets, "flex": flex}
        if not (isinstance(item, pn.Column | pn.FlexBox) and item.visible):
            return None
        children = list(filter(None, map(self._outline, item.objects)))
        return {"children": children, "row": isinstance(item, pn.FlexBox)} if children else None
