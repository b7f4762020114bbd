"""The header and the sidebar's drawer, and the browser's address, kept equal to the link."""

import json
from collections.abc import Callable
from typing import ClassVar

import param
from panel.custom import Child
from panel.viewable import Viewable

from fesmc.app.component import Component
from fesmc.app.shell.keeping import Keeper
from fesmc.app.state import links, registry
from fesmc.app.state.visitor import Visitor
from fesmc.app.style import theme


class Frame(Component):
    """static/frame.js is its other half.

    Another view or lesson, or a link that was followed, is a new entry in the history.
    """

    entry = param.String("{}")
    sidebar = Child()
    main = Child()

    _constants: ClassVar = {"aside": registry.ASIDE.title}
    _esm = theme.static("frame.js")
    _stylesheets: ClassVar = [theme.static("button.css"), theme.static("frame.css")]

    def __init__(
        self,
        visitor: Visitor,
        redraw: Callable[[], None],
        leave: Callable[[], None],
        keeper: Keeper,
        **parts: Viewable,
    ) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0, **parts)
        self._visitor, self._redraw, self._leave, self._keeper = visitor, redraw, leave, keeper
        self._entries, self._last, self._key = 0, self._place(), ""
        self._ticket = 0  # of the browser's last request for the link

    def draw(self) -> None:
        self._entries += self._last != (place := self._place())
        self._last = place
        shown = {"query": self._visitor.query(), "hide": self._visitor.hide}
        self.entry = json.dumps(shown | {"entries": self._entries, "ticket": self._ticket})

    def restore(self) -> None:
        """Bring back the tab's own data. Not before it has loaded, or Panel drops the changes."""
        if key := self._key:
            self._keeper.open(key)
            self._key, self._last = "", self._place()

    def _place(self) -> tuple[str, str, int]:
        return self._visitor.view, self._visitor.lesson, self._visitor.followed

    def hear(self, message: object) -> None:
        match message:
            case {"returned": str(query)}:
                self._visitor.apply_query(query, whole=True)
                self._last = self._place()
                self._redraw()
            case {"aside": True}:
                self._visitor.lesson = "" if self._visitor.lesson else links.CONTENTS
                self._redraw()
            case {"ticket": int(ticket)}:
                self._ticket = ticket
                self.draw()
            case {"key": str(key)}:
                self._key = key
            case {"leaving": True}:
                self._leave()
