"""What stands around the views: the tabs, a newcomer's line, notices, and the aside's place."""

from collections.abc import Callable
from typing import ClassVar

import param
from panel.custom import Child, Children

from fesmc.app.component import Component
from fesmc.app.state import registry
from fesmc.app.state.visitor import Visitor
from fesmc.app.style import theme


class Layout(Component):
    """One component, as each costs the server milliseconds. static/layout.js is its other half."""

    tab = param.String(doc="The key of the chosen one. Without it, there are no tabs.")
    welcome = param.String(doc="Shown until the visitor dismisses it.")
    notices = param.String(doc="HTML.")
    beside = param.Boolean(False, doc="Whether the aside is open.")
    bar = Child()
    views = Children()
    asides = Children()

    _constants: ClassVar = {"tabs": [[entry.key, entry.title] for entry in registry.tabs()]}
    _esm = theme.static("layout.js")
    _stylesheets: ClassVar = [theme.static("prose.css"), theme.static("layout.css")]
    _render_policy = "manual"  # or a new view would have all the others drawn again

    def __init__(self, choose: Callable[[str], None], **params: object) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0, **params)
        self._choose = choose

    def hear(self, message: object) -> None:
        match message:
            case {"tab": str(key)} if any(key == entry.key for entry in registry.tabs()):
                self._choose(key)


def introduction(visitor: Visitor) -> str:
    """Nothing where other words explain the page: in another view, a lesson or a slide."""
    if visitor.view != registry.FIRST or visitor.lesson or visitor.hide:
        return ""
    aim = "fit a mixture to these data" if visitor.dataset else "find their way to this target"
    words = (
        f"You are watching {visitor.settings.particles:,} weighted guesses, or particles, {aim}."
    )
    if visitor.settings.bias != "none":
        words += " A bias helps them cross between rival answers, and is removed at the end."
    return words
