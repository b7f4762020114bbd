"""What `fit` makes of its arguments."""

import numpy as np
import pandas as pd
import pytest

import fesmc
from fesmc import data
from fesmc.plan import plan

FRAME = pd.DataFrame(
    {
        "site": [*"aabbab"],
        "titre": ["<10", "12.5", "31.2", "18.9", "<10", "44.1"],
        "length": [3.1, 4.2, np.nan, 7.7, 8.3, 5.0],
        "mass": [1.5, 2.9, 3.3, 9.1, 6.4, 4.4],
    },
    index=[*"uvwxyz"],
)


@pytest.mark.parametrize("columns", ["titre", "length", ["length", "mass"]])
def test_a_data_frame_gets_what_its_file_gets(columns):
    of_file = data.read(text=FRAME.to_csv(index=False), columns=np.atleast_1d(columns).tolist())
    one = fesmc.fit(FRAME, columns=columns, by="site", components=2, particles=200)
    other = fesmc.fit(of_file, by="site", components=2, particles=200)
    assert one.log_evidence == other.log_evidence
    assert one.origin.columns == of_file.columns


def test_a_cell_under_a_limit_is_a_limit_and_rows_keep_their_labels():
    assert plan(FRAME, {"columns": "titre"}).subject.intervals[0].tolist() == [-np.inf, 10]
    result = fesmc.fit(FRAME, columns="length", components=2, particles=200)
    assert result.membership_table().index.tolist() == [*"uvxyz"]


def test_a_column_of_text_is_passed_over():
    assert plan(FRAME[["site", "mass"]], {}).origin.columns == ("mass",)


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"columns": "weight"}, "weight"),
        ({"columns": "site"}, "holds text"),
        ({"columns": "mass", "by": "place"}, "no column 'place'"),
    ],
)
def test_a_wrong_column_is_named(keywords, said):
    with pytest.raises(ValueError, match=said):
        plan(FRAME, keywords)


@pytest.mark.parametrize(
    ("keywords", "unused"),
    [
        ({"bins": 20}, []),
        ({"bins": 30, "components": "auto"}, ["bins"]),
        ({"max_components": 5}, ["max_components"]),
        ({"order": "sorted"}, ["order"]),
        ({"bias": "none", "smoothing": 0.2}, ["smoothing"]),
        ({"preset": "paper", "temperatures": 9}, ["temperatures"]),
    ],
)
def test_a_setting_that_does_nothing_is_named(keywords, unused):
    assert [each.split()[2] for each in plan(FRAME["mass"], keywords).unused] == unused


def test_the_summary_and_a_saved_run_name_it_too(tmp_path):
    fesmc.fit(FRAME["mass"], max_components=5, particles=100).save(tmp_path / "run.nc")
    assert "max_components did nothing" in " ".join(str(fesmc.load(tmp_path / "run.nc")).split())


def test_covariates_bring_fewer_particles_unless_a_number_is_given():
    lines = fesmc.data.load("lines")
    sizes = [
        plan(lines, given).settings.particles
        for given in ({}, {"means": "x"}, {"shares": "x"}, {"means": "x", "particles": 20_000})
    ]
    assert sizes == [20_000, 2000, 2000, 20_000]


def test_two_columns_of_unknown_k_bring_fewer_particles():
    pairs = np.random.default_rng(0).normal(size=(50, 2))
    cases = (pairs, 2), (pairs, "auto"), (pairs[:, 0], "auto")
    sizes = [plan(rows, {"components": k}).settings.particles for rows, k in cases]
    assert sizes == [20_000, 5000, 20_000]
