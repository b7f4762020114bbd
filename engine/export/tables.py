"""A result's tables, as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.export.summary import strict
from fesmc.kernels.threads import check_cancelled
from fesmc.observations import as_data, by_name
from fesmc.results.names import kept_apart
from fesmc.results.provenance import printable
from fesmc.results.report import Row
from fesmc.results.result import Result
from fesmc.settings import as_text

Rows = Iterable[Sequence[Any]]
_OUR_ROWS = (
    "log_evidence", "log_evidence_se", "sampler_log_evidence", "ess", "note", "settings", "warning",
)  # fmt: skip

# Where the list separator is a semicolon, a spreadsheet starts a cell after each of those too.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[=+\-@＝＋－＠])')


def as_csv(rows: Rows) -> bytes:
    """Numbers keep every digit. Text that a spreadsheet would run gets an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        writer.writerow([_as_text(cell) if isinstance(cell, str) else cell for cell in row])
    content = text.getvalue()
    return content.encode("ascii" if content.isascii() else "utf-8-sig")  # Excel needs the mark


def _as_text(cell: str) -> str:
    return cell if cell.isidentifier() else _FORMULA.sub(r"\1'", printable(cell))


def summary(result: Result) -> Rows:
    found = result.summary()
    yield [*Row._fields[:4], "value", "lower_95", "upper_95", "note", "mean", "median"]
    theirs = dict.fromkeys(row.parameter for row in found.rows)
    renamed = dict(zip(theirs, kept_apart(theirs, _OUR_ROWS), strict=True))
    for row in strict(found.records()):
        place = [row["component"], renamed[row["parameter"]], row["column"], row["unit"]]
        yield [*place, *(row[k] for k in ("value", "lower", "upper", "status", "mean", "median"))]

    for section in found.report.sections:
        for row in strict(section.records()):
            label, column, *numbers = row.values()
            yield ["", section.name, column, "", *numbers[:3], label, *numbers[3:]]

    def line(name: str, column: str = "", unit: str = "", value: Any = "", note: str = "") -> list:
        return ["", name, column, unit, strict(value), "", "", note, "", ""]

    yield line("log_evidence", value=result.log_evidence)
    yield line("log_evidence_se", value=result.log_evidence_se)
    yield line("sampler_log_evidence", value=result.sampler_log_evidence)
    if result.samples:
        yield line("log_bayes_factor", value=result.log_bayes_factor)
    yield line("ess", value=result.sampled.ess)
    yield from (line(*figure) for figure in result.description.figures())
    settings = " ".join(f"{name}={as_text(v)}" for name, v in result.settings.values().items())
    yield from (
        line("note", note=note) for note in (found.title, *found.report.answer, *found.report.notes)
    )
    yield line("settings", note=settings)
    yield from (line("warning", note=warning) for warning in result.warnings)


def particles(result: Result) -> Rows:
    columns = {"weight": result.weights} | result.description.columns(result.cloud)
    return _rows(list(columns), list(columns.values()))


def memberships(result: Result, new: Any = None) -> Rows:
    """Of the rows of a `Dataset`, or else of those fitted. Later columns are there if known."""
    return _rows(*membership_columns(result, new))


def membership_columns(
    result: Result, new: Any = None, indexed: bool = True
) -> tuple[list[str], list[Array]]:
    new = new if new is None else by_name(new, result.origin.columns)
    data = result.model.data if new is None and result.is_mixture else new and as_data(new)
    shares = result.memberships(data)
    fitted = [*map(result.origin.label, range(result.model.dimensions))]
    found = [*(f"probability_{k + 1}" for k in range(shares.shape[1])), "most_probable"]
    answers = [*shares.T, shares.argmax(axis=1) + 1]
    if result.mixture.grouped:
        of_groups = result.group_memberships(data)
        found += [*(f"group_probability_{k + 1}" for k in range(of_groups.shape[1])), "group"]
        answers += [*of_groups.T, of_groups.argmax(axis=1) + 1]
    cells = data.rows.reshape(len(shares), -1).T
    cells = cells if len(cells) == result.model.dimensions else cells[[*result.origin.kept]]
    cells = [np.where(np.isnan(c), None, c) if np.isnan(c).any() else c for c in cells]
    columns = [np.arange(1, len(shares) + 1), *cells, *answers]
    known = {"line": data.lines, "count": data.counts, "error": data.errors}
    if data.intervals is not None:
        known |= {"lower_limit": data.intervals[:, 0], "upper_limit": data.intervals[:, 1]}
    more = {name: column for name, column in known.items() if column is not None}
    others = dict(data.others)
    if result.samples and new is None:
        others.setdefault(result.samples.column, result.samples.labels)
    index = data.row_labels
    if indexed and index is not None and index.tolist() != [*range(len(index))]:
        others = {str(index.name or "index"): np.array([*map(str, index)], object)} | others
    given = (f"{name} (given)" if name in (*fitted, *found, *more) else name for name in others)
    theirs = kept_apart([*fitted, *given], ["observation", *found, *more])
    names = ["observation", *theirs[: len(fitted)], *found, *more, *theirs[len(fitted) :]]
    return names, [*columns, *more.values(), *others.values()]


TABLES: dict[str, Callable[[Result], Rows]] = {
    "summary": summary,
    "particles": particles,
    "memberships": memberships,
}


def _rows(names: list[str], columns: list[Array]) -> Iterator[Sequence[Any]]:
    yield names
    for start in range(0, len(columns[0]), 2000):
        check_cancelled()
        yield from zip(*(column[start : start + 2000].tolist() for column in columns), strict=True)
