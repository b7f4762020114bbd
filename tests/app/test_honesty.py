"""The page says what a repair did, keeps it out of Compare, and stays readable with an outlier."""

import numpy as np
import pytest
from app_tour import complaints, exported, tour
from reference import hard

import fesmc
from fesmc import data
from fesmc.app.charts.fit import draw_fit
from fesmc.app.frames import Framer
from fesmc.app.shell.main_area import MainArea
from fesmc.app.state import sources
from fesmc.app.views.answer import content

OUTLIER = data.Dataset("outlier", hard("wild_outlier"), ["y"])


def scores(arrive, query):
    visitor = arrive(f"particles=500&{query}")
    assert visitor.use_data(OUTLIER)
    drawings = tour(visitor, "compare")
    shown = (dict(drawings[f"{side}-score"])["Log evidence"] for side in ("left", "right"))
    return [float(text.replace("−", "-").split()[0].strip(",")) for text in shown]


def test_compare_leaves_the_repair_out_unless_that_is_what_differs(arrive):
    assert max(scores(arrive, "")) < -550
    without, repaired = scores(arrive, "versus.repair=off")
    assert (without < -550, repaired) == (True, pytest.approx(-480.95, abs=0.3))


@pytest.mark.parametrize("view", ["run", "inside"])
@pytest.mark.parametrize("query", ["", "transform=log"])
def test_a_repaired_run_is_drawn_to_its_end(arrive, view, query):
    visitor = arrive(f"particles=300&{query}")
    assert visitor.use_data(OUTLIER)
    assert all(drawing["layers"] for drawing in tour(visitor, view).values())
    assert complaints(MainArea(visitor, lambda: None)) == ""


def test_plots_show_the_bulk_and_mark_what_lies_beyond():
    framer = Framer()
    # With a bias, one run in a hundred finds the mode by itself, and is not copied to all labels.
    snapshots = fesmc.iterate(OUTLIER, particles=1000, bias="none")
    *_, (snapshot, frame) = ((s, framer(s)) for s in snapshots)
    result = snapshot.result
    answer = content.summarise(result, sources.own(OUTLIER))
    for drawing in (draw_fit(result.model, frame, None), answer.pictures["predictive0"][1]):
        assert 0 < drawing.x[0] < 10 < 16 < drawing.x[1] < 25
        assert "1 off the axis, at 1000000 →" in drawing.caption
    assert frame.picture.hexes.x[1] < 25
    np.testing.assert_allclose(frame.picture.hexes.beyond, 1 / 3, atol=0.06)
    assert np.isnan(frame.picture.asymmetry)
    assert result.plot("fit").axes[0].get_xlim()[1] < 25


@pytest.mark.parametrize(
    ("values", "note"),
    [
        (np.random.default_rng(0).normal(size=(30, 2)).repeat(2, axis=0), "are exact copies"),
        (10 * 2.0 ** np.random.default_rng(0).binomial(6, 0.5, 80), "stands for a class"),
    ],
)
def test_what_a_run_assumed_reaches_the_answer_and_the_methods(arrive, values, note):
    visitor = arrive("particles=300&components=auto&max_components=3")
    assert visitor.use_data(data.Dataset("mine", values, ["x", "y"][: values.ndim]))
    files = exported(visitor)
    (said,) = content.summarise(visitor.result, visitor.source).assumed
    assert note in said
    assert note in files["methods.txt"].decode()


def test_a_model_that_does_not_fit_gets_a_sentence():
    source = sources.bundled()["faithful.1"]
    poor, good = (fesmc.fit(source.target, components=k, particles=500) for k in (1, 4))
    assert "fall outside what this mixture predicts" in content.summarise(poor, source).misfit
    assert content.summarise(good, source).misfit == ""


def test_the_time_left_comes_from_the_pace_so_far():
    snapshots = list(fesmc.iterate(data.load("hidalgo"), particles=500))
    assert np.isnan(snapshots[0].seconds_left)
    assert snapshots[-1].seconds_left == 0
    for snapshot in snapshots[8:-2]:  # iterations cost about the same
        share = snapshot.seconds / (snapshot.seconds + snapshot.seconds_left)
        assert share == pytest.approx(snapshot.iteration / len(snapshots), abs=0.15)
