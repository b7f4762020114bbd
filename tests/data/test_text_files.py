"""Ordinary files, as people and programs save them, read with no option but the column."""

import pytest

from fesmc import data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LENGTHS = [4.2, 4.75, 5.1, 6.0, 9.4, 10.3, 11.05]
MASSES = [31, 35, 33, 36, 52, 55, 61]


def rows(template, mark="."):
    """One line for each fish. The template knows i (from 1), z (from 0), x and m."""
    return "".join(
        template.format(i=z + 1, z=z, x=f"{x:g}".replace(".", mark), m=m) + "\n"
        for z, (x, m) in enumerate(zip(LENGTHS, MASSES, strict=True))
    )


def joined(separator, mark="."):
    return rows("{x}", mark).strip().replace("\n", separator)


ONE_VARIABLE = {
    "bare column": rows("{x}"),
    "name of several words": "Body length (cm)\n" + rows("{x}"),
    "name with a comma": "length, cm\n" + rows("{x}"),
    "decimal commas": "length\n" + rows("{x}", ","),
    "decimal commas, no header": rows("{x}", ","),
    "decimal commas, name with a comma": "length, cm\n" + rows("{x}", ","),
    "quoted decimal commas": rows('"{x}"', ","),
    "trailing delimiter": "length;\n" + rows("{x};", ","),
    "trailing comma": rows("{x},"),
    "title and count": "Perch of 2019\nn = 7\n\n" + rows("{x}"),
    "savetxt": "# made on 3 May\n# length\n" + "".join(f"{x:.18e}\n" for x in LENGTHS),
    "Fortran": "".join(f"  {x:.4E}\n".replace("E", "D") for x in LENGTHS),
    "units in cells": "length\n" + rows("{x} cm"),
    "units in cells, no header": rows("{x} cm", ","),
    "currency": "price\n" + rows("${x}"),
    "write.csv": '"","x"\n' + rows('"{i}",{x}'),
    "write.table": '"x"\n' + rows('"{i}" {x}'),
    "write.table with commas": '"x"\n' + rows('"{i}",{x}'),
    "write.csv2": '"";"x"\n' + rows('"{i}";{x}', ","),
    "pandas series": ",0\n" + rows("{z},{x}"),
    "printed series": rows("{z}    {x:>5}") + "Name: length, dtype: float64\n",
    "identifiers": "fish_id,length\n" + rows("10{m},{x}"),
    "row numbers, no header": rows("{i} {x}"),
    "row numbers and decimal commas": rows("{i} {x}", ","),
    "numbered list": rows("{i}. {x}"),
    "bullets": rows("- {x}"),
    "labels with a hash": "tag,length\n" + rows("#{i},{x}"),
    "dates and times": "when,length\n" + rows("2024-05-0{i} 12:30,{x}"),
    "German dates": "Datum;Länge\n" + rows("0{i}.05.2024;{x}", ","),
    "numbers inside labels": rows("Plot 1234{i} north,{x}"),
    "semicolons inside labels": "tags,length\n" + rows("a;{m};b,{x}"),
    "one line": joined(","),
    "one line with spaces": joined(", "),
    "one line of decimal commas": joined(" ", ","),
    "decimal commas in a list": joined(", ", ","),
    "semicolon list": joined("; ", ","),
    "Python list": f"x = [{joined(', ')}]",
    "R vector": f"x <- c({joined(', ')})",
    "labelled line": f"Body length: {joined(',')}",
    "name first in the row": f"length,{joined(',')}",
    "R's printout": "[1]  4.20  4.75  5.10  6.00\n[5]  9.40 10.30 11.05\n",
    "wrapped": "4.2 4.75 5.1\n6 9.4 10.3\n11.05\n",
    "wrapped with commas": "Lengths\n4.2, 4.75, 5.1,\n6, 9.4, 10.3,\n11.05\n",
    "wrapped by hand": "7 perch from 1 lake\n4.2 4.75\n5.1 6 9.4 10.3\n11.05\nThat is all.\n",
    "count first": "7\n4.2 4.75 5.1 6\n9.4 10.3 11.05\n",
}

