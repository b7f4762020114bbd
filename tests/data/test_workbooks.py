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


@pytest.mark.parametrize("saved", [b"</f><v>0</v>", b"</f>", b"</f><v/>", b"</f><v></v>"])
def test_formulas_with_no_saved_result_are_refused_by_cell(saved):
    def unsaved(rows):
        return repacked(workbook(Fish=rows), SHEET, lambda x: x.replace(b"</f><v>0</v>", saved))

    some = unsaved([*TABLE[:3], ["F9", "=B2*2"], *TABLE[3:], ["F10", "=B3*2"]])
    for options in ({}, {"bad_rows": "skip"}):
        with pytest.raises(data.DataError, match="no saved result: 'B4', 'B8'"):
            data.read(some, **options)
    column = unsaved([["length", "log"], *([x, "=LN(A2)"] for x in LENGTHS)])
    assert data.preview(column).problem.choices == ("length", "log")
    assert data.read(column, columns="length").values.tolist() == LENGTHS
    with pytest.raises(data.DataError, match="no saved result: 'B2', 'B3'"):
        data.read(column, columns="log")
    for rows in ([["x"], [1.5], [2.5], ["=A2*2"]], [["x"], ["=1*2"], ["=2*2"], ["=3*2"]]):
        with pytest.raises(data.DataError, match=r"no saved result: .*'A4'"):
            data.read(unsaved(rows))
    assert data.read(unsaved([*TABLE, ["Total", "=SUM(B2:B6)"]])).values.tolist() == LENGTHS


def test_a_calculated_zero_or_blank_is_a_result():
    content = workbook(Fish=[*TABLE, ["F9", "=B2*0"], ["F10", '=""']])
    content = repacked(content, None, lambda xml: xml.replace(b' fullCalcOnLoad="1"', b""))
    blank = b'<c r="B8"><f>""</f><v>0</v>', b'<c r="B8" t="str"><f>""</f><v></v>'
    content = repacked(content, SHEET, lambda xml: xml.replace(*blank))
    assert data.read(content).values.tolist() == [*LENGTHS, 0]


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#REF!", "#VALUE!"])
def test_an_error_cell_is_named(error):
    def spoil(book):
        book.worksheets()[0].write_formula("B7", "=1/0", None, error)

    read = data.read(workbook(spoil, Fish=TABLE))
    assert read.values.tolist() == LENGTHS
    assert read.notes == (f"Left out 1 row (7): the spreadsheet error '{error}' in 'length'.",)


def test_names_under_merged_headings_are_told_apart():
    def merge(book):
        for cells, text in {"A1:A2": "site", "B1:C1": "Males", "D1:E1": "Females"}.items():
            book.worksheets()[0].merge_range(cells, text)

    rows = [["north", x, 30 + x, x + 1, 40 + x] for x in LENGTHS]
    content = workbook(merge, Fish=[[], [None, "length", "mass", "length", "mass"], *rows])
    text = "site,Males,,Females,\n,length,mass,length,mass\n"
    for source in (content, (text + "\n".join(",".join(map(str, r)) for r in rows)).encode()):
        problem = data.preview(source, columns="length").problem
        assert problem.choices == ("Males length", "Females length")
        read = data.read(source, columns="Females length")
        assert read.values.tolist() == [x + 1 for x in LENGTHS]
        assert list(read.others) == ["site", "Males length", "Males mass", "Females mass"]


@pytest.mark.parametrize("sites", [("north", "south"), (2023, 2024)])
def test_a_merged_label_names_all_its_rows_but_a_merged_value_counts_once(sites):
    def merge(book):
        book.worksheets()[0].merge_range("A2:A4", sites[0])
        book.worksheets()[0].merge_range("A5:A6", sites[1])
        book.worksheets()[0].merge_range("C2:C4", 7.5)
        book.worksheets()[0].merge_range("C5:C6", 8.5)

    content = workbook(merge, Fish=[["site", "length", "depth"], *([None, x] for x in LENGTHS)])
    read = data.read(content, columns="length")
    assert read.others["site"].tolist() == [str(sites[0])] * 3 + [str(sites[1])] * 2
    assert data.read(content, columns="depth").values.tolist() == [7.5, 8.5]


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
    with pytest.raises(data.DataError, match="limit on cells"):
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
    with pytest.raises(data.DataError, match="another kind of file"):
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
def test_a_time_out_of_range_is_named_as_the_cause(days, form):
    def add_time(book):
        book.worksheets()[0].write("C2", days, book.add_format({"num_format": form}))

    content = workbook(add_time, Fish=TABLE, Other=TABLE)
    with pytest.raises(data.DataError, match="'Fish' has a date or duration too large"):
        data.read(content, sheet="Fish")
    assert data.read(content, sheet="Other").values.tolist() == LENGTHS


def test_a_newer_kind_of_error_spoils_no_other_cell():
    spilled = b'<c r="C2" t="e"><f>A1:A9</f><v>#SPILL!</v></c></row><row r="3"'
    content = repacked(CLEAN, SHEET, lambda xml: xml.replace(b'</row><row r="3"', spilled))
    assert b"#SPILL!" in content
    assert data.read(content).values.tolist() == LENGTHS


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.sampled_from([SHEET, "xl/workbook.xml"]), st.integers(0, 1000), st.binary(max_size=4))
def test_damage_inside_a_workbook_raises_only_data_errors(part, at, junk):
    content = repacked(CLEAN, part, lambda xml: xml[:at] + junk + xml[at + 3 :])
    try:
        dataset = data.read(content)
    except data.DataError:
        return
    assert 2 <= len(dataset.values) <= len(LENGTHS)
