"""A link keeps its place, and the browser's own buttons work."""

SMALL = "data=galaxy&particles=300"


def lit(dashboard):
    return dashboard.page.locator("[data-line][aria-current]").get_attribute("data-line")


def test_a_link_to_what_is_not_yet_computed_says_so(visit):
    dashboard = visit("preset=paper&particles=100000&seed=43&at=400")
    dashboard.wait_for_text("Computing up to iteration 400. The run has reached iteration")
    assert "at=400" in dashboard.query


def test_a_link_opens_at_the_end_or_on_its_line_whether_or_not_the_run_is_known(visit):
    dashboard = visit(f"{SMALL}&seed=41&speed=top")
    last = dashboard.wait_until_finished()["position"]
    dashboard.wait_for_link("at=end")
    dashboard.open(f"{SMALL}&seed=41&at=end&view=compare").wait_until_finished()
    assert not any(frame["playing"] for frame in dashboard.painted)
    dashboard.open(f"{SMALL}&seed=41&view=inside&at={last}").wait_at(last)

    dashboard.open(f"{SMALL}&seed=41&view=inside&at=4").wait_at(4)
    for _ in range(3):
        dashboard.press("Step")
    dashboard.wait_for_link("at=4&stage=3")
    dashboard.open(dashboard.query).wait_for("f.position == 4 && f.stage == 3")
    assert lit(dashboard) == "resample"


def test_back_forward_and_reload_keep_the_lesson_the_data_and_the_theme(visit):
    dashboard = visit("lesson=two-wells&speed=slow")
    page = dashboard.page
    dashboard.wait_for_link("data=double_well&barrier=30&view=compare&lesson=two-wells&speed=slow")
    dashboard.press("Close the lessons")
    dashboard.field("Angle").hover()  # as the last lesson promises

    dashboard.open(f"{SMALL}&view=yours")
    dashboard.press("Paste")
    page.get_by_label("Paste numbers").fill("1.5\n2.5\n2.7\n8.1\n9.3\n9.9")
    dashboard.press("Let the data decide how many components")
    dashboard.press("Fit these data")
    dashboard.wait_for_link("data=own")
    dashboard.press("Lessons")
    page.get_by_role("link", name="Weights, ESS and resampling").click()
    dashboard.wait_for_link("lesson=weights")
    page.go_back()
    dashboard.wait_for_text("These lessons show how")
    page.go_back()
    page.get_by_role("article").wait_for(state="hidden")
    assert dashboard.field("Data").input_value() == "Yours: pasted"
    page.go_forward()
    page.go_forward()
    dashboard.wait_for_text("Leave the bias aside")

    dashboard.press("Toggle theme")
    dashboard.wait_for_link("theme=dark")
    page.reload()
    page.wait_for_function("getComputedStyle(document.body).color == 'rgb(232, 234, 240)'")
