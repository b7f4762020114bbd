"""The cursor, over runs whose frames the test supplies."""

import math
from types import SimpleNamespace

import pytest

from fesmc.app.runs import History
from fesmc.app.state.cursor import LOOKAHEAD, Cursor


class Scripted:
    def __init__(self, frames, done=False, budget=10**9):
        self.history, self.done, self.wanted = History(budget), done, None
        self.grow(frames)

    def grow(self, frames):
        for _ in range(frames):
            self.history.append(
                SimpleNamespace(
                    iteration=len(self.history), ess=len(self.history), acceptance=0, nbytes=1,
                    resampled=False, phase="sequence", temperature=1, progress=1e-4, stages="abc",
                    on_the_way=True,
                )
            )  # fmt: skip

    def want(self, iteration):
        self.wanted = iteration


def over(run, **state):
    cursor = Cursor()
    vars(cursor).update(run=run, **state)
    return cursor


def watch(cursor, ticks, seconds=0.1):
    places = []
    for tick in range(ticks):
        cursor.advance(tick * seconds)
        places.append(cursor.position)
    return places


def test_normal_speed_visits_every_iteration_and_stops_at_the_end():
    cursor = over(Scripted(5, done=True))
    assert watch(cursor, 6, seconds=9) == [1, 2, 3, 4, 4, 4]
    assert cursor.at_end
    assert not cursor.playing
    cursor.play()
    assert (cursor.position, cursor.playing) == (0, True)


@pytest.mark.parametrize(("speed", "places", "wanted"), [
    ("slow", [1, 1, 2, 2], 2 + LOOKAHEAD),
    ("top", [49] * 4, math.inf),
])  # fmt: skip
def test_speeds(speed, places, wanted):
    cursor = over(Scripted(50), speed=speed)
    assert watch(cursor, 4, seconds=0.5) == places
    assert cursor.run.wanted == wanted


def test_it_holds_when_paused_or_when_the_browser_is_behind():
    cursor = over(Scripted(9))
    cursor.advance(1, allowed=False)
    cursor.pause()
    assert watch(cursor, 3) == [0, 0, 0]


def test_steps_past_what_is_computed_wait_for_it():
    cursor = over(Scripted(1))
    cursor.step(+1)
    cursor.step(+1)
    assert watch(cursor, 1) == [0]
    cursor.run.grow(9)
    assert watch(cursor, 2) == [2, 2]
    cursor.seek(1000)
    cursor.run.done = True
    assert watch(cursor, 1) == [9]


def test_two_runs_keep_in_step_and_the_shorter_waits_at_its_end():
    cursor = over(Scripted(3, done=True), companion=Scripted(2))
    assert watch(cursor, 3) == [1, 1, 1]
    cursor.companion.grow(3)
    cursor.companion.done = True
    assert watch(cursor, 20)[-1] == 4
    assert cursor.frame.iteration == 2


def test_stages_are_stepped_through_in_both_directions():
    cursor = over(Scripted(3), companion=Scripted(3), staged=True)
    places = []
    for direction in (1, 1, 1, -1, -1):
        cursor.step(direction)
        places.append((cursor.position, cursor.stage))
    assert places == [(0, 1), (0, 2), (1, 0), (0, 2), (0, 1)]


def test_a_history_over_budget_keeps_its_whole_trace_and_the_cursor_skips_its_gaps():
    cursor = over(Scripted(1000, done=True, budget=200))
    history = cursor.run.history
    assert history.nbytes <= 200
    assert list(history.trace(999).ess) == list(range(1000))
    cursor.seek(501)
    kept = cursor.position
    assert cursor.frame.iteration == kept == 496
    cursor.step(+1)
    assert cursor.frame.iteration == cursor.position > kept
    cursor.step(-1)
    assert cursor.position == kept
