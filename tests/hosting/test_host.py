"""Sharing, caching, limits and leaving, as the page meets them."""

import gc
import math
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest
from waiting import wait_until

import fesmc
from fesmc import data
from fesmc.app.capacity.limits import Limits
from fesmc.app.runs import Job, host
from fesmc.app.runs.turns import Turns

GALAXY = data.load("galaxy").values
SMALL = {"particles": 200, "components": 2, "move_steps": 3}
ENDLESS = {"particles": 20_000, "move_steps": 10_000, "ess_threshold": 0.99}


def job(name="galaxy", stages=False, values=GALAXY, **settings):
    return Job(values, fesmc.Settings(**SMALL | settings), name, stages)


def finish(run):
    run.want(math.inf)
    wait_until(lambda: run.done)
    return run


@pytest.fixture
def new_host():
    hosts = []

    def new(slots=2, **limits):
        hosts.append(host.Host(Limits(**limits), Turns(slots, max(1, slots - 1))))
        return hosts[-1]

    yield new
    for each in hosts:
        each.stop()


def test_a_paused_visitor_holds_no_slot_and_turns_change_no_number(new_host):
    server = new_host(slots=1)
    paused = server.request(job(seed=1), "a")
    paused.want(3)
    wait_until(lambda: len(paused.history) == 4)
    assert finish(server.request(job(seed=2), "b")).result
    assert len(paused.history) == 4
    assert finish(paused).result.log_evidence == fesmc.fit(GALAXY, **SMALL).log_evidence


def test_a_short_run_overtakes_a_long_one_on_a_single_slot(new_host):
    server = new_host(slots=1)
    long = server.request(job(particles=5000, temperatures=10_000, ess_threshold=1), "a")
    long.want(math.inf)
    assert finish(server.request(job(), "b")).result
    assert not long.done


def test_equal_runs_are_computed_once_and_outlive_their_first_viewer(new_host):
    server = new_host()
    first, second = server.request(job(), "a"), server.request(job(), "b")
    assert first.history is second.history
    for other in (job(seed=2), job(stages=True), job("another data set")):
        assert server.request(other, "c").history is not first.history
    server.leave("a")
    assert finish(second).result
    server.leave("b")
    assert server.request(job(), "d").result is second.result


def test_an_abandoned_run_stops_mid_move_and_is_not_handed_out_again(new_host):
    server = new_host()
    run = server.request(job(**ENDLESS), "a")
    run.want(math.inf)
    wait_until(lambda: run.status == "")
    server.leave("a")
    wait_until(lambda: run.done)
    assert (run.result, run.error) == (None, "")
    assert not server.request(job(**ENDLESS), "b").done


def test_own_data_are_never_shared_and_go_with_their_visitor(new_host):
    server, values = new_host(), GALAXY.copy()
    runs = [finish(server.request(job(None, values=values), owner)) for owner in "ab"]
    sweeping = server.sweep(job(None, values=values), "a", "seed", repeats=2)
    wait_until(lambda: sweeping.done)
    assert runs[0].history is not runs[1].history
    traces = [weakref.ref(values), *(weakref.ref(run.result.model.data.rows) for run in runs)]
    server.leave("a")
    server.leave("b")
    del runs, values
    wait_until(lambda: gc.collect() >= 0 and all(trace() is None for trace in traces))


def test_a_failure_is_shown_and_tried_again_but_its_message_is_not_logged(
    new_host, monkeypatch, caplog
):
    def failing(values, **settings):
        yield 1 / float(f"patient {values[0]}")

    server = new_host()
    with monkeypatch.context() as patch:
        patch.setattr(fesmc, "iterate", failing)
        assert f"patient {GALAXY[0]}" in finish(server.request(job(), "a")).error
    assert "ValueError" in caplog.text
    assert str(GALAXY[0]) not in caplog.text
    assert finish(server.request(job(), "a")).result


