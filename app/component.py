"""The base of every part of the page that has a script of its own."""

import panel as pn
from panel.custom import JSComponent


class Component(JSComponent):
    """Subclasses name their script in `_esm`, and answer its messages in `hear`."""

    def hear(self, message: object) -> None:
        """Answer a message from the script. A browser can send anything, so match its shape."""

    # Bokeh runs a plain callback on any thread, but a coroutine on the server's loop. Visitors
    # share runs and caches, which have no locks, so everything they do must happen there.
    @pn.io.with_lock
    async def _handle_msg(self, data: object) -> None:  # type: ignore[override]
        self.hear(data)
