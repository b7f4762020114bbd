"""What is said of one data set ends with it, and is in sight while it lasts."""

import csv

import numpy as np
import pytest

import fesmc
from fesmc import data

SHARES = "size\tshare\n1\t10%\n2\t25%\n3\t15%\n4\t5%\n5\t30%\n6\t15%"
COUNTS = "size\tcount\n1\t200\n2\t500\n3\t300\n4\t100\n5\t600\n6\t300"
TWO_COLUMNS = "{}\n1.5\t9.2\n2.5\t4.4\n4.1\t7.3\n8.3\t1.9\n9.9\t3.5\n7.2\t2.8"


def test_a_chosen_k_is_exported_and_ends_with_its_data(visit, tmp_path):
    dashboard = visit(
        "data=galaxy&components=auto&particles=500&max_components=6&transform=log&view=answer"
        "&cloud=biased&k=5"
    )
    dashboard.wait_for_text("Galaxy: log velocity")
    dashboard.wait_for_text("With 5 components")
    dashboard.wait_for_text("More settings (2 changed)")
    dashboard.tab("Export")
    dashboard.wait_for_text("galaxy: 5-component mixture")
    with dashboard.download("Summary as CSV", tmp_path).open(encoding="utf-8-sig") as file:
        assert {row["component"] for row in csv.DictReader(file)} == {"", *"12345"}
    assert fesmc.load(dashboard.download("Whole run as netCDF", tmp_path)).settings.varying

    dashboard.choose("Data", "Acidity")
    dashboard.wait_for_link("data=acidity")
    assert (
        dashboard.query == "data=acidity&components=auto&particles=500&max_components=6&view=export"
    )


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
