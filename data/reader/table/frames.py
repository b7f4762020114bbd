"""From a pandas data frame or series to a table."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fesmc.data.dataset import DataError
from fesmc.data.reader.cells import StoredColumn, as_cell
from fesmc.data.reader.report import Report, quote
from fesmc.data.reader.table.footers import summary_rows
from fesmc.data.reader.table.grid import Table

if TYPE_CHECKING:
    import pandas as pd

_FOR_FILES = ("sheet", "header", "last_row", "layout", "delimiter", "encoding")


def read_frame(given: "pd.DataFrame | pd.Series", report: Report) -> Table:
    """Messages name a row by its index label if that is a whole number, or else by position."""
    if option := next((o for o in _FOR_FILES if getattr(report.asked, o) is not None), None):
        raise DataError(f"{option} is an option for files, and not for a data frame.", option)
    frame = given.to_frame("x" if given.name is None else given.name) if given.ndim == 1 else given
    if frame.empty:
        raise DataError("There is no data: the data frame is empty.")
    numbered = frame.index.dtype.kind in "iu" and frame.index.is_unique and not frame.index.hasnans
    report.noun = "row" if numbered else "position"
    lines = frame.index.to_numpy(int) if numbered else np.arange(1, len(frame) + 1)

    labels = frame.iloc[:, 0] if numbered else frame.index.to_flat_index()
    if labels.dtype.kind == "O" and (totals := summary_rows(texts := [*map(str, labels.tolist())])):
        cause = f"it is labelled {quote(texts[totals[0]])}"
        if report.skips_totals(cause, lines[totals].tolist()):
            kept = np.delete(np.arange(len(frame)), totals)
            frame, lines = frame.iloc[kept], lines[kept]

    levels = [name if isinstance(name, tuple) else (name,) for name in frame.columns]
    return Table(
        names=tuple(str(level[-1]) or str(level[0]) for level in levels),
        columns=[_cells(column) for _, column in frame.items()],
        lines=lines,
        groups=tuple(" ".join(map(str, level[:-1])) for level in levels),
        identifiers=[i for i, dtype in enumerate(frame.dtypes) if dtype == "category"],
        row_labels=frame.index,
    )


def _cells(column: "pd.Series") -> Sequence[str]:
    if column.dtype.kind in "iuf":
        gaps = column.hasnans
        return StoredColumn(column.to_numpy(float, na_value=np.nan) if gaps else column.to_numpy())
    values = column.astype(object).where(column.notna(), "").tolist()
    return [value.strip() if type(value) is str else as_cell(value) for value in values]
