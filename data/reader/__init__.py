"""The reader of people's files.

    source     path, upload or paste -> bytes -> text
    delimited  text -> grid of cells      (delimiters chooses how to split)
    workbook   .xlsx -> grid of cells
    layouts    grid -> table              (headers and footers find where it starts and ends)
    columns    table -> the columns to use
    values     those columns -> numbers   (cells knows what one cell can hold)

`reading` runs these steps. Each obeys its option if the user gave one, and otherwise decides from
evidence and records the decision in a `report.Report`. Where two readings are plausible and give
different numbers, it raises a `DataError` that names the option to set.
"""
