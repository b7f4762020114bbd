"""The views that play a run, driven without a browser through unusual runs."""

import math
import re

import numpy as np
import pytest
from app_tour import complaints, tour
from waiting import wait_until

from fesmc import Settings, data
from fesmc.app.lessons.figures import Shown
from fesmc.app.shell.main_area import MainArea
from fesmc.app.shell.sidebar import forecast
from fesmc.app.state import sources
from fesmc.app.views.inside.algorithm import narrate
from fesmc.app.views.run import RunView

SMALL = "particles=200&move_steps=2"


@pytest.mark.parametrize("view", ["run", "compare", "inside"])
@pytest.mark.parametrize(
    "query",
    [
        "data=galaxy&components=1&bins=2&debias=progressive&versus.components=5",
        "data=galaxy&components=10&bias=none&preset=paper&versus.preset=tuned",
        "data=iris&components=4&bias=abf&labels=permuted&temperatures=3&versus.grid=linear",
        "data=galaxy&beta_range=1000,2000&ess_threshold=0",
        "data=double_well&preset=paper&bins=1000",
        "data=deaths&family=poisson&components=2&temperatures=4&versus.family=student",
        "data=deaths&family=poisson&components=auto&max_components=3&temperatures=3",
    ],
)
def test_every_card_is_drawn(arrive, view, query):
    drawings = tour(arrive(f"{SMALL}&{query}"), view)
    assert len(drawings) >= 4
    for name, drawing in drawings.items():
        if "score" not in name:
            assert drawing["layers"]
            assert np.ptp(drawing["x"]) > 0 < np.ptp(drawing["y"])


@pytest.mark.parametrize("columns", [1, 2])
def test_the_truth_is_drawn_over_simulated_data(arrive, columns):
    means = np.array([[0.0, 1e9], [5.0, 1e9 + 5]])[:, -columns:].squeeze()
    visitor = arrive(SMALL)
    simulated = data.simulate(60, [0.5, 0.5], means, np.ones_like(means))
    assert visitor.use_data(simulated, components=2)
    drawings = tour(visitor, "run")
    assert all("truth" in drawings[name]["layers"] for name in ("cloud0", "fit", "marginal1"))


def test_a_run_that_is_long_to_watch_is_announced():
    hidalgo, many = sources.bundled()["hidalgo"], sources.own(data.simulate(5000, [1], [0], [1]))
    assert forecast(Settings(), hidalgo) == []
    assert "top speed" in forecast(Settings(preset="paper"), many)[-1]


def test_a_view_that_fails_says_so_and_recovers(arrive, monkeypatch):
    visitor = arrive()
    area = MainArea(visitor, lambda: None)
    with monkeypatch.context() as patch:
        patch.setattr(RunView, "update", lambda view: 1 / 0)
        area.tick(may_advance=False)
        assert "The view stopped: division by zero" in complaints(area)
    visitor.change(seed=2)
    area.tick(may_advance=False)
    assert complaints(area) == ""


def test_a_run_that_gets_further_during_a_redraw_is_drawn_again(arrive, monkeypatch):
    visitor = arrive("data=double_well&particles=100&seed=77")
    area = MainArea(visitor, lambda: None)

    def slow(view):
        visitor.run.want(math.inf)
        wait_until(lambda: visitor.run.done)

    monkeypatch.setattr(RunView, "update", slow)
    assert not visitor.run.done
    monkeypatch.setattr("fesmc.app.state.cursor.LOOKAHEAD", 0)
    monkeypatch.setattr(visitor, "refresh", lambda: None)  # so that the result is no news
    assert [area.tick(may_advance=False) for _ in range(3)] == [True, True, False]


def test_a_refused_side_of_a_comparison_leaves_the_other_running(arrive):
    visitor = arrive(f"{SMALL}&view=compare&versus.resolution=9&speed=top")
    area = MainArea(visitor, lambda: None)
    wait_until(lambda: area.tick(may_advance=True) and visitor.cursor.at_end)
    assert "The left run was refused" in complaints(area)
    assert visitor.result is not None


@pytest.mark.parametrize(
    "query", ["data=galaxy", "data=galaxy&components=auto&ess_threshold=0.795"]
)
def test_inside_quotes_an_ess_under_the_threshold_before_it_says_so(query):
    shown = Shown(f"{query}&particles=300&view=inside")
    history, pairs = shown.own.history, []
    for frame in map(history.frame, range(len(history))):
        about = shown.settings, "β", shown.own.result.model
        said = " ".join(narrate(frame, i, *about) for i in range(len(frame.stages)))
        pairs += re.findall(r"(\d+)%\. The ESS was under ([\d.]+)%", said)
    assert pairs
    assert all(float(ess) < float(threshold) for ess, threshold in pairs)
