"""Compare, rewind, inside one iteration, links and keys."""

import numpy as np

import fesmc
from fesmc import data
from fesmc.app.style.markup import rounded_count
from fesmc.app.style.words import reworded

GALAXY = "data=galaxy&particles=600"


def fit(**settings):
    return fesmc.fit(data.load("galaxy").values, particles=600, **settings)


def score(dashboard, side, name):
    figure = dashboard.card(f"{side}-score").locator(f"[data-score^='{name}'] dd")
    return figure.inner_text().replace("−", "-")


def test_compare_runs_in_step_on_shared_axes_and_any_setting_may_differ(visit):
    dashboard = visit(f"{GALAXY}&preset=paper&view=compare&at=30")
    dashboard.wait_at(30)
    left, right = dashboard.plot("left-cloud0"), dashboard.plot("right-cloud2")
    assert (left["x"], left["y"]) == (right["x"], right["y"])
    assert left["hexes"] != right["hexes"]
    assert score(dashboard, "left", "Observations") == score(dashboard, "right", "Obs") == "30"
    assert dashboard.card("left-score").locator("h2").inner_text() == "Plain SMC"

    dashboard.press("Top speed")
    dashboard.choose("The left run differs in", "Bins")
    dashboard.wait_for_text("Free energy SMC · Bins: 10")
    dashboard.wait_until_finished()
    assert "versus.bins=10" in dashboard.query
    for side, bins in (("left", 10), ("right", 50)):
        result = fit(preset="paper", bins=bins)
        assert score(dashboard, side, "Log evidence") == result.evidence_text
        asymmetries = f"{result.biased.asymmetry:.2f} → {result.asymmetry:.2f}"
        assert score(dashboard, side, "Asymmetry") == asymmetries
        assert score(dashboard, side, "Cost") == rounded_count(result.trace.evaluations[-1])
        assert len(dashboard.plot(f"{side}-energy")["now"]["x"]) == bins


def test_compare_offers_the_missed_peak_in_one_click(visit):
    dashboard = visit(f"{GALAXY}&view=compare&at=0")
    dashboard.press("See the bias win")
    dashboard.wait_for_link("data=spike")
    dashboard.wait_for_text("800 observations at temperature")
    assert "truth" in dashboard.card("left-fit").inner_text()


def test_inside_lights_each_line_in_turn_and_shows_its_stage(visit):
    iteration = np.flatnonzero(fit().trace.resampled)[3]
    dashboard = visit(f"{GALAXY}&view=inside&at={iteration}")
    dashboard.wait_at(iteration)
    weights, steps = {}, {}
    for stage, line in enumerate(("reweight", "estimate", "flatten", "resample", "move")):
        dashboard.wait_for(f"f.stage == {stage}")
        dashboard.page.locator(f"[data-line={line}][aria-current]").wait_for()
        weights[line] = dashboard.plot("stage-weights")["bars"]["top"]
        steps[line] = dashboard.plot("stage-energy")["increment"]["top"]
        dashboard.press("Step")
    assert dashboard.wait_at(iteration + 1)["stage"] == 0
    assert weights["reweight"] == weights["estimate"] != weights["flatten"]
    assert max(weights["flatten"]) < max(weights["resample"]) == 1
    assert steps["reweight"] == []
    assert len(steps["estimate"]) == 50


def test_two_columns_warnings_and_relabelling(visit):
    settings = {"components": 2, "particles": 300, "move_steps": 1, "labels": "sorted"}
    settings["repair"] = "off"
    query = "&".join(f"{name}={value}" for name, value in settings.items())
    dashboard = visit(f"data=iris&speed=top&{query}")
    dashboard.wait_until_finished()
    plot = dashboard.plot("fit")
    assert plot["labels"] == ["petal length (cm)", "petal width (cm)"]
    assert (len(plot["data"]["x"]), len(plot["components"]["xs"])) == (150, 2)
    assert len(dashboard.plot("marginal0")["labels"]["ys"]) == 2
    dashboard.wait_for_text("sorted by mean after the run")
    dashboard.wait_for_text("rounded to 0.1 cm and 0.1 cm")
    dashboard.wait_for_text(reworded(fesmc.fit(data.load("iris").values, **settings).warnings[0]))

    with dashboard.page.expect_download() as download:
        dashboard.press("Save “Data and fit” as an image")
    assert download.value.path().read_bytes().startswith(b"\x89PNG")
