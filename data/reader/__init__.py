"""The reader of people's files.

    source     path, upload or paste -> bytes -> text
    delimited  text -> grid of cells      (delimiters chooses how to split)
    workbook   workbook -> grid of cells  (extents measures it first)
    layouts    grid -> table              (headers and footers find where it starts and ends)
    choice     table -> columns to use    (columns says what each holds, tallies which one counts)
    values     those columns -> numbers   (cells, classes and shares know their spellings)

`reading` runs these steps. Each obeys its option if the user gave one, and otherwise decides from
evidence and records the decision in a `report.Report`. Where two readings are plausible and give
different numbers, it raises a `DataError` that names the option to set.
"""
