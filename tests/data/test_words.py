"""Words among the numbers: those that may mean zero, limits, and spreadsheet errors."""

import numpy as np
import pytest

from fesmc import data

INF = np.inf


def column(*cells, name="x"):
    return f"{name},site\n" + "".join(f"{cell},a\n" for cell in cells)


@pytest.mark.parametrize("word", ["nil", "NIL", "Nil.", "none", "zero", "keine", "-", "–", "None"])
def test_a_word_that_may_mean_zero_is_asked_about(word):
    text = column(word, 1, 3, word, 2, word)
    problem = data.preview(text=text).problem
    assert (problem.option, problem.choices) == ("nil", ("zero", "missing"))
    assert f"Line 2 has {word!r} in 'x', which may mean zero" in str(problem)
    read = data.read(text=text, nil="zero")
    assert read.values.tolist() == [0, 1, 3, 0, 2, 0]
    assert read.notes == (f"In 'x', {word!r} is read as zero.",)
    assert data.read(text=text, nil="missing").values.tolist() == [1, 3, 2]


@pytest.mark.parametrize("cells", [(0, 1, "-", 3), (31, 45, "None", 33), (1.5, 1, "-", 2)])
def test_a_dash_is_a_gap_where_it_is_no_likely_zero(cells):
    assert data.read(text=column(*cells)).observations == 3


def test_a_dash_beside_nil_stays_a_gap_and_a_count_of_nil_needs_no_answer():
    assert data.read(text=column("nil", 1, "-", 3), nil="zero").values.tolist() == [0, 1, 3]
    assert data.read(text="x,count\n4,2\n5,nil\n6,3").counts.tolist() == [2, 3]
    assert data.preview(text="eggs,count\nnil,8\n1,5\n2,3\n3,1").problem.option == "nil"


@pytest.mark.parametrize(
    "word", ["ND", "n.d.", "N/D", "<LOD", "< LOQ", "BDL", "<DL", "BLQ", "not detected", "trace"]
)
def test_a_word_for_a_limit_asks_for_the_limit(word):
    text = column(word, 0.8, word, word, 1.7, word)
    for options in ({}, {"bad_rows": "skip"}):
        problem = data.preview(text=text, **options).problem
        assert problem.option == "detection_limit"
        assert "such cells (4) would bias" in str(problem)
    read = data.read(text=text, detection_limit=0.05)
    assert read.intervals[:3].tolist() == [[-INF, 0.05], [0.8, 0.8], [-INF, 0.05]]
    assert read.notes == (f"In 'x', {word!r} is read as <0.05.",)
    assert data.read(text=text, missing=word).values.tolist() == [0.8, 1.7]


@pytest.mark.parametrize("limits", [[1.234, 300], "1.234; 300", "1,2340 300"])
def test_each_word_can_have_its_own_limit_under_any_decimal_mark(limits):
    text = "x;site\n4,5;a\n<LOD;a\nTNTC;a\n7,5;a"
    assert "'<LOD', 'TNTC', in that order" in str(
        data.preview(text=text, detection_limit=1).problem
    )
    read = data.read(text=text, detection_limit=limits)
    assert read.intervals.tolist() == [[4.5, 4.5], [-INF, 1.234], [300, INF], [7.5, 7.5]]


@pytest.mark.parametrize("cell", ["ND (<0.05)", "ND<0.05", "<LOD (0.05)", "less than 0.05"])
def test_a_limit_beside_its_word_needs_no_answer(cell):
    assert data.read(text=column(0.8, cell, 1.7)).intervals[1].tolist() == [-INF, 0.05]


def test_a_word_for_a_limit_can_be_a_histograms_first_class():
    read = data.read(text="x,count\nND,9\n1-2,5\n2-3,3\n3-4,1", detection_limit=1)
    assert (read.intervals[0].tolist(), read.counts[0]) == ([-INF, 1], 9)


def test_a_column_of_such_words_alone_is_no_measurement():
    assert data.read(text="x,flag\n1.5,n.d.\n2.5,\n3.5,n.d.").columns == ("x",)


def test_such_a_word_in_the_first_line_may_be_a_name():
    assert data.read(text=column(0.8, 1.7, 1.1, name="Nd")).columns == ("Nd",)
    assert data.preview(text="ND\n0.8\n1.7\n1.1").problem.choices == (1, 0)


@pytest.mark.parametrize("limit", ["<9", "> 90", "80+", "ND"])
def test_a_limit_in_one_of_several_columns_is_called_a_limit(limit):
    text = f"x,y\n1.5,12\n2.5,{limit}\n3.5,17\n1.2,11"
    problem = data.preview(text=text, columns=["x", "y"]).problem
    assert f"Line 3 has {limit!r} in 'y', which is a limit" in str(problem)
    assert (problem.option, problem.choices) == ("columns", ("y",))
    with pytest.warns(UserWarning, match="biases a fit"):
        assert data.read(text=text, columns=["x", "y"], bad_rows="skip").observations == 3


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#WERT!", "#SPILL!", "#¡NUM!", "Err:502"])
def test_a_spreadsheet_error_is_named(error):
    text = f"x,y\n1.5,12\n{error},13\n3.5,17"
    (note,) = data.read(text=text, columns="x").notes
    assert note == f"Left out 1 line (3): the spreadsheet error {error!r} in 'x'."
    (note,) = data.read(text=text, columns=["x", "y"]).notes
    assert f"{error!r} in 'x' counts as a gap" in note
