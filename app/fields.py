"""A widget for any setting, made from its declaration."""

from collections.abc import Callable
from typing import Any

import panel_material_ui as pmui
import param

from fesmc import Settings, settings

WORDS = {
    "abp": "ABP",
    "abf": "ABF",
    "none": "None (plain SMC)",
    "ibis": "IBIS",
    "van_der_corput": "Van der Corput",
}
LOOK = {"size": "small", "sizing_mode": "stretch_width", "margin": (8, 0)}
_STEPPERS = {"& .MuiIconButton-root": {"color": "text.secondary"}}  # else unseen in dark mode


def in_words(value: Any) -> str:
    """A setting's value as the page names it."""
    if isinstance(value, str):
        return WORDS.get(value, value.replace("_", " ").capitalize())
    return f"{value:,}" if isinstance(value, int) else settings.as_text(value)


class Field:
    """Calls `submit(name, value)` with a valid value; shows why any other is not valid."""

    def __init__(self, name: str, value: Any, submit: Callable[[str, Any], object]) -> None:
        self.name, self._submit, self._showing = name, submit, False
        declared = Settings.param[name]
        common = {"label": declared.label, "description": declared.doc, **LOOK}
        self._typed = not isinstance(declared, param.Selector | param.Integer)
        if name == "preset":
            common.pop("label")
            choices = {in_words(choice): choice for choice in declared.objects}
            self.widget = pmui.RadioButtonGroup(options=choices, **common)
        elif isinstance(declared, param.Selector):
            choices = {in_words(choice): choice for choice in declared.objects}
            self.widget = pmui.Select(options=choices, **common)
        elif isinstance(declared, param.Integer):
            step = {"particles": 5000, "bins": 10}.get(name, 1)
            self.widget = pmui.IntInput(step=step, sx=_STEPPERS, **common)
        else:
            self.widget = pmui.TextInput(**common)
        self.show(value)
        self.widget.param.watch(self._edited, "value")

    def show(self, value: Any) -> None:
        """Display a value without submitting it."""
        self._showing = True
        try:
            self.widget.value = settings.as_text(value) if self._typed else value
            self._complain("")
        finally:
            self._showing = False

    def _edited(self, event: Any) -> None:
        if self._showing:
            return
        try:
            value = (settings.parse if self._typed else settings.check)(self.name, event.new)
        except ValueError:
            self._complain(f"Give {settings.expects(self.name)}.")
        else:
            self._complain("")
            self._submit(self.name, value)

    def _complain(self, text: str) -> None:
        if "error_state" in self.widget.param:
            self.widget.param.update(error_state=bool(text), helper_text=text)
