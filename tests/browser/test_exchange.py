"""Bringing data to the page, and taking results from it."""

import csv
import gzip
import subprocess
import sys

import numpy as np
from numpy.testing import assert_equal

import fesmc
from fesmc import data
from fesmc.app.widgets.files import PIECE
from fesmc.export.files import FILES
from fesmc.results.numbers import with_error

QUICK = "components=2&speed=top&particles=3000"
LENGTHS = [4.2, 4.75, 5.1, 5.35, 6.0, 9.4, 9.85, 10.3, 11.05, 12.5]
GERMAN = "Fänge im Mai;;\r\n;;\r\nProbe;Länge;Masse\r\nP;;29\r\n" + "".join(
    f"P{i};{length};{1000 + 37 * i * i:_}\r\n".replace(".", ",").replace("_", ".")
    for i, length in enumerate(LENGTHS)
)


def upload(dashboard, path):
    dashboard.page.get_by_label("Choose a file").set_input_files(path)


def fit(dashboard):
    dashboard.wait_for_text("as in the settings")
    dashboard.press("Fit these data")
    dashboard.wait_for_link("data=own")
    dashboard.wait_until_finished()


def test_pasted_text_can_be_overruled_and_its_names_stay_text(visit, tmp_path):
    name = "<img src=x> $$\\x$$ **b**"
    dashboard = visit(f"{QUICK}&view=yours")
    dashboard.press("Paste")
    rows = "".join(f"{length}\t{i * i}\n" for i, length in enumerate([*LENGTHS, "~0.5"]))
    dashboard.page.get_by_label("Paste numbers").fill(f"{name}\t<i>mass\n{rows}")
    dashboard.wait_for_text("Choose one or two")
    dashboard.choose("Column", f"1: {name}")
    dashboard.press("Unreadable row: skip")
    dashboard.wait_for_text("10 observations of")
    dashboard.press("Read it differently")
    dashboard.type("Last line", 9)
    dashboard.wait_for_text("8 observations of")
    fit(dashboard)
    assert dashboard.plot("fit")["labels"][0].replace("\u200b", "") == name
    dashboard.tab("Export")
    dashboard.wait_for_text(f"mean of {name}")
    assert dashboard.page.locator("img[src=x], mjx-container, .katex").count() == 0
    assert dashboard.download("Plots as PNG", tmp_path).read_bytes().startswith(b"\x89PNG")


def test_a_gzipped_table_of_a_trillion_observations_is_drawn_without_expanding_it(visit, tmp_path):
    text = "length,count\n" + "".join(f"{i},{n * 10**11}\n" for i, n in enumerate([1, 4, 3, 2], 5))
    (source := tmp_path / "catch.csv.gz").write_bytes(gzip.compress(text.encode()))
    dashboard = visit(f"{QUICK}&view=yours")
    upload(dashboard, source)
    dashboard.wait_for_text("1,000,000,000,000 observations of 'length'")
    dashboard.wait_for_text("as in the settings")
    assert np.allclose(dashboard.plot("values")["data"]["top"], [0.1, 0.4, 0.3, 0.2])


def test_the_script_of_a_german_excel_export_gives_the_pages_numbers(visit, server, tmp_path):
    (source := tmp_path / "Fänge.csv").write_bytes(GERMAN.encode("cp1252"))
    dashboard = visit(f"{QUICK}&view=yours")
    upload(dashboard, source)
    dashboard.press("Column: Länge")
    dashboard.wait_for_text("decimal comma, names in line 3")
    dashboard.wait_for_text("Left out 1 line (4): no value in 'Länge'")
    fit(dashboard)
    evidence = dashboard.figure("Log evidence")
    dashboard.tab("Export")
    dashboard.wait_for_text("10 observations of Länge")
    on_page = dashboard.page.locator(".facts tr, .estimates tr").all_inner_texts()
    script = dashboard.download("Script as Python", tmp_path)
    saved = fesmc.load(dashboard.download("Whole run as netCDF", tmp_path))  # of several pieces
    source.unlink()

    printed = subprocess.check_output([sys.executable, "-X", "utf8", script], cwd=tmp_path)
    lines = [line.split() for line in printed.decode().splitlines()]
    assert ["Log", "evidence", *evidence.split()] in lines
    assert len(on_page) == len(saved.report.facts) + sum(len(t.rows) for t in saved.report.tables)
    assert [row for row in on_page if row.split() not in lines] == []
    assert_equal(saved.model.data.rows, LENGTHS)
    assert str(saved) == printed.decode().strip()
    log = server.new_output()
    assert not [word for word in ("nge", "11,05", "11.05", "Traceback") if word in log]


