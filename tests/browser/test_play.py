"""Drawing data, bins by hand, and the swap."""

import re


def press_pad(dashboard, x, y, touch=False):
    """At these shares of its width and height."""
    pad = dashboard.page.get_by_role("application")
    box = pad.bounding_box()
    place = {"x": x * box["width"], "y": y * box["height"]}
    (pad.tap if touch else pad.click)(position=place)


def seeded(dashboard):
    """The spray is random."""
    dashboard.page.evaluate(
        "() => { let s = 1; Math.random = () => (s = s * 48271 % 2147483647) / 2147483647 }"
    )
    dashboard.page.get_by_role("application").wait_for()
    return dashboard


def answer(dashboard):
    dashboard.page.locator("canvas[data-finished=true]").wait_for()
    return dashboard.page.get_by_text("The data most probably hold").inner_text()


def test_clusters_are_drawn_counted_undone_and_carried_by_the_link(visit):
    student = seeded(visit("view=yours&way=draw&particles=1000"))
    press_pad(student, 0.2, 0.3)
    press_pad(student, 0.8, 0.4)
    assert "hold 2 distinct groups" in (two := answer(student))
    link = student.query
    press_pad(student, 0.5, 0.75)
    assert "hold 3 distinct groups" in answer(student)
    student.press("Undo")
    assert (answer(student), student.query) == (two, link)

    finger = seeded(visit(link, has_touch=True, viewport={"width": 390, "height": 800}))
    assert answer(finger) == two
    finger.press("One column")
    assert "hold 2 distinct groups" in answer(finger)
    press_pad(finger, 0.5, 0.5, touch=True)
    assert "hold 3 distinct groups" in answer(finger)
    finger.press("Erase")
    press_pad(finger, 0.2, 0.5, touch=True)
    assert int(re.match(r"\d+", finger.page.locator(".count").inner_text())[0]) < 75
