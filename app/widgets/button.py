"""A button, and one that unfolds more."""

from collections.abc import Callable
from typing import Any, ClassVar

import panel as pn
import param

from fesmc.app.component import Component
from fesmc.app.style import theme


class Button(Component):
    """static/button.js is its other half."""

    label = param.String(doc="Plain text.")
    look = param.String(doc="'outlined', 'filled', or nothing for bare words.")
    enabled = param.Boolean(True)
    expanded = param.String(doc="Of one that unfolds: 'true' or 'false'.")

    _esm = theme.static("button.js")
    _stylesheets: ClassVar = [theme.static("button.css")]

    def __init__(self, label: str, pressed: Callable[[], object], **params: Any) -> None:
        super().__init__(label=label, **{"margin": 0} | params)
        self._pressed = pressed

    def hear(self, message: object) -> None:
        self._pressed()


def fold(title: str, holder: pn.FlexBox, opened: Callable[[], None]) -> Button:
    """Shows and hides `holder`, and then calls `opened`, which may fill it late."""

    def toggle() -> None:
        holder.visible = not holder.visible
        button.expanded = str(holder.visible).lower()
        opened()

    holder.visible, button = False, Button(title, toggle, expanded="false", margin=(8, 0))
    return button
