"""Who gets a page: a bounded number of visitors, and a word to those who have lost theirs."""

import asyncio
import logging
import time
from importlib import import_module

from bokeh.document import Document
from bokeh.models import CustomJS
from bokeh.models.widgets import Div
from tornado.websocket import WebSocketClosedError

from fesmc.app.capacity import limits
from fesmc.app.shell.page import Page
from fesmc.app.state import registry
from fesmc.app.style import theme

FULL = (
    "This server is full: it takes {visitors:,} visitors at a time. Reload in a few minutes, "
    "or run fesmc on your own machine."
)

_pages: list[Page] = []


def _worth_logging(record: logging.LogRecord) -> bool:
    """A message cut short because a tab closed, or the server is stopping, is no fault."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, WebSocketClosedError | asyncio.CancelledError)


for _name in ("asyncio", "tornado.application"):
    logging.getLogger(_name).addFilter(_worth_logging)


def admit(document: Document) -> None:
    """Fill a new session's document with the page, or with the reason why not."""
    allowed = limits.current()
    if len(_pages) >= allowed.visitors:
        idlest = min(_pages, key=lambda page: page.changed_at)
        if time.monotonic() - idlest.changed_at < 60 * allowed.idle_minutes:
            look: dict = {"font": f"18px/1.5 {theme.FONT}", "padding": "2em"}
            document.title = "fesmc is full"
            document.add_root(Div(text=FULL.format(visitors=allowed.visitors), styles=look))
            return
        idlest.close()
    _pages.append(Page(document, on_close=_pages.remove))
    document.js_on_event("connection_lost", CustomJS(code=theme.static("lost.js")))


def rehearse() -> None:
    """Do what would slow the first visitor down: import every view, and build one page."""
    for entry in registry.REGISTRY:
        import_module(f"fesmc.app.views.{entry.where.partition(':')[0]}")
    Page(Document(), on_close=lambda page: None).close()
