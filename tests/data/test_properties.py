"""Seeded property tests: tables survive the round trip, and no input crashes the reader."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fesmc import data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)

NAMES = ["length", "Größe", "mass (g)", "x, y", 'the "width"', "a;b", "wing span"]
NOTES = ["north", "north, upper", "a;b", 'say "hi"', "two\nlines", "", "plot 12", "2024-05-03"]
TITLES = ["", "Catch of May\n", "Catch of 12 fish, 2019\n\n", "# made by 1 script\n"]
NUMBERS = st.one_of(
    st.integers(-(10**7), 10**7).map(lambda cents: cents / 100),
    st.integers(0, 3000).map(float),
    st.floats(allow_nan=False, allow_infinity=False),
)


@st.composite
def saved_tables(draw):
    """A file's bytes, a column of it, that column's values, and options that say it all."""
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True))
    row = st.tuples(*[NUMBERS] * len(names), st.sampled_from(NOTES))
    rows = draw(st.lists(row, min_size=2, max_size=12))
    delimiter, mark = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(".,"))
    first, last = draw(st.sampled_from([0, 1])), draw(st.sampled_from([-1, None]))
    title = draw(st.sampled_from(TITLES))
    file = io.StringIO()
    writer = csv.writer(
        file,
        delimiter=delimiter,
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        lineterminator=draw(st.sampled_from(["\n", "\r\n"])),
    )
    writer.writerow(["", *names, "note"][first:last])
    for index, (*values, note) in enumerate(rows):
        cells = [repr(value).removesuffix(".0").replace(".", mark) for value in values]
        writer.writerow([index, *cells, note][first:last])
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    chosen = draw(st.integers(0, len(names) - 1))
    told = {"delimiter": delimiter, "decimal": mark, "header": title.count("\n") + 1}
    content = (title + file.getvalue()).encode(encoding)
    return content, names[chosen], [row[chosen] for row in rows], told


@seeded
@given(saved_tables())
def test_a_table_is_read_exactly_once_its_form_is_told(table):
    content, column, values, told = table
    dataset = data.read(content, columns=column, missing="none", totals="keep", **told)
    assert dataset.values.tolist() == values


@seeded
@given(saved_tables())
def test_untold_a_table_is_read_exactly_or_raises_a_question(table):
    content, column, values, _ = table
    seen = data.preview(content, columns=column)
    if seen.problem:
        assert seen.problem.option
    else:
        assert seen.dataset.values.tolist() == values


@seeded
@given(st.integers(0, 2**32), st.integers(5, 60), st.integers(3, 12), st.sampled_from([" ", ", "]))
def test_a_wrapped_sample_is_read_whole_or_raises_a_question(seed, size, width, separator):
    values = np.random.default_rng(seed).normal(50, 20, size).round(1).tolist()
    lines = [separator.join(map(str, values[i : i + width])) for i in range(0, size, width)]
    seen = data.preview(text="\n".join(lines))
    if seen.problem:
        assert 'layout="sample"' in str(seen.problem)
        seen = data.preview(text="\n".join(lines), layout="sample")
    assert seen.dataset.values.tolist() == values


PIECES = [
    *',,;\t\n\n\n\r  "#|.-',
    "1",
    "2",
    "0",
    "4.5",
    "234",
    "1e999",
    "x",
    "NA",
    "Total",
    "count",
    "1-2",
    "2-3",
    "3+",
    "%",
]
TABLE_LIKE = st.lists(st.sampled_from(PIECES), max_size=60).map("".join).map(str.encode)
STARTS = st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf", b"PK\x03\x04", b"x,y\n1.5,2\n"])
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "columns": st.lists(st.integers(0, 3), min_size=1, max_size=2),
        "counts": st.integers(1, 3),
        "header": st.integers(0, 4),
        "last_row": st.integers(0, 9),
        "layout": st.sampled_from(["columns", "rows", "sample"]),
        "delimiter": st.sampled_from(["comma", "space", "aligned", "none"]),
        "total": st.just(50),
        "open_class": st.sampled_from(["close", "skip"]),
        "totals": st.just("skip"),
        "bad_rows": st.just("skip"),
    },
)


@settings(seeded, max_examples=600)
@given(STARTS, st.binary(max_size=200) | TABLE_LIKE, st.just({}) | OPTIONS)
def test_arbitrary_bytes_give_finite_values_or_a_data_error(start, content, options):
    try:
        outcome = np.isfinite(data.read(start + content, **options).rows).all()
    except data.DataError as error:
        outcome = len(str(error).splitlines()) == 1
    assert outcome
