"""One visitor's page: its parts, when it is redrawn, and its end."""

import asyncio
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

import panel as pn
from bokeh.core.property.validation import validate
from bokeh.document import Document
from bokeh.models import Range1d
from panel.io.state import set_curdoc

from fesmc.app.lessons import with_example
from fesmc.app.shell import clock, template
from fesmc.app.shell.frame import Frame
from fesmc.app.shell.keeping import Keeper
from fesmc.app.shell.main_area import MainArea
from fesmc.app.shell.sidebar import Sidebar
from fesmc.app.state.visitor import Visitor

TICK = 0.07  # seconds between frames, at the least
REST = 0.5  # seconds between ticks, once a page that is not playing has been still for 4 of them
PATIENCE = 10.0  # a client that has painted nothing by now is no browser, so is not waited for


class Page:
    """Frames are sent one at a time: the next only once the browser has painted the last.

    So a slow browser sees every iteration without falling behind, and a tab in the background
    costs nothing. The browser reports through `_painted`, a bare Bokeh model, because a change
    that goes through Panel is held back for 50 ms.

    Bokeh may call `_hurry`, `_stir` and `_leave` on any thread, so they hand over to the loop.
    """

    def __init__(self, document: Document, on_close: Callable[["Page"], None]) -> None:
        self.document, self._on_close = document, on_close
        self._loop, self.changed_at = asyncio.get_running_loop(), time.monotonic()
        self._context: Any = document.session_context
        template.apply(document)
        self.visitor = Visitor(query := with_example(_query(self._context)))
        self._keeper = Keeper(self.visitor, query)
        self._main = MainArea(self.visitor, self.redraw)
        parts = {"main": self._main.layout, "sidebar": Sidebar(self.visitor, self.redraw)}
        self._frame = Frame(self.visitor, self.redraw, self._keeper, **parts)
        self._painted = Range1d(start=0, end=0, name="painted")
        self._loaded_at: float | None = None
        self._drawn_at = self._stirred_at = 0.0
        self._closed = self._drawing = False

        self.redraw()
        with document.models.freeze(), validate(False):  # Panel has checked these values
            self._frame.server_doc(document, title="fesmc: free energy SMC", location=False)
            document.add_root(self._painted)
        self._painted.on_change("end", lambda attr, old, new: self._hurry())
        document.on_change(self._stir)
        document.callbacks.on_message("bokeh_event", self._stir)
        document.on_event("document_ready", lambda event: self._hurry())
        document.on_event("connection_lost", lambda event: self._leave())
        document.on_session_destroyed(lambda context: self._leave())

    def redraw(self, may_advance: bool = False) -> None:
        """Bring the page up to date with the visitor's state."""
        if self._drawing or self._closed:
            return
        self._drawing = True
        try:
            position = self.visitor.cursor.position
            if self._main.tick(may_advance):
                self.changed_at = self._stirred_at = time.monotonic()
                if position != self.visitor.cursor.position:
                    self._drawn_at = time.monotonic()
                self._frame.draw()
        finally:
            self._drawing = False

    def close(self) -> None:
        """Stop all of this visitor's work, and let Bokeh drop the session at once."""
        if self._closed:
            return
        self._closed = True
        clock.cancel(self._tick)
        self._on_close(self)
        self._main.close()
        self._keeper.close()
        self.visitor.close()
        if session := self._context and self._context.session:
            session.request_expiration()

    def _leave(self) -> None:
        self._loop.call_soon_threadsafe(self.close)

    def _hurry(self) -> None:
        """The browser is ready for a frame."""
        self._loop.call_soon_threadsafe(self._wake, self._drawn_at + 0.85 * TICK - time.monotonic())

    def _stir(self, event: object) -> None:
        now = time.monotonic()
        resting, self._stirred_at = self._rests(now), now
        if resting and self._loaded_at:
            self._loop.call_soon_threadsafe(self._wake, TICK)

    def _wake(self, seconds: float) -> None:
        if not self._closed:
            clock.schedule(self._tick, seconds)

    def _rests(self, now: float) -> bool:
        return now - self._stirred_at > 4 * REST and not self.visitor.cursor.playing

    async def _tick(self) -> None:
        async def advance(document: Document) -> None:
            with set_curdoc(document):
                self._advance()

        try:
            await self._context.with_locked_document(advance)
        finally:
            self._wake(REST if self._rests(time.monotonic()) else TICK)

    def _advance(self) -> None:
        if not pn.state.loaded:  # Panel drops any change made while the browser is still loading
            return
        now = time.monotonic()
        self._loaded_at = self._loaded_at or now
        self._frame.restore()
        painted: Any = self._painted.end
        no_browser = not painted and now - self._loaded_at > PATIENCE
        caught_up = no_browser or painted >= self._main.serial
        self.redraw(may_advance=caught_up and now - self._drawn_at > 0.8 * TICK)


def _query(context: Any) -> str:
    arguments = context.request.arguments if context else {}  # a rehearsal has no session
    return urlencode({key: values[-1] for key, values in arguments.items() if values})
