"""A warning or a note agrees with the figures beside it."""

import csv
import io

import pytest

import fesmc
from fesmc import data
from fesmc.export import files
from fesmc.models import DoubleWell, ModeGrid, MullerBrown, Ring
from fesmc.results.numbers import change


@pytest.mark.parametrize("model", [ModeGrid(), Ring(), MullerBrown()], ids=repr)
@pytest.mark.parametrize("bins", [4, 5, 10])
def test_bins_that_hide_a_barrier_are_called_too_few(model, bins):
    result = fesmc.fit(model, bins=bins, particles=2000)
    (warning,) = (text for text in result.warnings if "bins" in text)
    assert "Try bins=50." in warning or "Try more bins" in warning


def test_bins_that_flatten_a_low_barrier_raise_no_warning():
    assert fesmc.fit(DoubleWell(barrier=2), bins=20, particles=2000).warnings == []


def test_with_unknown_k_the_ess_is_the_whole_runs():
    values, settings = data.load("galaxy"), {"components": "auto", "particles": 300}
    result = fesmc.fit(values, **settings)
    rows = csv.DictReader(io.StringIO(files.FILES["summary.csv"](result).decode("utf-8-sig")))
    written = next(float(row["value"]) for row in rows if row["parameter"] == "ess")
    (swept,) = fesmc.sweep(values, repeats=1, **settings).runs
    assert written == result.summary().as_dict()["ess"] == result.sampled.ess > 2 * result.ess
    assert swept.efficiency == result.sampled.ess / 300


def test_a_proportion_of_one_has_no_star():
    for seed in range(4):
        result = fesmc.fit(data.load("acidity"), components=1, particles=300, seed=seed)
        assert "*" not in result.estimates()[0].texts()[0]


def test_a_small_change_is_not_called_zero():
    assert [*map(change, (0.03, -0.04, 0.26))] == ["less than 0.1", "less than 0.1", "+0.3"]
