"""The Sweeps view."""

import pytest
from waiting import wait_until

SMALL = "view=sweeps&data=galaxy&particles=300&move_steps=3"


def run_script(dashboard):
    names = {}
    exec(dashboard.page.locator("pre").filter(visible=True).inner_text(), names)
    return names["sweep"]


def test_each_kind_matches_its_script_and_its_link(visit):
    dashboard = visit(SMALL)
    dashboard.type("Number of seeds", "many")
    dashboard.wait_for_text("Give a whole number from 1 to 100.")
    dashboard.type("Number of seeds", 3)
    dashboard.wait_for_text("3 runs of 300 particles")
    dashboard.press("Start sweep")
    dashboard.wait_for_text("All 3 runs finished.")
    sweep = run_script(dashboard)
    assert dashboard.plot("sweep-evidence")["runs"]["y"] == [r.log_evidence for r in sweep.runs]
    assert len(dashboard.plot("sweep-energy")["runs"]["ys"]) == 3

    dashboard.press("Components")
    dashboard.type("Values of K", "2, auto")
    dashboard.wait_for_text("Each must be a whole number from 1 to 30.")
    dashboard.type("Values of K", "3, 1 2")
    dashboard.wait_for_text("15 runs of 300 particles")
    dashboard.type("Seeds for each", 2)
    dashboard.wait_for_text("6 runs of 300 particles")
    dashboard.press("Start sweep")
    dashboard.wait_for_text("All 6 runs finished.")
    rows = run_script(dashboard).summary()
    bars = dashboard.plot("sweep-probability")["bars"]
    assert bars["top"] == pytest.approx([row["probability"] for row in rows])
    reach = [max(y) - min(y) for y in dashboard.plot("sweep-evidence")["errors"]["ys"]]
    assert reach == pytest.approx([4 * row["log_evidence_se"] for row in rows])

    dashboard.wait_for_link("sweep=components&values=1,2,3")
    second = visit(dashboard.query)
    second.wait_for_text("All 6 runs finished.")
    assert second.plot("sweep-probability")["bars"] == bars


def test_results_appear_as_they_finish_and_stay_after_cancel(visit):
    dashboard = visit("view=sweeps&particles=2000&sweep=bins&values=5,x&repeats=100")
    dashboard.wait_for_text("The link's “values” was ignored")
    assert dashboard.plot("sweep-efficiency")["runs"]["y"]
    dashboard.wait_for_text("of 600 runs finished.")
    dashboard.press("Cancel")
    dashboard.wait_for_text("Stopped after")
    finished = int(dashboard.page.locator("progress").get_attribute("value"))
    assert 0 < finished < 600
    wait_until(lambda: len(dashboard.plot("sweep-asymmetry")["runs"]["y"]) == finished)

    dashboard.field("Seeds for each").fill("1")  # the click that follows is what commits it
    dashboard.page.get_by_role("button", name="Start sweep").dblclick()
    dashboard.wait_for_text("All 6 runs finished.")
    dashboard.choose("Data", "Double well")
    dashboard.press("Components")
    dashboard.press("Start sweep")
    dashboard.wait_for_text("The double well has no components.")
