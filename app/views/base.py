"""What the page expects of a view."""

from importlib import import_module
from typing import ClassVar

from panel.viewable import Viewable

from fesmc.app.state import registry
from fesmc.app.state.visitor import Visitor


class View:
    """Set `layout` in `__init__`, and override any of the hooks. All run on the server's loop.

    A view that is hidden gets no calls, so it should do its work in them, not in watchers.
    """

    playbar: ClassVar[bool] = False  # show the play bar, and let the cursor advance
    readout: ClassVar[bool] = True  # let the play bar give the main run's progress and evidence
    needs_result = False  # compute the run to its end while this is on show

    layout: Viewable

    def __init__(self, visitor: Visitor) -> None:
        self.visitor = visitor

    @property
    def busy(self) -> bool:
        """Whether work in the background has yet to change what it shows."""
        return False

    def show(self) -> None:
        """It has come into sight. A call of `update` follows."""

    def picked(self) -> None:
        """Its tab was chosen, which may move the cursor. A link that opens it has its own place."""

    def update(self) -> None:
        """One of the visitor's parameters has changed, or the cursor has moved."""

    def describe(self) -> str:
        """The sentence for the play bar."""
        return ""

    def poll(self) -> None:
        """Called about 14 times a second, for work in the background. Keep it nearly free."""

    def hide(self) -> None:
        """It has gone out of sight."""

    def close(self) -> None:
        """The visitor has left. Stop threads and drop their data."""


def view_classes() -> dict[str, type[View]]:
    """Those of the registry, by key."""
    return {
        entry.key: getattr(import_module(f"fesmc.app.views.{module}"), name)
        for entry in registry.REGISTRY
        for module, name in [entry.where.split(":")]
    }


class Paired(View):
    """Holds the cursor's companion while in sight. `refusal` says why there is none."""

    playbar = True

    def __init__(self, visitor: Visitor) -> None:
        super().__init__(visitor)
        self.refusal = ""
        self._paired: tuple | None = None

    def pair(self, changes: dict, stages: bool = False) -> bool:
        """Have a companion with these settings or dials changed. True if that took a new run."""
        visitor = self.visitor
        wanted = (visitor.run, changes, stages)
        if wanted == self._paired:
            return False
        self._release()
        self._paired, self.refusal, companion = wanted, "", None
        try:
            companion = visitor.request(changes, stages)
        except ValueError as error:
            self.refusal = str(error)
        visitor.cursor.pair(companion, stages)
        return True

    def hide(self) -> None:
        self._release()

    def _release(self) -> None:
        cursor = self.visitor.cursor
        if cursor.companion:
            cursor.companion.release()
        cursor.pair(None)
        self._paired = None
