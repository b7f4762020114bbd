"""A visit to `fesmc serve`: waiting for the page, losing the connection, and leaving."""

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
SLOW = "preset=paper&particles=300"

# Takes its time over arrivals, and says when a visitor's data have left its memory.
WATCHED = """
import weakref
from fesmc.app.hosting import admission, server, visits
from fesmc.app.state import sources

def own(dataset, real=sources.own):
    weakref.finalize(dataset.values, print, "dropped", dataset.name, flush=True)
    return real(dataset)

def build(visit, context, real=visits.Visit.build):
    visits._BREATH = 1.5 if "_rush" in visit._query else 0.01
    return real(visit, context)

def detach(visit, real=visits.Visit.detach):
    visits.GRACE = 0.2 if "_brief" in visit._query else 120
    real(visit)

sources.own, visits.Visit.build, visits.Visit.detach = own, build, detach
admission.SWEEP_UP, visits.PING, sources.KEPT_MINUTES = 1, 2, 0.001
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
        dashboard.field("Seed").fill("2")  # half typed

        relay.deaf = True  # the server sends a frame only once it has heard that the last is drawn
        wait_until(lambda: relay.swallowed > 2000)  # a frame is lost on its way
        relay.down, relay.deaf = True, False
        relay.cut()
        dashboard.wait_for_text("Reconnecting…")
        held = dashboard.painted[-1]["position"]

        async def others():
            guest = await Guest(watched.url, query).open()
            guest.close()
            guest.key = guest.key[::-1]
            await guest.connect()
            with pytest.raises(ConnectionError):
                await guest.hear()
            tokens = re.search(r'"token":"([^"]+)"', html)[1], generate_jwt_token("known")
            return [guest.document, *[await document_from_bokeh(watched.url, t) for t in tokens]]

        html = page.content()
        assert not any("secret" in document for document in talk(others()))
        assert page.context.cookies() == []

        relay.down = False
        dashboard.wait_for(f"f.position == {held + 2}")
        assert dashboard.field("Seed").input_value() == "2"
        dashboard.field("Seed").fill("1")
        assert not page.get_by_text("Reconnecting…").is_visible()
        assert "secret" in dashboard.field("Data").input_value()

        relay.down, relay.hung_up = True, False
        dashboard.press("Pause")  # lost on its way too; this time only the pings show the cut
        wait_until(lambda: relay.hung_up)
        relay.down = False
        last = dashboard.wait_for("!f.playing")["position"]
        positions = [frame["position"] for frame in dashboard.painted]
        assert positions == sorted(positions)
        assert set(positions) == set(range(last + 1))
        assert [text for text in dashboard.problems if "WebSocket connection" not in text] == []

        assert "dropped" not in log()
        page.goto("about:blank")
        wait_until(lambda: "dropped secret" in log(), 30)  # long before the visit would time out


def test_a_visit_that_stays_away_ends_and_its_data_go(watched, browser, log):
    with Relay(watched.url) as relay, closing(Dashboard(browser, relay.url)) as dashboard:
        fit_a_file(dashboard.open(f"view=yours&{SLOW}&seed=7&_brief"), "mine.csv")
        dashboard.press("Slow")
        relay.down = True
        relay.cut()
        wait_until(lambda: "dropped mine" in log())
        relay.down = False
        dashboard.wait_for_text("The connection to the server was lost")
        with dashboard.page.expect_navigation():
            dashboard.press("Reload")
        assert dashboard.field("Seed").input_value() == "7"


def test_in_a_rush_a_visitor_sees_their_place_at_once_and_the_settings_last(watched, browser, log):
    def arrive(count):
        for _ in range(count):
            talk(Guest(watched.url, "_rush&particles=200").connect())

    held = []
    with closing(Dashboard(browser, watched.url)) as dashboard:
        page = dashboard.page
        page.route("**/bokeh.min.js*", lambda route: held.append(route))  # a slow download
        arrive(3)
        page.goto(f"{watched.url}?particles=200", wait_until="commit")
        dashboard.wait_for_text(re.compile(r"You are number \d in line"))
        held[0].continue_()
        dashboard.type("Seed", 5)
        dashboard.wait_for_link("seed=5")
        assert dashboard.problems == []


@pytest.mark.parametrize("message", ["nonsense", "99999", "0\nnot JSON\n{}\n{}", b"\xff"])
def test_a_garbled_message_ends_that_visit_quietly(watched, log, message):
    async def visit():
        guest = await Guest(watched.url, "particles=200&at=0").open()
        await guest.socket.write_message(message, binary=isinstance(message, bytes))
        with pytest.raises(ConnectionError):
            await guest.watch(lambda state: False)

    talk(visit())


@pytest.mark.parametrize("which", ["server", "watched"])
def test_a_session_that_bokeh_makes_anew_names_no_other_host(request, browser, which):
    """As after a download so slow that Bokeh has dropped the session it wrote the HTML for."""
    url = request.getfixturevalue(which).url
    document = talk(document_from_bokeh(url, generate_jwt_token("dropped")))
    sheets = re.findall(r'"url":"([^"]+)"', document)
    assert len(sheets) >= 3
    assert [sheet for sheet in sheets if not sheet.startswith("static/")] == []
