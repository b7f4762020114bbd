"""`fesmc serve` as a process: behind nginx, under the public limits, full, and told to stop."""

import gzip
import os
import re
import shutil
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import pytest
from browser.driver import Dashboard
from hosting.client import SERVE, Guest, free_port, host, is_healthy, talk
from tornado.httpclient import HTTPClientError
from waiting import wait_until

from fesmc.app.hosting.server import read_options

DEPLOY = Path(__file__).parents[2] / "deploy"
APART = ["unshare", "--map-root-user", "--mount"]
SMALL = "particles=200&move_steps=3&speed=top"


@pytest.fixture(scope="module")
def public(tmp_path_factory):
    script = "from fesmc.app.hosting import admission, server\n"
    script += "admission.GRACE_WHEN_FULL = 1; server.serve()"
    options = {"prefix": "/fesmc", "origins": "course.example", "max_visitors": 3}
    options["health_file"] = tmp_path_factory.mktemp("public") / "health"
    with host([sys.executable, "-c", script], limits="public", **options) as server:
        server.health = options["health_file"]
        yield server
        assert "Traceback" not in (output := server.new_output()), output


@contextmanager
def nginx(folder, upstream, addresses=("127.0.0.1",), listen=None):
    """Real nginx with deploy/nginx.conf but for its ports and `resolve`. Yields the page's address.

    As under compose, the one name `fesmc` has all these addresses: nginx runs in a mount
    namespace of its own, with its own list of hosts.
    """
    program = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if not (program and shutil.which("unshare")) or subprocess.call([*APART, "true"]):
        pytest.skip("This test needs Linux's user namespaces, and `sudo apt-get install nginx`.")
    port, site = listen or free_port(), (DEPLOY / "nginx.conf").read_text()
    site = site.replace("listen 8080;", f"listen 127.0.0.1:{port};")
    site = site.replace("server fesmc:5006 resolve;", f"server fesmc:{upstream};")
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    paths = "".join(f"{kind}_temp_path {folder};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; user root; pid {folder}/pid; error_log stderr;\n"
        f"events {{}} http {{ access_log off; {paths}\n{site}}}"
    )
    (folder / "hosts").write_text("".join(f"{address} fesmc\n" for address in addresses))
    command = [*APART, "sh", "-c", 'mount --bind hosts /etc/hosts && exec "$@"', "sh", program]
    command += ["-p", folder, "-c", "nginx.conf", "-e", "stderr"]
    with subprocess.Popen(command, cwd=folder) as process:
        try:
            url = f"http://127.0.0.1:{port}/fesmc/"
            wait_until(lambda: process.poll() is not None or is_healthy(url), pause=0.1)
            yield url
        finally:
            process.terminate()


def test_a_link_copied_under_panel_serve_opens(public):
    with urlopen(f"{public.url}app?data=iris&at=3") as page:
        assert page.url == f"{public.url}?data=iris&at=3"


async def admitted(url, query=SMALL, **options):
    """A guest with a page, as soon as the server has noticed that earlier ones have left."""
    while not (guest := await Guest(url, query, **options).open()).state:
        await guest.leave()
    return guest


def test_a_browser_through_nginx_and_a_lost_connection(public, browser, tmp_path):
    with nginx(tmp_path, urlsplit(public.url).port) as url:
        dashboard, sockets = Dashboard(browser, url.removesuffix("fesmc/")), []
        dashboard.page.on("websocket", lambda socket: sockets.append(socket.url))
        dashboard.open(SMALL).wait_until_finished()
        dashboard.type("Seed", 7)
        dashboard.wait_for_link("seed=7")
        dashboard.wait_until_finished()
        assert dashboard.page.url.startswith(url)
        assert dashboard.plot("cloud0")["hexes"]["q"]
        assert dashboard.problems == []
        assert len(sockets) == 1
    dashboard.wait_for_text("Reconnecting…")

    with nginx(tmp_path, urlsplit(public.url).port, listen=urlsplit(url).port):
        dashboard.page.get_by_text("Reconnecting…").wait_for(state="hidden")
        dashboard.type("Seed", 8)
        dashboard.wait_for_link("seed=8")
        dashboard.wait_until_finished()
        dashboard.open(dashboard.query).wait_until_finished()  # by the same route
        dashboard.page.goto("about:blank")
        dashboard.close()
    routes = {re.match(r"ws://[\d.:]+/fesmc/visit\?route=(\w+)&", each)[1] for each in sockets}
    assert len(routes) == 1 < len(sockets)


def test_only_the_own_and_the_listed_origins_connect(public, tmp_path):
    async def visit(url):
        for origin in (None, "https://course.example"):
            await (await admitted(url, origin=origin)).leave()
        guest = await admitted(url)
        for origin in ("https://other.example", "http://127.0.0.1:1"):
            with pytest.raises(HTTPClientError, match="403"):
                await guest.connect(origin)
        await guest.leave()

    with nginx(tmp_path, urlsplit(public.url).port) as url:
        talk(visit(url))


