"""The figures that a lesson quotes, measured on the very runs that its links show.

A seed gives other digits on another kind of processor, so no figure of a run is written in a text.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache

import numpy as np

import fesmc
from fesmc.app.capacity import limits
from fesmc.app.runs import History, Job
from fesmc.app.state import comparison, evidence, links, sweep_plan
from fesmc.app.style.markup import fixed
from fesmc.mixture.varying.answer import percent
from fesmc.results.numbers import likeliest
from fesmc.smc.snapshot import percent_down
from fesmc.sweeps import Outcome, plan


class Side:
    """A finished run. With `versus`, `frame` is the last one that Compare shows of it."""

    def __init__(self, job: Job, versus: dict | None = None) -> None:
        limits.current().check_run(job.target, job.settings)
        self.history = history = History()
        for snapshot, frame in job.frames():  # noqa: B007
            history.append(frame)
        assert snapshot.result is not None
        self.result = snapshot.result
        self.frame = comparison.frame_shown(history, len(history), versus) if versus else frame
        self.evidence = self.frame.log_evidence
        self.unchecked = history.frame(min(history.unchecked, len(history) - 1))
        shown = comparison.evidence_shown(frame, self.result, versus) if versus else None
        self.evidence_text = (shown or evidence.of_result(self.result))[0][1]


class Shown:
    """What a link shows once it has finished. Each part is computed when it is first asked for."""

    def __init__(self, query: str) -> None:
        self.link = link = links.read(query)[0]
        self.source, self.settings = (
            link.source,
            fesmc.Settings(**link.source.suited | link.settings),
        )
        self.plan = sweep_plan.from_options(link.options)[0]
        compared = link.view == "compare"
        self.versus = comparison.differences(link.versus, self.settings) if compared else {}

    @cached_property
    def own(self) -> Side:
        return Side(self.source.job(self.settings, self.link.view == "inside"), self.versus)

    @cached_property
    def left(self) -> Side:
        source, settings = comparison.changed(self.source, self.settings, self.versus)
        return Side(source.job(settings), self.versus)

    @cached_property
    def runs(self) -> tuple[Outcome, ...]:
        assert self.plan is not None
        over, values, repeats = self.plan.over, self.plan.values or None, self.plan.repeats
        target, planned = self.source.target, plan(self.settings, over, values, repeats)
        limits.current().check_sweep(target, [fesmc.Settings(**each) for each in planned])
        return fesmc.sweep(target, over, values, repeats=repeats, **self.settings.values()).runs


def _distinct(side: Side) -> int:
    """Count the distinct particles that the first resampling leaves."""
    frames = map(side.history.frame, range(len(side.history)))
    return next(s.distinct for each in frames for s in each.stages if s.name == "resample")


def _bins_held(side: Side) -> str:
    return str(np.searchsorted(np.sort(side.frame.histogram)[::-1].cumsum(), 0.9) + 1)


def _likeliest(chances: dict[int, float]) -> str:
    return str(likeliest(chances))


_OF_A_RUN: dict[str, Callable[[Side], str]] = {
    "evidence": lambda side: side.evidence_text,
    "own evidence": lambda side: evidence.of_sampler(side.result),
    "checked evidence": lambda side: evidence.of_check(side.result),
    "miss": lambda side: fixed(abs(side.evidence - side.result.model.exact_log_evidence)),
    "asymmetry": lambda side: fixed(side.frame.picture.asymmetry),
    "biased asymmetry": lambda side: fixed(side.history.before_debiasing().picture.asymmetry),
    "ess": lambda side: f"{side.unchecked.ess:,.0f}",
    "ef": lambda side: percent_down(side.unchecked.ess / side.result.settings.particles),
    "distinct": lambda side: f"{_distinct(side):,}",
    "copies": lambda side: f"{1 - _distinct(side) / side.result.settings.particles:.0%}",
    "bins held": _bins_held,
    "components": lambda side: _likeliest(side.result.component_probabilities),
    "probability": lambda side: percent(max(side.result.component_probabilities.values())),
    "groups": lambda side: _likeliest(side.result.group_probabilities),
    "peaks": lambda side: _likeliest(side.result.peak_probabilities),
}
_OF_A_PAIR: dict[str, Callable[[Side, Side], str]] = {
    "gap": lambda left, own: fixed(abs(own.evidence - left.evidence)),
    "cost": lambda left, own: fixed(own.frame.evaluations / left.frame.evaluations, 1),
}
_OF_A_SWEEP: dict[str, Callable[[list[Outcome]], str]] = {
    "evidence": lambda runs: fixed(float(np.mean([run.log_evidence for run in runs]))),
    "range": lambda runs: fixed(float(np.ptp([run.log_evidence for run in runs])), 1),
    "asymmetry": lambda runs: fixed(float(np.median([run.asymmetry for run in runs]))),
    "ef": lambda runs: percent_down(float(np.median([run.efficiency for run in runs]))),
}


def offered(shown: Shown) -> dict[str, Callable[[], str]]:
    """The figures of a link by name. Nothing is computed until one is called."""

    def of_runs(figure: Callable, value: int | str | None) -> Callable[[], str]:
        return lambda: figure([run for run in shown.runs if value in (None, run.value)])

    def of_sides(figure: Callable, *sides: str) -> Callable[[], str]:
        return lambda: figure(*(getattr(shown, side) for side in sides))

    if shown.plan:
        return {
            f"{name} {value or ''}".strip(): of_runs(figure, value)
            for name, figure in _OF_A_SWEEP.items()
            for value in (None, *shown.plan.values)
        }
    found = {name: of_sides(figure, "own") for name, figure in _OF_A_RUN.items()}
    if shown.versus:
        found |= {f"left {name}": of_sides(figure, "left") for name, figure in _OF_A_RUN.items()}
        found |= {name: of_sides(figure, "left", "own") for name, figure in _OF_A_PAIR.items()}
    return found


@lru_cache(maxsize=256)  # a class asks for the same ones
def measure(query: str, names: tuple[str, ...]) -> dict[str, str]:
    """Too slow for the server's loop. One that the run lacks, or is refused, is a dash."""
    figures, found = offered(Shown(query)), dict.fromkeys(names, "–")
    for name in names:
        with suppress(AttributeError, StopIteration, ValueError):
            found[name] = figures[name]()
    return found