TABLES = {
    "csv": "length,mass\n" + rows("{x},{m}"),
    "padded": " length , mass \n" + rows(" {x} , {m} "),
    "all quoted": '"length","mass"\n' + rows('"{x}","{m}"'),
    "quoted decimal commas": "length,mass\n" + rows('"{x}",{m}', ","),
    "tabs": "mass\tlength\n" + rows("{m}\t{x}", ","),
    "runs of tabs": "name\t\tlength\tmass\n"
    + rows("a\t\t{x}\t{m}").replace("a\t\t5.1", "a long name\t5.1"),
    "spaces and decimal commas": "length mass\n" + rows("{x} {m}", ","),
    "Excel's hint": "sep=;\nlength;mass\n" + rows("{x};{m}", ","),
    "title": "Catch, May 2024;;\n;;\nfish;length;mass\n" + rows("F{i};{x};{m}", ",") + ";;\n",
    "metadata": "Operator;Kim;\nYear;2024;\nfish;length;mass\n" + rows("F{i};{x};{m}", ","),
    "metadata like data": "Gain,12\nRuns,7\n\nfish,length\n" + rows("F{i},{x}"),
    "numbered title": "Experiment 3\nfish length\n" + rows("F{i} {x}"),
    "short metadata": "Gain,12\nfish,length,mass\n" + rows("F{i},{x},{m}"),
    "prose": "We caught 7 fish,\nin 2 nets.\nlength mass\n" + rows("{x} {m}"),
    "commented header": '# a 5" net\n# length mass\n' + rows("{x} {m}"),
    "hash as a name": "#,length\n" + rows("{i},{x}"),
    "inline comments": "length mass\n" + rows("{x} {m}").replace("33", "33  # torn fin"),
    "row of units": "length,mass\ncm,g\n" + rows("{x},{m}"),
    "blank between all rows": "length,mass\n\n" + rows("{x},{m}\n"),
    "cell over two lines": "length,note\n" + rows('{x},"torn,\n# fin"'),
    "inch marks": "length,hook\n" + rows('{x},2" barbed'),
    "row names": "length mass\n" + rows("fish{i} {x} {m}"),
    "row names and tabs": "length\tBody mass\n" + rows("{i}\t{x}\t{m}"),
    "trailing commas in rows only": "id,length\n" + rows("{i},{x},"),
    "Markdown": "| length | mass |\n|---:|---|\n" + rows("| {x} | {m} |"),
    "psql": " length | mass\n--------+-----\n" + rows(" {x} | {m}") + "(7 rows)\n",
    "aligned names": "Home lake    length  Body mass\n" + rows("Lake Ness    {x:>6}  {m:>9}"),
    "aligned with blanks": "mass  length  age\n"
    + rows("{m:>4}  {x:>6}    2").replace("  33", "    "),
    "aligned, some names of two words": "lake       length\n"
    + rows("Ness       {x:>6}").replace("Ness     ", "Loch Ness", 1),
    "printed frame": "   length  mass\n" + rows("{z}  {x:>6}  {m:>4}") + "\n[7 rows x 2 columns]\n",
    "totals": "fish,length\n" + rows("F{i},{x}") + "\nTotal,50.8\nSD,2.8\nSource: our nets\n",
    "total under row numbers": "no;length\n" + rows("{i};{x}", ",") + "Summe;50,8\n",
    "side calculation": "length,,,\n" + rows("{x},,,").replace("4.75,,,", "4.75,,Mean,7.26"),
    "joined files": "length,mass\n" + rows("{x},{m}").replace("9.4", "length,mass\n9.4"),
    "years as names": "length,2023,2024\n" + rows("{x},{m},{m}"),
    "variables in rows": f"length,{joined(',')}\nmass,{','.join(map(str, MASSES))}\n",
}


@pytest.mark.parametrize("form", ONE_VARIABLE)
def test_a_file_with_one_variable_needs_no_option(form):
    assert data.read(text=ONE_VARIABLE[form]).values.tolist() == LENGTHS


@pytest.mark.parametrize("form", TABLES)
def test_a_table_needs_only_its_column_named(form):
    assert data.read(text=TABLES[form], columns=["length"]).values.tolist() == LENGTHS


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('x\n"1,234.5"\n987\n"12,345,678"', [1234.5, 987, 12345678]),
        ("x\n1,234.5\n987.1\n2,000", [1234.5, 987.1, 2000]),
        ("x;y\n1.234,5;a\n987;b\n2.000;c", [1234.5, 987, 2000]),
        ("x\n1 234,5\n987\n12 000", [1234.5, 987, 12000]),
        ("x\n1\u202f234,5\n2\xa0000", [1234.5, 2000]),
        ("x\n1'234.5\n2’000", [1234.5, 2000]),
        ('x\n"12,34,567.5"\n200', [1234567.5, 200]),
        ("x\n−1.5\n+2\n.5\n-3e-2", [-1.5, 2, 0.5, -0.03]),
        ('x\n\'1.5\n="2.5"', [1.5, 2.5]),
        ("x\n9.172\n19.350\n22.914", [9.172, 19.35, 22.914]),
        ("x;y\n9,172;a\n19,350;b", [9.172, 19.35]),
        ("x\n158,1\n169,7\n184,2", [158.1, 169.7, 184.2]),
        ("x\n１．５\n２", [1.5, 2]),
        ("Lake Ness,41\nPlot 4,35\nPlot 4,28\nnorth,44", [41, 35, 28, 44]),
        ("170 165 180", [170, 165, 180]),
        ("170,165,180", [170, 165, 180]),
        ("heights\n170 165 180\n172 181 166\n175", [170, 165, 180, 172, 181, 166, 175]),
        ("1 2 3 4", [1, 2, 3, 4]),
        ("6\n4.2\n4.75\n9.4\n5.1", [6, 4.2, 4.75, 9.4, 5.1]),
        ("id,age\n1,42\n2,47\n3,05", [42, 47, 5]),
        ("plot,count\nA,3\nB,7\nC,4", [3, 7, 4]),
        ("id,count\n1,3\n2,7\n3,4", [3, 7, 4]),
        ("sex,x\nN,1.5\nS,2.5\nN,3.5", [1.5, 2.5, 3.5]),
        ("eclipse,x\ntotal,1.5\npartial,2.5\ntotal,3.5", [1.5, 2.5, 3.5]),
        (",x\n17,1.5\n3,2.5\n8,3.5", [1.5, 2.5, 3.5]),
    ],
)
def test_spellings_and_look_alikes(text, expected):
    assert data.read(text=text).values.tolist() == expected


