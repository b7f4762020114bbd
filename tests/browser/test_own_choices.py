"""What is said of one data set ends with it, and is in sight while it lasts."""

import csv

import fesmc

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
