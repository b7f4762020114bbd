"""The server behind `fesmc serve`: the page at one address, a health check, and a prompt exit."""

import asyncio
import gc
import math
import os
import re
import signal
import sys
import threading
from collections.abc import Iterable, Mapping
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from tornado.web import RedirectHandler, RequestHandler, StaticFileHandler

import fesmc
from fesmc import cluster, data
from fesmc.app.capacity import limits

GRACE = 120.0  # seconds for which a page waits for its browser to reconnect
PING = 20.0  # seconds between pings, and for the answer to one
_ORIGIN = re.compile(r"(?:https?://)?([a-z0-9][a-z0-9._-]*(?::\d{1,5})?)/?")
_PREFIX = re.compile(r"(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*")


@dataclass(frozen=True)
class Options:
    port: int
    address: str
    prefix: str  # empty, or like /demos/fesmc
    origins: tuple[str, ...]  # each a host or host:port
    scheduler: str

    @property
    def home(self) -> str:
        """The page's address on this machine."""
        host = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}.get(
            self.address, self.address
        )
        return f"http://{f'[{host}]' if ':' in host else host}:{self.port}{self.prefix}/"


def read_options(environment: Mapping[str, str], **given: Any) -> Options:
    """What is given, else FESMC_PORT and so on, else the default. Raises ValueError."""

    def value(name: str, default: Any) -> Any:
        chosen = given.get(name)
        return (environment.get(f"FESMC_{name.upper()}") or default) if chosen is None else chosen

    if "://" in environment.get("FESMC_PORT", ""):  # Kubernetes, for a service named fesmc
        environment = {**environment, "FESMC_PORT": ""}
    port = str(value("port", environment.get("PORT") or 5006))
    if not (port.isdecimal() and 1 <= int(port) <= 65535):
        raise ValueError(f"The port must be a number from 1 to 65535, not {port!r}.")
    prefix = f"/{value('prefix', '').strip('/')}".rstrip("/")
    if not _PREFIX.fullmatch(prefix):
        raise ValueError(f"The prefix must be a path such as /demos/fesmc, not {prefix!r}.")
    listed = value("origins", "")
    origins = []
    for text in re.findall(r"[^,\s]+", listed if isinstance(listed, str) else ",".join(listed)):
        if not (origin := _ORIGIN.fullmatch(text.lower())):
            raise ValueError(
                f"An origin must be a host or host:port, with no wildcard or path, not {text!r}."
            )
        origins.append(origin[1].removesuffix(":443"))  # as browsers send it
    origins = origins or [f"localhost:{port}", f"127.0.0.1:{port}"]
    return Options(
        int(port), value("address", "127.0.0.1"), prefix, tuple(origins), value("scheduler", "")
    )


def serve(
    port: int | None = None,
    address: str | None = None,
    prefix: str | None = None,
    origins: Iterable[str] | None = None,
    scheduler: str | None = None,
    show: bool = False,
    models: Iterable[str] | None = None,
    target: str | None = None,
) -> None:
    """Serve the dashboard until SIGINT or SIGTERM. It opens on `target`, which is a model too.

    A bad option raises ValueError.
    """
    options = read_options(
        os.environ, port=port, address=address, prefix=prefix, origins=origins, scheduler=scheduler
    )
    limits.current()
    # As a container's first process, it would ignore SIGTERM without a handler.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        from fesmc.app import runs
        from fesmc.app.state import own_models, sources

        names = own_models.listed(os.environ) if models is None else [*models]
        hosted = sources.offer([target, *names] if target else names, opens=bool(target))
        stack.callback(runs.stop)
        if options.scheduler:
            executor = stack.enter_context(cluster.connect(options.scheduler))
            runs.use_cluster(executor, cluster.capacity(executor))
        asyncio.run(_serve(options, show, [source.key for source in hosted]))


def warm_up() -> None:
    """Compile every kernel that a visitor can reach, or load it from numba's cache."""
    from fesmc.app.frames import Framer

    fesmc.warm_up()
    for name in ("galaxy", "iris", "iris4"):
        framer, values = Framer(stages=True), data.load(name).values
        for snapshot in fesmc.iterate(values, components=2, particles=64, move_steps=1):
            framer(snapshot)


