"""A file that could be read in two ways is not read until the user chooses."""

import pytest

from fesmc import data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

X = [4.2, 9.4, 5.1, 6.5, 4.9]
BLOCK = [1.5, 2.5, 3, 4, 5.5, 6, 7, 8, 9.5]
COLUMN = "".join(f"{x}\n" for x in X)
LABELLED = "fish,x\n" + "".join(f"F{i},{x}\n" for i, x in enumerate(X))

# The text, the option asked for, a part of the message, and the values for each answer.
QUESTIONS = {
    "two measurements": (
        "x,y\n1.5,7\n2.5,9",
        "columns",
        "'x', 'y'",
        {"x": [1.5, 2.5], "y": [7, 9]},
    ),
    "pairs or decimals": ("4,2\n9,4\n5,1", "delimiter", "'4,2'", {"none": [4.2, 9.4, 5.1]}),
    "pairs or thousands": ("1 234\n7 500", "delimiter", "'1 234'", {"none": [1234, 7500]}),
    "comma and three digits": (
        'x\n"1,234"\n"2,500"',
        "decimal",
        "'1,234'",
        {"comma": [1.234, 2.5], "point": [1234, 2500]},
    ),
    "point and three digits": (
        "x;y\n1.234;a\n2.500;b",
        "decimal",
        "'1.234'",
        {"point": [1.234, 2.5], "comma": [1234, 2500]},
    ),
    "hundreds and thousands": ("x\n987\n1.234", "decimal", "1234", {"comma": [987, 1234]}),
    "year or value": ("2019\n" + COLUMN, "header", "'2019'", {1: X, 0: [2019, *X]}),
    "pandas' name or zero": ("0\n" + COLUMN, "header", "Line 1", {1: X, 0: [0, *X]}),
    "count or value": ("5\n" + COLUMN, "header", "Line 1", {1: X, 0: [5, *X]}),
    "doses or values": (
        LABELLED.replace(",x", ",0.5"),
        "header",
        "'fish 0.5'",
        {1: X, 0: [0.5, *X]},
    ),
    "entry or value": (
        "Gain:,12\n" + "".join(f"north,{x}\n" for x in X),
        "header",
        "'Gain: 12'",
        {1: X, 0: [12, *X]},
    ),
    "heights or millions": (
        "6\n185 169 182\n176 168 177",
        "delimiter",
        "'185 169 182'",
        {"space": [185, 169, 182, 176, 168, 177]},
    ),
    "halves or row numbers": (
        "0,5\n1,5\n2,5\n3,5\n4,5",
        "delimiter",
        "'0,5'",
        {"none": [0.5, 1.5, 2.5, 3.5, 4.5]},
    ),
    "guessed first value": ("x\nabout 4.5\n" + COLUMN, "bad_rows", "Line 2", {"skip": X}),
    "brackets for a minus": (COLUMN + "(3.5)", "bad_rows", "written -3.5", {"skip": X}),
    "rough value": ("x\n~0.5\n" + COLUMN, "bad_rows", "Line 2 has '~0.5'", {"skip": X}),
    "censored first value": ("<0.5\n" + COLUMN, "header", "'<0.5'", {1: X}),
    "rough last value": (COLUMN + "~20", "bad_rows", "Line 6", {"skip": X}),
    "word among values": ("4.2\n9.4\nlost\n5.1\n6.5\n4.9", "bad_rows", "'lost'", {"skip": X}),
    "word in a last full row": (LABELLED + "F9,lost", "bad_rows", "'lost'", {"skip": X}),
    "bad value on one line": ("4.2 9.4 5..3 5.1 6.5 4.9", "bad_rows", "'5..3'", {"skip": X}),
    "infinity": (COLUMN + "Inf", "bad_rows", "'Inf'", {"skip": X}),
    "mixed marks": (LABELLED + 'F9,"4,5"', "bad_rows", "decimal point", {"skip": X}),
    "stray separator": (LABELLED + 'F9,"4,500"', "bad_rows", "'4,500'", {"skip": X}),
    "mixed units": ("x\n4 cm\n5 cm\n60 mm", "bad_rows", "unit", {"skip": [4, 5]}),
    "extra cell": (LABELLED + "F9,4,5", "bad_rows", "Line 7 has 3 cells", {"skip": X}),
    "cell lost among spaces": (
        "id x\n1 4.2\n2 9.4\n7.7\n3 5.1\n4 6.5\n5 4.9",
        "bad_rows",
        "Line 4 has 1 cell",
        {"skip": X},
    ),
    "code for a gap": (COLUMN + "-999.0", "missing", "-999", {"-999": X, "none": [*X, -999]}),
    "bare sum": (COLUMN + "30.1", "totals", "sum", {"skip": X, "keep": [*X, 30.1]}),
    "bare mean": (COLUMN + "\n6.02", "totals", "mean", {"skip": X, "keep": [*X, 6.02]}),
    "subtotal": (LABELLED.replace("F2", "Subtotal,13.6\nF2"), "totals", "Line 4", {"skip": X}),
    "name or maximum": (LABELLED + "Max,9.4", "totals", "Max", {"skip": X, "keep": [*X, 9.4]}),
    "counts of repeated values": (
        "x,count\n1.5,2\n2.5,1\n1.5,1",
        "counts",
        "'count'",
        {"count": [1.5, 1.5, 2.5, 1.5]},
    ),
    "table or sample": ("4.2 9.4\n5.1 6.5\n4.9", "layout", "sample", {"sample": X}),
    "wrong count first": ("9\n4.2 9.4 5.1\n6.5 4.9", "header", "'9'", {1: X, 0: [9, *X]}),
    "sorted block": ("1.5 2.5 3\n4 5.5 6\n7 8 9.5", "layout", "run on", {"sample": BLOCK}),
}


