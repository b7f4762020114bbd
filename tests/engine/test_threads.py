import threading

import numpy as np
import pytest

from fesmc.kernels.threads import meanwhile, share_out


@pytest.mark.parametrize("threads", [1, 2, 7])
@pytest.mark.parametrize("terms", [1, 1e4, 1e8])
def test_every_particle_is_visited_once(threads, terms):
    visits = np.zeros(1001, dtype=int)

    def visit(start, stop):
        visits[start:stop] += 1

    share_out(visit, 1001, terms, threads)
    assert (visits == 1).all()


@pytest.mark.parametrize(("threads", "midway"), [(1, False), (2, True)])
def test_a_chore_is_done_once_by_the_caller_and_midway_if_it_has_help(threads, midway):
    events = []
    with meanwhile(lambda: events.append(threading.current_thread())):
        for _ in range(2):
            share_out(lambda start, stop: None, 1001, 1e5, threads)
            events.append("shared")
    expected = ["shared", "shared"]
    expected.insert(0 if midway else 2, threading.current_thread())
    assert events == expected


def test_a_chore_that_fails_leaves_no_thread_at_work():
    busy = []

    def visit(start, stop):
        busy.append(start)
        np.sort(np.random.default_rng(start).random(10**5))
        busy.remove(start)

    with pytest.raises(ZeroDivisionError), meanwhile(lambda: 1 / 0):
        share_out(visit, 1001, 1e8, 2)
    assert not busy
