"""Following single particles, enlarging and zooming a plot, and hexagons in the dark."""

import io

import numpy as np
import pytest
from PIL import Image

import fesmc
from fesmc.app.frames.lineage import FOLLOWED
from fesmc.models import DoubleWell

WELL = "data=double_well&particles=1000"


def width(limits):
    return limits[1] - limits[0]


def test_the_overlay_shows_weights_copies_deaths_and_moves(visit):
    run = fesmc.iterate(DoubleWell(), particles=1000)
    shown = next(each for each in run if each.resampled and each.iteration)
    dashboard = visit(f"{WELL}&at={shown.iteration}")
    dashboard.wait_at(shown.iteration)
    assert "now" not in dashboard.plot("cloud0")
    assert (
        dashboard.card("cloud0")
        .locator(".tools")
        .evaluate("tools => getComputedStyle(tools).opacity == 0")
    )
    dashboard.press("Follow particles")
    dashboard.wait_for_link("follow=on")
    assert dashboard.plot("tree")["living"]["x"] == [shown.iteration] * FOLLOWED

    *_, before, resampled, moved = shown.stages
    copies = np.bincount(resampled.ancestors, minlength=FOLLOWED)[:FOLLOWED]
    x, weights = before.cloud.particles[:FOLLOWED, 0], before.cloud.weights[:FOLLOWED]
    drawn = dashboard.plot("cloud0")
    for layer, chosen in (("died", copies == 0), ("kept", copies == 1), ("copied", copies > 1)):
        assert chosen.any()
        assert drawn[layer]["x"] == pytest.approx(x[chosen])
    areas = np.square(drawn["copied"]["size"]) / weights[copies > 1]
    assert areas == pytest.approx(areas[0], rel=1e-4)
    assert drawn["paths"]["x0"] == pytest.approx(np.repeat(x, copies))
    assert drawn["paths"]["x1"] == pytest.approx(moved.cloud.particles[: copies.sum(), 0])

    dashboard.press("Stop following")
    dashboard.card("tree").wait_for(state="detached")


def test_a_tight_cloud_can_be_seen_on_axes_that_are_far_too_wide(visit):
    dashboard = visit(f"{WELL}&at=8")
    dashboard.wait_at(8)
    dashboard.plot("cloud0")
    widen = """({card}) => {
      const {layers: {hexes}, ...rest} = card.drawing
      card.draw({...rest, layers: {hexes}, x: [-1e4, 1e4], y: [-1e4, 1e4]})
      return card.view.ready
    }"""
    dashboard.card("cloud0").evaluate(widen)
    picture = Image.open(io.BytesIO(dashboard.card("cloud0").locator(".plot").screenshot()))
    red, _, blue = np.asarray(picture.convert("RGB"), int).transpose(2, 0, 1)
    assert 12 <= (blue - red > 100).sum() <= 60


def test_the_faintest_hexagon_stands_out_in_the_dark(visit):
    dashboard = visit(f"{WELL}&at=8", color_scheme="dark")
    dashboard.wait_at(8)
    dashboard.plot("cloud0")
    centres = """({card: {view, plot}}) => {
      const hexes = view.views.get_one(plot.renderers.find(({name}) => name == "hexes")).glyph
      return [[...hexes.sx], [...hexes.sy], view.frame.bbox.box]
    }"""
    x, y, frame = dashboard.card("cloud0").evaluate(centres)
    picture = Image.open(io.BytesIO(dashboard.card("cloud0").locator(".plot").screenshot()))
    inside = [
        (round(across), round(down))
        for across, down in zip(x, y, strict=True)
        if 2 < across - frame["x"] < frame["width"] - 2
        and 2 < down - frame["y"] < frame["height"] - 2
    ]
    blues = [picture.getpixel(point)[2] for point in inside]
    assert min(blues) - picture.getpixel((1, 1))[2] >= 40  # of 255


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
