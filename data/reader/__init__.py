"""The reader of people's files and data frames, in three steps that `reading` runs in order.

    table/         bytes or a frame -> named columns of cells
    roles/         table -> which columns are the values, their counts and their errors
    observations/  roles -> a `Dataset`

`cells`, `classes` and `shares` know how numbers, classes and shares are written.

Each step obeys its option if the user gave one, and otherwise decides from evidence and records
the decision in a `report.Report`. Where two readings are plausible it raises a `report.Question`,
and `reading` tries each answer, so that the message shows what each would give.
"""
