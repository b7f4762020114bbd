"""The long checks that go with tests/browser/test_own_choices.py."""

import numpy as np
import pytest
from browser.test_own_choices import COUNTS, SHARES, TWO_COLUMNS

from fesmc import data


def test_each_table_has_its_own_total_column_and_logarithms(visit, tmp_path):
    dashboard = visit("particles=300&components=2&view=yours")
    dashboard.press("Paste")
    box = dashboard.page.get_by_label("Paste numbers")
    box.fill(SHARES)
    dashboard.type("Total observations", 400)
    dashboard.press("Fit the logarithms")
    box.fill(SHARES.replace("size", "length"))  # an edit
    dashboard.wait_for_text("400 observations of 'length'")
    assert dashboard.plot("values")["labels"][0] == "log length"
    box.fill(COUNTS)  # another table
    dashboard.wait_for_text("2,000 observations of 'size'")
    assert not dashboard.field("Fit the logarithms").is_checked()

    box.fill(TWO_COLUMNS.format("a\tb"))
    dashboard.choose("Column", "2: b")
    (file := tmp_path / "file.txt").write_text(TWO_COLUMNS.format("c\td"))
    for turn in range(2):
        dashboard.press("File")
        dashboard.wait_for_text("6 observations of 'c'" if turn else "Drop a file here")
        dashboard.page.get_by_label("Choose a file").set_input_files(file)
        dashboard.wait_for_text("Choose one or two")
        dashboard.choose("Column", "1: c")
        dashboard.wait_for_text("6 observations of 'c'")
        dashboard.press("Paste")
        dashboard.wait_for_text("6 observations of 'b'")
        assert dashboard.field("Column").inner_text().split("\n") == ["Choose…", "1: a", "2: b"]


def test_the_usual_simulation_is_answered_beside_its_truth_with_logarithms_too(visit):
    dashboard = visit("particles=2000&max_components=6&speed=top&view=yours")
    dashboard.press("Simulate")
    dashboard.press("Fit these data")
    dashboard.wait_for_link("data=own")
    dashboard.tab("Answer")
    dashboard.wait_for_text("The data most probably hold 3 distinct groups")
    dashboard.wait_for_text("The data were simulated from 3")
    truth = dashboard.page.locator("table", has_text="True component").locator("tbody tr")
    assert truth.first.inner_text().split() == ["1", "0.5", "10", "1.2"]

    dashboard.press("More settings (1 changed)")
    dashboard.choose("Transform", "Log")
    dashboard.wait_for_text("simulated: log x")
    drawn = dashboard.plot("predictive0")["truth"]
    x, known = np.exp(drawn["x"]), data.simulate(9, [5, 3, 2], [10, 17, 25], [1.2, 0.8, 1]).truth
    assert drawn["y"] == pytest.approx(x * known.density(x), rel=1e-4)
