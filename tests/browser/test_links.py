"""A link keeps its place, and the browser's own buttons work."""

SMALL = "data=galaxy&particles=300"


def lit(dashboard):
    return dashboard.page.locator("[data-line][aria-current]").get_attribute("data-line")


def test_a_link_to_what_is_not_yet_computed_says_so(visit):
    dashboard = visit("preset=paper&particles=100000&seed=43&at=400")
    dashboard.wait_for_text("Computing up to iteration 400. The run has reached iteration")
    assert "at=400" in dashboard.query
