"""Ordinary gestures, by mouse, keyboard and finger, on a freshly started `panel serve app`."""

import io

import numpy as np
import pytest
from browser.driver import serve
from browser.walk import VIEWS, Walk, read
from PIL import Image

SMALL = "data=galaxy&particles=300"


def focused(dashboard):
    return read(dashboard, "named(focused())")


def tab_to(dashboard, name):
    for _ in range(80):
        dashboard.page.keyboard.press("Tab")
        if focused(dashboard).startswith(name):
            return
    pytest.fail(f"Tab never reaches {name}")


def keys(dashboard, *names):
    for name in names:
        dashboard.page.keyboard.press(name)


@pytest.mark.bounds
def test_a_servers_first_visitor_can_bring_a_file_and_take_one(visit, tmp_path):
    (source := tmp_path / "few.csv").write_text("size\n1.5\n2.5\n2.7\n8.1\n9.3\n9.9\n")
    with serve() as fresh:
        dashboard = visit(f"{SMALL}&at=0", url=fresh.url)
        dashboard.wait_at(0)
        dashboard.tab("Your data")
        dashboard.page.get_by_label("Choose a file").set_input_files(source)
        dashboard.wait_for_text("6 observations of 'size'")
        dashboard.press("Simulate")
        dashboard.type("Observations", 2)
        dashboard.wait_for_text("Observations must be from 3 to 1,000,000.")
        dashboard.tab("Export")
        assert "log_evidence" in dashboard.download("Summary as CSV", tmp_path).read_text()
        dashboard.page.goto("about:blank")
        assert "Traceback" not in fresh.new_output()


def test_the_timeline_outlasts_a_seek_that_changes_nothing(visit):
    dashboard = visit(f"{SMALL}&at=4")
    dashboard.wait_for("f.marks.includes(8)")
    for iteration in (4, 4, 8, 8, 2):
        dashboard.page.get_by_title(
            f"Resample and move at iteration {iteration}", exact=True
        ).click()
        dashboard.wait_at(iteration)


def test_a_finger_can_press_only_what_it_can_see(visit):
    phone = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
    dashboard = visit(f"{SMALL}&at=3", **phone)
    dashboard.plot("cloud0")
    dashboard.page.on("download", lambda file: dashboard.problems.append("a download"))
    box = (plot := dashboard.card("cloud0").locator(".plot")).bounding_box()
    plot.tap(position={"x": box["width"] - 12, "y": box["height"] - 12})
    opacity = "tools => getComputedStyle(tools).opacity"
    assert dashboard.card("cloud1").locator(".tools").evaluate(opacity) == "1"
    sidebar = dashboard.page.get_by_role("navigation", name="Settings")
    dashboard.press("Open drawer")
    dashboard.type("Seed", 4)
    dashboard.wait_for_link("seed=4")
    dashboard.page.touchscreen.tap(370, 400)  # beside it
    sidebar.wait_for(state="hidden")


def test_the_frame_switches_theme_scrolls_and_keeps_up_with_quick_tabs(visit):
    dashboard = visit(f"{SMALL}&at=3")
    page, ink = dashboard.page, "el => getComputedStyle(el).color"
    dashboard.plot("cloud0")
    dashboard.press("Toggle theme")
    dashboard.wait_for_link("theme=dark")
    assert page.locator(".sentence").evaluate(ink) == "rgb(232, 234, 240)"
    page.mouse.move(800, 250)
    page.mouse.wheel(0, 500)
    page.wait_for_function("el => el.scrollTop > 100", arg=page.locator("main").element_handle())
    assert page.locator("div.bar").bounding_box()["y"] == pytest.approx(50, abs=1)
    page.get_by_role("tab").evaluate_all("tabs => tabs.slice(2, 6).forEach((tab) => tab.click())")
    dashboard.wait_for_text("Drop a file here")
    page.get_by_role("tab", selected=True).focus()
    keys(dashboard, "Tab", "Shift+Tab", "ArrowLeft", "Enter")
    page.get_by_role("button", name="Start sweep").wait_for()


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
