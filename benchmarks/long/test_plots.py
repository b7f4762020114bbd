"""The long checks that go with tests/browser/test_plots.py."""

import pytest
from browser.test_plots import WELL, width


def test_a_plot_fills_the_screen_and_keeps_its_zoom_while_the_run_goes_on(visit):
    dashboard = visit(f"{WELL}&at=2")
    dashboard.wait_at(2)
    small, page = dashboard.plot("cloud0"), dashboard.page
    dashboard.press("Enlarge and zoom “The particles”")
    assert dashboard.plot("enlarged") == small
    assert dashboard.card("enlarged").bounding_box() == {"x": 0, "y": 0} | page.viewport_size

    dashboard.press("Zoom in")
    assert width(dashboard.plot("enlarged")["x"]) == pytest.approx(width(small["x"]) / 1.5)
    page.mouse.move(700, 400)
    page.mouse.wheel(0, -300)
    page.wait_for_function(
        "([{card}, most]) => card.plot.x_range.span < most",
        arg=[dashboard.card("enlarged").element_handle(), width(small["x"]) / 1.6],
    )
    zoomed = dashboard.plot("enlarged")
    page.mouse.down()
    page.mouse.move(500, 400, steps=4)
    page.mouse.up()
    panned = dashboard.plot("enlarged")
    assert panned["x"][0] > zoomed["x"][0]

    dashboard.press("Step")
    dashboard.wait_at(3)
    later = dashboard.plot("enlarged")
    assert (later["x"], later["hexes"] != panned["hexes"]) == (panned["x"], True)
    dashboard.press("Show the whole plot")
    whole = dashboard.plot("enlarged")
    page.keyboard.press("Escape")
    dashboard.card("enlarged").wait_for(state="detached")
    assert dashboard.plot("cloud0") == whole
