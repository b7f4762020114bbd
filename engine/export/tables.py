"""A result's tables, as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fesmc.arrays import Array
from fesmc.export.summary import strict
from fesmc.origin import Origin, printable
from fesmc.settings import as_text
from fesmc.threads import check_cancelled

if TYPE_CHECKING:
    from fesmc.result import Result

Rows = Iterable[Sequence[Any]]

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


def summary(result: "Result") -> Rows:
    found = result.summary()
    yield ["component", "parameter", "column", "unit", "value", "lower_95", "upper_95", "note"]
    yield from ([*row, ""] for row in found.rows)

    def line(name: str, value: Any = "", note: str = "", about: Sequence[str] = ("", "")) -> list:
        return ["", name, *about, strict(value), "", "", note]

    yield line("log_evidence", result.log_evidence)
    yield line("ess", result.ess)
    if result.is_mixture:
        yield line("asymmetry", result.asymmetry, "Of the labels as sampled.")
        for i, step in enumerate(result.resolution):
            yield line(
                "rounding_step", step, about=(result.origin.column(i), result.origin.unit(i))
            )
    settings = " ".join(f"{name}={as_text(v)}" for name, v in result.settings.values().items())
    yield from (line("note", note=note) for note in (found.title, *found.notes()))
    yield line("settings", note=settings)
    yield from (line("warning", note=warning) for warning in result.warnings)


def particles(result: "Result") -> Rows:
    columns = {"weight": result.weights}
    if not result.is_mixture:
        columns |= {f"parameter_{i}": values for i, values in enumerate(result.particles.T, 1)}
        columns["coordinate"] = result.coordinate
        return _rows(list(columns), list(columns.values()))
    fields, suffixes = parameters(result.cloud), _suffixes(result.origin, result.model.dimensions)
    for k in range(result.model.components):
        for name, values in fields.items():
            if name in ("mean", "sd"):
                each = values[:, k].reshape(len(values), -1).T
                columns |= {f"{name}_{k + 1}{s}": v for s, v in zip(suffixes, each, strict=True)}
            elif name != "beta":
                columns[f"{name}_{k + 1}"] = values[:, k]
    columns["beta"] = fields["beta"]
    columns["labels"] = np.broadcast_to(result.settings.labels, len(result.weights))
    return _rows(list(columns), list(columns.values()))


def memberships(result: "Result") -> Rows:
    if not result.is_mixture:
        raise ValueError("Only a mixture has component probabilities.")
    model, shares = result.model, result.memberships()
    names = [*map(result.origin.label, range(model.dimensions))]
    names += [f"probability_{k + 1}" for k in range(model.components)]
    columns = [*model.data.reshape(len(shares), -1).T, *shares.T, shares.argmax(axis=1) + 1]
    numbers = np.arange(1, len(shares) + 1)
    return _rows(["observation", *names, "most_probable"], [numbers, *columns])


TABLES: dict[str, Callable[["Result"], Rows]] = {
    "summary": summary,
    "particles": particles,
    "memberships": memberships,
}


def parameters(cloud: Any) -> dict[str, Array]:
    """A mixture's parameters in the data's units, with one row for each particle."""
    found = {"proportion": cloud.proportions, "mean": cloud.means}
    if cloud.model.dimensions == 1:
        found["sd"] = np.sqrt(cloud.variances)
    else:
        found["sd"] = np.sqrt(cloud.variances.diagonal(0, 2, 3))
        found["correlation"] = cloud.variances[..., 0, 1] / found["sd"].prod(axis=-1)
    return found | {"beta": cloud.beta}


def _suffixes(origin: Origin, dimensions: int) -> list[str]:
    """Ends of headings, such as "_thickness_mm", that other programs take as names."""
    words = ["_".join(re.findall(r"\w+", origin.label(i))) for i in range(dimensions)]
    if origin.columns and all(words) and len(set(words)) == dimensions:
        return [f"_{word}" for word in words]
    return [""] if dimensions == 1 else ["_x", "_y"]


def _rows(names: list[str], columns: list[Array]) -> Iterator[Sequence[Any]]:
    yield names
    for start in range(0, len(columns[0]), 2000):
        check_cancelled()
        yield from zip(*(column[start : start + 2000].tolist() for column in columns), strict=True)
