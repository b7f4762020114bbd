"""Drawings in links, the strip of bin counts, and the swap, without a browser."""

import json

import numpy as np
import panel as pn
import pytest
from app_tour import boards, complaints
from waiting import wait_until

import fesmc
from fesmc import data
from fesmc.app.shell.main_area import MainArea
from fesmc.app.state import drawing, links
from fesmc.app.views import opening
from fesmc.app.views.answer.trips import record
from fesmc.mixture.reporting import swaps

POINTS = "1" + "".join(a + b for a in "BCKL" for b in "AFKPU")


def settled(visitor):
    area = MainArea(visitor, lambda: None)

    def quiet():
        changed = area.tick(may_advance=False)
        return not (changed or area._shown["views"].busy or visitor.cursor.waiting)

    wait_until(quiet)
    assert complaints(area) == ""
    return area


def test_a_drawing_is_read_as_it_was_written():
    assert drawing.decode("2PoH0AAAB").tolist() == [[100, 50], [0, 0.1]]
    link, problems = links.read(query := f"particles=100&points={POINTS}")
    assert (link.query(), problems, link.source.dataset.observations) == (query, [], 20)
    exec(link.source.python(), made := {})
    assert made["target"] == link.source.target.tolist()


@pytest.mark.parametrize(
    "text", ["", "3AAAAAA", POINTS[:-1], POINTS + "!A", POINTS + "zz", "1AABB"]
)
def test_a_damaged_drawing_is_named_and_left_out(text):
    link, problems = links.read(f"points={text}&seed=3")
    assert (link.query(), len(problems)) == ("seed=3", 1)


def test_a_chosen_k_outlasts_the_next_stroke_and_the_drawing_other_data(arrive):
    visitor = arrive("particles=100")
    assert visitor.use_drawing(POINTS)
    assert visitor.settings.varying
    visitor.change(components=3)
    visitor.use_drawing(POINTS + "GA")
    assert visitor.settings.components == 3
    assert arrive(visitor.query()).settings == visitor.settings
    visitor.apply_query("particles=100")
    assert visitor.drawn.points == POINTS + "GA"


def test_the_strip_judges_each_count_and_a_click_opens_it(arrive):
    visitor = arrive("particles=4000&strip=on&at=end")
    area = settled(visitor)
    shown = boards(area)
    verdicts = [shown[f"strip{count}"]["caption"] for count in (2, 20, 1000)]
    assert verdicts == ["too few to flatten", "sound", "too many"]
    assert shown["energy"]["caption"] == "50 bins"
    area._shown["views"]._strip._board.hear({"card": "strip20", "x": 0})
    assert (visitor.settings.bins, visitor.settings.smoothing) == (20, 0)


def test_the_swap_shown_is_a_stretch_of_one_recorded_walk():
    result = fesmc.fit(data.load("hidalgo"), particles=2000)
    trips, walks = record(result), swaps.walk(swaps.last_stop(result), True, seed=1)
    biased, plain = trips.paths
    (start,), (walker,) = np.nonzero((walks.states == biased.particles[0]).all(axis=2))
    assert np.array_equal(walks.states[start:, walker][: len(biased.particles)], biased.particles)
    at_home = biased.modes[np.searchsorted(trips.usual.ravel(), biased.beta) % 2 == 1]
    assert len(set(at_home)) > 1
    assert len(set(plain.modes)) == 1
    assert trips.counts[0] == len(walks.swaps) > 5 * trips.counts[1]


@pytest.mark.parametrize("name", ["galaxy", "iris"])
def test_the_swap_is_drawn_for_one_column_and_for_two(arrive, name, monkeypatch):
    monkeypatch.setattr(swaps, "_RECORDS", 20)
    visitor = arrive(f"data={name}&components=2&particles=300&view=answer&swap=on")
    shown = boards(settled(visitor))
    assert {"swap-beta", "biased-beta", "plain-means", "plain-mixture"} <= set(shown)
    assert shown["biased-mixture"]["layers"]["components"]


def test_answer_compares_samples_and_checks_the_prior(arrive):
    area = settled(arrive("data=iris&components=2&particles=200&view=answer&by=1&hold=on"))
    said = "".join(pane.object or "" for pane in area.layout.select(pn.pane.HTML))
    assert "versicolor − setosa" in said
    assert "under 6 other priors" in said
    stated = "data=acidity&components=2&prior=means=1.5,1.8&transform=log&particles=200"
    shown = boards(settled(arrive(f"{stated}&view=answer&drawn=on")))
    assert {"prior", "original"} <= set(shown)
    assert "labels" not in shown


def test_the_opening_recording_has_the_plots_that_run_draws(arrive):
    def outline(drawings):
        return {name: sorted(each["layers"]) for name, each in drawings.items()}

    live = boards(settled(arrive("particles=200&at=3")))
    assert outline(json.loads(opening.frames()[3])) == outline(live)