class _Health(RequestHandler):
    """200 once a page has been built and a run has finished, and 503 until then."""

    def initialize(self, ready: threading.Event) -> None:
        self._ready = ready

    def get(self) -> None:
        self.set_status(200 if self._ready.is_set() else 503)
        self.set_header("Content-Type", "text/plain")
        self.set_header("Cache-Control", "no-store")
        self.write("ok\n" if self._ready.is_set() else "starting\n")

    head = get


async def _serve(options: Options, show: bool, models: list[str]) -> None:
    import panel as pn
    from bokeh.document import Document
    from bokeh.settings import settings
    from panel.io.resources import DIST_DIR
    from panel.io.server import get_server

    from fesmc.app.hosting import admission, assets, websocket
    from fesmc.app.shell.page import Page

    # Each of these would slow every page down, and none is of use once the app is written.
    pn.config.browser_info = False
    settings.perform_document_validation = settings.perform_error_diagnostics = False
    Page(example := Document()).close()  # one that failed later would still answer 200
    admission.resumable = True
    ready, stop = threading.Event(), asyncio.Event()
    try:
        server = get_server(
            {websocket.APP: Path(__file__).parents[1] / "main.py"},
            port=options.port,
            address=options.address,
            prefix=options.prefix,
            websocket_origin=list(options.origins),
            extra_patterns=[
                *assets.routes(example),
                ("/visit", websocket.PromptSocket),
                ("/health", _Health, {"ready": ready}),
                # Links that were copied under `panel serve app`, or lack the last slash.
                ("(?:/app/?)?", RedirectHandler, {"url": f"{options.prefix}/", "permanent": False}),
                # Newer Panels ask for their icon under the prefix, but do not serve it there.
                (r"/(favicon\.ico)", StaticFileHandler, {"path": str(DIST_DIR / "images")}),
            ],
            check_unused_sessions_milliseconds=1000,
            unused_session_lifetime_milliseconds=round(1000 * GRACE),
            keep_alive_milliseconds=0,  # Tornado's own pings also notice a silence
            websocket_ping_interval=PING,
            http_server_kwargs={"max_body_size": 1024},
        )
    except OSError as error:
        where = f"{options.address}:{options.port}"
        raise ValueError(f"Cannot listen on {where}: {error.strerror or error}.") from None
    _favour_the_event_loop()

    def prepare() -> None:
        warm_up()
        if not models:  # a model of the host's own may be slow
            with suppress(CancelledError, RuntimeError):  # the server is stopping
                asyncio.run_coroutine_threadsafe(_cache_the_opening(), loop).result()
        ready.set()

    loop = asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    threading.Thread(target=prepare, name="fesmc-warm-up", daemon=True).start()
    server.start()
    if place := os.environ.get("FESMC_HEALTH_FILE"):
        Path(place).write_text(f"{options.home}health")
    home = options.home.replace("//127.0.0.1:", "//localhost:")
    pages = [f"/?data={quote(key)}" for key in models]
    print(f"fesmc is at {home}", flush=True)
    for page in pages:
        print(f"Your model is at {home}{page[1:]}", flush=True)
    if show:
        server.show(pages[0] if pages else "/")
    await stop.wait()


async def _cache_the_opening() -> None:
    """So that the first of a class need not wait for the run that they all ask for."""
    from fesmc.app.state.visitor import Visitor

    with closing(Visitor()) as visitor:
        while visitor.run and not visitor.run.done:
            visitor.run.want(math.inf)
            await asyncio.sleep(0.05)


def _favour_the_event_loop() -> None:
    """Every page, frame and health check goes through that one thread, so runs give way to it."""
    from fesmc.app.runs import turns

    turns.local().niceness = 5
    sys.setswitchinterval(0.001)  # it gives up the GIL at each write, and waits this long for it
    gc.freeze()  # or each full collection would walk all the libraries' objects
    gc.set_threshold(20_000, 50, 20)  # a page is thousands of objects, and few are garbage
