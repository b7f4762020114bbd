"""Made-up files as people save them, in `files/`, with the right size and mean of each."""

import json
from pathlib import Path

import pytest

from fesmc import data

FILES = Path(__file__).with_name("files")
EXPECTED = json.loads((FILES / "expected.json").read_text("utf-8")) | {
    "size_first_aligned.dat": {"columns": None, "n": 31, "mean": 12.847742},
    "id_with_point.csv": {"columns": None, "n": 24, "mean": 25.133333},
}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_file_gives_its_size_and_mean(name):
    right = EXPECTED[name]
    values = data.read(FILES / name, columns=right["columns"]).values
    assert (len(values), values.mean()) == (right["n"], pytest.approx(right["mean"]))


@pytest.mark.parametrize("columns", [None, "length"])
@pytest.mark.parametrize("name", ["histogram_percent.csv", "histogram_frequency_share.csv"])
def test_a_histogram_of_shares_asks_for_its_total(name, columns):
    assert data.preview(FILES / name, columns=columns).problem.option == "total"
    dataset = data.read(FILES / name, columns=columns, total=400)
    assert (dataset.columns, dataset.observations) == (("length",), 400)
    assert dataset.values.mean() == pytest.approx(14.9525)


def test_a_file_of_ids_is_refused_and_no_remedy_fits_them():
    problem = data.preview(FILES / "only_id.csv").problem
    assert "only row numbers" in str(problem)
    assert problem.choices == ()
