"""Start `fesmc serve`, and visit it without a browser. benchmarks/load.py uses this too."""

import asyncio
import base64
import gzip
import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from urllib.parse import urljoin, urlsplit
from urllib.request import urlopen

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


def talk(conversation):
    """On a thread, since Playwright keeps an event loop running on this one."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, asyncio.wait_for(conversation, 90)).result()


class Guest:
    """Speaks to the server as a browser does, and acknowledges each frame as painted.

    `state` is the play bar's. `greeted` and `first_frame` are in seconds from the request for the
    page. `received` counts bytes as they were sent.
    """

    def __init__(self, url, query="", origin=None):
        self.url, self._query, self.token = url, query, ""
        self._origin = origin or f"http://{urlsplit(url).netloc}"
        self.state, self.sentences, self.document = {}, [], ""
        self.greeted, self.first_frame, self.frames = None, None, 0
        self._downloaded, self._started = 0, time.monotonic()
        self.socket = self._painted = self._wire = None

    @property
    def received(self):
        return self._downloaded + self._wire._wire_bytes_in

    async def open(self, files=False):
        """Load the page, with `files` its scripts, styles and fonts too, and connect."""
        self._started = time.monotonic()
        (page,) = await self._download([f"?{self._query}"])
        page = gzip.decompress(page) if page.startswith(b"\x1f\x8b") else page  # by newer Panels
        html, self.greeted = page.decode(), time.monotonic() - self._started
        self.token = re.search(r'"token":"([^"]+)"', html)[1]
        if files:
            await self._download(re.findall(r'[=(]"(static/[^"]+)"', html))
        await self.connect()
        return await self.pull(files)

    async def pull(self, files=False):
        """Wait for the page to be built, and take its document."""
        await self._receive()
        await self._send("PULL-DOC-REQ", {})
        while "PULL-DOC-REPLY" not in (message := await self._receive())[0]:
            pass
        self.document = message[2]
        if files:
            await self._download_what_the_document_names()
        painted = re.search(r'"id":"(\w+)","attributes":\{"name":"painted"', self.document)
        if painted:
            self._painted = painted[1]
            if state := re.search(r'"state":("\{.*?\}")', self.document):
                await self._note(json.loads(state[1]))
            await self._send("PATCH-DOC", {"events": [_READY]})
        return self

    async def connect(self, origin=None):
        """Open a websocket, or another one, to the session that this guest's token names."""
        request = HTTPRequest(
            urljoin(self.url, f"visit?{self._query}").replace("http", "ws", 1),
            headers={"Origin": origin or self._origin}, connect_timeout=120, request_timeout=120,
        )  # fmt: skip
        self.socket = await websocket_connect(
            request, compression_options={}, subprotocols=["bokeh", self.token]
        )
        self._wire = self.socket.protocol
        self._wire.set_nodelay(True)  # as browsers do

    async def reconnect(self):
        self._query = "resumed=yes"
        await self.connect()
        await self.pull()

    async def watch(self, until=lambda state: state["finished"]):
        """Follow the frames until the play bar's state meets a condition, and return that."""
        while not until(self.state):
            await self.hear()
        return self.state

    async def hear(self):
        """The content of the next message."""
        content = (await self._receive())[2]
        if '"attr":"state"' in content:
            for event in json.loads(content)["events"]:
                if event.get("attr") == "state":
                    await self._note(event["new"])
        return content

    async def hear_of(self, text):
        while text not in (content := await self.hear()):
            pass
        return content

    async def upload(self, content):
        """Drop a small file on the view "Your data", and fit it."""
        announcement = {"ticket": 1, "name": "mine.csv", "size": len(content), "pasted": False}
        piece = {"type": "bytes", "data": base64.b64encode(content).decode()}
        for data in (announcement, {"ticket": 1, "piece": piece}):
            await self._tell("Inbox", data)
        await self.hear_of("as in the settings")  # the forecast, after which the button works
        await self.click("Fit these data")
        await self.hear_of("Yours: ")

    async def unfold(self):
        """Press More settings, and wait for them."""
        await self._tell("Sidebar", {"name": "fold", "ticket": 0, "entry": True})
        await self.hear_of('"attr":"parts"')

    async def click(self, label):
        await self._tell(label, {"pressed": True})

    async def leave(self):
        """Close the tab."""
        if self._painted:
            await self._tell("Frame", {"leaving": True})
        self.socket.close()

    async def _tell(self, name, data):
        """Send an event from the component whose class or label has this name."""
        before = self.document[: self.document.rindex(f'"{name}"')]
        model = re.findall(r'"name":"panel.models.esm.\w+","id":"(\w+)"', before)[-1]
        values = {"model": {"id": model}, "data": {"type": "map", "entries": [*data.items()]}}
        event = {"type": "event", "name": "data_event", "values": values}
        await self._send("PATCH-DOC", {"events": [_READY | {"msg_data": event}]})

    async def _note(self, text):
        self.state = json.loads(text)
        self.sentences.append(self.state["sentence"])
        if self.state["figures"]:
            self.frames += 1
            self.first_frame = self.first_frame or time.monotonic() - self._started
        change = {"kind": "ModelChanged", "model": {"id": self._painted}, "attr": "end"}
        await self._send("PATCH-DOC", {"events": [change | {"new": self.state["serial"]}]})

    async def _download_what_the_document_names(self):
        paths = sorted(set(re.findall(r'static/[^"\\]+\.(?:js|css)[^"\\]*', self.document)))
        await self._download(paths)

    async def _download(self, paths):
        options = {"headers": {"Accept-Encoding": "gzip"}, "decompress_response": False}
        fetch = partial(AsyncHTTPClient().fetch, connect_timeout=120, request_timeout=120)
        replies = await asyncio.gather(*(fetch(urljoin(self.url, p), **options) for p in paths))
        self._downloaded += sum(len(reply.body) for reply in replies)
        return [reply.body for reply in replies]

    async def _send(self, kind, content):
        for part in ({"msgid": str(time.monotonic_ns()), "msgtype": kind}, {}, content):
            written = self.socket.write_message(json.dumps(part))
        await written

    async def _receive(self):
        """The header, metadata and content of Bokeh's next message."""
        message = []
        while len(message) < 3:
            if (text := await self.socket.read_message()) is None:
                raise ConnectionError("The server hung up.")
            message.append(text)
        return message
