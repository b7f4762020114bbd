"""The lessons, followed as a student would."""

import pytest
from browser.driver import serve

from fesmc.app.lessons import shelf


def follow(dashboard, words):
    dashboard.page.get_by_role("link", name=words).click()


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


def test_a_first_visit_is_told_what_it_is_watching_until_it_says_enough(visit):
    dashboard = visit("particles=1000&at=0")
    line = dashboard.page.get_by_role("note")
    assert "1,000 weighted guesses, or particles, fit a mixture" in line.inner_text()
    dashboard.press("Lessons")
    line.wait_for(state="hidden")
    dashboard.press("Close the lessons")
    dashboard.press("Dismiss")
    assert line.is_hidden()
    dashboard.open("particles=1000&at=0").wait_at(0)
    assert line.is_hidden()


def test_a_teachers_lesson_opens_from_its_name_and_a_broken_one_is_explained(visit, tmp_path):
    (tmp_path / "broken.md").write_text("No header.")
    (tmp_path / "geysers.md").write_text(
        "---\ntitle: Geysers\nsummary: Two kinds.\nexample: data=faithful.1&particles=300\n---\n"
        "See [Orderings](#).\n## Try it\nTry [two](&components=2).\n## Answer\nIt is enough.\n"
    )
    with serve(FESMC_LESSONS=str(tmp_path)) as server:
        dashboard = visit("lesson=geysers", url=server.url)
        page = dashboard.page
        dashboard.wait_for_link("data=faithful.1&particles=300&lesson=geysers")
        follow(dashboard, "Orderings")
        assert "inset" in dashboard.card("labelling").evaluate("card => card.style.boxShadow")

        assert page.get_by_text("It is enough.").is_hidden()
        page.get_by_text("Show the answer").click()
        follow(dashboard, "two")
        dashboard.wait_for_link("components=2")
        assert page.get_by_text("It is enough.").is_visible()

        dashboard.open("lesson=broken&particles=300")
        dashboard.wait_for_text("There is no lesson “broken”")
        dashboard.wait_for_text("The lesson broken.md was left out: it must begin with a header")
        page.goto("about:blank")
        assert "Traceback" not in server.new_output()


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
