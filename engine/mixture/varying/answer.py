"""What a result with unknown K leads with: how many groups, where, and any better form for them."""

import math
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from fesmc.mixture.reporting import forms, groups
from fesmc.mixture.reporting.derived import beyond_a_limit
from fesmc.results.description import Section
from fesmc.results.numbers import likeliest, rounded
from fesmc.results.result import Result
from fesmc.tuning import GROUPS

_LISTED, _LIKELY = 0.005, 0.9
_WHY_MORE = (
    "It can take several components to shape one group, and a spare one may hold next to nothing. "
    "Components count as one group unless they lie clearly apart, such as across a valley."
)
_DEPENDS = "The number of components depends on the prior more than that of groups does."
NO_GROUPS = (
    "Where means follow covariates, components are counted and groups are not. It can take several "
    "components to follow one trend, if it is curved or its scatter is skewed."
)
_HOLD = "The data most probably hold"
_BETTER = 2.0  # in log evidence: a rough one is seldom too high by more
_NEEDED = 0.05  # with less probability than this of a component a group, other forms are tried
_found: WeakKeyDictionary[Any, dict[str, Any]] = WeakKeyDictionary()  # copies of a result share it


def grouping(run: Result) -> groups.Grouping:
    if "groups" not in (known := _found.setdefault(run.sampled, {})):
        known["groups"] = groups.find(run.sampled.draws(GROUPS.draws))
    return known["groups"]


def of_groups(run: Result) -> list[str]:
    return [_how_many(grouping(run).probabilities, _HOLD, "distinct group"), _which(run)]


def of_components(run: Result) -> str:
    return _how_many(run.component_probabilities, "The mixture most probably has", "component")


def caveat(run: Result) -> str:
    return _WHY_MORE if likeliest(run.component_probabilities) > grouping(run).size else _DEPENDS


def group_table(run: Result, level: float) -> Section:
    """Groups go down the page, unless there are many columns."""
    size, columns = grouping(run).size, run.model.dimensions
    each, labels = groups.estimates(grouping(run), level), [f"Group {k + 1}" for k in range(size)]
    table = [each[k * (columns + 1) : (k + 1) * (columns + 1)][size == 1 :] for k in range(size)]
    titles = ["Share", *(f"Centre of {run.rate_origin.label(j)}" for j in range(columns))][
        size == 1 :
    ]
    if columns > 2:
        titles, labels, table = labels, titles, [[*row] for row in zip(*table, strict=True)]
    note = f"A group's centre is its {'mean' if run.model.family.discrete else 'median'}."
    return Section("group_estimates", "Groups", titles, dict(zip(labels, table, strict=True)), note)


def _which(run: Result) -> str:
    """Say where the groups are, in the column that tells them apart best."""
    found, origin, model = grouping(run), run.rate_origin, run.model
    centres = np.median(found.cloud.gathered(found.centres), axis=0)
    quoted = np.reshape([each.value for each in groups.estimates(found, 0.95)], (found.size, -1))
    gaps = np.diff(np.sort(centres, axis=0), axis=0).min(axis=0, initial=np.inf)
    column = int((gaps / np.nanstd(model.values, axis=0)).argmax())
    width = min(gaps[column], model.spread[column] / 10 if model.family.standardised else 1)
    width = min(gaps[column], centres.max() or 1) if model.design.sized_by else width
    width = min(gaps[column], model.family.period / 10) if model.family.period else width
    parts = []
    for place, value in zip(centres[:, column], quoted[:, 1 + column], strict=True):
        near = rounded(value, width * value if model.logarithmic else width)
        parts.append((beyond_a_limit(model, place) or f"near {near}").replace("-", "−"))
    name = f" in {origin.label(column)}" if origin.columns or model.dimensions > 1 else ""
    if found.size == 1:
        return f"Its centre{name} is {parts[0]}."
    for k in range(found.size - 1, 0, -1):  # "near 1, 2 and 3"
        if parts[k - 1].startswith("near"):
            parts[k] = parts[k].removeprefix("near ")
    parts = [f"{at} ({percent(share)})" for at, share in zip(parts, quoted[:, 0], strict=True)]
    parts[0] = parts[0].removesuffix(")") + " of the observations)"
    return f"Their centres{name} are {', '.join(parts[:-1])} and {parts[-1]}."


def better_form(run: Result, size: int) -> tuple[str, str]:
    """If there are over `size` components, any form with a higher evidence, and words on it."""
    if run.model.dimensions > 1 or not isinstance(run.settings.family, str):
        return "", ""
    known = _found.setdefault(run.sampled, {})
    if sum([*run.component_probabilities.values()][:size]) >= _NEEDED:
        return "", ""
    if "form" not in known:
        most = min(size + 2, run.model.components)
        known["form"] = forms.best_other(replace(run.model.data, samples=None), run.settings, most)
    trial, best = known["form"], likeliest(run.component_probabilities)
    if trial is None or trial.components >= best:
        return "", ""
    pooled = run.pooled_evidences  # the other forms were tried without samples
    own = run.component_evidences[best].log_evidence if pooled is None else pooled[best, 0]
    if (gain := trial.log_evidence - own) < _BETTER:
        return "", ""
    return trial.form, (
        f"{forms.title(trial.form)} components describe these data better: with {trial.components} "
        f"of them, the log evidence is about {gain:.0f} higher than with {best} here."
    )


def percent(chance: float) -> str:
    """Never quite 0 or 100, which no sample can show."""
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"


def listed(chances: dict[int, float]) -> str:
    return ", ".join(f"{n}: {percent(p)}" for n, p in chances.items() if p >= _LISTED)


def _how_many(chances: dict[int, float], lead: str, noun: str) -> str:
    """The most probable number, and if that is unsure, the shortest range that is not."""
    best, below = likeliest(chances), np.cumsum([0, *chances.values()])
    said = f"{lead} {best} {noun}{'s' * (best > 1)} ({percent(chances[best])})"
    if chances[best] >= _LIKELY:
        return f"{said}."
    ranges = ((low, high) for low in range(1, best + 1) for high in range(best, len(below)))
    held = {(low, high): below[high] - below[low - 1] for low, high in ranges}
    low, high = min(
        held,
        key=lambda ends: (ends[1] - ends[0] if held[ends] >= _LIKELY else math.inf, -held[ends]),
    )
    between = "or" if high == low + 1 else "to"
    return f"{said}, and {low} {between} {high} with a probability of {percent(held[low, high])}."
