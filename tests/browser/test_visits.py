"""A visit to `fesmc serve`: losing the connection, and leaving."""

import json
import re
import sys
from contextlib import closing

import numpy as np
import pytest
from bokeh.util.token import generate_jwt_token
from browser.driver import Dashboard
from hosting.client import Guest, host, talk
from hosting.relay import Relay
from tornado.websocket import websocket_connect
from waiting import wait_until

VALUES = "\n".join(map(str, np.random.default_rng(0).normal([0, 5], size=(60, 2)).round(2).flat))
FAILED_ATTEMPT = re.compile("WebSocket connection|Could not open websocket|not connected")
SLOW = "preset=paper&particles=300"

# Says when a visitor's data have left its memory.
WATCHED = """
import os, weakref
from fesmc.app.hosting import server
from fesmc.app.state import sources

def own(dataset, real=sources.own):
    weakref.finalize(dataset.values, print, "dropped", dataset.name, flush=True)
    return real(dataset)

sources.own, sources.KEPT_MINUTES = own, 0.001
server.PING, server.GRACE = 8, float(os.environ.get("FESMC_GRACE", 120))
server.serve()
"""


@pytest.fixture(scope="module")
def watched():
    with host([sys.executable, "-c", WATCHED]) as server:
        yield server


@pytest.fixture
def log(watched):
    """Returns what the server has printed during this test."""
    watched.new_output()
    pieces = []

    def so_far():
        pieces.append(watched.new_output())
        return "".join(pieces)

    yield so_far
    assert "Traceback" not in so_far(), so_far()


def fit_a_file(dashboard, name):
    file = {"name": name, "mimeType": "text/csv", "buffer": VALUES.encode()}
    dashboard.page.get_by_label("Choose a file").set_input_files(file)
    dashboard.press("Fit these data")
    dashboard.wait_for("f.position >= 3")


async def document_from_bokeh(url, token):
    """What Bokeh's own websocket gives for a token."""
    address = url.replace("http", "ws", 1) + ("live/ws" if url.endswith("/") else "/ws")
    socket = await websocket_connect(address, subprotocols=["bokeh", token])
    for part in ({"msgid": "1", "msgtype": "PULL-DOC-REQ"}, {}, {}):
        await socket.read_message()  # the three parts of its ACK
        await socket.write_message(json.dumps(part))
    while '"roots"' not in (text := await socket.read_message()):
        pass
    socket.close()
    return text


def test_a_cut_page_comes_back_as_it_was_and_only_for_its_visitor(watched, browser, log):
    with Relay(watched.url) as relay, closing(Dashboard(browser, relay.url)) as dashboard:
        page, query = dashboard.page, f"view=yours&{SLOW}&bokeh-session-id=known"
        fit_a_file(dashboard.open(query), "secret.csv")
        dashboard.press("Slow")
        dashboard.wait_for("f.speed == 'slow'")

        relay.deaf = True  # the server sends a frame only once it has heard that the last is drawn
        wait_until(lambda: relay.swallowed > 200)  # a frame is lost on its way
        relay.down, relay.deaf = True, False
        relay.cut()
        dashboard.wait_for_text("Reconnecting…")
        held = dashboard.painted[-1]["position"]

        async def others():
            guest = await Guest(watched.url, query).open()
            await guest.leave()
            return [
                guest.document,
                await document_from_bokeh(watched.url, generate_jwt_token("known")),
            ]

        assert not any("secret" in document for document in talk(others()))
        assert page.context.cookies() == []

        relay.down = False
        dashboard.wait_for(f"f.position == {held + 2}")
        assert not page.get_by_text("Reconnecting…").is_visible()
        assert "secret" in dashboard.field("Data").input_value()

        relay.down, relay.hung_up = True, False
        wait_until(lambda: relay.hung_up)  # this time only the pings show the cut
        dashboard.wait_for_text("Reconnecting…")
        relay.down = False
        page.get_by_text("Reconnecting…").wait_for(state="hidden")
        dashboard.press("Pause")
        last = dashboard.wait_for("!f.playing")["position"]
        positions = [frame["position"] for frame in dashboard.painted]
        assert positions == sorted(positions)
        assert set(positions) == set(range(last + 1))
        assert [text for text in dashboard.problems if not FAILED_ATTEMPT.search(text)] == []

        assert "dropped" not in log()
        page.goto("about:blank")
        wait_until(lambda: "dropped secret" in log(), 30)  # long before the visit would time out


def test_an_upload_and_a_drawing_outlast_a_cut(watched, browser, log):
    def cut():
        relay.down, relay.deaf = True, False
        relay.cut()
        dashboard.wait_for_text("Reconnecting…")
        relay.down = False
        dashboard.page.get_by_text("Reconnecting…").wait_for(state="hidden")

    with Relay(watched.url) as relay, closing(Dashboard(browser, relay.url)) as dashboard:
        dashboard.open("view=yours&particles=200")
        relay.deaf = True  # so the browser is never asked for the first piece
        file = {"name": "late.csv", "mimeType": "text/csv", "buffer": VALUES.encode()}
        dashboard.page.get_by_label("Choose a file").set_input_files(file)
        cut()
        dashboard.wait_for_text("120 observations")

        dashboard.press("Draw")
        dashboard.page.get_by_role("application").click()
        dashboard.wait_for_link("points=")
        drawn = dashboard.page.locator(".count").inner_text()
        cut()
        dashboard.page.locator("canvas[data-finished=true]").wait_for()
        assert dashboard.page.locator(".count").inner_text() == drawn


def test_a_visit_that_stays_away_ends_and_its_data_go(browser):
    with (
        host([sys.executable, "-c", WATCHED], grace=3) as server,
        Relay(server.url) as relay,
        closing(Dashboard(browser, relay.url)) as dashboard,
    ):
        fit_a_file(dashboard.open(f"view=yours&{SLOW}&seed=7"), "mine.csv")
        dashboard.press("Slow")
        relay.down = True
        relay.cut()
        wait_until(lambda: "dropped mine" in server.new_output())
        relay.down = False
        dashboard.wait_for_text("The connection to the server was lost")
        with dashboard.page.expect_navigation():
            dashboard.press("Reload")
        assert dashboard.field("Seed").input_value() == "7"


@pytest.mark.parametrize("which", ["server", "watched"])
def test_a_session_that_bokeh_makes_anew_names_no_other_host(request, browser, which):
    """As after a download so slow that Bokeh has dropped the session it wrote the HTML for."""
    url = request.getfixturevalue(which).url
    document = talk(document_from_bokeh(url, generate_jwt_token("dropped")))
    sheets = re.findall(r'"url":"([^"]+)"', document)
    assert len(sheets) >= 3
    assert [sheet for sheet in sheets if not sheet.startswith("static/")] == []
