"""`read` and `preview`: the reader's steps, in order."""

import warnings
from dataclasses import fields, replace
from typing import Any

import numpy as np

from fesmc.data.dataset import DataError, Dataset
from fesmc.data.reader.observations import observations_of
from fesmc.data.reader.options import DEFAULT_LIMITS, Limits, Options
from fesmc.data.reader.report import Preview, Question, Report, counted, listing
from fesmc.data.reader.roles import roles_of
from fesmc.data.reader.table import table_of
from fesmc.data.reader.table.source import Content, Source, content_of, name_of

_MOST_TRIED_BYTES = 100_000  # a larger file is not read again for each answer to a question


def read(
    source: "Source | None" = None,
    *,
    text: str | None = None,
    name: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Any,
) -> Dataset:
    """Read up to 50 columns of numbers from a text file, a workbook or a pandas data frame.

    Parameters
    ----------
    source : path, bytes, open file, data frame or series, optional
        What to read.
    text : str, optional
        Pasted data, in place of `source`.
    name : str, optional
        What to call the data. By default, the name of the file.
    limits : Limits, optional
        The largest input to accept.
    **options
        The fields of `Options`, such as ``columns=["length"]``.

    Returns
    -------
    Dataset
        Its `notes` say what was left out or assumed.

    Raises
    ------
    DataError
        If the data cannot be read, or could be read in two ways. The message names the option to
        set. A lesser doubt gets a warning.

    Examples
    --------
    >>> from fesmc import data
    >>> data.read(text="4,2 4,75 5,1").values.tolist()
    [4.2, 4.75, 5.1]
    """
    seen = preview(source, text=text, name=name, limits=limits, **options)
    if seen.dataset is None:
        raise seen.problem or DataError("The data could not be read.")
    for doubt in seen.warnings:
        warnings.warn(doubt, stacklevel=2)
    return seen.dataset


def preview(
    source: "Source | None" = None,
    *,
    text: str | None = None,
    name: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Any,
) -> Preview:
    """Read as `read` does, and say how the data were understood.

    Parameters
    ----------
    source, text, name, limits, **options
        The same as for `read`.

    Returns
    -------
    Preview
        It has the `dataset`, or else the `problem` that stopped the reading.

    Raises
    ------
    DataError
        Only when there is nothing to show: for a bad option, or a file that is empty, binary or
        too large.

    Examples
    --------
    >>> from fesmc import data
    >>> data.preview(text="4.2 4.75 5.1").dataset.observations
    3
    """
    known = [option.name for option in fields(Options)]
    if unknown := [option for option in options if option not in known]:
        raise DataError(f"There is no option {listing(unknown)}. Choose from {', '.join(known)}.")
    report = Report(name or name_of(source), Options(**options), limits)
    content = content_of(source, text, limits)
    try:
        return report.preview(_dataset(content, report), None)
    except DataError as error:
        if not (report.head or report.sheets or isinstance(error, Question)):
            raise
        problem = error
    size = len(content) if isinstance(content, bytes | str) else 10 * content.size
    if isinstance(problem, Question) and size <= _MOST_TRIED_BYTES:
        option = str(problem.option)
        shown = {
            choice: f"{when} ({_outcome(content, report, {option: choice})})"
            for choice, when in problem.readings.items()
        }
        problem = Question(problem.doubt, option, shown)
    # A new error, since the traceback would keep the whole file alive as long as the preview.
    return report.preview(None, DataError(str(problem), problem.option, problem.choices))


def _dataset(content: Content, report: Report) -> Dataset:
    with np.errstate(all="ignore"):  # a test of numbers near 1e308 fails, and need not warn
        return observations_of(roles_of(table_of(content, report), report), report)


def _outcome(content: Content, report: Report, answers: dict[str, Any]) -> str:
    """What these answers give, if each later question gets its first."""
    try:
        found = _dataset(content, Report("", replace(report.asked, **answers), report.limits))
    except DataError as error:
        if error.option and error.choices and error.option not in answers:
            return _outcome(content, report, {**answers, error.option: error.choices[0]})
        return "shares of a total that you give" if error.option == "total" else "no usable data"
    first = [f"{value:g}" for value in found.rows.reshape(len(found.rows), -1)[:4, 0]]
    if found.counts is not None:
        first = [f"{count} × {value}" for count, value in zip(found.counts, first, strict=False)]
    size, start = counted(found.observations, "observation"), first[:3] + ["…"] * len(first[3:])
    return f"{size} of {listing(found.columns)}: {', '.join(start)}"
