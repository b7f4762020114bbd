"""A sweep in words and figures: its progress, its table and its warnings."""

import re
from typing import Any

from fesmc import Sweep
from fesmc.app.style.markup import callout, escape_html, fixed, rounded_count, table
from fesmc.app.style.words import in_words
from fesmc.export.sweep_reports import RANKING, check_note, ranked
from fesmc.mixture.reporting import forms

PURPOSES = {
    "seed": "Repeat the run with other random numbers. Whatever changes is Monte Carlo error.",
    "bins": "Repeat the run with coarser and finer grids, to see how much the choice matters.",
    "coordinate": "Flatten each reaction coordinate in turn, and see which evens out the labels.",
    "components": "Fit each number of components, and let the evidence weigh them up.",
    "form": "Fit each form of component that suits the data, and let the evidence weigh them up.",
}
_FIRST = {"bins": "Bins", "coordinate": "Coordinate", "components": "K", "form": "Form"}


def progress(sweep: Sweep, done: bool, status: str) -> str:
    count = len(sweep.runs)
    text = f"{count} of {sweep.total} runs finished. {status}"
    if done:
        text = f"Stopped after {count} of {sweep.total} runs."
    if count == sweep.total:
        text = f"All {count} runs finished." if count > 1 else "The run has finished."
    return (
        f'<div class="progress"><progress max="{sweep.total}" value="{count}" '
        'aria-label="Runs finished"></progress>'
        f'<span role="status">{escape_html(text)}</span></div>'
    )


def summary(sweep: Sweep, mixture: bool) -> str:
    if not (rows := sweep.summary()):
        return ""
    columns = {_FIRST[sweep.over]: sweep.over} if sweep.over in _FIRST else {}
    columns |= {"Runs": "runs", "Log evidence": "log_evidence"}
    columns |= {"Its spread": "log_evidence_sd", "Standard error": "log_evidence_se"}
    if sweep.checked:
        columns["Sampler's own"] = "sampler_log_evidence"
        columns["Sampler's spread"] = "sampler_log_evidence_sd"
    columns |= {"Probability": "probability"} if "probability" in rows[0] else {}
    if sweep.over == "form" and sweep.settings.varying:
        columns["Most probable K"] = "components"
    columns |= {"Asymmetry": "asymmetry"} if mixture else {}
    columns |= {"Repaired": "runs_repaired"} if any(run.repaired for run in sweep.runs) else {}
    columns |= {"EF": "efficiency", "Seconds": "seconds"}
    if sweep.over == "coordinate":
        columns["Cost, in terms"] = "evaluations"
        rows = ranked(rows)
    cells = [[_cell(name, row[name]) for name in columns.values()] for row in rows]
    note = (
        "Log evidence is the mean over seeds. Its spread is the standard deviation of one run, "
        "and the standard error is that of the mean. "
        f"{'Asymmetry, ' * mixture}EF and seconds are medians."
    )
    if sweep.checked:
        note += " The sampler's own figure is the log evidence before the check."
    if mixture and sweep.over == "components" and rows[-1]["components"] > 4:
        note += " Above K = 4 there are so many orderings that chance alone raises the asymmetry."
    if sweep.over == "coordinate":
        note += f" {RANKING} {_of_the_costs([row['evaluations'] for row in rows])}"
    if "Repaired" in columns:
        note += " A repaired run owes its evidence to a search for modes, and has no asymmetry."
    return callout("info", *filter(None, [check_note(sweep)])) + table(list(columns), cells, note)


def _of_the_costs(costs: list[float]) -> str:
    if max(costs) < 1.05 * min(costs):
        return "All had the same cost."
    return (
        "Their costs differ. To make those equal, give numbers for “Temperatures” and “Steps in a "
        "move”, and set “ESS threshold” to 1."
    )


def warnings(sweep: Sweep) -> str:
    """The first of each kind. Warnings of one kind differ only in their figures."""
    kinds: dict[str, list[str]] = {}
    for run in sweep.runs:
        where = f"seed {run.seed}"
        if sweep.over != "seed":
            where = f"{'K' if sweep.over == 'components' else sweep.over} = {run.value} and {where}"
        for text in run.warnings:
            kinds.setdefault(re.sub(r"[^A-Za-z]", "", text)[:20], []).append(f"{where}: {text}")
    texts = [
        f"In {len(each)} runs, such as the one with {each[0]}"
        if len(each) > 1
        else f"In the run with {each[0]}"
        for each in kinds.values()
    ]
    return callout("warning", *texts)


def _cell(name: str, value: Any) -> str:
    if name == "form":
        return forms.title(value)
    if name == "coordinate":
        return in_words(name, value)
    if name == "evaluations":
        return rounded_count(value)
    if name == "probability":
        return "&lt; 0.1%" if value < 0.001 else "&gt; 99.9%" if value > 0.999 else f"{value:.1%}"
    return str(value) if isinstance(value, int) else fixed(value)
