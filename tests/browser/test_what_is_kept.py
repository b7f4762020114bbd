"""What outlasts new data, a reload, and Back and Forward, and what does not."""

import numpy as np


def bring(dashboard, name, text):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    dashboard.page.get_by_label("Choose a file").set_input_files(file)


def test_a_new_file_ends_the_extras_of_answer_and_outlasts_a_reload(visit):
    dashboard = visit("data=galaxy&particles=200&components=2&view=yours&hold=on&drawn=on&swap=on")
    bring(dashboard, "mine.csv", "size\n1.5\n2.5\n2.7\n8.1\n9.3\n9.9")
    dashboard.press("Fit the logarithms")
    dashboard.press("Fit these data")
    dashboard.wait_for_link("data=own")
    assert "=on" not in dashboard.query

    dashboard.tab("Your data")
    dashboard.wait_for_link("view=yours")
    dashboard.page.reload()
    dashboard.wait_for_text("the 6 observations of 'size' that you fitted")
    assert dashboard.plot("values")["labels"][0] == "log size"
    dashboard.press("Fit the logarithms")
    dashboard.press("Fit these data")
    dashboard.page.wait_for_function("!/transform|yours/.test(location.search)")
    assert "data=own" in dashboard.query


def test_settings_that_the_data_bring_are_not_counted_as_changed(visit):
    rows = np.random.default_rng(0).normal(size=(40, 6)).round(3).astype(str)
    dashboard = visit("particles=200&components=2&view=yours")
    bring(dashboard, "six.csv", "a,b,c,d,e,f\n" + "\n".join(map(",".join, rows)))
    dashboard.press("Tick 6 columns of numbers")
    dashboard.wait_for_text("observations of 'a', 'b', 'c', 'd', 'e', 'f'.")
    dashboard.press("Fit these data")
    dashboard.wait_for_link("data=own")
    assert (
        dashboard.page.get_by_role("button", name="More settings").inner_text() == "More settings"
    )


def test_back_and_forward_show_a_cancelled_sweep_as_it_was_left(visit):
    dashboard = visit("data=galaxy&particles=1000&at=0")
    page = dashboard.page
    dashboard.tab("Sweeps")
    dashboard.type("Number of seeds", 100)
    dashboard.press("Start sweep")
    assert dashboard.plot("sweep-evidence")["runs"]["y"]
    dashboard.press("Cancel")
    stopped = page.get_by_text("Stopped after").inner_text()

    page.go_back()
    dashboard.card("cloud0").wait_for()
    page.go_forward()
    dashboard.wait_for_text(stopped)

    dashboard.tab("Run")
    dashboard.wait_for("!location.search.includes('view=')")
    dashboard.type("Seed", 5)
    dashboard.wait_for_link("seed=5")
    page.go_back()
    dashboard.wait_for_text(stopped)
    assert not page.get_by_role("button", name="Cancel").is_visible()

    dashboard.press("Start sweep")
    page.get_by_role("button", name="Cancel").wait_for()
