"""One visitor's page: its parts, when it is redrawn, and its end."""

import asyncio
import gc
import time
from contextlib import suppress
from contextvars import Context
from typing import cast
from urllib.parse import urlencode

import panel as pn
from bokeh.core.property.validation import validate
from bokeh.document import Document
from bokeh.models import Range1d
from bokeh.server.contexts import BokehSessionContext
from panel.io.state import set_curdoc

from fesmc.app.lessons import with_example
from fesmc.app.shell import template
from fesmc.app.shell.frame import Frame
from fesmc.app.shell.keeping import Keeper
from fesmc.app.shell.main_area import MainArea
from fesmc.app.shell.sidebar import Sidebar
from fesmc.app.state.visitor import Visitor

TICK = 0.07  # seconds between frames, at the least
REST = 0.5  # seconds between ticks, once a page that is not playing has been still for 4 of them
LULL = 0.25  # seconds without a change, after which anything left unsent is sent
PATIENCE = 10.0  # a client that has painted nothing by now is no browser, so is not waited for
SWEEP_UP = 5.0  # seconds from the end of a page until its memory is collected

open_pages: list["Page"] = []
_turn = (
    asyncio.Lock()
)  # pages tick one by one, so that on a busy server only their frames slow down
_collecting: list[asyncio.TimerHandle] = []


class Page:
    """Frames are sent one at a time: the next only once the browser has painted the last.

    So a slow browser sees every iteration without falling behind, and a tab in the background
    costs nothing. The browser reports through `_painted`, a bare Bokeh model, because a change
    that goes through Panel is held back for 50 ms.

    Bokeh may call `leave`, `_wake` and `_stir` on any thread, so they hand over to the loop.
    """

    def __init__(self, document: Document) -> None:
        self.document, self._context = document, cast(BokehSessionContext, document.session_context)
        self.changed_at = self.connected_at = self._stirred_at = time.monotonic()
        template.apply(document)
        self.visitor = Visitor(query := with_example(query_of(document)))
        self._keeper = Keeper(self.visitor, query)
        self._main = MainArea(self.visitor, self.redraw)
        parts = {"main": self._main.layout, "sidebar": Sidebar(self.visitor, self.redraw)}
        self._frame = Frame(self.visitor, self.redraw, self.close, self._keeper, **parts)
        self._painted = Range1d(start=0, end=0, name="painted")
        self._loaded_at = self._drawn_at = self._flushed_at = 0.0
        self._closed = self._drawing = False
        self._loop, self._woken = asyncio.get_running_loop(), asyncio.Event()

        self.redraw()
        with document.models.freeze(), validate(False):  # Panel has checked these values
            self._frame.server_doc(document, title="fesmc: free energy SMC", location=False)
            document.add_root(self._painted)
        self._painted.on_change("end", lambda attr, old, new: self._wake())
        document.on_change(self._stir)
        document.callbacks.on_message("bokeh_event", self._stir)
        document.on_event("document_ready", lambda event: self._wake())
        document.on_session_destroyed(lambda context: self.leave())
        self._ticking = self._loop.create_task(self._keep_ticking(), context=Context())
        open_pages.append(self)

    @property
    def connected(self) -> bool:
        session = self._context.session
        return bool(session and session.connection_count)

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

    def leave(self) -> None:
        self._loop.call_soon_threadsafe(self.close)

    def close(self) -> None:
        """Stop all of this visitor's work, and let Bokeh drop the session at once."""
        if self._closed:
            return
        self._closed = True
        open_pages.remove(self)
        self._ticking.cancel()
        self._main.close()
        self._keeper.close()
        self.visitor.close()
        if session := self._context and self._context.session:
            session.request_expiration()
        if not _collecting:
            _collecting.append(self._loop.call_later(SWEEP_UP, _collect))

    @property
    def _rests(self) -> bool:
        return time.monotonic() - self._stirred_at > 4 * REST and not self.visitor.cursor.playing

    def _wake(self) -> None:
        self._loop.call_soon_threadsafe(self._woken.set)

    def _stir(self, event: object) -> None:
        if self._rests:
            self._wake()
        self._stirred_at = time.monotonic()

    async def _keep_ticking(self) -> None:
        """A periodic callback could not follow the browser's pace, nor rest."""
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(REST if self._rests else TICK):
                    await self._woken.wait()
            await asyncio.sleep(self._drawn_at + 0.85 * TICK - time.monotonic())
            async with _turn:
                await asyncio.sleep(0)
            self._woken.clear()
            if self.connected:
                self.connected_at = time.monotonic()
                # As a task of its own, a tick that fails is logged, and the next one follows.
                await asyncio.wait(
                    [asyncio.ensure_future(self._context.with_locked_document(self._tick))]
                )

    async def _tick(self, document: Document) -> None:
        with set_curdoc(document):
            if not pn.state.loaded:  # Panel drops any change made while the browser is loading
                return
            self._loaded_at = self._loaded_at or time.monotonic()
            self._frame.restore()
            painted = cast(int, self._painted.end)
            no_browser = not painted and time.monotonic() - self._loaded_at > PATIENCE
            self.redraw(may_advance=no_browser or painted >= self._main.serial)
            self._flush()

    def _flush(self) -> None:
        """Panel queues changes while the socket is busy, and may leave the last ones in the queue.

        Any further change sends them, so one that shows nothing follows every burst.
        """
        if self._flushed_at < self._stirred_at + LULL < (now := time.monotonic()):
            self._flushed_at = now
            with pn.io.unlocked():
                self._painted.start = -1 - cast(int, self._painted.start)


def query_of(document: Document) -> str:
    """Return the query of the link that a session opened on. A rehearsal has none."""
    context = cast(BokehSessionContext, document.session_context)
    arguments = context.request.arguments if context and context.request else {}
    return urlencode({key: values[-1] for key, values in arguments.items() if values})


def _collect() -> None:
    """A page's data hang in reference cycles, and Panel puts collecting off while people leave."""
    _collecting.clear()
    gc.collect()
