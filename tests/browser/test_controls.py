"""Ordinary gestures, by mouse, keyboard and finger, on a freshly started `panel serve app`."""

import pytest
from browser.driver import serve
from browser.walk import read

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
