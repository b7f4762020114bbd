"""A finished sweep as a table, a plot, CSV and JSON."""

import math
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from fesmc import settings
from fesmc.export import files, markup, tables
from fesmc.export.summary import strict
from fesmc.smc.verdict import CLOSE

_COLUMNS = {
    "runs": ("Runs", "d"),
    "log_evidence": ("Log evidence", ".2f"),
    "log_evidence_sd": ("SD", ".2f"),
    "log_evidence_se": ("SE", ".2f"),
    "sampler_log_evidence": ("Sampler's own", ".2f"),
    "sampler_log_evidence_sd": ("Its SD", ".2f"),
    "probability": ("Probability", ".3f"),
    "components": ("Most probable K", "d"),
    "components_probability": ("Its probability", ".2f"),
    "asymmetry": ("Asymmetry", ".3f"),
    "biased_asymmetry": ("Before debiasing", ".3f"),
    "efficiency": ("EF", ".2f"),
    "seconds": ("Seconds", ".1f"),
    "runs_with_warnings": ("Warned", "d"),
    "runs_repaired": ("Repaired", "d"),
}
_OF_A_RUN = (
    "log_evidence",
    "asymmetry",
    "biased_asymmetry",
    "efficiency",
    "evaluations",
    "seconds",
)
_FINDINGS = ("log_evidence_se", "repaired", "sampler_log_evidence")
_MOST_WARNINGS = 3
RANKING = "The coordinate with the least asymmetry comes first."


def ranked(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(rows, key=lambda row: (math.isnan(row["asymmetry"]), row["asymmetry"]))


def _table(sweep: Any) -> tuple[list[list[str]], int, list[str]]:
    """With how many of its columns are words, and its notes."""
    if not (rows := sweep.summary()):
        return [[f"None of {sweep.total} runs has finished."]], 1, []
    shown = {
        key: column
        for key, column in _COLUMNS.items()
        if key in rows[0].keys() - {sweep.over}
        if "sampler_" not in key or sweep.checked
        if "asymmetry" not in key or not all(math.isnan(row[key]) for row in rows)
    }
    first, ranks = [] if sweep.over == "seed" else [sweep.over], sweep.over == "coordinate"
    if ranks:
        rows, shown["evaluations"] = ranked(rows), ("Likelihood terms", ".3g")
    table = [first + [title for title, _ in shown.values()]]
    for row in rows:
        numbers = ["-" if math.isnan(row[k]) else format(row[k], s) for k, (_, s) in shown.items()]
        table.append([settings.as_text(row[name]) for name in first] + numbers)
    notes = [
        "Log evidence is the mean over seeds, with the SD of one run and the SE of the mean. "
        "Asymmetry, EF and seconds are medians."
        + " Probability takes those swept as equally likely beforehand."
        * ("probability" in shown)
    ]
    notes += filter(None, [RANKING * ranks, check_note(sweep)])
    general = len(notes)
    warned = [run for run in sweep.runs if run.warnings]
    earliest = {repr(run.value): run for run in reversed(warned)}
    for run in list(earliest.values())[::-1][:_MOST_WARNINGS]:
        where = {sweep.over: run.value, "seed": run.seed}.items()
        named = ", ".join(f"{name}={settings.as_text(value)}" for name, value in where)
        notes.append(f"Warning ({named}): {' '.join(run.warnings)}")
    if len(warned) > len(notes) - general:
        notes.append("The JSON and the CSV have every run's warnings.")
    return table, len(first), notes


def check_note(sweep: Any) -> str:
    """Say where the check changed the mean log evidence most, if by more than a little."""
    rows = sweep.summary()
    gaps = [row["sampler_log_evidence"] - row["log_evidence"] for row in rows]
    gap, row = max(zip(gaps, rows, strict=True), key=lambda each: abs(each[0]), default=(0, {}))
    if not abs(gap) > CLOSE:
        return ""
    where = "On average"
    if sweep.over != "seed":
        where = f"With {sweep.over} = {settings.as_text(row[sweep.over])}"
    return (
        f"{where}, the sampler's own log evidence is {abs(gap):.1f} "
        f"{'above' if gap > 0 else 'below'} the checked one. Judge the settings by the sampler's "
        "own figure, and the model by the checked one."
    )


def as_text(sweep: Any) -> str:
    table, left, notes = _table(sweep)
    return "\n\n".join([markup.aligned(table, left), *map(markup.filled, notes)])


def as_html(sweep: Any) -> str:
    table, _, notes = _table(sweep)
    return markup.for_notebook(markup.as_html(table, " ".join(notes)))


def plot(sweep: Any, figure: Any = None) -> Any:
    """Each run's log evidence, and its asymmetry before debiasing and after."""
    from fesmc.export.plots import ACCENT, MARK, literal
    from fesmc.export.sheet import Sheet

    series = [[("log_evidence", ACCENT, "")]]
    if sweep.checked:
        series = [
            [("sampler_log_evidence", MARK, "sampler's own"), ("log_evidence", ACCENT, "checked")]
        ]
    if any(run.biased_asymmetry >= 0 for run in sweep.runs):
        series.append(
            [("biased_asymmetry", MARK, "before debiasing"), ("asymmetry", ACCENT, "after")]
        )
    figure = figure or Sheet(figsize=(4.5 * len(series), 3.2), layout="constrained")
    x = [literal(settings.as_text(run.value), 24) for run in sweep.runs]
    for axes, drawn in zip(figure.subplots(1, len(series), squeeze=False)[0], series, strict=True):
        for name, colour, label in drawn:
            y = [getattr(run, name) for run in sweep.runs]
            axes.plot(x, y, "o", color=colour, alpha=0.6, label=label)
        axes.set(xlabel=sweep.over, ylabel=name.replace("_", " "))
        axes.margins(x=0.15)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.spines[["top", "right"]].set_visible(False)
        if label:
            axes.legend(frameon=False, fontsize="small")
    return figure


def _as_image(kind: str, sweep: Any) -> bytes:
    from fesmc.export.sheet import rendered

    return rendered(plot(sweep), kind, dpi=150)


def as_json(sweep: Any) -> bytes:
    content = {"over": sweep.over, "settings": sweep.settings.values(), "summary": sweep.summary()}
    return files.as_json(strict(content | {"runs": [asdict(run) for run in sweep.runs]}))


def as_csv(sweep: Any) -> bytes:
    first = [] if sweep.over == "seed" else [sweep.over]
    rows: list[list[Any]] = [[*first, "seed", *_OF_A_RUN, "warnings", *_FINDINGS]]
    for run in sweep.runs:
        numbers = strict([getattr(run, name) for name in _OF_A_RUN])
        findings = strict([getattr(run, name) for name in _FINDINGS])
        value = [settings.as_text(run.value) for _ in first]
        rows.append([*value, run.seed, *numbers, " ".join(run.warnings), *findings])
    return tables.as_csv(rows)


_FILES: dict[str, Callable[[Any], bytes]] = {".csv": as_csv, ".json": as_json}
_FILES |= {f".{kind}": partial(_as_image, kind) for kind in ("png", "svg", "pdf")}


def maker(path: Any) -> Callable[[Any], bytes]:
    """Of the file that this name asks for."""
    if (suffix := Path(path).suffix.lower()) not in _FILES:
        raise ValueError(
            f"A sweep's file must end in {', '.join(_FILES)}, not {Path(path).name!r}."
        )
    return _FILES[suffix]