@pytest.mark.parametrize("gap", ["", "NA", "n/a", "NaN", "NULL", ".", "-", "?"])
@pytest.mark.parametrize("line", [2, 3, 4])
def test_only_a_gap_in_a_chosen_column_drops_its_row(gap, line):
    lines = ["x,y", "1.5,7", "2.5,9"]
    lines.insert(line - 1, f"{gap},4")
    seen = data.preview(text="\n".join(lines), columns="x")
    assert seen.dataset.values.tolist() == [1.5, 2.5]
    assert [(rows.reason, rows.lines) for rows in seen.left_out] == [("no value in 'x'", (line,))]
    assert sorted(data.read(text="\n".join(lines), columns="y").values) == [4, 7, 9]


@pytest.mark.parametrize(
    "text",
    [
        "length,count\n4,2\n5,0\n6,1\n7,3\n",
        "Häufigkeit;Länge\n2;4,0\n1;6,0\n3;7,0\nSumme;\n",
        "length n\n4 2\n6 1\n7 3\nTotal 6\n",
        '"","Var1","Freq"\n"1","4",2\n"2","6",1\n"3","7",3\n',
    ],
)
def test_a_column_of_counts_repeats_the_values(text):
    assert data.read(text=text).values.tolist() == [4, 4, 6, 7, 7, 7]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((code, "Größe µm") for code in ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
        ("cp1252", "Größe µm"),
    ],
)
def test_encodings_and_line_endings(encoding, name, ending):
    text = f"{name};Ort\n" + rows("{x};See", ",")
    dataset = data.read(text.replace("\n", ending).encode(encoding))
    assert dataset.columns == (name,)
    assert dataset.values.tolist() == LENGTHS


@pytest.mark.parametrize("name", ["più", "año", "Mètre", "Højde", "Duração", "T (°C)", "€"])
def test_western_names_need_no_encoding(name):
    assert data.read(f"{name}\n4.2\n5.1".encode("cp1252")).columns == (name,)


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1250", "Długość"), ("cp1251", "Длина"), ("cp932", "長さと重さ")]
)
def test_another_code_page_spoils_only_the_names_until_it_is_set(encoding, name):
    content = (f"{name};Ort\n" + rows("{x};See", ",")).encode(encoding)
    assert data.read(content).values.tolist() == LENGTHS
    with pytest.raises(data.DataError, match="set the encoding"):
        data.read(content, columns=name)
    assert data.read(content, columns=name, encoding=encoding).values.tolist() == LENGTHS


def test_a_sign_late_in_a_long_file_is_decoded():
    assert data.read(("1.5\n" * 60_000 + "−2.5").encode()).values[-1] == -2.5


def test_two_columns_come_in_the_order_asked_with_their_units():
    dataset = data.read(text=TABLES["row of units"], columns=[2, "LENGTH"])
    assert dataset.labels == ("mass (g)", "length (cm)")
    assert dataset.values.T.tolist() == [MASSES, LENGTHS]


def test_a_stray_byte_spoils_no_number():
    content = "Größe;Ort\n1,5;Zürich\n2,5;Köln".encode().replace(b"ich", b"\xffch")
    assert data.read(content).values.tolist() == [1.5, 2.5]


def test_years_beside_a_name_are_a_header():
    text = "land,2019,2020\nUK,1500,2100\nDE,2500,1900\n"
    assert data.read(text=text, columns="2020").values.tolist() == [2100, 1900]
