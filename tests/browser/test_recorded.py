"""Data as people record them, from a dropped file to the answer and the script."""

import runpy

import numpy as np
import pytest

import fesmc

QUICK = "particles=600&max_components=4&speed=top&view=yours"


def test_limits_and_errors_reach_the_answer_the_script_and_the_saved_run(visit, tmp_path):
    rng = np.random.default_rng(0)
    errors = rng.uniform(1, 6, 80).round(1)
    ages = rng.normal(np.repeat([250, 290], 40), np.hypot(errors, 3))
    rows = [f"{'<245' if a < 245 else f'{a:.2f}'},{e}\n" for a, e in zip(ages, errors, strict=True)]
    (source := tmp_path / "ages.csv").write_text("age,error\n" + "".join(rows))
    dashboard = visit(QUICK)
    dashboard.page.get_by_label("Choose a file").set_input_files(source)
    dashboard.wait_for_text("Choose one or two")
    dashboard.choose("Error column", "2: error")
    dashboard.wait_for_text("Each value has its own error")
    dashboard.press("Fit these data")
    dashboard.wait_for_link("data=own")
    dashboard.tab("Answer")
    dashboard.wait_for_text("The data most probably hold 2 distinct groups")
    assert dashboard.plot("adequacy")["observed"]["y"][0] == (ages < 245).sum()
    dashboard.tab("Export")
    saved = fesmc.load(dashboard.download("Whole run as netCDF", tmp_path))
    again = runpy.run_path(dashboard.download("Script as Python", tmp_path))["result"]
    assert again.log_evidence == saved.log_evidence
    assert (saved.model.data.errors == errors).all()


def test_skewed_values_are_offered_logarithms_and_the_forms_are_swept(visit):
    values = np.random.default_rng(0).lognormal(0, 0.7, 300)
    dashboard = visit(QUICK)
    dashboard.press("Paste")
    dashboard.page.get_by_label("Paste numbers").fill("\n".join(f"{v:.5f}" for v in values))
    dashboard.press("Fit these data")
    dashboard.wait_for_link("data=own")
    dashboard.tab("Answer")
    dashboard.press("Fit Log-normal components")
    dashboard.wait_for_link("transform=log")
    dashboard.wait_for_text("The mixture most probably has 1 component")
    dashboard.tab("Sweeps")
    dashboard.press("Forms")
    dashboard.press("Start sweep")
    dashboard.wait_for_text("All 3 runs finished")
    assert dashboard.plot("sweep-probability")["bars"]["top"] == pytest.approx([0, 0, 1], abs=0.01)


def test_questions_about_words_are_answered_on_the_page(visit):
    dashboard = visit(QUICK)
    dashboard.press("Paste")
    dashboard.page.get_by_label("Paste numbers").fill("lead\n0.8\nND\n1.7\nnil\n2.4\nND\n1.1")
    dashboard.press("It means zero")
    dashboard.wait_for_text("Set Detection limit to the limit")
    field = dashboard.page.get_by_label("Detection limit", exact=True)
    field.fill("0,5")
    field.press("Enter")
    dashboard.wait_for_text("'ND' is read as <0.5")
    dashboard.wait_for_text("7 observations of 'lead'")


def test_two_columns_keep_a_row_with_one_gap(visit):
    pairs = np.random.default_rng(0).normal(10, 2, (60, 2)).round(2)
    rows = "".join(f"{x},{y}\n" for x, y in pairs)
    dashboard = visit(QUICK)
    dashboard.press("Paste")
    dashboard.page.get_by_label("Paste numbers").fill(f"x,y\n{rows}9.5,\n,11.5\n")
    dashboard.press("Column: x")
    dashboard.wait_for_text("61 observations")
    dashboard.choose("Second column", "2: y")
    dashboard.wait_for_text("62 observations")
    dashboard.press("Fit these data")
    dashboard.wait_for_link("data=own")
    dashboard.tab("Answer")
    dashboard.wait_for_text("most probably")
