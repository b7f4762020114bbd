import gc
import threading
from concurrent.futures import CancelledError

import numpy as np
import pandas as pd
import panel as pn
import pytest
from scipy import stats
from waiting import wait_until

import fesmc
from fesmc import data

_rng = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "mass": _rng.normal([0, 4] * 20),
        "size": _rng.normal(size=40),
        "site": ["a"] * 25 + ["b"] * 15,
    }
)
STATED = {"prior": {"means": [0, 4], "mean_sd": 1}}
CASES = {
    "array": (FRAME["mass"].to_numpy(), {"order": "given", "progress": False}),
    "samples": (FRAME, {"columns": "mass", "by": "site", "components": 2}),
    "two columns": (FRAME, {"columns": ["mass", "size"], "components": 2}),
    "stated prior": (FRAME["mass"], STATED),
    "counts": ([1, 2, 3, 9, 10], {"counts": [5, 9, 4, 3, 6], "family": "poisson"}),
    "unknown K": (data.load("galaxy"), {"components": "auto", "max_components": 4}),
    "table": (data.load("iris4"), {"components": 2}),
    "target": (fesmc.Target(lambda x: -(x**2), {"x": stats.norm()}), {}),
    "three parameters": (
        fesmc.Target(lambda a, b, c: -((a - b * c) ** 2), dict.fromkeys("abc", stats.norm())),
        {},
    ),
    "landscape": (fesmc.models.Ring(), {"sampler": "mcmc"}),
}


def threads():
    return [thread for thread in threading.enumerate() if thread.name == "fesmc-watch"]


def text_of(watch):
    watch.hear("next")
    return " ".join(pane.object or "" for pane in watch.body.select(pn.pane.HTML))


class Endless(fesmc.models.DoubleWell):
    """A run that gets no further than its first iteration until it is called off."""

    def annealing_slope(self, walk):
        wait_until(fesmc.kernels.threads.check_cancelled)


@pytest.mark.parametrize("case", CASES)
def test_a_watch_has_the_result_of_fit_and_draws_every_iteration(case):
    values, settings = CASES[case]
    watch = fesmc.watch(values, particles=200, seed=4, **settings)
    result, fitted = watch.result, fesmc.fit(values, particles=200, seed=4, **settings)
    assert isinstance(watch, pn.viewable.Viewable)
    assert watch.done
    np.testing.assert_array_equal(result.sampled.particles, fitted.sampled.particles)
    for name in ("settings", "warnings", "unused_settings", "evidence_text"):
        assert getattr(result, name) == getattr(fitted, name)
    assert result.origin.columns == fitted.origin.columns
    for iteration in range(len(result.trace.ess)):
        watch.bar.hear({"action": "seek", "value": iteration})
        assert f'"position": {iteration},' in watch.bar.state
    assert '"finished": true' in watch.bar.state
    asked = watch.round
    watch.hear("next")
    assert watch.round == asked


@pytest.mark.parametrize("case", CASES)
def test_a_snapshot_displays_itself(case):
    values, settings = CASES[case]
    settings = {name: each for name, each in settings.items() if name != "progress"}
    first, *_, last = fesmc.iterate(values, particles=200, **settings)
    for snapshot in (first, last):
        assert f"Iteration {snapshot.iteration}." in (shown := snapshot._repr_html_())
        assert "data:image/png;base64,iVBOR" in shown


@pytest.mark.parametrize(
    ("values", "settings"),
    [([], {}), ("abc", {}), (FRAME, {"columns": "age"}), ([1, 2, 5], {"particels": 9})],
)
def test_bad_input_is_refused_at_once_as_fit_refuses_it(values, settings):
    with pytest.raises(ValueError) as by_fit:  # noqa: PT011
        fesmc.fit(values, **settings)
    with pytest.raises(ValueError) as by_watch:  # noqa: PT011
        fesmc.watch(values, **settings)
    assert str(by_watch.value) == str(by_fit.value)


def test_a_failure_is_shown_as_text_and_raised_by_the_result():
    class Broken(fesmc.models.DoubleWell):
        def annealing_slope(self, walk):
            raise ZeroDivisionError("<b>mine")

    watch = fesmc.watch(Broken(), particles=100)
    with pytest.raises(ZeroDivisionError, match="mine"):
        _ = watch.result
    watch.bar.hear({"action": "reset"})
    assert "The run stopped: &lt;b&gt;mine" in text_of(watch)


def test_closing_stops_the_thread():
    watch = fesmc.watch(Endless(), particles=100)
    assert threads()
    assert not watch.done
    watch.close()
    wait_until(lambda: not threads())
    with pytest.raises(CancelledError):
        _ = watch.result
    assert "closed before its end" in text_of(watch)


def test_dropping_a_watch_stops_its_thread():
    fesmc.watch(Endless(), particles=100)
    gc.collect()
    wait_until(lambda: not threads(), 20)
