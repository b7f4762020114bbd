"""What a result with unknown K leads with: how many groups, where, and any better form for them."""

import math
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from fesmc.mixture.reporting import forms, groups
from fesmc.mixture.reporting.derived import beyond_a_limit
from fesmc.results.description import Estimate
from fesmc.results.numbers import likeliest, rounded
from fesmc.results.result import Result

_LISTED, _LIKELY = 0.005, 0.9
_CAVEAT = (
    "Components need not be real groups, since several can share one, and their number depends "
    "on the prior."
)
_WHY_MORE = (
    "It can take several components to shape one group, and a spare one may hold next to nothing. "
    "Components that overlap into one peak count as one group."
)
_DEPENDS = "The number of components depends on the prior more than that of groups does."
_HOLD = "The data most probably hold"
_GROUP_DRAWS = 1000
_BETTER = 2.0  # in log evidence: a rough one is seldom too high by more
_NEEDED = 0.05  # with less probability than this of a component a group, other forms are tried
_found: WeakKeyDictionary[Any, dict[str, Any]] = WeakKeyDictionary()  # copies of a result share it


def sentences(run: Result) -> list[str]:
    if run.model.dimensions > 1:
        return [_how_many(run.component_probabilities, _HOLD, "component")]
    said = [_how_many(group_probabilities(run), _HOLD, "distinct group"), which(run)]
    return [
        *said,
        _how_many(run.component_probabilities, "The mixture most probably has", "component"),
    ]


def caveat(run: Result) -> str:
    if run.model.dimensions > 1:
        return _CAVEAT
    more = likeliest(run.component_probabilities) > likeliest(group_probabilities(run))
    return _WHY_MORE if more else _DEPENDS


def group_probabilities(run: Result) -> dict[int, float]:
    if run.model.dimensions > 1:
        raise ValueError("Groups are counted for one column of data, and these have more.")
    sizes, chances = zip(*((len(each.places), p) for p, each in _draws(run)), strict=True)
    return dict(enumerate(np.bincount(sizes, chances)[1:].tolist(), start=1))


def group_estimates(run: Result, size: int) -> dict[str, Estimate]:
    """Each group's peak and share, from the draws that have so many groups."""
    if not (drawn := [(p, each) for p, each in _draws(run) if len(each.places) == size]):
        return {}
    weights, values = (np.array(part) for part in zip(*drawn, strict=True))
    values[:, 0] = run.model.given(values[:, 0])
    return {
        f"the {name} of group {k + 1}": Estimate.of(
            k + 1, name, each, weights / weights.sum(), 0.95
        )
        for name, table in zip(
            ("peak", "share")[: 1 + (size > 1)], values.swapaxes(0, 1), strict=False
        )
        for k, each in enumerate(table.T)
    }


def which(run: Result) -> str:
    """From medians over the draws with the most probable number of groups."""
    size, origin, model = likeliest(group_probabilities(run)), run.origin, run.model
    places, shares = np.median([each for _, each in _draws(run) if len(each.places) == size], 0)
    width = np.diff(places).min(initial=np.ptp(model.values) / 10)
    parts = []
    for place in places:
        value = model.given(place)
        near = rounded(value, width * value if model.logarithmic else width)
        parts.append((beyond_a_limit(model, place) or f"near {near}").replace("-", "−"))
    name = f" in {origin.label(0)}" if origin.columns else ""
    name += ", on a logarithmic axis," if model.logarithmic else ""
    if size == 1:
        return f"Its peak{name} is {parts[0]}."
    for k in range(size - 1, 0, -1):  # "near 1, 2 and 3"
        if parts[k - 1].startswith("near"):
            parts[k] = parts[k].removeprefix("near ")
    parts = [f"{at} ({percent(share)})" for at, share in zip(parts, shares, strict=True)]
    parts[0] = parts[0].removesuffix(")") + " of the observations)"
    return f"Their peaks{name} are {', '.join(parts[:-1])} and {parts[-1]}."


def better_form(run: Result) -> tuple[str, str]:
    """If components outnumber the groups, any form with a higher evidence, and a sentence on it."""
    if run.model.dimensions > 1 or not isinstance(run.settings.family, str):
        return "", ""
    known, size = _found.setdefault(run.sampled, {}), likeliest(group_probabilities(run))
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


def _draws(run: Result) -> list[tuple[float, groups.Groups]]:
    """Each with its probability."""
    if "groups" not in (known := _found.setdefault(run.sampled, {})):
        likely = {k: p for k, p in run.component_probabilities.items() if p > 1e-4}
        sizes = {k: math.ceil(_GROUP_DRAWS * p) for k, p in likely.items()}
        known["groups"] = [
            (likely[k] / sum(likely.values()) / draws, each)
            for k, draws in sizes.items()
            for each in groups.of_draws(run.sampled.at(k), draws)
        ]
    return known["groups"]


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