def test_the_cache_drops_what_has_been_unused_longest(new_host):
    server = new_host(cache_mb=3.6)  # room for two of these runs

    def view(seed):
        run = finish(server.request(job(seed=seed, particles=800), "a"))
        run.release()
        return run.result

    one, two = view(1), view(2)
    assert view(1) is one
    view(3)
    assert view(1) is one
    assert view(2) is not two


def test_a_run_that_would_not_fit_beside_those_of_others_is_refused(new_host):
    server = new_host(memory_mb=15)  # room for one of these runs
    server.request(job(particles=20_000), "a")
    server.request(job(particles=20_000), "b")  # shared, so it takes no more
    with pytest.raises(ValueError, match=r"no memory.*Lower the particles"):
        server.request(job(particles=20_000, seed=2), "c")
    server.leave("a")
    server.request(job(particles=20_000, seed=2), "b")  # takes the place of b's own


def test_starts_are_limited_for_each_visitor_and_each_minute(new_host, monkeypatch):
    server = new_host(starts=2)
    server.request(job(seed=1), "a")
    server.sweep(job(), "a", "seed", repeats=1)
    with pytest.raises(ValueError, match=r"2 runs a minute.*Try again in \d+ s"):
        server.request(job(seed=2), "a")
    server.request(job(seed=2), "b")
    server.request(job(seed=2), "a")  # costs nothing now
    a_minute_on = host.time.monotonic() + 60
    monkeypatch.setattr(host, "time", type("Clock", (), {"monotonic": lambda: a_minute_on}))
    server.request(job(seed=3), "a")


def test_a_run_that_outlasts_its_seconds_says_what_to_lower(new_host):
    run = finish(new_host(seconds=0.05).request(job(**ENDLESS), "a"))
    assert "0.05 seconds of computing for a run. Lower the particles" in run.error


def test_a_sweep_equals_the_one_in_python(new_host):
    sweeping = new_host().sweep(job(), "a", "bins", iter([5, 10]), repeats=2)
    wait_until(lambda: sweeping.done)
    assert sweeping.latest == fesmc.sweep(GALAXY, "bins", [5, 10], repeats=2, **SMALL)


def test_sweeps_starve_nobody_and_end_when_replaced_or_left(new_host):
    server = new_host()
    first, other = (server.sweep(job(owner, **ENDLESS), owner, "seed") for owner in "ab")
    wait_until(lambda: "number 1 in line" in first.status + other.status)
    assert finish(server.request(job(), "c")).result
    assert finish(server.request(job(seed=2), "a")).result

    second = server.sweep(job(**ENDLESS), "a", "seed")
    server.leave("b")
    wait_until(lambda: first.done and other.done)
    assert not second.done
    second.cancel()
    wait_until(lambda: second.done)
    assert first.error == other.error == second.error == ""


def test_equal_sweeps_are_computed_once_and_outlast_whoever_began(new_host, monkeypatch):
    server, calls, real = new_host(), [], fesmc.iterate_sweep
    monkeypatch.setattr(fesmc, "iterate_sweep", lambda *a, **k: calls.append(a) or real(*a, **k))
    first, second = (server.sweep(job(), owner, "seed", repeats=20) for owner in "ab")
    server.leave("a")
    wait_until(lambda: second.done)
    assert (first.stopped, second.stopped, len(second.latest.runs)) == (True, False, 20)
    assert server.sweep(job(), "c", "seed", repeats=20).latest is second.latest
    assert len(calls) == 1
    for owner in "de":  # people's own data are never shared
        server.sweep(job(None), owner, "seed", repeats=1)
    assert len(calls) == 3


def test_only_bundled_data_go_to_a_cluster(new_host):
    class Cluster(ThreadPoolExecutor):
        calls = 0

        def submit(self, *args):
            self.calls += 1
            return super().submit(*args)

    server = new_host()
    with Cluster(2) as cluster:
        server.use_cluster(cluster, 2)
        far = server.sweep(job(), "a", "seed", repeats=3)
        near = server.sweep(job(None), "b", "seed", repeats=3)
        wait_until(lambda: far.done and near.done)
    assert cluster.calls == len(far.latest.runs) == 3
    assert far.latest == near.latest
