"""The lessons, followed as a student would."""

from browser.driver import serve


def follow(dashboard, words):
    dashboard.page.get_by_role("link", name=words).click()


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
