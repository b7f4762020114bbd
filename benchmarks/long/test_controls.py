"""The long checks that go with tests/browser/test_controls.py."""

import io

import numpy as np
from browser.test_controls import SMALL, focused, keys, tab_to
from browser.walk import VIEWS, Walk, read
from PIL import Image


def test_an_enlarged_plot_zooms_the_right_way_up_and_keeps_the_keyboard(visit):
    dashboard = visit(f"{SMALL}&at=9&follow=on")
    dashboard.wait_at(9)
    for card, title in (("ancestors", "Ancestors"), ("tree", "Ancestry")):  # log, and downwards
        whole = dashboard.plot(card)["y"]
        dashboard.press(f"Enlarge and zoom “{title}”")
        dashboard.plot("enlarged")
        for _ in range(3):
            dashboard.press("Zoom in")
        assert 0.1 < np.diff(dashboard.plot("enlarged")["y"]) / np.diff(whole) < 0.4
        keys(dashboard, *["-"] * 40, "Shift+ArrowUp")
        assert 1 < np.diff(dashboard.plot("enlarged")["y"]) / np.diff(whole) < np.inf
        keys(dashboard, "Escape")

    dashboard.press("Enlarge and zoom “Component 1”")
    dashboard.plot("enlarged")
    reached = {keys(dashboard, "Tab") or focused(dashboard) for _ in range(30)}
    assert {"Zoom in", "Timeline", "Step"} <= reached
    assert not {"Data", "Lessons", "Copy link", "About “Component 2”"} & reached
    keys(dashboard, "Escape", "Enter")
    dashboard.plot("enlarged")
    keys(dashboard, "Space")
    dashboard.wait_for("f.position > 9")
    assert dashboard.card("enlarged").is_visible()


def test_tab_reaches_every_control_of_every_view(visit):
    dashboard = visit(f"{SMALL}&components=1&at=end&lesson=bins")
    dashboard.wait_until_finished()
    dashboard.press("Open drawer")
    dashboard.press("More settings")
    dashboard.field("Repair").wait_for()
    controls = "button:enabled, select:enabled, input:enabled, textarea, summary, article a"
    arrows = "[type=radio], [role=tab]"  # within a group, the arrows go on
    missed = f"find('{controls}').filter((el) => !el.reached && !el.matches('{arrows}')).map(named)"
    read(dashboard, "addEventListener('keyup', () => { focused().reached = true })")
    for view in VIEWS:
        dashboard.tab(view)
        dashboard.page.get_by_role("tab", name=view, exact=True, selected=True).wait_for()
        if view == "Export":  # its buttons come after the view
            dashboard.page.get_by_role("button", name="Summary as CSV", disabled=False).wait_for()
        for _ in range(15):
            keys(dashboard, *["Tab"] * 12)
            if not (left := read(dashboard, missed)):
                break
        assert left == [], view


def test_a_short_random_walk(visit):
    walk = Walk(visit("particles=300&speed=top"), visit("view=yours&particles=300"), seed=0)
    walk.tour(2)
    assert walk.done["links"] >= len(VIEWS)


def test_everything_can_be_done_from_the_keyboard(visit):
    dashboard = visit("particles=300&max_components=4&at=2")
    dashboard.wait_at(2)
    tab_to(dashboard, "About “Data”")
    dashboard.wait_for_text("What the sampler runs on.")
    keys(dashboard, "Tab", "Space", "ArrowDown", "Enter")
    dashboard.wait_for_link("data=galaxy")
    tab_to(dashboard, "Tuned")
    keys(dashboard, "ArrowRight")
    dashboard.wait_for_link("preset=paper")
    keys(dashboard, "ArrowLeft")
    tab_to(dashboard, "Components K")
    keys(dashboard, "Space", "Home", "Enter")
    dashboard.wait_for_link("data=galaxy&components=auto")

    tab_to(dashboard, "Run")
    keys(dashboard, *["ArrowRight"] * 3, "Enter")
    dashboard.wait_for_text("The data most probably hold")
    tab_to(dashboard, "Fit with")
    keys(dashboard, "Space", "ArrowDown", "ArrowDown", "Enter")
    dashboard.wait_for_text("With 2 components")

    dashboard.open("data=ring&particles=300&at=0").wait_at(0)
    tab_to(dashboard, "Angle")
    keys(dashboard, "ArrowRight")
    dashboard.wait_for_link("angle=5")
    tab_to(dashboard, "Normal")
    keys(dashboard, "ArrowRight")
    dashboard.wait_for_link("speed=top")


def test_what_is_on_the_page_can_be_seen(visit, tmp_path):
    projector = {"viewport": {"width": 1280, "height": 720}}
    dashboard = visit(f"{SMALL}&view=inside&at=3", **projector)
    for name in ("stage-histogram", "stage-energy"):
        dashboard.wait_at(3)
        box = dashboard.card(name).bounding_box()
        assert box["y"] + box["height"] <= 720

    dashboard.open(f"{SMALL}&at=3&follow=on&lesson=none").plot("cloud0")
    ink = "el => getComputedStyle(el).color"
    assert dashboard.page.get_by_role("alert").evaluate(ink) == "rgb(31, 36, 48)"
    saved = dashboard.download("Save “Component 1” as an image", tmp_path)
    kept = dashboard.card("cloud0").evaluate(
        "({card}) => card.legendRows(card.holder.clientWidth).find(({words}) => words == 'kept')"
    )
    picture = np.array(Image.open(io.BytesIO(saved.read_bytes())).convert("L"))
    x, y = round(kept["x"]), kept["y"]
    assert picture[y - 10 : y, x : x + 10].min() < 128  # the ring
    assert picture[y - 10 : y, x + 14 : x + 36].min() < 128  # and its word
