"""The sidebar: the data and the main settings in view, and the rest folded away."""

import json
from collections.abc import Callable, Container, Iterable
from typing import ClassVar

import param

from fesmc import Settings
from fesmc.app.component import Component
from fesmc.app.state import registry, sources
from fesmc.app.state.visitor import Visitor
from fesmc.app.style import theme
from fesmc.app.style.markup import callout, small
from fesmc.app.style.words import reworded
from fesmc.app.widgets.fields import MAIN, MORE, Field
from fesmc.app.widgets.inputs import Control

_MOST_WATCHED = 2000


def forecast(chosen: Settings, source: sources.Source) -> list[str]:
    """What to expect of a run that will be long to watch."""
    one_by_one = chosen.sequence == "ibis" and not source.is_table(chosen)
    if one_by_one and source.dataset and source.dataset.observations > _MOST_WATCHED:
        return ["IBIS has an iteration for each observation, so choose top speed."]
    return []


class Sidebar(Component):
    """static/sidebar.js is its other half."""

    parts = param.String("{}")

    _esm = theme.static("control.js") + theme.static("sidebar.js")
    _stylesheets: ClassVar = [
        theme.static(f"{name}.css") for name in ("prose", "choice", "input", "button", "sidebar")
    ]

    def __init__(self, visitor: Visitor, redraw: Callable[[], None]) -> None:
        super().__init__(sizing_mode="stretch_width", margin=(16, 14))
        self._visitor, self._redraw = visitor, redraw
        self._data = Control("select", "Data", self._choose_data, about="What the sampler runs on.")
        self._strip = Control("checkbox", "Compare bin counts", self._compare)
        self._fold = Control("fold", "More settings", self._show, value=False)
        self._fields: dict[str, Field] = {}
        self._parts: dict[str, Control | str] = {}
        self._show()
        visitor.param.watch(self._show, ["source", "own", "drawn", "settings", "hide", "options"])

    @property
    def shown(self) -> list[Control]:
        return [part for part in self._parts.values() if isinstance(part, Control)]

    def hear(self, message: object) -> None:
        match message:
            case {"name": str(name)}:
                # One that has just gone is answered too, or it would wait when it comes back.
                made = {"data": self._data, "strip": self._strip, "fold": self._fold}
                made |= {name: field.widget for name, field in self._fields.items()}
                if control := made.get(name):
                    try:
                        control.hear(message)
                    finally:
                        self._send()

    def _submit(self, name: str, value: object) -> None:
        """A refusal is shown under its control, where the visitor is looking."""
        visitor = self._visitor
        if not visitor.change(**{name: value}):
            reason, visitor.notices = reworded(" ".join(visitor.notices)), ()
            self._show()
            (self._data if name == "source" else self._fields[name].widget).put(complaint=reason)
        self._redraw()

    def _compare(self, ticked: bool) -> None:
        self._visitor.set_option("strip", "on" if ticked else None)
        if ticked:
            self._visitor.view = registry.FIRST
        self._redraw()

    def _choose_data(self, key: str) -> None:
        theirs = self._visitor.drawn if key == sources.DRAWN else self._visitor.own
        self._submit("source", sources.bundled().get(key) or theirs)

    def _show(self, *events: object) -> None:
        visitor, source = self._visitor, self._visitor.source
        choices = {f"Yours: {visitor.own.title}": sources.OWN} if visitor.own else {}
        choices |= {visitor.drawn.title: sources.DRAWN} if visitor.drawn else {}
        choices |= {each.title: key for key, each in sources.bundled().items()}
        self._data.put(choices=choices, value=source.key, complaint="")
        self._strip.put(value=visitor.strip, enabled=visitor.has_bins)
        about = small(source.description)
        folded = {name: each for name, each in visitor.settings.changed().items() if name in MORE}
        changed = sum(item not in source.suited.items() for item in folded.items())
        self._fold.put(label="More settings" + f" ({changed} changed)" * bool(changed))
        self._parts = {} if "data" in visitor.hide else {"data": self._data}
        self._parts["about"] = about + callout("info", *forecast(visitor.settings, source))
        values, unused = visitor.settings.values() | source.dials, source.idle(visitor.settings)
        main = [name for name in MAIN if not (source.dials and name == "components")]
        self._add([*source.dials, *main], values, unused)  # dials take the room of K
        self._parts["fold"] = self._fold
        if self._fold.value:
            self._add(MORE, values, unused)
        self._send()

    def _add(self, names: Iterable[str], values: dict[str, object], unused: Container[str]) -> None:
        for name in (name for name in names if name not in self._visitor.hide):
            if name not in self._fields:
                self._fields[name] = Field(name, values[name], self._submit, Control)
            self._fields[name].show(values[name], enabled=name not in unused)
            self._parts[name] = self._fields[name].widget
            if name == "bins":
                self._parts["strip"] = self._strip

    def _send(self) -> None:
        self.parts = json.dumps(self._parts, default=Control.state)
