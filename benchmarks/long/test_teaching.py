"""The long checks that go with tests/browser/test_teaching.py."""

import numpy as np
import pytest
from browser.test_teaching import GALAXY, fit


def test_a_second_visitor_with_the_link_ends_with_the_same_numbers(visit):
    first = visit(f"{GALAXY}&speed=top&bins=lots&colour=red")
    first.wait_for_text("The link's “bins” was ignored")
    first.wait_for_text("The link's “colour” was ignored")
    first.type("Seed", 77)
    first.wait_for_link("seed=77")
    first.choose("Bias", "ABF")
    first.wait_for_link("bias=abf")
    first.wait_until_finished()

    second = visit(f"{first.query}&hide=settings,tabs,header")
    second.wait_until_finished()
    expected = fit(seed=77, bias="abf").evidence_text
    assert second.figure("Log evidence") == first.figure("Log evidence") == expected
    assert second.plot("cloud1") == first.plot("cloud1")
    assert 0 < second.card("cloud0").bounding_box()["x"] < 30
    assert (
        second.page.locator("input[type=text], [role=tab], .header").filter(visible=True).count()
        == 0
    )


def test_the_double_well_has_its_true_curve_and_many_components_their_ranks(visit):
    dashboard = visit("data=double_well&particles=5000&speed=top")
    dashboard.wait_until_finished()
    plot = dashboard.plot("energy")
    assert plot["truth"]["y"][25] == pytest.approx(8, abs=0.1)  # the height of the barrier
    now, truth = (np.array(plot[name]["y"], float) for name in ("now", "truth"))
    reached = np.isfinite(now)  # a bin far up an outer wall may stay empty, and is left a gap
    assert reached[4:-4].all()
    assert now[reached] == pytest.approx(truth[reached], abs=1)

    dashboard.open(f"{GALAXY}&components=5&at=2").wait_at(2)
    shares = np.array(dashboard.plot("labelling")["shares"]["text"], float).reshape(5, 5)
    assert shares.sum(axis=1) == pytest.approx([100] * 5, abs=2.5)


def test_rewinding_by_timeline_marks_and_keys_and_a_hidden_view_rests(visit):
    dashboard, trace = visit(f"{GALAXY}&speed=top"), fit().trace
    last = dashboard.wait_until_finished()["position"]
    moves = np.flatnonzero(trace.resampled)

    dashboard.page.get_by_label("Timeline").fill("3")
    dashboard.wait_at(3)
    assert dashboard.figure("Log evidence") == f"{trace.log_evidence[3]:.1f}"
    assert len(dashboard.plot("trace")["ess"]["x"]) == 4

    dashboard.page.get_by_title(f"Resample and move at iteration {moves[-1]}").click()
    assert "resampled" in dashboard.wait_at(moves[-1])["sentence"]
    where = "({card}, x) => card.view.frame.x_scale.compute(x)"
    x = dashboard.card("trace").evaluate(where, int(moves[1]))
    dashboard.card("trace").locator(".plot").click(position={"x": x + 1, "y": 50})
    dashboard.wait_at(moves[1])

    for key, position in (("ArrowRight", moves[1] + 1), ("ArrowLeft", moves[1])):
        dashboard.page.keyboard.press(key)
        dashboard.wait_at(position)
    dashboard.field("Seed").press("ArrowRight")  # in a text box, keys are for typing
    hidden = dashboard.card("cloud0").element_handle()
    drawn = hidden.evaluate("({card}) => JSON.stringify(card.drawing)")

    dashboard.tab("Compare")
    dashboard.plot("left-cloud0")
    assert dashboard.figure("Iteration") == str(moves[1])
    dashboard.page.keyboard.press("Space")
    assert dashboard.wait_until_finished()["position"] >= last
    assert hidden.evaluate("({card}) => JSON.stringify(card.drawing)") == drawn
