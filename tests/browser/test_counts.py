"""Counts, from the bundled set and from pasted numbers."""

import pytest

import fesmc
from fesmc import data


def test_counts_bring_their_family_and_other_data_take_it_away(visit):
    dashboard = visit("particles=300&components=2&speed=top")
    dashboard.choose("Data", "Deaths")
    dashboard.wait_for_link("data=deaths")
    dashboard.wait_for_link("at=end")
    assert dashboard.plot("cloud0")["labels"] == ["mean μ₁, notices in a day", "proportion q₁"]
    dashboard.tab("Answer")
    result = fesmc.fit(data.load("deaths"), family="poisson", components=2, particles=300)
    drawn = dashboard.plot("predictive0")["mean"]
    assert drawn["x"] == list(range(11))
    assert drawn["y"] == pytest.approx(result.density(drawn["x"]).mean)

    dashboard.tab("Your data")
    dashboard.press("Paste")
    dashboard.page.get_by_label("Paste numbers").fill("0\n0\n1\n7\n2\n9\n12\n1")
    dashboard.press("These are counts")
    dashboard.press("Fit these data")
    dashboard.wait_for_link("data=own")
    assert "family=poisson" in dashboard.query
    dashboard.choose("Data", "Galaxy")
    dashboard.wait_for_link("data=galaxy")
    assert "family" not in dashboard.query