def test_a_pasted_histogram_is_fitted_and_its_memberships_downloaded(visit, tmp_path):
    shares = {"10-15": 10, "15-20": 25, "20-25": 10, "25-30": 0, "30-35": 0, "35-40": 15}
    shares |= {"40-45": 30, "45+": 10}
    dashboard = visit(f"{QUICK}&view=yours")
    dashboard.press("Paste")
    rows = "".join(f"{size}\t{share}%\n" for size, share in shares.items())
    dashboard.page.get_by_label("Paste numbers").fill(f"Länge\tAnteil\n{rows}")
    dashboard.wait_for_text("Set Total observations to that number")
    dashboard.type("Total observations", 200)
    dashboard.wait_for_text("20 observations are known only to lie beyond a limit")
    dashboard.wait_for_text("'Anteil' is read as shares of 200 observations")
    fit(dashboard)
    dashboard.tab("Export")
    with dashboard.download("Component probabilities as CSV", tmp_path).open(
        encoding="utf-8-sig"
    ) as file:
        belongs = {float(row["Länge"]): row["most_probable"] for row in csv.DictReader(file)}
    assert belongs == {12.5: "1", 17.5: "1", 22.5: "1", 37.5: "2", 42.5: "2", 45: "2"}


def test_simulated_data_are_drawn_with_their_truth(visit):
    dashboard = visit(f"{QUICK}&view=yours")
    dashboard.press("Simulate")
    dashboard.type("Means", "0,5 4")
    dashboard.wait_for_text("Means must be numbers with spaces between")
    dashboard.type("Means", "0 5 20")
    dashboard.type("Observations", "300,000")
    dashboard.wait_for_text("300,000 observations")
    dashboard.type("Observations", 60)
    dashboard.wait_for_text("60 observations")
    fit(dashboard)
    truth = data.simulate(60, [0.5, 0.3, 0.2], [0, 5, 20], [1.2, 0.8, 1]).truth
    drawn = dashboard.plot("fit")["truth"]
    assert np.allclose(drawn["y"], truth.density(drawn["x"]), atol=1e-5)


def test_a_file_over_the_limit_leaves_the_page_its_data_and_its_run(visit, tmp_path):
    dashboard = visit(f"{QUICK}&view=yours")
    (small := tmp_path / "small.txt").write_text("\n".join(map(str, LENGTHS)))
    upload(dashboard, small)
    fit(dashboard)
    evidence = dashboard.figure("Log evidence")

    dashboard.tab("Your data")
    with (large := tmp_path / "large.csv").open("wb") as file:
        file.truncate(51_000_000)
    upload(dashboard, large)
    dashboard.wait_for_text("“large.csv” is 51.0 MB, and this server takes at most 50 MB")
    dashboard.wait_for_text("10 observations of")
    large.write_text("1\n2\n" * 600_000)
    upload(dashboard, large)
    dashboard.wait_for_text("1,200,000 rows and the limit is 1,000,000")

    dashboard.tab("Export")
    dashboard.wait_for_text("small.txt: 2-component mixture")
    summary = dashboard.download("Summary as CSV", tmp_path).read_text()
    names = "log_evidence", "log_evidence_se"
    assert (
        with_error(*(float(summary.split(f"{n},,,")[1].split(",")[0]) for n in names)) == evidence
    )


def test_files_of_many_pieces_arrive_whole_and_side_by_side(visit, tmp_path):
    dashboard = visit("data=galaxy&particles=12000&move_steps=1&repair=off&view=export")
    arrived = []
    dashboard.page.on("download", lambda file: arrived.append(file))
    dashboard.press("Particles as CSV")
    dashboard.press("Whole run as netCDF")
    while len(arrived) < 2:
        dashboard.page.wait_for_event("download")
    for file in arrived:
        file.save_as(tmp_path / file.suggested_filename)
    written = (tmp_path / "galaxy-particles.csv").read_bytes()
    assert len(written) > 2 * PIECE
    assert written == FILES["particles.csv"](fesmc.load(tmp_path / "galaxy-run.nc"))
