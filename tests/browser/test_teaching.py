"""Compare, rewind, inside one iteration, links and keys."""

import numpy as np
import pytest

import fesmc
from fesmc import data
from fesmc.app.state.evidence import of_sampler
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
        assert score(dashboard, side, "Log evidence") == of_sampler(result).replace("−", "-")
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


def test_a_second_visitor_with_the_link_ends_with_the_same_numbers(visit):
    first = visit(f"{GALAXY}&speed=top&bins=lots&colour=red")
    first.wait_for_text("The link's “bins” was ignored")
    first.wait_for_text("The link's “colour” was ignored")
    first.type("Seed", 77)
    first.wait_for_link("seed=77")
    first.choose("Bias", "ABF")
    first.wait_for_link("bias=abf")
    first.wait_until_finished()

    second = visit(f"{first.query}&hide=settings,tabs,header")
    second.wait_until_finished()
    expected = fit(seed=77, bias="abf").evidence_text
    assert second.figure("Log evidence") == first.figure("Log evidence") == expected
    assert second.plot("cloud1") == first.plot("cloud1")
    assert 0 < second.card("cloud0").bounding_box()["x"] < 30
    assert (
        second.page.locator("input[type=text], [role=tab], .header").filter(visible=True).count()
        == 0
    )


def test_the_double_well_has_its_true_curve_and_many_components_their_ranks(visit):
    dashboard = visit("data=double_well&particles=5000&speed=top")
    dashboard.wait_until_finished()
    plot = dashboard.plot("energy")
    assert plot["truth"]["y"][25] == pytest.approx(8, abs=0.1)  # the height of the barrier
    now, truth = (np.array(plot[name]["y"], float) for name in ("now", "truth"))
    reached = np.isfinite(now)  # a bin far up an outer wall may stay empty, and is left a gap
    assert reached[4:-4].all()
    assert now[reached] == pytest.approx(truth[reached], abs=1)

    dashboard.open(f"{GALAXY}&components=5&at=2").wait_at(2)
    shares = np.array(dashboard.plot("labelling")["shares"]["text"], float).reshape(5, 5)
    assert shares.sum(axis=1) == pytest.approx([100] * 5, abs=2.5)


def test_rewinding_by_timeline_marks_and_keys_and_a_hidden_view_rests(visit):
    dashboard, trace = visit(f"{GALAXY}&speed=top"), fit().trace
    last = dashboard.wait_until_finished()["position"]
    moves = np.flatnonzero(trace.resampled)

    dashboard.page.get_by_label("Timeline").fill("3")
    dashboard.wait_at(3)
    assert dashboard.figure("Log evidence") == f"{trace.log_evidence[3]:.1f}"
    assert len(dashboard.plot("trace")["ess"]["x"]) == 4

    dashboard.page.get_by_title(f"Resample and move at iteration {moves[-1]}").click()
    assert "resampled" in dashboard.wait_at(moves[-1])["sentence"]
    where = "({card}, x) => card.view.frame.x_scale.compute(x)"
    x = dashboard.card("trace").evaluate(where, int(moves[1]))
    dashboard.card("trace").locator(".plot").click(position={"x": x + 1, "y": 50})
    dashboard.wait_at(moves[1])

    for key, position in (("ArrowRight", moves[1] + 1), ("ArrowLeft", moves[1])):
        dashboard.page.keyboard.press(key)
        dashboard.wait_at(position)
    dashboard.field("Seed").press("ArrowRight")  # in a text box, keys are for typing
    hidden = dashboard.card("cloud0").element_handle()
    drawn = hidden.evaluate("({card}) => JSON.stringify(card.drawing)")

    dashboard.tab("Compare")
    dashboard.plot("left-cloud0")
    assert dashboard.figure("Iteration") == str(moves[1])
    dashboard.page.keyboard.press("Space")
    assert dashboard.wait_until_finished()["position"] >= last
    assert hidden.evaluate("({card}) => JSON.stringify(card.drawing)") == drawn
