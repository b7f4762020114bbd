"""Who gets a page: a bounded number of visitors, and a word to those who have lost theirs."""

import asyncio
import logging
import time
import warnings
from functools import partial

from bokeh.document import Document
from bokeh.models import CustomJS
from bokeh.models.widgets import Div
from tornado.websocket import WebSocketClosedError

from fesmc.app.capacity import limits
from fesmc.app.shell.page import Page, open_pages, query_of
from fesmc.app.style import theme

FULL = (
    "This server is full: it takes {visitors:,} visitors at a time. Reload in a few minutes, "
    "or run fesmc on your own machine."
)
IDLE = "This page was idle, so its place on the server went to someone else. Reload to go on."
LATE = "The connection to the server was lost for too long. Reloading restores your settings."
GRACE_WHEN_FULL = 15.0  # seconds without a connection, after which a newcomer may have the place

# Whether a page outlasts a cut connection. Under `panel serve`, its token expires too soon.
resumable = False


def _worth_logging(record: logging.LogRecord) -> bool:
    """A message cut short because a tab closed, or the server is stopping, is no fault."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, WebSocketClosedError | asyncio.CancelledError)


for _name in ("asyncio", "tornado.application"):
    logging.getLogger(_name).addFilter(_worth_logging)
warnings.filterwarnings("ignore", "reference already known")  # Bokeh, after each reconnection


def admit(document: Document) -> None:
    """Fill a new session's document with the page, or with the reason why not."""
    most = limits.current().visitors
    document.config.update(reconnect_session=False, notify_connection_status=False)
    if "resumed=yes" in query_of(document).split("&"):  # from static/waiting.html
        return _show_only(document, LATE)
    if len(open_pages) >= most:
        idlest = min(open_pages, key=_gives_way_at)
        if time.monotonic() < _gives_way_at(idlest):
            document.title = "fesmc is full"
            return _show_only(document, FULL.format(visitors=most))
        idlest.close()
        idlest.document.add_next_tick_callback(partial(_show_only, idlest.document, IDLE))
    page = Page(document)
    if not resumable:
        document.on_event("connection_lost", lambda event: page.leave())
    script = CustomJS(args={"resumable": resumable}, code=theme.static("connection.js"))
    for event in ("connection_lost", "client_reconnected"):
        document.js_on_event(event, script)


def _gives_way_at(page: Page) -> float:
    idle_at = page.changed_at + 60 * limits.current().idle_minutes
    return idle_at if page.connected else min(idle_at, page.connected_at + GRACE_WHEN_FULL)


def _show_only(document: Document, text: str) -> None:
    markup = f'{text} <button onclick="location.reload()">Reload</button>'
    document.clear()
    document.add_root(Div(text=markup, styles={"font": f"18px/1.5 {theme.FONT}", "padding": "2em"}))
