"""A `Dataset` of counted rows."""

import pickle

import numpy as np
import pandas as pd
import pytest

from fesmc import data


def pairs(counts=(2, 0, 1)):
    rows = [[1, 10], [2, 20], [3, 30]]
    return data.Dataset("t", rows, ("x", "y"), counts=counts, lines=[2, 3, 5], resolution=(1, 0))


def test_rows_that_count_for_nothing_go_and_values_repeat_the_rest():
    table = pairs()
    assert (table.counts.tolist(), table.lines.tolist(), table.observations) == ([2, 1], [2, 5], 3)
    assert table.values.tolist() == [[1, 10], [1, 10], [3, 30]]
    assert table.counts.dtype == table.lines.dtype == np.int64
    assert not any(a.flags.writeable for a in (table.values, table.rows, table.counts, table.lines))


def test_without_counts_the_rows_are_the_values():
    plain = data.Dataset("t", [1, 2], ("x",))
    assert plain.values is plain.rows
    assert (plain.counts, plain.lines, plain.resolution, plain.observations) == (None,) * 3 + (2,)


def test_copies_keep_the_counts_without_expanding_them():
    huge = pairs([10**14, 0, 1])
    copy = pickle.loads(pickle.dumps(huge.replace(name="u").select("y")))
    assert (copy.name, copy.rows.tolist(), copy.observations) == ("u", [10, 30], 10**14 + 1)
    assert (copy.lines.tolist(), copy.resolution) == ([2, 5], (0,))
    assert "Dataset(name='t'" in repr(huge)
    assert huge.replace(counts=None).observations == 2


def test_a_copy_changes_only_what_is_named_and_the_original_cannot_change():
    table = pairs()
    doubled = table.replace(values=2 * table.rows)
    assert doubled.values.tolist() == (2 * table.values).tolist()
    with pytest.raises(AttributeError, match="cannot be changed"):
        table.name = "u"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"counts": [1]}, "each of the 2 rows"),
        ({"counts": [1, 1.5]}, "whole numbers"),
        ({"counts": [1, -1]}, "whole numbers"),
        ({"counts": [1, np.nan]}, "whole numbers"),
        ({"lines": ["a", "b"]}, "whole numbers"),
        ({"resolution": (1, 1)}, "resolution"),
    ],
)
def test_bad_arguments_are_named(given, cause):
    with pytest.raises(data.DataError, match=cause):
        data.Dataset("t", [1, 2], ("x",), **given)


def test_the_other_columns_stay_with_their_rows():
    read = data.read(text="site,x,n\nA,1.5,2\nB,,4\nC,2.5,0\nD,3.5,1", columns=["x"], counts="n")
    assert {name: list(cells) for name, cells in read.others.items()} == {"site": ["A", "D"]}
    assert list(read.select("x").others["site"]) == ["A", "D"]


def test_every_copy_keeps_the_notes():
    read = data.read(text="x,y\n1.5,7\n,\n2.5,9\nNA,NA\n3.5,4", columns=["x", "y"])
    assert "Left out 1 line (5): no value in 'x'." in read.notes
    copies = read.select("y"), read.replace(name="u"), read.replace(values=2 * read.rows)
    assert {copy.notes for copy in copies} == {read.notes}


def test_row_labels_stay_with_their_rows():
    rows, index = [[1, 10], [np.nan, 20], [3, 30]], pd.Index(["a", "b", "c"], name="fish")
    table = data.Dataset("t", rows, ("x", "y"), row_labels=index)
    assert table.select("x").row_labels.identical(index[[0, 2]])
    assert table.replace(name="u").row_labels.identical(index)


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        (
            "x,count\n1,4\n2,9\n3,2",
            {"counts": 2},
            "'count' says how often each value of 'x' occurred.",
        ),
        ("x,%\n1,20\n2,55\n3,25", {"total": 400}, "'%' is read as shares of 400 observations."),
        ("x,cumulative\n1,2\n2,9\n3,12", {"counts": 2}, "'cumulative' is read as a running total."),
        ("x\n1.5\n-999\n2.5", {"missing": "-999"}, "'-999' marks a missing value."),
        ("x\n1.5\n1.5\n2.5", {"censored": "smallest"}, "The smallest value is a limit"),
    ],
)
def test_what_was_assumed_gets_a_note(text, options, note):
    assert note in " ".join(data.read(text=text, **options).notes)


def test_rows_that_select_drops_get_a_note():
    table = data.Dataset("t", [[1, 10], [np.nan, 20], [3, 30]], ("x", "y"))
    assert table.select("x").notes == ("Left out the rows with no value in 'x': 1.",)
