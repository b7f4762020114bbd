"""The barrier and the angle, in links, the sidebar and the views."""

from base64 import b64decode
from itertools import cycle

import numpy as np
import pytest
from app_tour import complaints, exported, tour

from fesmc.app.shell.main_area import MainArea
from fesmc.app.shell.sidebar import Sidebar
from fesmc.app.state import links, sources
from fesmc.app.widgets.inputs import Input
from fesmc.models import Ring, UnequalWells

KEYS = [key for key, source in sources.bundled().items() if source.dials]


def test_a_link_holds_the_dials_in_any_order(arrive):
    visitor = arrive("angle=22.5&particles=100&barrier=5&data=ring")
    assert (visitor.source.target, visitor.notices) == (Ring(5, angle=22.5), ())
    assert visitor.query() == "data=ring&barrier=5&angle=22.5&particles=100"
    assert "Ring(barrier=5, angle=22.5)" in visitor.source.python()
    assert visitor.change(barrier=Ring().barrier, seed=2)
    assert visitor.query() == "data=ring&angle=22.5&particles=100&seed=2"


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("data=ring&barrier=99", "barrier must be from 1 to 30"),
        ("data=ring&angle=nan", "angle must be from"),
        ("data=ring&angle=steep", "must be a number, not 'steep'"),
        ("data=ring&versus.barrier=3", "the same target"),
        ("data=galaxy&versus.angle=90", "only the playground's targets have that"),
        ("data=galaxy&angle=90", "only the playground's targets have that"),
    ],
)
def test_a_bad_dial_is_named_and_the_rest_apply(query, message):
    link, (problem,) = links.read(query)
    assert message in problem
    assert link.query() == query.partition("&")[0]


def test_runs_are_shared_only_at_the_same_dials(arrive):
    first, same, other = (
        arrive(f"data=ring&particles=100&angle={angle}").run.key for angle in (30, "30.0", 35)
    )
    assert first == same != other


def test_the_sliders_follow_the_run_and_are_there_only_for_the_playground(arrive):
    visitor = arrive("particles=100")
    sidebar = Sidebar(visitor, lambda: None)

    def shown():
        return {control.shown.label: control for control in sidebar.shown}

    usual = set(shown())
    visitor.apply_query("data=double_well&barrier=50&particles=100")
    assert set(shown()) == usual - {"Components K"} | {"Barrier", "Angle"}
    assert (shown()["Barrier"].value, shown()["Barrier"].shown.limits[1]) == (50, 50)
    shown()["Angle"].edit(45)
    assert visitor.query() == "data=double_well&barrier=50&angle=45&particles=100"
    shown()["Data"].edit("Ring")
    assert (visitor.source.target, shown()["Angle"].value) == (Ring(), 0)
    shown()["Data"].edit("Galaxy")
    assert set(shown()) == usual


@pytest.mark.parametrize(("key", "view"), [*zip(KEYS, cycle(["run", "compare", "inside"]))])
def test_each_target_is_drawn_with_its_exact_answer(arrive, key, view):
    drawings = tour(arrive(f"data={key}&angle=60&particles=100&move_steps=5"), view)
    clouds = [drawing["layers"] for name, drawing in drawings.items() if name.endswith("cloud0")]
    assert clouds
    assert all({"hexes", "contours", "arrow"} <= set(cloud) for cloud in clouds)
    energies = [drawing for name, drawing in drawings.items() if name.endswith("energy")]
    assert view == "inside" or all(drawing["layers"]["truth"] for drawing in energies)


def test_two_angles_can_be_compared(arrive):
    visitor = arrive("data=unequal_wells&particles=200&versus.angle=90")
    drawings = tour(visitor, "compare")
    assert visitor.cursor.companion.result.model == UnequalWells(angle=90)
    assert visitor.run.result.model == UnequalWells()
    truths = [drawings[f"{side}-energy"]["layers"]["truth"] for side in ("left", "right")]
    assert truths[0] != truths[1]
    for side, direction in (("left", (0, 1)), ("right", (1, 0))):
        arrow = drawings[f"{side}-cloud0"]["layers"]["arrow"]
        tail, tip = np.array([np.frombuffer(b64decode(arrow[c]["bytes"]), "f4") for c in "xy"]).T[
            :2
        ]
        assert (tip - tail) / np.hypot(*(tip - tail)) == pytest.approx(direction, abs=1e-6)


def test_a_comparison_of_angles_can_be_saved(arrive):
    made = exported(arrive("data=unequal_wells&barrier=3&particles=100&versus.angle=90"))
    assert b"with barrier = 3, particles = 100" in made["comparison.html"]


def test_the_angle_is_a_difference_only_in_the_playground(arrive):
    visitor = arrive("data=ring&angle=120&particles=100&view=compare")
    area = MainArea(visitor, lambda: None)
    area.tick(may_advance=False)
    menu = area.layout.select(Input)[0]
    menu.edit("Angle")
    assert visitor.versus == {"angle": 30}
    assert visitor.change(source=sources.bundled()["galaxy"])
    area.tick(may_advance=False)
    assert (visitor.versus, menu.value, complaints(area)) == ({}, "bias", "")
    assert "Angle" not in menu.shown.choices
