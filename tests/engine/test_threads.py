import math
import threading

import numpy as np
import pytest

from fesmc.kernels.threads import cpu_quota, meanwhile, share_out


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, math.inf),
        ({"cpu.max": "max 100000\n"}, math.inf),
        ({"cpu.max": "150000 100000\n"}, 1.5),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, math.inf),
        ({"cpu/cpu.cfs_quota_us": "200000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 2),
    ],
)
def test_a_containers_quota_is_read(tmp_path, files, cores):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == cores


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
