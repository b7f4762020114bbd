"""The pad, the list of data and the link always hold the same drawing."""

from urllib.parse import parse_qs

import numpy as np
from browser.test_play import press_pad, seeded

from fesmc.app.state import drawing

PAD = "view=yours&particles=300&components=2"


def wait_for_points(dashboard, count):
    dashboard.page.locator(".count").get_by_text(f"{count} points", exact=True).wait_for()


def linked_points(dashboard, after=""):
    """Wait for a drawing in the link, other than the one in the query `after`."""
    points = "new URLSearchParams(location.search).get('points')"
    dashboard.page.wait_for_function(
        f"old => new URLSearchParams(old).get('points') != {points}", arg=after
    )
    return drawing.decode(parse_qs(dashboard.query)["points"][0])


def test_choosing_the_drawing_again_puts_it_on_the_pad(visit):
    dashboard = visit("particles=300&points=1BABFBKBPBUKAKFKKKPKU")
    dashboard.choose("Data", "Galaxy")
    dashboard.wait_for_link("data=galaxy")
    dashboard.tab("Your data")
    dashboard.press("Draw")
    dashboard.page.get_by_role("application").wait_for()
    dashboard.choose("Data", "Your drawing")
    wait_for_points(dashboard, 10)
    dashboard.wait_for_link("points=")
    dashboard.press("Point")
    before = dashboard.query
    press_pad(dashboard, 0.4, 0.5)
    assert len(linked_points(dashboard, before)) == 11


def test_clear_takes_the_drawing_out_of_the_link_and_undo_brings_it_back(visit):
    dashboard = visit(f"data=galaxy&{PAD}")
    dashboard.press("Draw")
    press_pad(seeded(dashboard), 0.3, 0.5)
    points = linked_points(dashboard)
    dashboard.press("Clear")
    dashboard.wait_for_link("data=galaxy")
    assert "points" not in dashboard.query
    assert "Your drawing" not in dashboard.field("Data").inner_text()
    wait_for_points(visit(dashboard.query), 0)
    dashboard.press("Undo")
    assert np.array_equal(linked_points(dashboard), points)
    dashboard.press("File")
    dashboard.page.wait_for_function("!location.search.includes('way=')")


def test_move_takes_a_whole_cluster_and_no_other_and_stops_at_the_edge(visit):
    rng, digits = np.random.default_rng(0), drawing._DIGITS
    strays = [[20, 35], [9, 22]]
    left = np.vstack([rng.normal([20, 25], 2, (28, 2)), strays]).round(1)
    right = rng.normal([48, 25], 3, (30, 2)).round(1)
    tenths = (10 * np.vstack([left, right])).round().astype(int).flat
    dashboard = visit(f"{PAD}&points=2{''.join(digits[n // 64] + digits[n % 64] for n in tenths)}")
    dashboard.press("Move")
    box, mouse = dashboard.page.get_by_role("application").bounding_box(), dashboard.page.mouse
    before = dashboard.query
    mouse.move(box["x"] + 0.2 * box["width"], box["y"] + 0.5 * box["height"])
    mouse.down()
    mouse.move(box["x"] + 0.2 * box["width"], box["y"] + 2, steps=5)
    mouse.up()
    shifts = linked_points(dashboard, before) - np.vstack([left, right])
    np.testing.assert_allclose(shifts, [[0, 15]] * 30 + [[0, 0]] * 30, atol=0.11)
