"""One control chooses the reaction coordinate, and every view follows it."""

import numpy as np


def test_the_views_follow_the_coordinate(visit):
    dashboard = visit("particles=1000&speed=top&repair=off")
    dashboard.wait_until_finished()
    dashboard.page.get_by_text("More settings").click()
    dashboard.choose("Reaction coordinate", "Mean μ₁")
    dashboard.wait_for_link("coordinate=mean")
    dashboard.wait_for_text("Free energy of μ₁")
    dashboard.wait_for_text("Histogram of μ₁")
    assert dashboard.field("Grid").is_disabled()

    dashboard.tab("Answer")
    dashboard.wait_for_text("Where means cross")
    assert 0.07 < np.median(dashboard.plot("crossing")["particles"]["x"]) < 0.12  # millimetres
    dashboard.page.get_by_text("See two labels swap").click()
    dashboard.wait_for_text("A swap is a return to the usual μ₁")


def test_compare_sets_two_side_by_side_and_sweeps_ranks_all(visit):
    dashboard = visit("particles=500&speed=top&view=compare&versus.coordinate=energy")
    dashboard.wait_until_finished()
    dashboard.wait_for_text("Free energy of E")
    assert dashboard.plot("left-energy")["x"][0] < 0 < dashboard.plot("right-energy")["x"][0]

    dashboard.tab("Sweeps")
    dashboard.page.get_by_text("Coordinates", exact=True).click()
    dashboard.type("Seeds for each", 2)
    dashboard.press("Start sweep")
    dashboard.wait_for_text("All 8 runs finished")
    dashboard.wait_for_text("The coordinate with the least asymmetry comes first")
