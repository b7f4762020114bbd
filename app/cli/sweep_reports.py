"""A finished sweep as text, CSV and JSON."""

import math
import textwrap
from dataclasses import asdict
from typing import Any

from fesmc import Sweep, settings
from fesmc.export import files, tables
from fesmc.export.summary import aligned, strict

_COLUMNS = {
    "runs": ("Runs", "d"),
    "log_evidence": ("Log evidence", ".2f"),
    "log_evidence_sd": ("SD", ".2f"),
    "log_evidence_se": ("SE", ".2f"),
    "components": ("Most probable K", "d"),
    "probability": ("Probability", ".3f"),
    "asymmetry": ("Asymmetry", ".3f"),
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
_FINDINGS = ("log_evidence_se", "repaired")
_MOST_WARNINGS = 3


def as_text(sweep: Sweep) -> str:
    rows = sweep.summary()
    shown = {
        key: column for key, column in _COLUMNS.items() if key in rows[0].keys() - {sweep.over}
    }
    first = [] if sweep.over == "seed" else [sweep.over]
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
    warned = [run for run in sweep.runs if run.warnings]
    earliest = {repr(run.value): run for run in reversed(warned)}
    for run in list(earliest.values())[::-1][:_MOST_WARNINGS]:
        where = {sweep.over: run.value, "seed": run.seed}.items()
        named = ", ".join(f"{name}={settings.as_text(value)}" for name, value in where)
        notes.append(f"Warning ({named}): {' '.join(run.warnings)}")
    if len(warned) > len(notes) - 1:
        notes.append("--json and --output give every run's warnings.")
    return "\n\n".join([aligned(table, len(first)), *(textwrap.fill(note, 96) for note in notes)])


def as_json(sweep: Sweep) -> bytes:
    content = {"over": sweep.over, "settings": sweep.settings.values(), "summary": sweep.summary()}
    return files.as_json(strict(content | {"runs": [asdict(run) for run in sweep.runs]}))


def as_csv(sweep: Sweep) -> bytes:
    first = [] if sweep.over == "seed" else [sweep.over]
    rows: list[list[Any]] = [[*first, "seed", *_OF_A_RUN, "warnings", *_FINDINGS]]
    for run in sweep.runs:
        numbers = strict([getattr(run, name) for name in _OF_A_RUN])
        findings = strict([getattr(run, name) for name in _FINDINGS])
        value = [settings.as_text(run.value) for _ in first]
        rows.append([*value, run.seed, *numbers, " ".join(run.warnings), *findings])
    return tables.as_csv(rows)


FILES = {".csv": as_csv, ".json": as_json}
