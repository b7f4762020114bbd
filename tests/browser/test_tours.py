"""Visits to the page that wait for whole lessons, sweeps or repairs."""

import pytest
from browser.test_exchange import fit, upload
from browser.test_lessons import follow
from reference import HARD

from fesmc.app.lessons import shelf


def test_a_student_goes_from_the_list_through_two_lessons_and_back(visit):
    """tests/lessons/test_links.py follows all the other links."""
    dashboard = visit("particles=1000")
    page = dashboard.page
    dashboard.press("Lessons")
    for lesson in list(shelf().lessons.values())[:2]:
        follow(dashboard, lesson.title)
        dashboard.wait_for_link(f"lesson={lesson.name}")
        for part in lesson.example.split("&"):
            dashboard.wait_for_link(part)
        page.get_by_role("heading", name=lesson.title).wait_for()
        for title in {*page.locator(".pointer:visible").all_inner_texts()}:
            page.locator(f"figure h3:text-is('{title}')").filter(visible=True).first.wait_for()
    follow(dashboard, "‹ All lessons")
    dashboard.wait_for_link("lesson=contents")
    dashboard.press("Close the lessons")
    page.get_by_role("article").wait_for(state="hidden")


def test_a_lessons_figures_are_those_of_the_runs_beside_it(visit):
    dashboard = visit("lesson=two-wells&at=end")
    sentence = dashboard.wait_until_finished()["sentence"]
    dashboard.page.get_by_text("Show the answer").click()
    dashboard.page.locator("[data-quoted]", has_text="…").first.wait_for(state="detached")
    gap, plain, _, cost = dashboard.page.locator("[data-quoted]").all_inner_texts()
    scores = dashboard.page.locator("[data-score='Log evidence'] dd").all_inner_texts()
    left, right = (float(text.replace("−", "-").split()[0]) for text in scores)
    assert float(gap) == pytest.approx(right - left, abs=0.015)  # each is rounded
    assert f"at {float(cost):g} times the cost" in sentence
    assert f"the other {float(plain):.1f}" in sentence


def test_a_file_with_an_outlier_is_repaired_and_the_page_says_so(visit):
    # With a bias, one run in a hundred needs no repair.
    dashboard = visit("speed=top&particles=1000&bias=none&view=yours")
    upload(dashboard, HARD / "wild_outlier.csv")
    dashboard.page.get_by_text("Let the data decide how many components").click()
    dashboard.wait_for_text("K = 3 with")
    fit(dashboard)
    dashboard.wait_for_text("The value 1000000 is far from the rest")
    dashboard.wait_for_text("was repaired from a separate search")
    assert float(dashboard.figure("Log evidence").split()[0]) == pytest.approx(-480.95, abs=0.3)
    assert dashboard.plot("fit")["x"][1] < 25
    dashboard.tab("Compare")
    dashboard.wait_for_text("It is left out here")


def test_restarting_a_lessons_example_restarts_a_cancelled_sweep(visit):
    dashboard = visit("lesson=bins&repeats=100")
    restart = dashboard.page.get_by_role("link", name="Restart the example")
    dashboard.press("Cancel")
    dashboard.wait_for_text("Stopped after")

    # The lesson's own sweep is too short to cancel, and the server may have its result already.
    restart.evaluate("a => a.dataset.query = a.dataset.query.replace('repeats=4', 'repeats=100')")
    restart.click()
    dashboard.wait_for_text("of 300 runs finished")

    restart.evaluate("a => a.dataset.query = a.search.slice(1)")
    restart.click()
    dashboard.wait_for_text("All 12 runs finished")
    dashboard.wait_for_link("repeats=4")
