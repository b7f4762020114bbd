"""A pandas data frame gets what a file gets."""

import numpy as np
import pandas as pd
import pytest

from fesmc import data

X = np.random.default_rng(0).normal(12, 3, 6)


def fish(**more):
    return pd.DataFrame({"site": list("ababab"), "length": X, **more})


def test_numbers_stay_exact_and_the_other_columns_are_kept():
    frame = fish(mass=X**3, year=[2023, 2024] * 3).set_index(pd.Index(list("uvwxyz"), name="tag"))
    read = data.read(frame, columns=["mass", "length"])
    assert (read.columns, read.lines, read.notes) == (("mass", "length"), None, ())
    assert (read.values == np.column_stack([X**3, X])).all()
    assert {name: cells.tolist() for name, cells in read.others.items()} == {
        "site": list("ababab"),
        "year": [2023, 2024] * 3,
    }
    assert read.row_labels.identical(frame.index)


def test_unless_told_all_columns_of_measurements_are_taken():
    frame = fish(id=range(6), mass=X**3, net=pd.Categorical([1, 2] * 3), day=pd.Timestamp(0))
    read = data.read(frame)
    assert read.columns == ("length", "mass")
    assert read.notes == ("These columns are not fitted: 'site', 'id', 'net', 'day'.",)
    ordered = pd.DataFrame({"dose": [2, 4, 6, 8, 10], "cured": [1, 4, 9, 5, 2]})
    assert data.read(ordered).columns == ("dose", "cured")


@pytest.mark.parametrize("dtype", [float, "float32", "Float64", object])
def test_a_series_is_one_column(dtype):
    series = pd.Series([1.25, None, 1234.5, 0.125], index=[5, 7, 9, 11], name="x", dtype=dtype)
    read = data.read(series)
    assert (read.values.tolist(), read.row_labels.tolist()) == ([1.25, 1234.5, 0.125], [5, 9, 11])
    assert read.notes == ("Left out 1 row (7): no value in 'x'.",)


def test_a_row_with_one_gap_in_two_columns_is_kept():
    frame = pd.DataFrame({"x": [1.5, None, None, 2.5], "y": [7.5, 8.5, None, 6.5]})
    for source in (frame, frame.to_csv(index=False).encode()):
        assert data.read(source, columns=["x", "y"]).values[:, 1].tolist() == [7.5, 8.5, 6.5]
        assert data.read(source, columns=["x", "y"], gaps="skip").observations == 2


@pytest.mark.parametrize("cells", [[X[0], "<10", X[1]], [repr(float(X[0])), " <10", "3.5"]])
def test_a_limit_in_a_frame(cells):
    read = data.read(pd.DataFrame({"lead": cells}))
    assert read.intervals[:2].tolist() == [[X[0], X[0]], [-np.inf, 10]]


@pytest.mark.parametrize(
    ("cell", "option"),
    [("ND", "detection_limit"), ("nil", "nil"), ("oops", "bad_rows"), (np.inf, "bad_rows"),
     (-999, "missing")],
)  # fmt: skip
def test_a_frame_is_asked_what_a_file_is(cell, option):
    problem = data.preview(pd.Series([*X, cell], name="x")).problem
    assert (problem.option, str(problem)[:9]) == (option, "Row 6 has")


def test_counts_errors_and_classes_in_a_frame():
    table = pd.cut(pd.Series([1, 2, 6, 7, 8, 12], name="x"), [0, 5, 10, 15]).value_counts()
    read = data.read(table.sort_index().reset_index())
    assert (read.intervals.tolist(), read.counts.tolist()) == (
        [[0, 5], [5, 10], [10, 15]],
        [2, 3, 1],
    )
    assert (data.read(fish(sd=X / 10), errors="sd").errors == X / 10).all()


def test_a_row_of_totals_is_asked_about():
    frame = fish()
    frame.loc[6] = ["Total", X.sum()]
    for source in (frame, frame.set_index("site")):
        assert data.preview(source).problem.option == "totals"
        assert (data.read(source, totals="skip").values == X).all()


def test_columns_that_are_numbered_or_have_two_levels():
    frame = pd.DataFrame(np.column_stack([X, 2 * X]))
    assert (data.read(frame, columns=[1]).values == 2 * X).all()
    frame.columns = pd.MultiIndex.from_product([["Males", "Females"], ["length"]])
    problem = data.preview(frame, columns="length").problem
    assert problem.choices == ("Males length", "Females length")


def test_a_frame_has_no_limit_on_rows_and_its_numbers_are_not_written_out(monkeypatch):
    written = []
    column = data.reader.cells.StoredColumn
    usual = column.__getitem__
    monkeypatch.setattr(column, "__getitem__", lambda *given: written.append(1) or usual(*given))
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(1_000_001, 2)), columns=["x", "y"])
    assert (data.read(frame).values == frame.to_numpy()).all()
    assert len(written) < 100_000


@pytest.mark.parametrize(
    ("frame", "options", "cause"),
    [
        (pd.DataFrame(), {}, "is empty"),
        (fish(), {"header": 1}, "option for files"),
        (fish(), {"columns": "site"}, "'site' holds text"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(frame, options, cause):
    with pytest.raises(data.DataError, match=cause):
        data.read(frame, **options)
