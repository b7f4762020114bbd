"""Visits to `fesmc serve`: each waits in line for its page, and outlasts a cut connection.

A visit belongs to whoever has its key. The browser draws that at random and keeps it in the page's
memory, so it is in no link, cookie or log. The id of Bokeh's session never leaves the server.
"""

import asyncio
import json
import logging
import time
from collections import deque
from typing import Any
from urllib.parse import parse_qsl, urlencode

from bokeh.protocol import Protocol
from bokeh.protocol.exceptions import MessageError, ProtocolError, ValidationError
from bokeh.protocol.receiver import Receiver
from bokeh.server.contexts import ApplicationContext
from bokeh.server.protocol_handler import ProtocolHandler
from bokeh.server.tornado import BokehTornado
from bokeh.server.views.ws import WSHandler
from bokeh.util.token import generate_jwt_token, generate_session_id
from tornado.httputil import HTTPHeaders, HTTPServerRequest, RequestStartLine
from tornado.websocket import WebSocketHandler

from fesmc.app.hosting import admission
from fesmc.app.hosting.channel import GONE, Channel, Connection
from fesmc.app.shell import clock

logger = logging.getLogger(__name__)

APP = "/live"  # where Bokeh has the app whose sessions the visits use
GRACE = 120.0  # seconds for which a visit waits for its browser to come back
GRACE_WHEN_FULL = 15.0  # after which a newcomer to a full server may have its place
PING = 20.0  # seconds between pings, and for the answer to one
LEFT = 4000  # the close code of a page that is being closed
_SHORTEST_KEY = 32
_BREATH = 0.01  # seconds after each page, in which to serve those who have theirs


class Visit:
    def __init__(self, key: str, query: str, visits: "Visits") -> None:
        self.channel = Channel(self._end)
        self.away_since: float | None = None
        self._key, self._query, self._visits = key, query, visits
        self._connection: Connection | None = None
        self._receiver, self._handler = Receiver(Protocol()), ProtocolHandler()
        self._in_order = asyncio.Lock()
        self._deadline: asyncio.TimerHandle | None = None
        self._over = False

    def attach(self, socket: WebSocketHandler, received: int) -> None:
        self.channel.attach(socket, received)
        self.away_since = None
        if self._deadline:
            self._deadline.cancel()

    def detach(self) -> None:
        self.channel.socket, self.away_since = None, time.monotonic()
        self._deadline = asyncio.get_running_loop().call_later(GRACE, self.channel.close)

    async def build(self, context: ApplicationContext) -> None:
        """Make the session and its page, and let the browser's Bokeh ask for it."""
        # Bokeh's own keys could name a session, or another host to load scripts from.
        pairs = parse_qsl(self._query, keep_blank_values=True)
        query = urlencode([pair for pair in pairs if not pair[0].startswith("bokeh-")])
        request = HTTPServerRequest(
            start_line=RequestStartLine("GET", f"/?{query}", "HTTP/1.0"), headers=HTTPHeaders()
        )
        name = generate_session_id()
        session = await context.create_session_if_needed(name, request, generate_jwt_token(name))
        admission.hang_ups[session.document] = self.channel.close
        self._connection = Connection(self.channel, context, session)
        self.channel.write(Protocol().create("ACK"))
        if self._over:
            self._end()

    async def receive(self, text: str) -> None:
        fragments = self.channel.read(text)
        async with self._in_order:
            for fragment in fragments:
                message = await self._receiver.consume(fragment)
                if not (message and (connection := self._connection)):
                    continue
                reply = await self._handler.handle(message, connection)
                if reply and reply.msgtype != "OK":
                    self.channel.write(reply)

    def _end(self) -> None:
        self._over = True
        self._visits.forget(self._key)
        if self._deadline:
            self._deadline.cancel()
        connection, self._connection = self._connection, None
        if connection:
            connection.session.notify_connection_lost()
            connection.session.request_expiration()
            connection.detach_session()


class Visits:
    """Pages are built one at a time, so that between them the server answers everyone else."""

    def __init__(self) -> None:
        self._visits: dict[str, Visit] = {}
        self._line: deque[Visit] = clock.arrivals
        self._building: asyncio.Task | None = None

    def join(self, socket: "VisitSocket", key: str, received: int, query: str) -> Visit:
        """The visit with this key, which is new if the browser has had nothing yet."""
        if key not in self._visits:
            if received or len(key) < _SHORTEST_KEY:
                raise ValueError("There is no such visit.")
            self._visits[key] = Visit(key, query, self)
            self._line.append(self._visits[key])
            context = socket.application.applications[APP]
            self._building = self._building or asyncio.create_task(self._build_pages(context))
        (visit := self._visits[key]).attach(socket, received)
        if visit in self._line and (ahead := self._line.index(visit)):
            visit.channel.say(f"ahead {ahead}")
        return visit

    def forget(self, key: str) -> None:
        if (visit := self._visits.pop(key, None)) and visit in self._line:
            self._line.remove(visit)

    async def _build_pages(self, context: ApplicationContext) -> None:
        told = time.monotonic()
        while self._line:
            visit = self._line.popleft()
            try:
                self._make_room()
                await visit.build(context)
            except Exception:
                logger.exception("A page could not be built")
                visit.channel.close()
            if time.monotonic() - told > 1:
                told = time.monotonic()
                for ahead, waiting in enumerate(self._line, start=1):
                    waiting.channel.say(f"ahead {ahead}")
            await asyncio.sleep(_BREATH)
        self._building = None

    def _make_room(self) -> None:
        since = time.monotonic() - GRACE_WHEN_FULL
        for visit in list(self._visits.values()) if admission.is_full() else ():
            if visit.away_since and visit.away_since < since and admission.is_full():
                visit.channel.close()


class VisitSocket(WebSocketHandler):
    """Its first message names the visit, and all others are that visit's channel's."""

    application: BokehTornado
    check_origin: Any = WSHandler.check_origin
    ping_interval = ping_timeout = property(lambda self: PING)  # type: ignore[assignment]

    def initialize(self, visits: Visits) -> None:
        self._visits = visits
        self._visit: Visit | None = None

    def get_compression_options(self) -> dict[str, Any]:
        return {"compression_level": 1}

    def open(self, *args: str, **kwargs: str) -> None:
        self.set_nodelay(True)

    async def on_message(self, message: str | bytes) -> None:
        try:
            if self._visit is None:
                self._visit = self._greet(message)
            elif visit := self._current():
                await visit.receive(str(message))
        except (ValueError, MessageError, ProtocolError, ValidationError):
            if visit := self._current():
                visit.channel.close()
            self.close(GONE)

    def on_pong(self, data: bytes) -> None:
        if visit := self._current():
            visit.channel.say("beat")  # scripts cannot see pings

    def on_close(self) -> None:
        if visit := self._current():
            visit.channel.close() if self.close_code == LEFT else visit.detach()

    def _greet(self, message: str | bytes) -> Visit:
        match json.loads(message):
            case {"key": str(key), "received": int(received), "query": str(query)}:
                return self._visits.join(self, key, received, query)
        raise ValueError("That names no visit.")

    def _current(self) -> Visit | None:
        """The visit, unless it is over or has moved on to a newer socket."""
        return self._visit if self._visit and self._visit.channel.socket is self else None
