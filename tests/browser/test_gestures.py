"""A gesture does one thing, and its answer appears where the visitor is looking."""

import pytest

SMALL = "data=galaxy&particles=300"
PHONE = {"viewport": {"width": 390, "height": 700}, "has_touch": True, "is_mobile": True}
_ON_TOP = """(el) => {
  const {left, top, width, height} = el.getBoundingClientRect()
  let found = document.elementFromPoint(left + width / 2, top + height / 2)
  for (let outer; found !== outer && found?.shadowRoot; ) {
    outer = found
    found = found.shadowRoot.elementFromPoint(left + width / 2, top + height / 2)
  }
  return el.contains(found)
}"""


def wait_in_sight(dashboard, text):
    """Until these words are on the screen, with nothing over them."""
    words = dashboard.page.get_by_text(text).filter(visible=True)
    dashboard.page.wait_for_function(_ON_TOP, arg=words.element_handle())


@pytest.mark.parametrize("context", [{}, PHONE], ids=["desktop", "phone"])
def test_an_enlarged_plot_closes_when_its_view_goes(visit, context):
    dashboard = visit(f"{SMALL}&components=auto&max_components=5&view=export&at=end", **context)
    dashboard.tab("Run")
    dashboard.wait_until_finished()
    dashboard.press("Enlarge and zoom “Probability of K”")
    dashboard.plot("enlarged")
    dashboard.page.go_back()
    dashboard.wait_for_text("The weighted sample")

    dashboard.tab("Run")
    dashboard.press("Enlarge and zoom “Probability of K”")
    dashboard.plot("enlarged")
    dashboard.card("enlarged").locator(".plot").click()
    dashboard.wait_for_text("With 3 components")
    assert dashboard.page.locator(".enlarged").count() == 0


def test_a_double_click_only_unzooms_and_a_single_one_seeks(visit):
    dashboard = visit(f"{SMALL}&at=2")
    dashboard.wait_at(2)
    dashboard.press("Enlarge and zoom “Effective sample size”")
    whole, plot = dashboard.plot("enlarged")["x"], dashboard.card("enlarged").locator(".plot")
    dashboard.press("Zoom in")
    plot.dblclick()
    dashboard.page.wait_for_timeout(600)  # a click that was held back would be sent by now
    dashboard.press("Step")
    assert dashboard.wait_for("f.ticket == 1")["goal"] == 3
    assert dashboard.plot("enlarged")["x"] == whole
    plot.click()
    dashboard.wait_for("f.position > 3")


def test_following_particles_keeps_the_zoom(visit):
    dashboard = visit("data=double_well&particles=500&at=3")
    dashboard.wait_at(3)
    dashboard.press("Enlarge and zoom “The particles”")
    whole = dashboard.plot("enlarged")
    dashboard.press("Zoom in")
    zoomed = dashboard.plot("enlarged")
    dashboard.card("enlarged").get_by_role("button", name="Follow particles").click()
    dashboard.card("enlarged").get_by_role("button", name="Stop following").wait_for()
    followed = dashboard.plot("enlarged")
    assert (followed["x"], followed["y"]) == (zoomed["x"], zoomed["y"])
    dashboard.press("Show the whole plot")
    assert dashboard.plot("enlarged")["x"] == whole["x"]


def test_copy_link_has_what_was_just_typed(visit):
    dashboard = visit(f"{SMALL}&at=2", permissions=["clipboard-read", "clipboard-write"])
    dashboard.field("Seed").fill("77")
    dashboard.press("Copy link")
    dashboard.wait_for_text("Copied")
    assert "seed=77" in dashboard.page.evaluate("navigator.clipboard.readText()")


def test_fit_takes_what_was_just_typed(visit):
    dashboard = visit("view=yours&particles=200&components=2")
    dashboard.press("Paste")
    box = dashboard.page.get_by_label("Paste numbers")
    box.fill(text := "1.5\n2.5\n2.7\n8.1\n9.3\n9.9")
    dashboard.wait_for_text("as in the settings")
    box.fill(f"{text}\n5.5")
    dashboard.press("Fit these data")
    dashboard.wait_for_link("data=own")
    assert "7 " in dashboard.page.locator("#about").inner_text()


def test_arrows_leave_a_list_alone_that_was_opened_and_closed_by_mouse(visit):
    dashboard = visit(f"{SMALL}&at=2")
    keyboard = dashboard.page.keyboard
    dashboard.wait_at(2)
    for view in ("Run", "Export"):
        dashboard.tab(view)
        dashboard.field("Data").click()
        keyboard.press("Escape")
        keyboard.press("ArrowRight")
        assert dashboard.field("Data").input_value() == "Galaxy"
        dashboard.wait_at(3)


@pytest.mark.parametrize("context", [{}, PHONE], ids=["desktop", "phone"])
def test_a_refused_setting_says_why_under_its_control(visit, context):
    dashboard = visit("particles=300&at=2", **context)
    dashboard.plot("marginal2")  # at the foot of the page
    if context:
        dashboard.press("Open drawer")
    dashboard.press("More settings")
    dashboard.choose("Family", "Poisson")
    wait_in_sight(dashboard, "whole numbers")
    assert dashboard.field("Family").input_value() == "Gaussian"
    dashboard.type("Seed", 2)
    dashboard.page.get_by_text("whole numbers").wait_for(state="hidden")


def test_any_other_refusal_comes_into_sight(visit):
    dashboard = visit(f"{SMALL}&at=2", **PHONE)
    dashboard.plot("marginal2")
    dashboard.press("Open drawer")
    dashboard.page.evaluate(
        "history.pushState(null, '', '?particles=300&speed=warp'); history.pushState(null, '', '?')"
    )
    dashboard.page.go_back()
    wait_in_sight(dashboard, "was ignored")


def test_no_tip_covers_its_control_on_a_phone(visit):
    dashboard = visit(f"{SMALL}&at=2", **PHONE)
    dashboard.press("Open drawer")
    for name in ("Bins", "Seed", "Data"):
        dashboard.page.get_by_role("button", name=f"About “{name}”").tap()
        tip = dashboard.page.get_by_role("tooltip").bounding_box()
        control = dashboard.field(name).bounding_box()
        upper, lower = sorted((tip, control), key=lambda box: box["y"])
        assert upper["y"] + upper["height"] <= lower["y"]
    dashboard.field("Bins").tap()
    dashboard.page.get_by_role("tooltip").wait_for(state="hidden")
