"""Bringing data to the page, and taking results from it."""

import gzip

import numpy as np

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
