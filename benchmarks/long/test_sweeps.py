"""The long checks that go with tests/browser/test_sweeps.py."""

from waiting import wait_until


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