@pytest.mark.parametrize("case", QUESTIONS)
def test_an_ambiguous_file_names_the_cause_and_each_answer_settles_it(case):
    text, option, cause, answers = QUESTIONS[case]
    with pytest.raises(data.DataError) as raised:
        data.read(text=text)
    assert raised.value.option == option
    assert cause in str(raised.value)
    for answer, expected in answers.items():
        assert answer in raised.value.choices
        assert data.read(text=text, **{option: answer}).values.tolist() == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,length\n1,4,2\n2,9,4\n3,5,1", "decimal marks too"),
        ('x,note\n4.2,"torn\n9.4,ok\n5.1,"big"\n6.5,ok', "Line 2 opens a quotation mark"),
        ('x,note\n4.2,"\n9.4,"\n5.1,ok\n6.5,ok', "Line 2 opens a quotation mark"),
        ("a,b\nred,green", "no column of numbers"),
        ("land,2019,2020", "no column of numbers"),
        ("x\n4.2", "two are the least"),
        ("x,count\n1.5,1e15\n2.5,1e15", "add up to more than"),
        ("size,count\n0-10,4\n5-15,7\n10-20,2", "overlap"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(text, cause):
    with pytest.raises(data.DataError, match=cause):
        data.read(text=text)


def test_header_and_last_row_pick_one_of_two_stacked_tables():
    text = "x,y\n1.5,7\n2.5,9\n3.5,8\n\nu,v\n10.5,3\n11.5,5\n12.5,4\n"
    with pytest.raises(data.DataError, match="header=6 or last_row=5"):
        data.read(text=text, columns="x")
    assert data.read(text=text, columns="x", last_row=5).values.tolist() == [1.5, 2.5, 3.5]
    assert data.read(text=text, columns="u", header="6").values.tolist() == [10.5, 11.5, 12.5]


def test_a_full_block_of_numbers_is_a_table_unless_called_a_sample():
    text = "4.2 9.4 5.1\n6.5 4.9 7.5\n"
    with pytest.raises(data.DataError, match='layout="sample"'):
        data.read(text=text)
    assert data.read(text=text, layout="sample").values.tolist() == [*X, 7.5]
    assert data.read(text=text, columns=2).values.tolist() == [9.4, 4.9]


def test_counts_can_be_named_or_turned_off():
    text = "x,count,stamps\n1.5,2,1\n2.5,1,2.5\n"
    assert data.read(text=text, columns="x", counts="count").values.tolist() == [1.5, 1.5, 2.5]
    assert data.read(text=text, columns="x", counts="none").values.tolist() == [1.5, 2.5]
    with pytest.raises(data.DataError, match=r"Line 3 has a count of 2\.5"):
        data.read(text=text, columns="x", counts="stamps")


def test_any_character_can_be_the_delimiter():
    assert data.read(text="a:x\nu:1.5\nv:2.5", delimiter=":").values.tolist() == [1.5, 2.5]
