"""Start `fesmc serve`, and visit it without a browser. benchmarks/load.py uses this too."""

import asyncio
import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urljoin, urlsplit
from urllib.request import urlopen

from bokeh.protocol import Protocol
from bokeh.protocol.receiver import Receiver
from browser.driver import Server
from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect
from waiting import wait_until

SERVE = [sys.executable, "-m", "fesmc.app.cli", "serve"]
_READY = {
    "kind": "MessageSent",
    "msg_type": "bokeh_event",
    "msg_data": {"type": "event", "name": "document_ready", "values": {"type": "map"}},
}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_healthy(url):
    with suppress(OSError), urlopen(urljoin(url, "health"), timeout=10):
        return True
    return False


@contextmanager
def host(command=SERVE, **variables):
    """A healthy server on loopback. The keyword prefix="/a" sets FESMC_PREFIX, and so on."""
    variables = {"port": free_port(), "address": "127.0.0.1", "prefix": ""} | variables
    environment = os.environ | {f"FESMC_{k.upper()}": str(v) for k, v in variables.items()}
    url = f"http://127.0.0.1:{variables['port']}{variables['prefix']}/"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "server.log")
        with path.open("w") as output, path.open() as log:
            process = subprocess.Popen(command, stdout=output, stderr=output, env=environment)
            try:
                wait_until(lambda: process.poll() is not None or is_healthy(url), 180, pause=0.2)
                assert process.poll() is None, path.read_text()
                yield Server(process, url, log)
            finally:
                process.kill()
                process.wait()


class Guest:
    """Speaks Bokeh's protocol as a browser does, and acknowledges each frame as painted.

    `state` is the play bar's. `first_frame` is in seconds from the request for the page.
    """

    def __init__(self, url, query="", origin=None):
        self.url, self._query = url, query
        self._origin = origin or f"http://{urlsplit(url).netloc}"
        self.state, self.sentences, self.document = {}, [], ""
        self.first_frame, self.frames, self.received = None, 0, 0
        self._socket = self._painted = None
        self._receiver = Receiver(Protocol())

    async def open(self, files=False):
        """Load the page, with `files` its scripts and styles too, and connect."""
        self._started, http = time.monotonic(), AsyncHTTPClient()
        page = await http.fetch(f"{self.url}?{self._query}", request_timeout=120)
        html = page.body.decode()
        if files:
            await self._download(re.findall(r'(?:src|href)="(static/[^"]+)"', html))
        self._token = re.search(r'"token":\s*"([^"]+)"', html)[1]
        self._socket = await self.connect(self._origin)
        await self._receive()
        await self._send("PULL-DOC-REQ", {})
        while (message := await self._receive()).msgtype != "PULL-DOC-REPLY":
            pass
        self.document = json.dumps(message.content, ensure_ascii=False)
        if files:
            await self._download(re.findall(r'(static/[^"]+bundle\.js[^"]*)"', self.document)[:1])
        painted = re.search(r'"id": "(\w+)", "attributes": \{"name": "painted"', self.document)
        if painted:
            self._painted = painted[1]
            await self._note(json.loads(re.search(r'"state": ("\{.*?\}")', self.document)[1]))
            await self._send("PATCH-DOC", {"events": [_READY]})
        return self

    async def connect(self, origin):
        """A websocket to this page's session."""
        request = HTTPRequest(
            urljoin(self.url, "ws").replace("http", "ws", 1), headers={"Origin": origin},
            connect_timeout=120, request_timeout=120,
        )  # fmt: skip
        return await websocket_connect(request, subprotocols=["bokeh", self._token])

    async def watch(self, until=lambda state: state["finished"]):
        """Follow the frames until the play bar's state meets a condition, and return that."""
        while not until(self.state):
            for event in (await self._receive()).content.get("events", ()):
                if event.get("attr") == "state":
                    await self._note(event["new"])
        return self.state

    def close(self):
        if self._socket:
            self._socket.close()

    async def _note(self, text):
        self.state = json.loads(text)
        self.sentences.append(self.state["sentence"])
        if self.state["figures"]:
            self.frames += 1
            self.first_frame = self.first_frame or time.monotonic() - self._started
        change = {"kind": "ModelChanged", "model": {"id": self._painted}, "attr": "end"}
        await self._send("PATCH-DOC", {"events": [change | {"new": self.state["serial"]}]})

    async def _download(self, paths):
        fetch = AsyncHTTPClient().fetch
        requests = (fetch(urljoin(self.url, path), request_timeout=120) for path in set(paths))
        self.received += sum(len(reply.body) for reply in await asyncio.gather(*requests))

    async def _send(self, kind, content):
        for part in ({"msgid": str(time.monotonic_ns()), "msgtype": kind}, {}, content):
            await self._socket.write_message(json.dumps(part))

    async def _receive(self):
        message = None
        while message is None:
            if (fragment := await self._socket.read_message()) is None:
                raise ConnectionError("The server hung up.")
            self.received += len(fragment)
            message = await self._receiver.consume(fragment)
        return message
