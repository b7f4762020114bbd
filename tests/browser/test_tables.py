"""A table of six columns, from a dropped file to its memberships."""

import csv

import numpy as np


def test_a_dropped_table_goes_through_to_its_memberships(visit, tmp_path):
    rng, sites = np.random.default_rng(0), np.arange(80) % 2
    values = (rng.normal(size=(80, 6)) + np.outer(sites, [0, 0, 9, 0, 4, 0])).round(3).astype(str)
    values[::7, 1] = ""
    rows = [f"{','.join(row)},5,{'ns'[site]}\n" for row, site in zip(values, sites, strict=True)]
    (source := tmp_path / "six.csv").write_text("a,b,c,d,e,f,batch,site\n" + "".join(rows))
    dashboard = visit("particles=300&max_components=3&speed=top&view=yours")
    dashboard.page.get_by_label("Choose a file").set_input_files(source)
    dashboard.press("Tick 7 columns of numbers")
    dashboard.wait_for_text("'batch' is left out, since it is constant.")
    dashboard.press("7: batch")
    dashboard.wait_for_text("observations of 'a', 'b', 'c', 'd', 'e', 'f'.")
    dashboard.press("Fit these data")
    dashboard.wait_for_link("data=own")
    dashboard.wait_for_link("at=end")
    dashboard.choose("Column", "3: c")
    dashboard.wait_for_link("column=3")
    assert dashboard.plot("cloud0")["labels"][0] == "mean μ, c"
    assert dashboard.plot("cloud0")["x"][1] > 8

    dashboard.tab("Answer")
    dashboard.wait_for_text("The components differ most in c.")
    dashboard.wait_for_text("The fit did not see site.")
    drawn = dashboard.plot("pairs")
    assert len(drawn["data"]["x"]) == 15 * 80 - 5 * 12
    assert len(drawn["components"]["xs"]) == 15 * 2
    dashboard.tab("Export")
    with dashboard.download("Component probabilities as CSV", tmp_path).open() as file:
        found = [*csv.DictReader(file)]
    assert [row["b"] == "" for row in found] == (values[:, 1] == "").tolist()
    assert len({(row["most_probable"], site) for row, site in zip(found, sites, strict=True)}) == 2
