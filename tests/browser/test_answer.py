"""The Answer view."""

import numpy as np
import pytest

import fesmc
from fesmc import data


def test_a_paused_run_is_finished_and_summarised_and_follows_the_settings(visit):
    dashboard = visit("particles=1000&move_steps=3&repair=off&at=1")
    dashboard.wait_at(1)
    dashboard.tab("Answer")
    result = fesmc.fit(data.load("hidalgo").values, particles=1000, move_steps=3, repair="off")
    dashboard.wait_for_text(result.evidence_text)
    dashboard.wait_for_text("taken as rounded to 0.001 mm")
    dashboard.wait_for_text(f"Check: {result.description.verdict()}")
    shown = [float(text.rstrip("*")) for text in dashboard.page.locator("td b").all_inner_texts()]
    estimates = [*result.estimates(), *result.cutoffs().values()]
    assert shown == pytest.approx([each.value for each in estimates], rel=0.05)

    plot = dashboard.plot("predictive0")
    band = result.density(plot["mean"]["x"])
    assert plot["mean"]["y"] == pytest.approx(band.mean)
    assert plot["band"]["y"] == pytest.approx(np.r_[band.upper, band.lower[::-1]])
    assert dashboard.plot("switches")["shares"]["text"]
    assert dashboard.plot("labels")["bars"]["top"] == pytest.approx(result.cloud.ordering_shares)

    assert sum(dashboard.plot("adequacy")["observed"]["y"]) == 485

    dashboard.choose("Components", "5")
    dashboard.wait_for_text("Ranks of the labels")
    assert len(dashboard.plot("labels")["shares"]["text"]) == 25

    dashboard.choose("Components", "2")
    dashboard.choose("Data", "Iris")
    assert len(dashboard.plot("regions")["data"]["x"]) == 150
    assert dashboard.plot("predictive1")["labels"][0] == data.load("iris").labels[1]

    dashboard.choose("Data", "Double well")
    dashboard.wait_for_text("Weight in the right well")
    exact = dashboard.plot("coordinate")["mean"]
    assert np.trapezoid(exact["y"], exact["x"]) == pytest.approx(1, abs=0.01)
