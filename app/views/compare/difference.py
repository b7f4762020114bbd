"""The controls that say how the left side of a comparison differs from the right."""

from typing import Any

import panel as pn

from fesmc.app.state.comparison import contrast
from fesmc.app.state.visitor import Visitor
from fesmc.app.style.markup import row
from fesmc.app.style.words import in_words
from fesmc.app.widgets.button import Button
from fesmc.app.widgets.fields import MAIN, MORE, Field, label
from fesmc.app.widgets.inputs import Input

SHOWCASE = "data=spike&components=2&view=compare"
_BOX: dict[str, Any] = {"width": 172, "margin": (8, 0, 4, 0)}


def side_title(own: dict[str, Any], other: dict[str, Any], names: list[str]) -> str:
    """The method, and this side's value of each setting that differs."""
    method = "Plain SMC" if own["bias"] == "none" else "Free energy SMC"
    if own["sampler"] == "mcmc":
        method = "Plain MCMC" if own["bias"] == "none" else "Free energy adaptive MCMC"
    said = {"sampler", *["bias"] * ("none" in (own["bias"], other["bias"]))}
    shown = [name for name in names if name not in said]
    return " · ".join([method, *(f"{label(name)}: {in_words(name, own[name])}" for name in shown)])


class Difference:
    def __init__(self, visitor: Visitor) -> None:
        self._visitor = visitor
        self._field: Field | None = None
        self._name = Input("select", "The left run differs in", self._choose, **_BOX)
        self._value = pn.Column(margin=0)
        self._keep = Input(
            "checkbox", "Keep earlier differences", lambda ticked: None, value=False, width=180
        )
        self._showcase = Button("See the bias win", lambda: visitor.apply_query(SHOWCASE))
        self.layout = row(
            self._name, self._value, self._keep, self._showcase, gap="0 10px",
            align_items="center", margin=(0, 0, 4, 0),
        )  # fmt: skip

    def show_or_hide(self) -> None:
        hidden = self._visitor.hide
        self.layout.visible = "settings" not in hidden
        self._showcase.visible = "data" not in hidden

    def update(self) -> None:
        changes = self._visitor.differences
        name = self._name.value if self._name.value in changes else [*changes][-1]
        if self._field is None or self._field.name != name:
            self._field = Field(name, changes[name], self._submit, **_BOX)
            self._value.objects = [self._field.widget]
        self._field.show(changes[name])
        names = [*["angle"] * bool(self._visitor.source.dials), *MAIN, "sampler", *MORE]
        choices = {label(each): each for each in names if each != "labels" or each == name}
        self._name.put(choices=choices, value=name)

    def _choose(self, name: str) -> None:
        visitor = self._visitor
        if name not in visitor.differences:
            kept = visitor.differences if self._keep.value else {}
            if name == "angle":
                value = (visitor.source.dials["angle"] + 90) % 180
            else:
                value = contrast(name, visitor.settings)
            self._compare(kept | {name: value})
        self.update()

    def _submit(self, name: str, value: object) -> None:
        self._compare(self._visitor.differences | {name: value})

    def _compare(self, versus: dict[str, object]) -> None:
        self._visitor.versus = versus
        if self._visitor.cursor.goal > 0:  # one that waits at the start goes on waiting
            self._visitor.cursor.restart()
