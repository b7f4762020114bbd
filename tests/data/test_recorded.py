"""Limits, classes and errors in a file reach the data set as they were written."""

import numpy as np
import pytest

from fesmc import data

INF = np.inf


@pytest.mark.parametrize(
    ("under", "over"),
    [("<0.5", ">20"), ("≤ 0.5", "20+"), ("<=0.5", "≥20"), ("below 0.5", "Over 20")],
)
def test_limits_among_values(under, over):
    seen = data.preview(text=f"lead,site\n4.2,a\n{under},b\n7.5,c\n{over},d\n3.1,e\n")
    assert seen.dataset.intervals.tolist() == [
        [4.2, 4.2], [-INF, 0.5], [7.5, 7.5], [20, INF], [3.1, 3.1],
    ]  # fmt: skip
    assert "2 observations are known only to lie beyond a limit." in seen.describe()


def test_limits_take_the_decimal_mark_and_unit_of_their_column():
    read = data.read(text="lead;site\n4,2 mg;a\n<0,05 mg;b\n7,5 mg;c\n3,1 mg;e\n")
    assert (read.units, read.intervals[1].tolist()) == (("mg",), [-INF, 0.05])


def test_skipping_unreadable_rows_keeps_the_limits():
    text = "x\n4.2\n<0.5\n7.5\noops\n3.1\n"
    read = data.read(text=text, bad_rows="skip")
    assert (read.observations, read.intervals[1].tolist()) == (4, [-INF, 0.5])
    assert data.read(text=text, missing=["<0.5", "oops"]).intervals is None


def test_a_pile_can_be_called_a_limit():
    text = "x\n2\n2\n2.5\n7.5\n9\n2\n"
    assert data.read(text=text, censored="smallest").intervals[:, 0].tolist().count(-INF) == 3
    assert data.read(text=text, censored="both").intervals[4].tolist() == [9, INF]


@pytest.mark.parametrize(
    "text",
    [
        "length,freq\n19.75,4\n21.75,10\n23.75,21\n27.75,11\nInf,2\n",
        '"","length","freq"\n"1",19.75,4\n"2",21.75,10\n"3",23.75,21\n"4",27.75,11\n"5",Inf,2\n',
        " length freq\n1 19.75    4\n2 21.75   10\n3 23.75   21\n4 27.75   11\n5   Inf    2\n",
        "from,to,n\n-Inf,19.75,4\n19.75,21.75,10\n21.75,23.75,21\n23.75,27.75,11\n27.75,Inf,2\n",
    ],
)
def test_upper_limits_that_end_in_infinity_are_classes(text):
    read, edges = data.read(text=text), [-INF, 19.75, 21.75, 23.75, 27.75, INF]
    assert (read.intervals == np.column_stack([edges[:-1], edges[1:]])).all()
    assert read.counts.tolist() == [4, 10, 21, 11, 2]


def test_a_stray_row_among_upper_limits_does_not_turn_them_into_values():
    text = "length,freq\n19.75,4\n21.75,10\nlost,3\n23.75,21\n27.75,11\nInf,2\n"
    assert "Line 4 has 'lost'" in str(data.preview(text=text).problem)
    assert data.read(text=text, bad_rows="skip").intervals[2].tolist() == [21.75, 23.75]


def test_classes_of_whole_numbers_meet_halfway():
    read = data.preview(text="size,count\nunder 10,3\n10-14,8\n15-19,12\n20-24,5\n25+,2\n").dataset
    assert read.intervals[:, 1].tolist() == [9.5, 14.5, 19.5, 24.5, INF]
    assert read.intervals[:, 0].tolist() == [-INF, 9.5, 14.5, 19.5, 24.5]


def test_two_columns_cannot_keep_an_open_class():
    text = "size,mass\n0-5,1.5\n5-10,2.5\n10-15,4.1\n15+,3.3\n"
    assert data.preview(text=text, columns=[1, 2]).problem.option == "open_class"


def test_overlapping_classes_are_named_by_their_line():
    with pytest.raises(data.DataError, match="overlap or do not meet at line 4"):
        data.read(text="size,count\n0-5,3\n5-10,8\n8-15,12\n15-20,5\n")


def test_a_column_of_errors():
    text = "age,error\n250.5,1.5\n262.1,±12\n291.7,\n288.3,4\n"
    assert "set errors='error'" in str(data.preview(text=text).problem)
    seen = data.preview(text=text, errors="Error")
    assert (seen.dataset.columns, seen.dataset.errors.tolist()) == (("age",), [1.5, 12, 4])
    assert str(seen.left_out[0]) == "1 line (4): no value in 'error'"
    with pytest.raises(data.DataError, match="Line 5 has an error of -4"):
        data.read(text=text.replace(",4", ",-4"), errors=2)
    with pytest.raises(data.DataError, match="one other column"):
        data.read(text=text, errors="age", columns="age")


@pytest.mark.parametrize("interval", [[3, 4], [2, 1], [-INF, INF], [np.nan, 3]])
def test_an_interval_must_hold_its_value(interval):
    with pytest.raises(data.DataError, match="at index 1"):
        data.Dataset("x", [1, 2], ["x"], intervals=[[0, 1], interval])


@pytest.mark.parametrize("name", ["age", "Age (years)", "age_group", "AgeGroup", "Alter", "edad"])
def test_classes_of_ages_were_rounded_down(name):
    read = data.read(text=f"{name},count\nunder 10,3\n10-14,8\n15-19,12\n20-24,5\n25+,2\n")
    assert read.intervals.tolist() == [[-INF, 10], [10, 15], [15, 20], [20, 25], [25, INF]]
    assert read.rows[1:4].tolist() == [12.5, 17.5, 22.5]
    assert "'10-14' is read as 10 to 15, for values that were rounded down" in read.notes[-1]


@pytest.mark.parametrize(
    ("text", "options", "first"),
    [
        ("age,n\n0,3\n1-4,8\n5-9,12\n10-14,5", {}, [0, 1]),
        ("age from,age to,n\n10,14,8\n15,19,12\n20,24,5", {}, [10, 15]),
        ("age,n\n10-15,8\n15-20,12\n20-25,5", {}, [10, 15]),
        ("age,n\n10-14,8\n15-19,12\n20-24,5", {"rounding": "nearest"}, [9.5, 14.5]),
        ("length,n\n10-14,8\n15-19,12\n20-24,5", {"rounding": "down"}, [10, 15]),
        ("wage,n\n10-14,8\n15-19,12\n20-24,5", {}, [9.5, 14.5]),
    ],
)
def test_the_rounding_of_classes(text, options, first):
    assert data.preview(text=text, **options).dataset.intervals[0].tolist() == first
