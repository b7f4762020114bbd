"""A view that plays a second run in step with the visitor's own."""

from fesmc import Settings
from fesmc.app.views.base import View
from fesmc.app.visitor import Visitor


class Paired(View):
    """Holds the cursor's companion while in sight. `refusal` says why there is none."""

    playbar = True

    def __init__(self, visitor: Visitor) -> None:
        super().__init__(visitor)
        self.refusal = ""
        self._paired: tuple | None = None

    def pair(self, changes: dict, stages: bool = False) -> bool:
        """Have a companion with these settings changed. True if that took a new run."""
        visitor = self.visitor
        wanted = (visitor.run, changes, stages)
        if wanted == self._paired:
            return False
        self._release()
        self._paired, self.refusal = wanted, ""
        try:
            visitor.cursor.companion = visitor.request(self.settings_with(changes), stages)
        except ValueError as error:
            self.refusal = str(error)
        visitor.cursor.staged = stages
        return True

    def settings_with(self, changes: dict) -> Settings:
        return self.visitor.settings.replace(**changes)

    def hide(self) -> None:
        self._release()

    def _release(self) -> None:
        cursor = self.visitor.cursor
        if cursor.companion:
            cursor.companion.release()
        cursor.companion, cursor.staged, cursor.stage, self._paired = None, False, 0, None
