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
    "content",
    [
        xls(TABLE, far=(5000, 255)),
        ods(TABLE, ods_row(ods_cell(1, 1000), 900_000)),
        ods(TABLE, ods_row(ods_cell(None), 10**9) + ods_row(ods_cell(1))),
        ods(TABLE, ods_row(ods_cell("long" * 1000), 900_000)),
    ],
    ids=range(4),
)
def test_a_small_file_that_stands_for_a_huge_sheet_is_refused(content):
    with pytest.raises(data.DataError, match="limit"):
        data.read(content, limits=data.Limits(cells=10**6))


def test_a_gzipped_file_is_unpacked_no_further_than_the_limit():
    content = gzip.compress(b"1.5\n" * 250_000, 1) * 200  # 200 MB
    tracemalloc.start()
    with pytest.raises(data.DataError, match="unpacks to"):
        data.read(content, limits=data.Limits(unpacked_bytes=4_000_000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000_000


def test_a_duration_out_of_range_is_named_as_the_cause():
    rows = [[*TABLE[0], "time"], [*TABLE[1], 2e9], *TABLE[2:]]
    with pytest.raises(data.DataError, match="duration too large"):
        data.read(xls(rows, timed=2), columns="length")


def test_empty_rows_to_the_end_of_an_ods_sheet_do_not_count():
    content = ods(TABLE, ods_row(ods_cell(None, 16_384), 1_048_571))
    assert data.read(content).values.tolist() == LENGTHS


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.sampled_from([xls(TABLE), ods(TABLE)]), st.integers(4, 2200), st.binary(max_size=3))
def test_damage_raises_only_data_errors(content, at, junk):
    try:
        outcome = data.read(content[:at] + junk + content[at + len(junk) :]).observations <= 5
    except data.DataError as error:
        outcome = len(str(error).splitlines()) == 1
    assert outcome
