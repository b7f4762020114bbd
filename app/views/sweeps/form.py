"""The controls that say what to sweep over."""

from collections.abc import Callable
from typing import TypeVar

from fesmc.app.state import sweep_plan
from fesmc.app.state.sweep_plan import Plan
from fesmc.app.style.markup import row
from fesmc.app.widgets.button import Button
from fesmc.app.widgets.inputs import Input

T = TypeVar("T")

_BOX = {"margin": (4, 0)}


class SweepForm:
    """`plan` is always valid: text that is not stays in its box, with the reason under it.

    An edit starts nothing. Each button has one meaning, whatever happened since it was aimed at.
    """

    def __init__(
        self, chosen: Callable[[str], None], start: Callable[[], None], cancel: Callable[[], None]
    ) -> None:
        kinds = {title: name for name, title in sweep_plan.KINDS.items()}
        self._over = Input(
            "radio", "Sweep over", chosen, choices=kinds, labelled=False, width=430, **_BOX
        )
        self._values = Input("text", "", self._read, width=190, **_BOX)
        self._repeats = Input("text", "", self._read, width=130, **_BOX)
        begin = Button("Start sweep", start, look="filled", margin=(5, 0))
        self.cancel = Button("Cancel", cancel, look="outlined", margin=(5, 0), visible=False)
        self.layout = row(
            self._over,
            self._values,
            self._repeats,
            begin,
            self.cancel,
            gap="4px 12px",
            margin=(12, 0, 4, 0),
        )
        self.show(sweep_plan.usual("seed"))

    @property
    def valid(self) -> bool:
        return not (self._values.shown.complaint or self._repeats.shown.complaint)

    def show(self, plan: Plan) -> None:
        self.plan, values = plan, ", ".join(map(str, plan.values))
        self._over.put(value=plan.over)
        self._values.put(label=sweep_plan.TYPED.get(plan.over, ""), value=values, complaint="")
        self._values.visible = plan.over in sweep_plan.TYPED
        label = "Seeds for each" if plan.over != "seed" else "Number of seeds"
        self._repeats.put(label=label, value=str(plan.repeats), complaint="")

    def _read(self, text: str) -> None:
        over = self.plan.over
        values = _checked(self._values, lambda text: sweep_plan.read_values(over, text))
        repeats = _checked(self._repeats, sweep_plan.read_repeats)
        if values is not None and repeats is not None:
            self.plan = Plan(over, values, repeats)


def _checked(box: Input, read: Callable[[str], T]) -> T | None:
    value, complaint = None, ""
    try:
        value = read(box.value)
    except ValueError as error:
        complaint = str(error)
    box.put(complaint=complaint)
    return value
