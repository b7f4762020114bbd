"""Whether an answer holds: the same fit under other reasonable priors."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fesmc.export import markup
from fesmc.export.summary import strict
from fesmc.mixture import building
from fesmc.mixture.reporting import derived
from fesmc.mixture.varying.answer import percent
from fesmc.results.description import Estimate
from fesmc.results.numbers import likeliest
from fesmc.results.result import Result
from fesmc.run import fit
from fesmc.settings.word_or_value import SLOPES

_PARTICLES = 5000
_WIDER = 3.0
_MOVED = 1.0  # posterior standard deviations


class Trial(NamedTuple):
    """What one prior gives. `groups` and `components` are empty unless the data decide them."""

    name: str
    prior: Any
    log_evidence: float
    groups: dict[int, float]
    components: dict[int, float]
    log_bayes_factor: float | None  # for a difference between samples
    estimates: dict[str, Estimate]  # of the groups if they are counted, or else of the components
    warnings: list[str]
    effects: dict[str, float]  # the log Bayes factor for each covariate


@dataclass(frozen=True, repr=False)
class Sensitivity:
    """The first trial is the fit itself. Print it, or show it in a notebook."""

    trials: tuple[Trial, ...]

    @property
    def holds(self) -> bool:
        """Whether the groups, any verdicts on samples and covariates, and every estimate stay."""
        counts = {likeliest(each.groups or each.components) for each in self.trials}
        factors = ([each.log_bayes_factor or 0, *each.effects.values()] for each in self.trials)
        verdicts = {tuple(value > derived.DIFFERENT for value in each) for each in factors}
        parts = {len(each.estimates) for each in self.trials}
        return len(counts) == len(verdicts) == len(parts) == 1 and max(self._shifts())[0] < _MOVED

    def _shifts(self) -> list[tuple[float, str]]:
        """For each trial, its estimate that has moved the most, in the first's posterior sds."""
        first = self.trials[0].estimates
        sds = {name: (each.upper - each.lower) / 3.92 for name, each in first.items()}
        return [
            max(
                (
                    (abs(each.median - first[name].median) / sds[name], name)
                    for name, each in trial.estimates.items()
                    if sds.get(name) and len(trial.estimates) == len(first)
                ),
                default=(0.0, ""),
            )
            for trial in self.trials
        ]

    def sentences(self) -> Iterator[str]:
        first, trials = self.trials[0], self.trials
        verb = "holds" if self.holds else "changes"
        yield f"The answer {verb} under {len(trials) - 1} other priors."
        for noun in ("groups", "components"):
            if (every := [getattr(each, noun) for each in trials])[0]:
                chances = {size: [each.get(size, 0) for each in every] for size in every[0]}
                size = likeliest({n: np.ptp(each) + each[0] / 10 for n, each in chances.items()})
                yield (
                    f"The most probable number of {noun} is {_span([*map(likeliest, every)], str)}"
                    f", and the probability of {size} is {_span(chances[size], percent)}."
                )
        if not first.components:
            yield "The number of components was fixed, so was not tested."
        if first.log_bayes_factor is not None:
            factors = _span([each.log_bayes_factor for each in trials], "{:.1f}".format)
            yield f"The log Bayes factor for a difference is {factors}."
        for name in first.effects:
            factors = _span([each.effects.get(name, 0) for each in trials], "{:.1f}".format)
            yield f"The log Bayes factor for an effect of {name} is {factors}."
        for each in trials if not first.components else ():
            if len(each.estimates) != len(first.estimates):
                yield f"With {each.name}, another number of the components is spare."
        shifts = self._shifts()
        (shift, name), worst = max(shifts), trials[shifts.index(max(shifts))]
        if name:
            was, now = (each.estimates[name].texts()[0].rstrip("*") for each in (first, worst))
            yield (
                f"The estimate that moves most is {name}, from {was} to {now} with {worst.name}: "
                f"{shift:.1f} of its posterior standard deviation."
            )
        if not first.warnings:
            warned = [each for each in trials if each.warnings]
            yield from (f"The fit with {each.name} warned: {each.warnings[0]}" for each in warned)

    def table(self) -> list[list[str]]:
        """As text, under a row of headings."""
        rows = []
        for each, (shift, _) in zip(self.trials, self._shifts(), strict=True):
            row = {"Prior": each.name, "Log evidence": f"{each.log_evidence:.1f}"}
            for noun, chances in (("Groups", each.groups), ("Components", each.components)):
                if best := likeliest(chances):
                    row[noun] = f"{best} ({percent(chances[best])})"
            if each.log_bayes_factor is not None:
                row["Log Bayes factor"] = f"{each.log_bayes_factor:.1f}"
            rows.append(row | {"Largest shift, in sds": f"{shift:.1f}"})
        return [[*rows[0]], *([*row.values()] for row in rows)]

    def as_dict(self) -> dict[str, Any]:
        """As strict JSON can hold it."""
        trials = [
            each._asdict() | {"estimates": {n: e.value for n, e in each.estimates.items()}}
            for each in self.trials
        ]
        return strict({"holds": self.holds, "sentences": [*self.sentences()], "trials": trials})

    def _repr_html_(self) -> str:
        lead = f"<p>{markup.escaped(' '.join(self.sentences()))}</p>"
        return markup.for_notebook(lead + markup.as_html(self.table(), ""))

    def __repr__(self) -> str:
        return f"{markup.filled(' '.join(self.sentences()))}\n\n{markup.aligned(self.table(), 1)}"


