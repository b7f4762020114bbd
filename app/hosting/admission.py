"""Who gets a page: a bounded number of visitors, and a word to those who have lost theirs."""

import asyncio
import gc
import logging
import time
from collections.abc import Callable
from functools import partial
from weakref import WeakKeyDictionary

from bokeh.document import Document
from bokeh.models import CustomJS
from bokeh.models.widgets import Div
from tornado.websocket import WebSocketClosedError

from fesmc.app.capacity import limits
from fesmc.app.shell.page import Page
from fesmc.app.style import theme

FULL = (
    "This server is full: it takes {visitors:,} visitors at a time. Reload in a few minutes, "
    "or run fesmc on your own machine."
)
IDLE = "This page was idle, so its place on the server went to someone else. Reload to go on."

SWEEP_UP = 5.0  # seconds from the end of a page until its memory is collected

# How to end a page's connection, where the server has a way to.
hang_ups: WeakKeyDictionary[Document, Callable[[], None]] = WeakKeyDictionary()

_pages: list[Page] = []
_collecting: list[asyncio.TimerHandle] = []


def _worth_logging(record: logging.LogRecord) -> bool:
    """A message cut short because a tab closed, or the server is stopping, is no fault."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, WebSocketClosedError | asyncio.CancelledError)


for _name in ("asyncio", "tornado.application"):
    logging.getLogger(_name).addFilter(_worth_logging)


def is_full() -> bool:
    return len(_pages) >= limits.current().visitors


def admit(document: Document) -> None:
    """Fill a new session's document with the page, or with the reason why not."""
    allowed = limits.current()
    document.config.update(reconnect_session=False, notify_connection_status=False)
    if is_full():
        idlest = min(_pages, key=lambda page: page.changed_at)
        if time.monotonic() - idlest.changed_at < 60 * allowed.idle_minutes:
            document.title = "fesmc is full"
            _show_only(document, FULL.format(visitors=allowed.visitors))
            return
        idlest.close()
        if hang_up := hang_ups.get(idlest.document):
            hang_up()
        else:
            idlest.document.add_next_tick_callback(partial(_show_only, idlest.document, IDLE))
    _pages.append(Page(document, on_close=_forget))
    document.js_on_event("connection_lost", CustomJS(code=theme.static("lost.js")))


def _show_only(document: Document, text: str) -> None:
    document.clear()
    document.add_root(Div(text=text, styles={"font": f"18px/1.5 {theme.FONT}", "padding": "2em"}))


def _forget(page: Page) -> None:
    """A page's data hang in reference cycles, and Panel puts collecting off while people leave."""

    def collect() -> None:
        _collecting.clear()
        gc.collect()

    _pages.remove(page)
    if not _collecting:
        _collecting.append(asyncio.get_running_loop().call_later(SWEEP_UP, collect))


def rehearse() -> Document:
    """Do what would slow the first visitor down: build one page."""
    Page(document := Document(), on_close=lambda page: None).close()
    return document
