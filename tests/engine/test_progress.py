import io
import sys
import threading

import pytest
from scipy import stats
from waiting import wait_until

import fesmc
from fesmc import data, progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def target_that(acts):
    def log_likelihood(x):
        acts()
        return -(x**2)

    return fesmc.Target(log_likelihood, {"x": stats.norm()})


def is_drawing():
    return any(thread.name == "fesmc-progress" for thread in threading.enumerate())


@pytest.mark.parametrize("fails", [False, True])
def test_the_bar_appears_during_a_slow_iteration_and_is_wiped_at_the_end(monkeypatch, fails):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr(progress, "DELAY", 0)

    def wait_for_the_bar():
        if is_drawing():
            wait_until(lambda: "00:" in screen.getvalue())
            if fails:
                raise KeyboardInterrupt

    try:
        fesmc.fit(target_that(wait_for_the_bar), particles=100)
    except KeyboardInterrupt:
        assert fails
    assert "0% |" in screen.getvalue()
    assert screen.getvalue().split("\r")[-2].isspace()
    assert not is_drawing()


def test_a_run_that_ends_before_the_delay_shows_nothing(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr(progress, "DELAY", 3600)
    fesmc.fit(target_that(lambda: None), particles=100)
    assert screen.getvalue() == ""


@pytest.mark.parametrize(
    ("stream", "call"),
    [
        (io.StringIO, lambda values: fesmc.fit(values, particles=100)),
        (Terminal, lambda values: fesmc.fit(values, particles=100, progress=False)),
        (Terminal, lambda values: fesmc.sweep(values, repeats=2, particles=100)),
        (Terminal, lambda v: fesmc.sensitivity(fesmc.fit(v, particles=100, progress=False))),
    ],
)
def test_a_pipe_a_refusal_and_repeated_runs_have_no_bar(monkeypatch, stream, call):
    monkeypatch.setattr(sys, "stderr", screen := stream())
    monkeypatch.setattr(progress, "DELAY", 0)
    call(data.load("galaxy"))
    assert screen.getvalue() == ""
