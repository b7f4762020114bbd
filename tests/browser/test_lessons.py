"""The lessons, followed as a student would."""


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
