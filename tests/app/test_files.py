"""The server's side of uploads and of slow calls."""

import gc
import threading
import weakref

import pytest
from waiting import wait_until

from fesmc.app.capacity import limits
from fesmc.app.state.visitor import Visitor
from fesmc.app.views.own_data import OwnData
from fesmc.app.widgets import files
from fesmc.app.widgets.slow_calls import SlowCall


@pytest.fixture
def visitor():
    made = Visitor("particles=100&components=1")
    yield made
    made.close()


def send(inbox, content, size=None):
    size = len(content) if size is None else size
    inbox.hear({"ticket": 1, "name": "a.csv", "size": size, "pasted": False})
    for start in range(0, len(content), files.PIECE):
        piece = content[start : start + files.PIECE]
        inbox.hear({"ticket": 1, "piece": piece})


def test_the_limit_holds_whatever_size_a_file_is_said_to_have(monkeypatch):
    monkeypatch.setattr(limits, "current", lambda: limits.Limits(upload_mb=1))
    received, refused = [], []
    inbox = files.Inbox(lambda name, content: received.append(content), refused.append)
    whole = bytes(range(250)) * 4000
    send(inbox, whole)
    send(inbox, whole + b"!")
    monkeypatch.setattr(files, "PIECE", 2_000_000)
    send(inbox, whole + b"!", size=10)
    assert received == [whole]
    assert len(refused) == 2


def test_only_the_latest_slow_call_counts(visitor):
    seen, calls, release = [], [], threading.Event()
    chore = SlowCall(visitor, seen.append)

    def call(number):
        calls.append(number)
        release.wait(60)
        return number

    chore.start(call, 1)
    wait_until(lambda: calls)
    chore.start(call, 2)
    chore.start(call, 3)
    release.set()
    wait_until(lambda: chore.poll() or not chore.busy)
    assert seen == [3]
    assert calls == [1, 3]


def test_a_fault_is_logged_without_its_message(visitor, caplog):
    reasons = []
    chore = SlowCall(visitor, pytest.fail, reasons.append)
    chore.start({}.__getitem__, "private")
    wait_until(lambda: chore.poll() or not chore.busy)
    assert reasons == ["The computation stopped: 'private'"]
    assert "KeyError" in caplog.text
    assert "private" not in caplog.text


def test_the_view_lets_go_of_data_when_its_visitor_leaves(visitor):
    view = OwnData(visitor)
    send(view._inbox, b"secret\n1.5\n2.25\n9.125\n")
    wait_until(lambda: view.poll() or view._forecast.object)
    values = weakref.ref(view._found.dataset.values)
    view.close()
    wait_until(lambda: (gc.collect(), values())[1] is None, seconds=20)
    assert view._table.content is None
    assert "secret" not in view._reading.object
