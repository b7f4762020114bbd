"""Sources, limits, options, and what the preview tells."""

import dataclasses
import gzip
import io

import pytest

from fesmc import data

EXPORT = "Fang;;\n;;\nNr;Länge;Masse\n1;4,2;31\n2;k.A.;35\n3;5,1;33\nSumme;9,3;99\n"
SMALL = "x\n1.5\n2.5\n3.5\n"


def test_a_preview_says_how_the_file_was_read_and_accounts_for_every_line():
    seen = data.preview(EXPORT.encode("cp1252"), name="fang.csv", columns="Länge")
    assert (seen.dataset.name, seen.problem) == ("fang.csv", None)
    assert seen.options == data.Options(
        columns=("Länge",),
        counts="none",
        header=3,
        layout="columns",
        delimiter="semicolon",
        decimal="comma",
        encoding="cp1252",
    )
    assert [column.kind for column in seen.columns] == ["row numbers", "numbers", "numbers"]
    assert seen.head[0] == (4, ("1", "4,2", "31"))
    assert {rows.reason: rows.lines for rows in seen.left_out} == {
        "above the table": (1,),
        "empty": (2,),
        "no value in 'Länge'": (5,),
        "a total or other summary": (7,),
    }
    assert "semicolons, decimal comma, names in line 3" in seen.describe()[0]
    assert "1 line (5): no value in 'Länge'" in seen.dataset.description


def test_an_ascii_file_is_called_that():
    assert data.preview(SMALL.encode()).describe()[0].startswith("Read as ascii text")


def test_a_preview_with_a_problem_still_shows_the_table():
    seen = data.preview(text=EXPORT)
    assert seen.dataset is None
    assert seen.problem.choices == seen.candidates == ("Länge", "Masse")
    assert len(seen.head) == 3


def test_names_stay_text_and_messages_stay_on_one_line():
    text = '<img src=x>,"=1+\n1",a,a\n1.5,2.5,3.5,4.5\n5.5,6.5,7.5,8.5\n'
    seen = data.preview(text=text)
    assert seen.candidates == ("<img src=x>", "=1+ 1", "a (3)", "a (4)")
    assert "\n" not in str(seen.problem)


def test_paths_bytes_and_open_files_read_alike(tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text(SMALL)
    with path.open("rb") as binary, path.open() as text:
        named = [data.read(source) for source in (path, str(path), binary, text)]
    unnamed = [data.read(SMALL.encode()), data.read(io.StringIO(SMALL))]
    assert {dataset.name for dataset in named} == {"mine.csv"}
    assert all(dataset.values.tolist() == [1.5, 2.5, 3.5] for dataset in named + unnamed)


def test_pasted_text_is_never_taken_for_a_path(tmp_path):
    path = tmp_path / "private.csv"
    path.write_text(SMALL)
    assert data.preview(text=str(path)).dataset is None


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("no such file.csv", "Cannot read 'no such file.csv'"),
        (".", "Cannot read"),
        (SMALL, "text="),
        (None, "either a file or text"),
        ([1.5, 2.5], "not list"),
        (b"", "empty"),
        (b" \r\n;;\n", "empty"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "damaged"),
        (gzip.compress(SMALL.encode(), mtime=0)[:-9], "cut short"),
        (bytes(range(256)), "not plain text"),
        (b'[{"x": 1.5},\n{"x": 2.5}]', "JSON"),
    ],
)
def test_what_cannot_be_shown_raises_even_in_a_preview(source, cause):
    with pytest.raises(data.DataError, match=cause):
        data.preview(source)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"colums": "x"}, "no option 'colums'"),
        ({"columns": range(1, 52)}, "1 to 50"),
        ({"columns": ["Masse", 3]}, "twice"),
        ({"columns": "mass"}, "no column 'mass'. Choose from 'Nr', 'Länge', 'Masse'"),
        ({"decimal": "dot"}, "point or comma"),
        ({"delimiter": "ab"}, "single character"),
        ({"encoding": "zip"}, "text encoding"),
        ({"encoding": "ascii"}, "not valid ascii"),
        ({"total": "12.5"}, "whole number from 2"),
        ({"header": -1}, "line number"),
        ({"header": 2}, "Line 2 is empty"),
    ],
)
def test_a_bad_option_says_what_it_takes(options, cause):
    with pytest.raises(data.DataError, match=cause):
        data.read(EXPORT.encode(), **options)


def test_every_option_has_a_label_and_help():
    for option in dataclasses.fields(data.Options):
        assert option.metadata["label"]
        assert option.metadata["help"].endswith(".")


@pytest.mark.parametrize(
    ("limit", "enough", "text"),
    [
        ("file_bytes", len(SMALL), SMALL),
        ("rows", 3, SMALL),
        ("rows", 3, "1.5 2.5 3.5"),
        ("rows", 2, "x,count\n1.5,2\n2.5,3"),
        ("cells", 6, "a,x\nu,1.5\nv,2.5\n"),
    ],
)
def test_limits_can_be_lowered(limit, enough, text):
    assert len(data.read(text.encode(), limits=data.Limits(**{limit: enough})).values) > 1
    with pytest.raises(data.DataError, match="limit"):
        data.read(text.encode(), limits=data.Limits(**{limit: enough - 1}))


def test_a_file_over_the_limit_is_not_read_to_its_end():
    file = io.BytesIO(b"1.5\n" * 1000)
    with pytest.raises(data.DataError, match="larger than the limit"):
        data.read(file, limits=data.Limits(file_bytes=100))
    assert file.tell() == 101


def test_every_row_of_a_long_file_is_checked():
    lines = [f"{i % 97}.5" for i in range(20_000)]
    assert len(data.read(text="\n".join(lines)).values) == 20_000
    lines[12_345] = "7,5"
    with pytest.raises(data.DataError, match="Line 12346 has '7,5'"):
        data.read(text="\n".join(lines))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("x\n9.172\n19.350", "If it means 9172"),
        ("x\n4.2\n...\n5.1", "cut short"),
        ("x,stamps\n0.06,1\n0.07,7\n0.08,3\n0.09,1", "If 'stamps' says how often"),
        ("x,y,z\n1.5,a,b\n2.5,a\n3.5,a,b", "rows end early"),
        ("x,y\n1,a\n2,b\n3,c", "looks like row numbers"),
    ],
)
def test_a_likely_reading_goes_ahead_with_a_warning(text, warning):
    (said,) = data.preview(text=text, columns="x").warnings
    assert warning in said
    with pytest.warns(UserWarning, match=warning):
        data.read(text=text, columns="x")