@contextmanager
def replica(address, port):
    """A stand-in that answers every request with its address."""

    class Answer(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Replica", address)
            self.end_headers()

    with HTTPServer((address, port), Answer) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            yield address
        finally:
            server.shutdown()


def test_nginx_spreads_visits_over_replicas_and_keeps_each_on_one_without_cookies(tmp_path):
    def reached(url):
        with urlopen(url, timeout=60) as reply:
            return reply.headers["Replica"]

    port = free_port()
    with ExitStack() as stack:
        addresses = [stack.enter_context(replica(f"127.0.0.{n}", port)) for n in (1, 2, 3)]
        url = stack.enter_context(nginx(tmp_path, port, addresses))
        visits = [{reached(f"{url}visit?route={n:016x}") for _ in range(3)} for n in range(30)]
    assert {len(replicas) for replicas in visits} == {1}
    assert set.union(*visits) == set(addresses)


def test_the_files_of_the_page_are_compressed_and_cacheable(public):
    def fetch(path, **headers):
        with urlopen(Request(public.url + path, headers=headers), timeout=60) as reply:
            return reply.headers, reply.read()

    headers, html = fetch("?seed=3")
    assert headers["Cache-Control"] == "no-store"  # since it names a session
    assert html != fetch("?seed=3")[1]
    paths = re.findall(r'(?:src|href)="([^"]+\.(?:js|css)[^"]*)"', html.decode())
    assert {"bokeh.min.js", "panel.min.js"} <= {Path(urlsplit(p).path).name for p in paths}
    for path in [*paths, "static/extensions/panel/css/loading.css"]:
        headers, body = fetch(path, **{"Accept-Encoding": "gzip"})
        assert "max-age" in headers["Cache-Control"]
        assert gzip.decompress(body) == fetch(path)[1]
        with pytest.raises(HTTPError, match="304"):
            fetch(path, **{"Accept-Encoding": "gzip", "If-None-Match": headers["Etag"]})


def test_a_link_over_the_limits_is_refused_and_the_page_carries_on(public):
    async def visit():
        guest = await admitted(public.url, "particles=60000")
        await guest.watch(lambda state: state["figures"])
        await guest.leave()
        return guest

    guest = talk(visit())
    assert "at most 50,000 particles" in guest.document
    assert "Drew 20,000 particles" in guest.state["sentence"]


def test_a_full_server_says_so_until_somebody_leaves(public):
    async def visit():
        guests = [await admitted(public.url) for _ in range(3)]
        late = await Guest(public.url).open()
        assert "This server is full: it takes 3 visitors" in late.document
        await guests.pop().leave()
        guests += [late, await admitted(public.url)]
        assert (await guests[-1].watch())["finished"]
        for guest in guests:
            await guest.leave()

    talk(visit())


def test_a_full_server_gives_the_place_of_one_who_stays_away_to_a_newcomer(public):
    async def visit():
        guests = [await admitted(public.url) for _ in range(3)]
        guests[0].socket.close()
        guests.append(await admitted(public.url))
        await guests[0].reconnect()
        assert re.search("was idle|lost for too long", guests[0].document)
        for guest in guests[1:]:
            await guest.leave()

    talk(visit())


def test_the_health_check_of_the_image_follows_the_server(public):
    def check(file):
        command = [sys.executable, "-I", "-S", DEPLOY / "health.py"]
        variables = os.environ | {"FESMC_HEALTH_FILE": str(file)}
        return subprocess.run(command, env=variables, capture_output=True).returncode

    assert (public.health.read_text(), check(public.health)) == (f"{public.url}health", 0)
    public.health.write_text(public.url.replace("fesmc/", "health"))
    assert check(public.health) == check(public.health.with_name("not yet")) == 1
    assert read_options({}, address="::", port=80, prefix="a").home == "http://[::1]:80/a/"


def test_a_port_in_use_is_one_line(public):
    port = str(urlsplit(public.url).port)
    ended = subprocess.run([*SERVE, "--port", port], capture_output=True, text=True, timeout=120)
    assert ended.returncode == 1
    assert ended.stderr == f"fesmc: Cannot listen on 127.0.0.1:{port}: Address already in use.\n"


IMPATIENT = """
from fesmc.app.hosting import server
from fesmc.app.capacity import limits
limits.PROFILES["private"] = limits.Limits(visitors=1, idle_minutes=0)
server.serve()
"""


def test_an_idle_visitor_gives_way_and_sigterm_ends_a_run_mid_move():
    async def visit(server):
        idle = await admitted(server.url)
        await idle.watch()
        newcomer = await admitted(server.url, "move_steps=10000&ess_threshold=0.99&speed=top")
        await idle.hear_of("This page was idle")
        server.process.terminate()
        with pytest.raises(ConnectionError):
            await newcomer.watch()

    with host([sys.executable, "-c", IMPATIENT]) as server:
        talk(visit(server))
        assert server.process.wait(60) == 0
        assert "Traceback" not in (output := server.new_output()), output
