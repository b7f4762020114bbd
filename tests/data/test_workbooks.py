import datetime
import io
import zipfile

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from fesmc import data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LENGTHS = [4.2, 1.234, 6, 1e-7, 11.05]
TABLE = [["fish", "length"], *([f"F{i}", x] for i, x in enumerate(LENGTHS))]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(edit=lambda book: None, **sheets):
    options = {"in_memory": True, "default_date_format": "yyyy-mm-dd"}
    with xlsxwriter.Workbook(file := io.BytesIO(), options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
        edit(book)
    return file.getvalue()


def repacked(content, part, change, rename=str):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            xml = old.read(name)
            new.writestr(rename(name), change(xml) if part in (name, None) else xml)
    return file.getvalue()


def test_a_table_is_found_anywhere_on_its_sheet_and_rows_keep_their_numbers():
    rows = [["Catch", datetime.date(2024, 5, 3)], [], *([None, None, *row] for row in TABLE)]
    seen = data.preview(workbook(Fish=[*rows, [None, None, "Total", 22.484]]))
    assert seen.dataset.values.tolist() == LENGTHS
    assert seen.describe()[0] == "Read as sheet 'Fish', names in row 3."
    assert "1 row (9): a total or other summary" in map(str, seen.left_out)


def test_numbers_stored_as_text_take_a_decimal_mark_and_stored_numbers_do_not():
    content = workbook(Fish=[["length"], [1.234], ["4,75"], [" 5,1 "], ["#N/A"], [6]])
    assert data.read(content).values.tolist() == [1.234, 4.75, 5.1, 6]


@pytest.mark.parametrize("cell", [datetime.date(2024, 2, 4), True])
def test_a_date_or_truth_value_among_numbers_is_not_a_number(cell):
    with pytest.raises(data.DataError, match="Row 3 has"):
        data.read(workbook(Fish=[["length"], [4.1], [cell], [5.1], [6.2]]))


def test_formulas_with_no_saved_result_are_reported():
    content = workbook(Fish=[*TABLE[:3], ["F9", "=B2*2"], *TABLE[3:]])
    seen = data.preview(repacked(content, SHEET, lambda xml: xml.replace(b"</f><v>0</v>", b"</f>")))
    assert seen.dataset.values.tolist() == LENGTHS
    assert "formulas have no saved result" in seen.warnings[0]
    assert data.preview(content).warnings == seen.warnings  # saved with a result of 0


def test_notes_and_empty_or_hidden_sheets_are_passed_over():
    def hide(book):
        book.get_worksheet_by_name("Old").hide()

    content = workbook(hide, Notes=[["Caught in", 2024]], Blank=[], Fish=TABLE, Old=TABLE[:4])
    assert data.read(content).values.tolist() == LENGTHS


def test_two_sheets_of_numbers_need_a_choice():
    content = workbook(May=TABLE, June=[["mass"], [31], [35], [33]])
    assert data.preview(content).problem.choices == ("May", "June")
    for options in ({"sheet": "june"}, {"sheet": 2}, {"columns": "mass"}):
        assert data.read(content, **options).values.tolist() == [31, 35, 33]
    with pytest.raises(data.DataError, match="no sheet 'July'"):
        data.read(content, sheet="July")


def test_a_value_in_the_far_corner_is_refused_but_formatting_there_is_not():
    def with_cell(row, rest):
        end = f'<row r="{row}"><c r="XFD{row}" {rest}</row></sheetData>'.encode()
        return repacked(CLEAN, SHEET, lambda xml: xml.replace(b"</sheetData>", end))

    assert data.read(with_cell(1_048_576, 's="1"/>')).values.tolist() == LENGTHS
    with pytest.raises(data.DataError, match="cells and the limit"):
        data.read(with_cell(900_000, 's="1"><v>1</v></c>'))


def test_cells_that_do_not_state_their_place_are_measured_too():
    row = b'<row r="1000">' + b"<c><v>1</v></c>" * 200 + b"</row></sheetData>"
    content = repacked(workbook(Fish=TABLE), SHEET, lambda xml: xml.replace(b"</sheetData>", row))
    with pytest.raises(data.DataError, match="cells and the limit"):
        data.read(content, limits=data.Limits(cells=100_000))


def test_the_unpacked_size_is_limited():
    with pytest.raises(data.DataError, match="unpacks to"):
        data.read(workbook(Fish=[[1.5]] * 5000), limits=data.Limits(unpacked_bytes=100_000))


def test_a_shared_text_counts_once_for_each_cell_that_uses_it():
    limits = data.Limits(unpacked_bytes=100_000)
    assert len(data.read(workbook(Fish=[[1.5, "long " * 2000]] * 2), limits=limits).values) == 2
    content = workbook(Fish=[[1.5, "long " * 2000]] * 50)
    assert sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) < 100_000
    with pytest.raises(data.DataError, match="unpacks to"):
        data.read(content, limits=limits)


def test_other_archives_and_cut_files_are_refused():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", "<office/>")
    with pytest.raises(data.DataError, match=r"not an \.xlsx or \.ods workbook"):
        data.read(file.getvalue())
    with pytest.raises(data.DataError, match="damaged"):
        data.read(workbook(Fish=TABLE)[:2000])


CLEAN = workbook(Fish=TABLE)


@pytest.mark.parametrize(("usual", "other"), [("workbook.xml", "workbook2.xml"), ("/", "\\")])
def test_the_parts_of_a_workbook_may_have_other_names(usual, other):
    def refer(xml):
        return xml if usual == "/" else xml.replace(usual.encode(), other.encode())

    content = repacked(CLEAN, None, refer, lambda name: name.replace(usual, other))
    assert data.read(content).values.tolist() == LENGTHS
    with pytest.raises(data.DataError, match="cells and the limit"):
        data.read(content, limits=data.Limits(cells=5))


@pytest.mark.parametrize(("days", "form"), [(2e9, "[h]:mm"), (1e300, 46), (-1e12, "yyyy-mm-dd")])
def test_a_time_out_of_range_spoils_no_other_cell(days, form):
    def add_times(book):
        style = book.add_format({"num_format": form})
        book.worksheets()[0].write_column("C1", ["time", days, 1.5], style)
        book.worksheets()[0].write_formula("C4", "=C2", style, days)

    read = data.read(workbook(add_times, Fish=TABLE), columns="length")
    assert read.values.tolist() == LENGTHS
    assert "12:00" in read.others["time"][1]


def test_a_newer_kind_of_error_spoils_no_other_cell():
    spilled = b'<c r="C2" t="e"><f>A1:A9</f><v>#SPILL!</v></c></row><row r="3"'
    content = repacked(CLEAN, SHEET, lambda xml: xml.replace(b'</row><row r="3"', spilled))
    assert b"#SPILL!" in content
    assert data.read(content).values.tolist() == LENGTHS


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(st.sampled_from([SHEET, "xl/workbook.xml"]), st.integers(0, 1000), st.binary(max_size=4))
def test_damage_inside_a_workbook_raises_only_data_errors(part, at, junk):
    content = repacked(CLEAN, part, lambda xml: xml[:at] + junk + xml[at + 3 :])
    try:
        dataset = data.read(content)
    except data.DataError:
        return
    assert 2 <= len(dataset.values) <= len(LENGTHS)
