"""Every box, list, switch and slider of the page: the browser's own, which all keyboards can use.

An edit reaches the server as a message, in order with any click that follows it. What the server
shows goes back as one whole, so a list and its value cannot fall out of step.
"""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal

import param

from fesmc.app.component import Component
from fesmc.app.style import theme

Kind = Literal["text", "select", "radio", "checkbox", "fold", "range"]


@dataclass(frozen=True)
class Shown:
    """`choices` maps words to values, and `limits` are a slider's low end, high end and step."""

    label: str
    value: Any = ""
    choices: Mapping[str, object] = field(default_factory=dict)
    limits: tuple[float, ...] = ()
    about: str = ""
    placeholder: str = ""
    complaint: str = ""
    enabled: bool = True
    labelled: bool = True  # or else only a screen reader is given the label
    live: bool = False  # whether a slider reports while it is still being dragged


class Control:
    """Calls `edited(value)` when a visitor commits one. static/control.js is its other half."""

    def __init__(
        self, kind: Kind, label: str, edited: Callable[[Any], object], **shown: Any
    ) -> None:
        self.kind, self._edited, self._ticket = kind, edited, 0
        self.shown = Shown(label, **shown)

    @property
    def value(self) -> Any:
        return self.shown.value

    def put(self, **changes: Any) -> None:
        """Change fields of `Shown`. That is no edit."""
        self.shown = replace(self.shown, **changes)

    def state(self) -> dict[str, object]:
        """What the browser is sent."""
        shown = self.shown
        state = vars(shown) | {"kind": self.kind, "ticket": self._ticket}
        if self.kind in ("select", "radio"):
            words = next((w for w, each in shown.choices.items() if each == shown.value), "")
            state |= {"value": words}
        return state | {"choices": [*shown.choices]}

    def edit(self, entry: object) -> None:
        """Do as a visitor who enters this text, number or tick, or picks these words."""
        match self.kind, entry:
            case "select" | "radio", str() if entry in self.shown.choices:
                value = self.shown.choices[entry]
            case ("text", str()) | ("checkbox" | "fold", bool()):
                value = entry
            case "range", int() | float() if math.isfinite(entry):
                value = entry
            case _:
                return self.put()
        self.shown = replace(self.shown, value=value)
        try:
            self._edited(value)
        finally:
            self.put()

    def hear(self, message: object) -> None:
        match message:
            case {"ticket": int(ticket), "entry": entry}:
                self._ticket = ticket
                self.edit(entry)


class Input(Control, Component):
    """A control that stands in a layout by itself."""

    look = param.String("{}")

    _esm = theme.static("control.js") + theme.static("input.js")
    _stylesheets: ClassVar = [theme.static(f"{name}.css") for name in ("choice", "input", "button")]

    def __init__(
        self, kind: Kind, label: str, edited: Callable[[Any], object], **params: object
    ) -> None:
        """Keywords are fields of `Shown`, or else Panel's."""
        shown = {name: params.pop(name) for name in Shown.__annotations__ if name in params}
        fills = {} if "width" in params else {"sizing_mode": "stretch_width"}
        Component.__init__(self, **{"margin": (8, 0)} | fills | params)
        Control.__init__(self, kind, label, edited, **shown)
        self.put()

    def put(self, **changes: Any) -> None:
        super().put(**changes)
        self.look = json.dumps(self.state())
