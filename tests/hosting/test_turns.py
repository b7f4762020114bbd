"""The queue: a bounded number of slots, and visitors served in rotation."""

import threading
import time
from concurrent.futures import CancelledError, wait

import pytest
from waiting import wait_until

import fesmc
from fesmc.app.capacity.limits import Limits
from fesmc.app.runs import Job
from fesmc.app.runs.host import Host
from fesmc.app.runs.stopping import OutOfTime
from fesmc.app.runs.tasks import FairExecutor
from fesmc.app.runs.turns import Turn, Turns

ENDLESS = {"move_steps": 10_000, "particles": 20_000, "ess_threshold": 0.99}


def occupy(turns, owner="blocker", long=False):
    """Hold a slot until the event that is returned is set."""
    begun, release = threading.Event(), threading.Event()
    turns.add(Turn(owner, lambda: (begun.set(), release.wait(60)), long))
    assert begun.wait(60)
    return release


def test_owners_take_turns_however_much_they_queue():
    turns, order = Turns(1, 1), []
    release = occupy(turns)
    for owner in "aaaabbc":
        turns.add(Turn(owner, lambda owner=owner: order.append(owner)))
    release.set()
    wait_until(lambda: len(order) == 7)
    assert "".join(order) == "abcabaa"


def test_a_newcomers_first_frame_comes_before_the_runs_in_line():
    turns, seen = Turns(1, 1), []
    server, release = Host(Limits(), turns), occupy(turns)
    job = Job(range(50), fesmc.Settings(particles=100, move_steps=1))
    turns.add(Turn("earlier", lambda: seen.extend(len(run.history) for run in (first, second))))
    first, second = server.request(job, "newcomer"), server.request(job, "newcomer")
    release.set()
    wait_until(lambda: len(seen) == 2)
    assert seen == [1, 0]


def test_those_who_wait_are_told_their_place():
    turns = Turns(2, 1)
    releases = [occupy(turns), occupy(turns)]
    a_while_ago = time.monotonic() - 5
    first, second = (Turn(owner, list, since=a_while_ago) for owner in "ab")
    newest = Turn("c", list, since=time.monotonic() + 60)
    for turn in (first, Turn("a", list), second, newest):
        turns.add(turn)

    assert [turns.place(turn) for turn in (first, second, newest)] == [1, 2, 3]
    assert "number 2 in line" in turns.status(second)
    assert turns.status(newest) == ""  # a short wait is not worth a message
    assert turns.withdraw(second)
    assert turns.place(newest) == 2
    for release in releases:
        release.set()
    wait_until(lambda: turns.place(newest) == 0)
    assert not turns.withdraw(first)


def test_long_turns_leave_a_slot_for_short_ones():
    turns = Turns(2, 1)
    release = occupy(turns, "sweeper", long=True)
    second_sweep = FairExecutor(turns, "other sweeper", 60, long=True).submit(list)
    for owner in ("visitor", "sweeper"):
        assert FairExecutor(turns, owner, 60).submit(pow, 2, 3).result(60) == 8
    assert not second_sweep.done()
    release.set()
    assert second_sweep.result(60) == []


def test_threads_end_with_the_work():
    before = set(threading.enumerate())
    with FairExecutor(Turns(3, 2), "a", 60) as executor:
        futures = [executor.submit(divmod, 6, n) for n in range(4)]
    assert isinstance(futures[0].exception(), ZeroDivisionError)
    assert futures[3].result() == (2, 0)
    wait_until(lambda: set(threading.enumerate()) <= before)


def test_cancelling_stops_a_run_mid_move_and_wakes_those_who_wait():
    executor = FairExecutor(Turns(1, 1), "a", 3600)
    running, queued = (executor.submit(fesmc.fit, range(500), **ENDLESS) for _ in range(2))
    wait_until(running.running)
    executor.shutdown(wait=False, cancel_futures=True)
    assert not wait([running, queued], timeout=60).not_done
    assert isinstance(running.exception(), CancelledError)
    assert queued.cancelled()
    with pytest.raises(RuntimeError):
        executor.submit(list)


def test_a_call_that_something_else_cancels_is_not_blamed_on_the_time_limit():
    def cancelled():
        raise CancelledError

    error = FairExecutor(Turns(1, 1), "a", 120).submit(cancelled).exception(60)
    assert type(error) is CancelledError


def test_a_run_is_stopped_when_its_seconds_are_spent():
    future = FairExecutor(Turns(1, 1), "a", 0.05).submit(fesmc.fit, range(500), **ENDLESS)
    with pytest.raises(OutOfTime, match="Lower the particles"):
        future.result(60)
