"""A page's messages, carried over one websocket after another. static/channel.js is its other half.

Bokeh's own reconnection replaces the whole document, and with it whatever was being typed or sent.
Here each end keeps what the other has not acknowledged and repeats it after a cut, so that Bokeh
never learns of one. A websocket message is the number of Bokeh's fragments received so far, and
then any new ones, a line each. They are JSON, or `*` and a buffer in base64.
"""

import asyncio
import base64
import json
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

from bokeh.protocol import Protocol
from bokeh.protocol.message import Message
from bokeh.server.connection import ServerConnection
from bokeh.server.contexts import ApplicationContext
from bokeh.server.session import ServerSession
from bokeh.server.views.ws import WSHandler
from panel.io.document import extra_socket_handlers
from tornado.websocket import WebSocketClosedError, WebSocketHandler

GONE = 4001  # the close code for a visit that is over
_MOST_UNACKNOWLEDGED = 32 * 2**20  # characters


class Channel:
    """Bokeh and Panel take this for the session's socket. `socket` is the real one, if any."""

    def __init__(self, on_close: Callable[[], None]) -> None:
        self.socket: WebSocketHandler | None = None
        self.received = 0
        self._on_close: Callable[[], None] | None = on_close
        self._kept: deque[str] = deque()
        self._acknowledged = self._size = 0
        self._unsent: list[str] = []

    def attach(self, socket: WebSocketHandler, acknowledged: int) -> None:
        """Carry on over this socket, from what the browser says that it has."""
        self._forget(acknowledged)
        self._hang_up(1000)
        self.socket, self._unsent = socket, list(self._kept)
        self.flush()

    def read(self, text: str) -> list[str | bytes]:
        """Bokeh's fragments in a message from the browser. Raises ValueError."""
        acknowledged, *lines = text.split("\n")
        self._forget(int(acknowledged))
        self.received += len(lines)
        return [base64.b64decode(line[1:]) if line.startswith("*") else line for line in lines]

    def write(self, message: Message[Any]) -> None:
        """All that is written in one turn of the event loop leaves together."""
        if self._on_close is None:
            return
        lines = [message.header_json, message.metadata_json, message.content_json]
        for buffer in message.buffers:
            lines += [json.dumps(buffer.ref), f"*{buffer.to_base64()}"]
        self._kept += lines
        self._size += sum(map(len, lines))
        if self._size > _MOST_UNACKNOWLEDGED:
            asyncio.get_running_loop().call_soon(self.close)
        elif self.socket:
            if not self._unsent:
                asyncio.get_running_loop().call_soon(self.flush)
            self._unsent += lines

    def flush(self) -> None:
        lines, self._unsent = self._unsent, []
        self.say("\n".join([str(self.received), *lines]))

    def say(self, text: str) -> None:
        """Send this if there is a socket, and never again."""
        if self.socket:
            with suppress(WebSocketClosedError):
                self.socket.write_message(text)

    def send_message(self, message: Message[Any]) -> asyncio.Future[None]:
        self.write(message)
        written = asyncio.get_running_loop().create_future()
        written.set_result(None)
        return written

    def close(self) -> None:
        """End it for good."""
        on_close, self._on_close = self._on_close, None
        self._kept.clear()
        self._hang_up(GONE)
        if on_close:
            on_close()

    def _hang_up(self, code: int) -> None:
        socket, self.socket, self._unsent = self.socket, None, []
        if socket:
            socket.close(code)

    def _forget(self, acknowledged: int) -> None:
        if not 0 <= acknowledged - self._acknowledged <= len(self._kept):
            raise ValueError("That is not a number of fragments that were sent.")
        for _ in range(acknowledged - self._acknowledged):
            self._size -= len(self._kept.popleft())
        self._acknowledged = acknowledged


class Connection(ServerConnection):
    """Bokeh's connection between a session and a channel."""

    def __init__(self, channel: Channel, context: ApplicationContext, session: ServerSession):
        self.channel = channel
        super().__init__(Protocol(), cast(WSHandler, channel), context, session)


def _dispatch(connection: Connection, events: Any = None, msg: Message[Any] | None = None) -> list:
    connection.channel.write(msg or connection.protocol.create("PATCH-DOC", events))
    return []


extra_socket_handlers[Channel] = _dispatch  # type: ignore[assignment]
