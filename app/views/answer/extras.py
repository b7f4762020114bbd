"""A row of tick boxes, each of which opens a further look at the result."""

from functools import partial

import panel as pn

from fesmc.app.state.visitor import Visitor
from fesmc.app.style.markup import row
from fesmc.app.views.answer.priors import OtherPriors, PriorData
from fesmc.app.views.answer.swap import Swap
from fesmc.app.widgets.inputs import Input

Extra = OtherPriors | PriorData | Swap
# By their keys in links.
_EXTRAS: dict[str, tuple[str, type[Extra]]] = {
    "hold": ("Does the answer hold?", OtherPriors),
    "drawn": ("Draw data from the prior", PriorData),
    "swap": ("See two labels swap", Swap),
}


class Extras:
    def __init__(self, visitor: Visitor) -> None:
        self._visitor, self._built = visitor, dict[str, Extra]()
        self._boxes = {
            key: Input("checkbox", words, partial(self._tick, key), width=220, margin=(0, 0, 10, 0))
            for key, (words, _) in _EXTRAS.items()
        }
        self.layout = pn.Column(row(*self._boxes.values()), sizing_mode="stretch_width", margin=0)

    @property
    def busy(self) -> bool:
        return any(each.work.busy for each in self._built.values())

    def update(self) -> None:
        for key, box in self._boxes.items():
            box.visible = (kind := _EXTRAS[key][1]).suits(self._visitor)
            box.put(value=self._visitor.options.get(key) == "on")
            if box.visible and box.value and key not in self._built:
                self._built[key] = kind(self._visitor)
                self.layout.append(self._built[key].layout)
            if key in self._built:
                self._built[key].layout.visible = box.visible and box.value

    def poll(self) -> None:
        for each in self._built.values():
            wanted = each.layout.visible and each.suits(self._visitor)
            each.show(self._visitor.result if wanted else None)

    def _tick(self, key: str, ticked: bool) -> None:
        self._visitor.set_option(key, "on" if ticked else None)
