"""Gzipped files, and .xls and .ods workbooks."""

import gzip
import io
import tracemalloc
import zipfile

import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from fesmc import data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LENGTHS = [4.2, 1.234, 6, 11.05]
TABLE = [["fish", "length"], *([f"F{i}", x] for i, x in enumerate(LENGTHS))]
KIND = "application/vnd.oasis.opendocument.spreadsheet"
DURATION, PLAIN = xlwt.easyxf(num_format_str="[h]:mm"), xlwt.Style.default_style


def xls(rows, far=None, timed=256):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Fish")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            sheet.write(r, c, value, DURATION if c >= timed else PLAIN)
    if far:
        sheet.write(*far, 1)
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods_cell(value, repeats=1):
    start = f'<table:table-cell table:number-columns-repeated="{repeats}"'
    if value is None:
        return f"{start}/>"
    if isinstance(value, str):
        return f'{start} office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
    return f'{start} office:value-type="float" office:value="{value}"/>'


def ods_row(cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def ods(rows, below=""):
    body = "".join(ods_row("".join(map(ods_cell, row))) for row in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", KIND)
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Fish">{body}{below}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def csv_gz(rows):
    return gzip.compress("\n".join(",".join(map(str, row)) for row in rows).encode())


FORMATS = [csv_gz, xls, ods, lambda rows: gzip.compress(xls(rows))]


@pytest.mark.parametrize("save", FORMATS)
def test_each_format_gives_the_values_and_their_lines(save):
    dataset = data.read(save(TABLE))
    assert (dataset.values.tolist(), dataset.lines.tolist()) == (LENGTHS, [2, 3, 4, 5])


@pytest.mark.parametrize("save", FORMATS)
def test_each_format_holds_a_histogram(save):
    dataset = data.read(save([["size", "count"], ["10-15", 3], ["15-20", 9], ["20-25", 4]]))
    assert (dataset.rows.tolist(), dataset.counts.tolist()) == ([12.5, 17.5, 22.5], [3, 9, 4])


@pytest.mark.parametrize("save", FORMATS)
def test_the_unpacked_size_is_limited(save):
    limits, long = data.Limits(unpacked_bytes=200_000), ["long" * 2500, "ж" * 5000]
    assert data.read(save([[1.5, *long]] * 3), limits=limits, columns=1).observations == 3
    with pytest.raises(data.DataError, match="unpacks to"):
        data.read(save([[1.5, *long]] * 50), limits=limits)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (xls(TABLE, far=(65_000, 255)), "cells and the limit"),
        (ods(TABLE, ods_row(ods_cell(1, 1000), 900_000)), "cells and the limit"),
        (ods(TABLE, ods_row(ods_cell(None), 10**9) + ods_row(ods_cell(1))), "rows and the limit"),
        (ods(TABLE, ods_row(ods_cell("long" * 1000), 900_000)), "unpacks to"),
        (ods([*TABLE, ['<text:s text:c="2000000000"/>']]), "unpacks to"),
    ],
    ids=range(5),
)
def test_a_small_file_that_stands_for_a_huge_sheet_is_refused(content, cause):
    with pytest.raises(data.DataError, match=cause):
        data.read(content)


@pytest.mark.parametrize(
    ("unit", "cause"),
    [(b"1.5\n", "rows and"), (b"1.5,", "cells and"), (b"\0\0\0\0", "no rows or cells")],
)
def test_a_gzipped_file_is_refused_before_it_is_unpacked(unit, cause):
    content = gzip.compress(unit * 250_000, 1) * 200  # 200 MB
    tracemalloc.start()
    with pytest.raises(data.DataError, match=cause):
        data.read(content, limits=data.Limits(file_bytes=2_000_000, rows=1000, cells=10**6))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000_000


@pytest.mark.parametrize("days", [[2e9], [2.0**31], [2.0**31, 2.0**32], [1e12 + 0.1]])
def test_a_duration_out_of_range_spoils_no_other_cell_of_an_xls_sheet(days):
    rows = [[*TABLE[0], "time"], [*TABLE[1], *days], *TABLE[2:]]
    assert data.read(xls(rows, timed=2), columns="length").values.tolist() == LENGTHS


def test_an_ods_file_may_have_backslashes_in_its_names():
    content = ods(TABLE).replace(b"META-INF/", b"META-INF\\")
    assert data.read(content).values.tolist() == LENGTHS


def test_empty_rows_to_the_end_of_an_ods_sheet_do_not_count():
    content = ods(TABLE, ods_row(ods_cell(None, 16_384), 1_048_571))
    assert data.read(content).values.tolist() == LENGTHS


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(st.sampled_from([xls(TABLE), ods(TABLE)]), st.integers(4, 2200), st.binary(max_size=3))
def test_damage_raises_only_data_errors(content, at, junk):
    try:
        outcome = data.read(content[:at] + junk + content[at + len(junk) :]).observations <= 5
    except data.DataError as error:
        outcome = len(str(error).splitlines()) == 1
    assert outcome
