"""`read` and `preview`: the reader's steps, in order."""

import warnings
from dataclasses import fields
from typing import Any

import numpy as np

from fesmc.data.dataset import DataError, Dataset
from fesmc.data.reader.choice import choose_columns
from fesmc.data.reader.columns import describe_columns, with_joined_limits
from fesmc.data.reader.delimited import read_text
from fesmc.data.reader.extents import SIGNATURES
from fesmc.data.reader.layouts import find_table
from fesmc.data.reader.options import DEFAULT_LIMITS, Limits, Options
from fesmc.data.reader.report import HEAD_ROWS, Column, Preview, Report, counted, listing
from fesmc.data.reader.source import Source, content_of, name_of, text_of
from fesmc.data.reader.values import extract
from fesmc.data.reader.workbook import read_workbook


def read(
    source: Source | None = None,
    *,
    text: str | None = None,
    name: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Any,
) -> Dataset:
    """Read up to ten columns of numbers from CSV, TSV, aligned text or a workbook, gzipped or not.

    `source` is a path, bytes or an open file; pasted data goes in `text` instead. `options` are
    the fields of `Options`, such as `columns=["length"]`. Raises `DataError`, naming the cause
    and the option to set, where the file could be read in more than one way, and warns of a
    lesser doubt. The result's `description` says which rows were left out; `preview` says more.
    """
    seen = preview(source, text=text, name=name, limits=limits, **options)
    if seen.dataset is None:
        raise seen.problem or DataError("The data could not be read.")
    for doubt in seen.warnings:
        warnings.warn(doubt, stacklevel=2)
    return seen.dataset


def preview(
    source: Source | None = None,
    *,
    text: str | None = None,
    name: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Any,
) -> Preview:
    """Read as `read` does, and say how.

    What stops the reading comes back as the preview's `problem`. `DataError` is raised only when
    there is nothing to show: for a bad option, or a file that is empty, binary or too large.
    """
    known = [option.name for option in fields(Options)]
    if unknown := [option for option in options if option not in known]:
        raise DataError(f"There is no option {listing(unknown)}. Choose from {', '.join(known)}.")
    report = Report(name or name_of(source), Options(**options), limits)
    content = content_of(source, text, limits)
    try:
        with np.errstate(all="ignore"):  # a test of numbers near 1e308 fails, and need not warn
            dataset = _dataset(content, report)
    except DataError as problem:
        if not (report.head or report.sheets):
            raise
        # The traceback would keep the whole file alive for as long as the preview.
        return report.preview(problem=problem.with_traceback(None))
    return report.preview(dataset)


def _dataset(content: bytes | str, report: Report) -> Dataset:
    if isinstance(content, bytes) and content.startswith(SIGNATURES):
        grid = read_workbook(content, report)
    else:
        grid = read_text(text_of(content, report), report)
    if grid.rows:
        width = min(50, max(map(len, grid.rows[:HEAD_ROWS])))
        unnamed = (Column(f"column {position + 1}", "text") for position in range(width))
        report.show(unnamed, grid.lines, grid.rows)
    table = find_table(grid, report)
    report.limits.check_rows(len(table.body.rows))
    table = with_joined_limits(table)
    columns = describe_columns(table, report)
    report.show(columns, table.body.lines, table.body.rows)
    chosen, counts = choose_columns(table, columns, report)
    found = extract(table, columns, chosen, counts, report)
    size = len(found.rows) if found.counts is None else int(found.counts.sum())
    left_out = "".join(f" Left out {rows}." for rows in report.preview().left_out)
    return Dataset(
        report.name,
        found.rows,
        tuple(columns[position].name for position in chosen),
        tuple(columns[position].unit for position in chosen),
        f"{counted(size, 'observation')}.{left_out}",
        counts=found.counts,
        lines=None if report.used.layout == "rows" else found.lines,  # there, they are positions
        resolution=found.resolution,
        intervals=found.intervals,
        errors=found.errors,
        classes=found.classes,
        others=found.others,
    )
