"""The controls that say what to sweep over."""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui

from fesmc.app.state import sweep_plan
from fesmc.app.state.sweep_plan import Plan

_BOX = {"size": "small", "margin": (4, 0)}
_LABELS = {"bins": "Numbers of bins", "components": "Values of K"}


class SweepForm:
    """`plan` is always valid: text that is not stays in its box, with the reason under it."""

    def __init__(
        self, chosen: Callable[[str], None], edited: Callable[[], None], pressed: Callable[[], None]
    ) -> None:
        self.plan = sweep_plan.usual("seed")
        self._chosen, self._edited, self._showing = chosen, edited, False
        kinds = {title: name for name, title in sweep_plan.KINDS.items()}
        self._over = pmui.RadioButtonGroup(options=kinds, value="seed", **_BOX, width=260)
        self._values = pmui.TextInput(**_BOX, width=190)
        self._repeats = pmui.TextInput(**_BOX, width=130)
        self.button = pmui.Button(label="Start sweep", margin=(5, 0), width=130)
        self.layout = pn.FlexBox(
            self._over, self._values, self._repeats, self.button, gap="4px 12px",
            align_items="flex-start", sizing_mode="stretch_width", margin=(12, 0, 4, 0),
        )  # fmt: skip
        self.show(self.plan)
        self._over.param.watch(self._choose, "value")
        for box in (self._values, self._repeats):
            box.param.watch(self._read, "value")
        self.button.on_click(lambda event: pressed())

    @property
    def valid(self) -> bool:
        return not (self._values.error_state or self._repeats.error_state)

    def show(self, plan: Plan) -> None:
        self.plan, self._showing = plan, True
        clear = {"error_state": False, "helper_text": ""}
        try:
            self._over.value = plan.over
            self._values.param.update(
                label=_LABELS.get(plan.over, ""), value=", ".join(map(str, plan.values)),
                visible=bool(plan.values), **clear,
            )  # fmt: skip
            label = "Seeds for each" if plan.values else "Number of seeds"
            self._repeats.param.update(label=label, value=str(plan.repeats), **clear)
        finally:
            self._showing = False

    def _choose(self, event: Any) -> None:
        if not self._showing:
            self._chosen(event.new)

    def _read(self, event: object) -> None:
        if self._showing:
            return
        over = self.plan.over
        values = _checked(self._values, lambda text: sweep_plan.read_values(over, text))
        repeats = _checked(self._repeats, sweep_plan.read_repeats)
        if self.valid:
            self.plan = Plan(over, values, repeats)
            self._edited()


def _checked(box: pmui.TextInput, read: Callable[[str], Any]) -> Any:
    value, complaint = None, ""
    try:
        value = read(box.value)
    except ValueError as error:
        complaint = str(error)
    box.param.update(error_state=bool(complaint), helper_text=complaint)
    return value
