"""An input for any setting or dial, made from its declaration."""

import re
from collections.abc import Callable
from typing import Any

import param

from fesmc import Settings, settings
from fesmc.app.capacity import limits
from fesmc.app.state.sources import DIALS
from fesmc.app.style import words
from fesmc.app.widgets.inputs import Input, Kind

_RANK = {name: Settings.param[name].precedence or 0 for name in settings.NAMES}
MAIN = ("preset", *sorted((n for n in _RANK if _RANK[n] >= 1), key=_RANK.__getitem__))
MORE = tuple(name for name in _RANK if name not in MAIN and _RANK[name] >= 0)
_USUAL_COMPONENTS = 10
_SLIDERS = {name: dial[2:] for name, dial in DIALS.items()} | {"bins": (2, 200, 1)}
_THOUSANDS = re.compile(r"\s*\d{1,3}([, ]\d{3})+\s*")


def label(name: str) -> str:
    return DIALS[name].label if name in DIALS else str(Settings.param[name].label)


def _listed(name: str) -> list[Any]:
    """A setting's values, when they are few enough for a list."""
    if name == "components":
        most = min(max(limits.current().components, _USUAL_COMPONENTS), settings.MOST_COMPONENTS)
        return ["auto", *range(1, most + 1)]
    if name in words.LISTS:
        return list(Settings.param[name].words)
    # Only targets have learned moves, and the page gives those no choice.
    return [each for each in getattr(Settings.param[name], "objects", ()) if each != "learned"]


class Field:
    """Calls `submit(name, value)` with a valid value; shows why any other is not valid."""

    def __init__(
        self,
        name: str,
        value: Any,
        submit: Callable[[str, Any], object],
        make: Callable[..., Any] = Input,
        **look: Any,
    ) -> None:
        self.name, self._submit = name, submit
        self._kind: Kind = "range" if name in _SLIDERS else "select" if _listed(name) else "text"
        about = DIALS[name].about if name in DIALS else words.about(name)
        kind = "radio" if name == "preset" else self._kind
        self.widget = make(kind, label(name), self._edited, about=about, **look)
        self.show(value)

    def show(self, value: Any, enabled: bool = True) -> None:
        """Display a value without submitting it. A link's may stretch a slider or a list."""
        shown: dict[str, Any] = {"value": value}
        if self._kind == "range":
            low, high, step = _SLIDERS[self.name]
            shown["limits"] = min(low, value), max(high, value), step
        elif self._kind == "select":
            values = [*_listed(self.name), value]
            shown["choices"] = {words.in_words(self.name, each): each for each in values}
        elif isinstance(value, dict) and value:  # as a person would type it
            shown["value"] = ", ".join(f"{n}={settings.as_text(v)}" for n, v in value.items())
        else:
            shown["value"] = settings.as_text(value)
        self.widget.put(**shown, enabled=enabled, complaint="")

    def _edited(self, value: Any) -> None:
        if self._kind == "text":
            whole = isinstance(Settings.param[self.name], param.Integer)
            text = re.sub(r"\D", "", value) if whole and _THOUSANDS.fullmatch(value) else value
            try:
                value = settings.parse(self.name, text)
            except ValueError as error:
                usual = f"Give {settings.expects(self.name)}."
                return self.widget.put(complaint=usual if usual[5:-1] in str(error) else str(error))
            self.widget.put(complaint="")
        self._submit(self.name, value)
