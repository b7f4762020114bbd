"""A button."""

from collections.abc import Callable
from typing import ClassVar

import param

from fesmc.app.component import Component
from fesmc.app.style import theme


class Button(Component):
    """A click reaches the server in order with any edit before it. See static/button.js."""

    label = param.String(doc="Plain text.")
    look = param.String(doc="'outlined', 'filled', or nothing for bare words.")
    disabled = param.Boolean(False)

    _esm = theme.static("button.js")
    _stylesheets: ClassVar = [theme.static("button.css")]

    def __init__(self, label: str, pressed: Callable[[], object], **params: object) -> None:
        super().__init__(label=label, **{"margin": 0} | params)
        self._pressed = pressed

    def hear(self, message: object) -> None:
        self._pressed()
