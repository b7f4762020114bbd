"""`fesmc serve` as a process: behind nginx, under the public limits, full, and told to stop."""

import asyncio
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import pytest
from browser.driver import Dashboard
from hosting.client import SERVE, Guest, free_port, host, is_healthy
from tornado.httpclient import HTTPClientError
from waiting import wait_until

DEPLOY = Path(__file__).parents[2] / "deploy"
SMALL = "particles=200&move_steps=3&speed=top"


@pytest.fixture(scope="module")
def public():
    with host(limits="public", prefix="/fesmc", origins="course.example", max_visitors=3) as server:
        yield server
        assert "Traceback" not in (output := server.new_output()), output


@contextmanager
def nginx(folder, *ports, listen=None):
    """Real nginx with deploy/nginx.conf, in front of these ports. Yields the page's address."""
    program = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if program is None:
        pytest.skip("This test needs nginx. Install it, for example `sudo apt-get install nginx`.")
    port, site = listen or free_port(), (DEPLOY / "nginx.conf").read_text()
    site = site.replace("listen 8080;", f"listen 127.0.0.1:{port};")
    site = site.replace("server fesmc:5006;", "".join(f"server 127.0.0.1:{p};" for p in ports))
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    paths = "".join(f"{kind}_temp_path {folder};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; error_log stderr; events {{}}\n"
        f"http {{ access_log off; {paths}\n{site}}}"
    )
    with subprocess.Popen([program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as process:
        try:
            url = f"http://127.0.0.1:{port}/fesmc/"
            wait_until(lambda: process.poll() is not None or is_healthy(url), pause=0.1)
            yield url
        finally:
            process.terminate()


def talk(conversation):
    """On a thread, since Playwright keeps an event loop running on this one."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, asyncio.wait_for(conversation, 90)).result()


async def admitted(url, query=SMALL, **options):
    """A guest with a page, as soon as the server has noticed that earlier ones have left."""
    while not (guest := await Guest(url, query, **options).open()).state:
        guest.close()
    return guest


def test_a_browser_through_nginx_and_a_lost_connection(public, browser, tmp_path):
    with nginx(tmp_path, urlsplit(public.url).port) as url:
        dashboard = Dashboard(browser, url.removesuffix("fesmc/")).open(SMALL)
        dashboard.wait_until_finished()
        dashboard.type("Seed", 7)
        dashboard.wait_for_link("seed=7")
        dashboard.wait_until_finished()
        assert dashboard.page.url.startswith(url)
        assert dashboard.plot("cloud0")["hexes"]["q"]
        assert dashboard.problems == []
    dashboard.wait_for_text("The connection to the server was lost")

    with nginx(tmp_path, urlsplit(public.url).port, listen=urlsplit(url).port):
        with dashboard.page.expect_navigation():
            dashboard.press("Reload")
        dashboard.wait_until_finished()
        assert dashboard.field("Seed").input_value() == "7"
        dashboard.close()


def test_only_the_own_and_the_listed_origins_connect(public, tmp_path):
    async def visit(url):
        for origin in (None, "https://course.example"):
            (await admitted(url, origin=origin)).close()
        guest = await admitted(url)
        for origin in ("https://other.example", "http://127.0.0.1:1"):
            with pytest.raises(HTTPClientError, match="403"):
                await guest.connect(origin)
        guest.close()

    with nginx(tmp_path, urlsplit(public.url).port) as url:
        talk(visit(url))


@contextmanager
def replica():
    """A stand-in that answers every request with its port."""

    class Answer(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Replica", str(self.server.server_port))
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Answer) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


def test_nginx_spreads_visitors_over_replicas_and_keeps_each_on_one(tmp_path):
    def headers(url, cookie=""):
        with urlopen(Request(url, headers={"Cookie": cookie}), timeout=60) as reply:
            return reply.headers

    with replica() as first, replica() as second, nginx(tmp_path, first, second) as url:
        pages = [headers(url) for _ in range(50)]
        sockets = [headers(url + "ws", page["Set-Cookie"].partition(";")[0]) for page in pages]
    assert {int(page["Replica"]) for page in pages} == {first, second}
    assert [page["Replica"] for page in pages] == [socket["Replica"] for socket in sockets]


def test_a_link_over_the_limits_is_refused_and_the_page_carries_on(public):
    async def visit():
        guest = await admitted(public.url, "particles=60000")
        await guest.watch(lambda state: state["figures"])
        guest.close()
        return guest

    guest = talk(visit())
    assert "at most 50,000 particles" in guest.document
    assert "Drew 20,000 particles" in guest.state["sentence"]


def test_a_full_server_says_so_until_somebody_leaves(public):
    async def visit():
        guests = [await admitted(public.url) for _ in range(3)]
        late = await Guest(public.url).open()
        assert "This server is full: it takes 3 visitors" in late.document
        guests.pop().close()
        guests += [late, await admitted(public.url)]
        assert (await guests[-1].watch())["finished"]
        for guest in guests:
            guest.close()

    talk(visit())


def test_the_health_check_of_the_image(public):
    def check(port, prefix):
        variables = {"FESMC_PORT": str(port), "FESMC_PREFIX": prefix}
        command = [sys.executable, "-I", "-S", DEPLOY / "health.py"]
        return subprocess.run(command, env=os.environ | variables, capture_output=True).returncode

    port = urlsplit(public.url).port
    assert [check(port, "fesmc/"), check(port, ""), check(free_port(), "fesmc")] == [0, 1, 1]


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
        with pytest.raises(ConnectionError):
            await idle.watch(lambda state: False)
        server.process.terminate()
        with pytest.raises(ConnectionError):
            await newcomer.watch()

    with host([sys.executable, "-c", IMPATIENT]) as server:
        talk(visit(server))
        assert server.process.wait(60) == 0
        assert "Traceback" not in (output := server.new_output()), output
