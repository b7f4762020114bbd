"""Who gets a page: a bounded number of visitors, and a word to those who have lost theirs."""

import asyncio
import gc
import logging
import time
from typing import Any
from weakref import WeakKeyDictionary

from bokeh.document import Document
from bokeh.models import CustomJS
from bokeh.models.widgets import Div
from bokeh.protocol.exceptions import ProtocolError
from bokeh.server.session import ServerSession
from tornado.websocket import WebSocketClosedError

from fesmc.app.capacity import limits
from fesmc.app.shell.page import Page
from fesmc.app.style import theme

FULL = (
    "This server is full: it takes {visitors:,} visitors at a time. Reload in a few minutes, "
    "or run fesmc on your own machine."
)

SWEEP_UP = 5.0  # seconds from the end of a session until its memory is collected

_pages: list[Page] = []
_collecting: list[asyncio.TimerHandle] = []


def _worth_logging(record: logging.LogRecord) -> bool:
    """A message cut short because a tab closed, or the server is stopping, is no fault."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, WebSocketClosedError | asyncio.CancelledError)


for _name in ("asyncio", "tornado.application"):
    logging.getLogger(_name).addFilter(_worth_logging)


def _subscribe(session: ServerSession, connection: Any) -> None:
    """Bokeh would show a page to anyone who names its session, as `?bokeh-session-id=` does."""
    if session.document in _taken:
        if _taken[session.document]:
            raise ProtocolError("That page is someone else's.")
        _taken[session.document] = True
    _subscribe_anyone(session, connection)


_taken: WeakKeyDictionary[Document, bool] = WeakKeyDictionary()
_subscribe_anyone = ServerSession.subscribe
ServerSession.subscribe = _subscribe  # type: ignore[method-assign,assignment]


def is_full() -> bool:
    return len(_pages) >= limits.current().visitors


def admit(document: Document) -> None:
    """Fill a new session's document with the page, or with the reason why not."""
    allowed, _taken[document] = limits.current(), False
    document.config.update(reconnect_session=False, notify_connection_status=False)
    if is_full():
        idlest = min(_pages, key=lambda page: page.changed_at)
        if time.monotonic() - idlest.changed_at < 60 * allowed.idle_minutes:
            look: dict = {"font": f"18px/1.5 {theme.FONT}", "padding": "2em"}
            document.title = "fesmc is full"
            document.add_root(Div(text=FULL.format(visitors=allowed.visitors), styles=look))
            return
        idlest.close()
    _pages.append(Page(document, on_close=_pages.remove))
    document.js_on_event("connection_lost", CustomJS(code=theme.static("lost.js")))
    document.on_session_destroyed(_collect_soon)


def _collect_soon(context: object) -> None:
    """A page's data hang in reference cycles, and Panel puts collecting off while people leave."""

    def collect() -> None:
        _collecting.clear()
        gc.collect()

    if not _collecting:
        _collecting.append(asyncio.get_running_loop().call_later(SWEEP_UP, collect))


def rehearse() -> Document:
    """Do what would slow the first visitor down: build one page."""
    Page(document := Document(), on_close=lambda page: None).close()
    return document