def sensitivity(result: Result, executor: Executor | None = None) -> Sensitivity:
    """Repeat a mixture's fit under other priors, and say whether the answer holds.

    Parameters
    ----------
    result : Result
        The fit to test.
    executor : concurrent.futures.Executor, optional
        Runs the other fits. By default they run here, one after another.

    Returns
    -------
    Sensitivity
        Print it for the verdict and a table. `holds` is the verdict, and `trials` has the figures
        for each prior.

    Examples
    --------
    >>> import fesmc
    >>> result = fesmc.fit([1.1, 1.5, 1.9, 2.4, 3.2], components=1, particles=200)
    >>> fesmc.sensitivity(result).trials[0].name
    'as fitted'
    """
    others = alternatives(result)
    again = partial(repeated, *job_of(result))
    trials = (executor.map if executor else map)(again, others, others.values())
    return Sensitivity((trial_of(result, "as fitted", None), *trials))


def alternatives(result: Result) -> dict[str, dict[str, Any]]:
    """By name. Each changes one thing of the prior that was used."""
    if not result.is_mixture:
        raise ValueError("Other priors are known only for a mixture. Fit your target with others.")
    prior, used = result.settings.prior, derived.prior_numbers(result.model)
    base = {} if isinstance(prior, str) else dict(prior)
    if prior == "richardson_green":
        base = {name: used[name] for name in ("mean", "kappa") if name in used}

    def times(name: str, factor: float) -> dict[str, Any]:
        return (
            {name: np.multiply((used | base)[name], factor).tolist()} if name in used | base else {}
        )

    changes, scaled = {}, result.model.family.standardised
    for word, factor in (("vaguer", _WIDER), ("surer", 1 / _WIDER)):
        changes[f"{word} means"] = times("mean_sd", factor) or times("kappa", factor**-2)
    for word, other, factor in (("wider", "smaller", _WIDER), ("narrower", "larger", 1 / _WIDER)):
        name = f"{word} components" if scaled else f"a {other} h"
        changes[name] = times("sd", factor) or times("h", factor**-2)
    alike = times("alpha", _WIDER)
    changes["components more alike"] = alike and alike | (
        {} if "sd" in base else times("h", 1 / _WIDER)
    )
    changes["more even proportions"] = times("delta", _WIDER)
    for word, factor in (("steeper", _WIDER), ("gentler", 1 / _WIDER)):
        changes[f"{word} slopes"] = {SLOPES: base.get(SLOPES, 1) * factor}
    found: dict[str, Any] = {}
    for name, change in changes.items():
        with suppress(ValueError):  # a number that is at its limit already, or that does not apply
            settings = result.settings.replace(prior=base | change)
            building.check(result.model.data, settings)
            found |= {name: settings.prior} if change else {}
    return found


def job_of(result: Result) -> tuple[Any, dict[str, Any], int]:
    """The data, the keywords of `fit`, and how many groups or components are to be compared."""
    keywords = result.settings.values() | {"particles": min(result.settings.particles, _PARTICLES)}
    return (
        result.model.data,
        keywords,
        likeliest(_groups(result) or result.component_probabilities),
    )


def repeated(data: Any, keywords: dict[str, Any], size: int, name: str, prior: Any) -> Trial:
    return trial_of(fit(data, progress=False, **keywords | {"prior": prior}), name, size)


def trial_of(result: Result, name: str, size: int | None) -> Trial:
    if "means" in result.settings.stated_sizes:  # a vaguer prior would swap them, which is no shift
        ranks = np.argsort(derived.prior_numbers(result.model)["means"]).argsort()
        cloud = result.sampled.sorted().relabelled(np.tile(ranks, (len(result.weights), 1)))
        result = replace(result, sampled=cloud)
    varied, groups = result.evidences is not None, _groups(result)
    estimates = {}
    for each in result.groups() if groups else ():
        what, _, column = each.parameter.partition("_")
        what += f" in {result.origin.column(int(column) - 1)}" if column else ""
        if each.upper > each.lower:  # one group's share is 1
            estimates[f"the {what} of group {each.component}"] = each
    spare = set[int]()
    with suppress(ValueError):  # no particle has that K
        rows = [] if groups else result.at(size).estimates()
        spare = {each.component for each in rows if each.status}
        for each in (each for each in rows if each.component not in spare):
            # Spare components have no place, so the rest are numbered without them.
            number = each.component - sum(k < each.component for k in spare)
            estimates[f"the {each.parameter} of component {number}"] = each
    with suppress(ValueError):
        for (role, term), row in result.at(size).coefficients().items():
            for each in (each for each in row if each.component not in spare):
                estimates[f"{term} in the {role} of component {each.component}"] = each
    with suppress(ValueError):
        compared, noun = (result, "group") if groups else (result.at(size), "component")
        for (a, b), row in compared.differences().items() if result.samples else ():
            estimates |= {f"{a} − {b} in {noun} {each.component}": each for each in row}
    effects = result.covariate_log_bayes_factors
    return Trial(
        name, result.settings.prior, result.log_evidence, groups,
        result.component_probabilities if varied else {}, result.log_bayes_factor, estimates,
        result.warnings,
        {f"{name} on the {role}": value for (role, name), value in effects.items()},
    )  # fmt: skip


def _groups(result: Result) -> dict[int, float]:
    return result.group_probabilities if result.mixture.grouped else {}


def _span(values: list[Any], text: Callable[[Any], str]) -> str:
    low, high = text(min(values)), text(max(values))
    return f"always {low}" if low == high else f"from {low} to {high}"
