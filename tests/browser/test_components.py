"""From a file to how many components it holds."""

import pytest
from reference import HARD

import fesmc
from fesmc import data


def test_a_dropped_file_leads_to_the_sentence_and_a_click_to_that_fit(visit):
    dashboard = visit("particles=2000&max_components=8&speed=top&view=yours")
    dashboard.page.get_by_label("Choose a file").set_input_files(HARD / "two_groups.csv")
    dashboard.wait_for_text("K from 1 to 8 with 2,000 particles")
    dashboard.press("Fit these data")
    dashboard.wait_for_link("components=auto")
    dashboard.wait_until_finished()
    values = data.read(HARD / "two_groups.csv")
    result = fesmc.fit(values, components="auto", max_components=8, particles=2000)
    chances = [*result.component_probabilities.values()]
    assert dashboard.plot("posterior")["bars"]["top"] == pytest.approx(chances, abs=1e-5)

    dashboard.tab("Answer")
    dashboard.wait_for_text(result.description.answer()[0])
    dashboard.wait_for_text("The data most probably hold 2 distinct groups")
    dashboard.wait_for_text("The mixture most probably has")
    averaged = dashboard.plot("predictive0")["mean"]
    assert averaged["y"] == pytest.approx(result.density(averaged["x"]).mean)

    dashboard.plot("posterior")
    plot = dashboard.card("posterior").locator(".plot")
    offset = dashboard.card("posterior").evaluate("({card}) => card.view.frame.x_scale.compute(1)")
    plot.click(position={"x": offset, "y": 40})
    dashboard.wait_for_text("With 1 component")
    dashboard.wait_for_link("k=1")
    alone = dashboard.plot("predictive0")["mean"]
    assert alone["y"] == pytest.approx(result.at(1).density(alone["x"]).mean)
