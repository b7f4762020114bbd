"""The long checks that go with tests/browser/test_controls.py."""

import numpy as np
from browser.conftest import browser, server, visit
from browser.test_controls import SMALL, focused, keys
from browser.walk import VIEWS, Walk, read

__all__ = ["browser", "server", "visit"]  # fixtures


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
