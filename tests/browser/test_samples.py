"""Comparing samples on the page."""

from reference import HARD

import fesmc
from fesmc import data


def test_the_page_and_its_exports_give_the_answer_of_one_run(visit, tmp_path):
    dashboard = visit("speed=top&particles=1000&max_components=4&view=yours")
    dashboard.page.get_by_label("Choose a file").set_input_files(HARD / "two_sites.csv")
    dashboard.wait_for_text("observations of 'length'")
    dashboard.press("Fit these data")
    dashboard.wait_for_link("components=auto")
    dashboard.tab("Answer")
    dashboard.choose("Compare samples by", "“site”")
    dashboard.wait_for_text("the log Bayes factor for a difference is")

    settings = {"components": "auto", "max_components": 4, "particles": 1000}
    result = fesmc.fit(data.read(HARD / "two_sites.csv"), by="site", **settings)
    for sentence in result.report.answer:
        dashboard.wait_for_text(sentence)

    dashboard.tab("Export")
    saved = fesmc.load(dashboard.download("Whole run as netCDF", tmp_path))
    assert saved.component_probabilities == result.component_probabilities
    assert saved.report.answer == result.report.answer
    script = dashboard.download("Script as Python", tmp_path).read_text("utf-8")
    assert "'site'" in script
    assert "'auto'" in script
