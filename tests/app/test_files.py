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
from fesmc.app.widgets.slow_calls import SlowCall, outcome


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
    chore, calls, release = SlowCall(visitor), [], threading.Event()

    def call(number):
        calls.append(number)
        release.wait(60)
        return number

    chore.start(call, 1)
    wait_until(lambda: calls)
    chore.start(call, 2)
    chore.start(call, 3)
    release.set()
    seen = []
    wait_until(lambda: seen.append(chore.finished()) or not chore.busy)
    assert [future.result() for future in seen if future] == [3]
    assert calls == [1, 3]


def test_a_fault_is_logged_without_its_message(visitor, caplog):
    chore, seen = SlowCall(visitor), []
    chore.start({}.__getitem__, "private")
    wait_until(lambda: seen.append(chore.finished()) or not chore.busy)
    with pytest.raises(ValueError, match="The reading stopped"):
        outcome(seen[-1], "reading")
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
