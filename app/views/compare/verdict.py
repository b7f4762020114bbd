"""One sentence on which of two finished runs did better, and by how much, or that neither did.

A side wins only on a measure whose right answer is known, and by more than chance explains. In
turn, those are the log evidence, the weights of the modes, and last the standard error. Two runs
are one draw each, so the sentence speaks of this seed alone.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from fesmc import Result
from fesmc.app.frames import Frame
from fesmc.app.widgets.fields import label

_SIDES = "left", "right"
_EXACT = "the exact value"
_UNSTATED = 0.15  # stands in for a standard error that is unknown, the second opinion's included
_SHARPER = 2.0  # standard errors are estimates too, so one must be this many times the other


class Outcome(NamedTuple):
    """What one side ended on, as it is shown. What is unknown is NaN."""

    result: Result
    evidence: float
    error: float
    opinion: float  # the log evidence by a second opinion, if that parts from the run's
    misplaced: float  # the share of the weight that is in the wrong modes
    cost: int

    @classmethod
    def of(cls, result: Result, shown: Frame, with_repair: bool = False) -> Self:
        """`shown` is the last frame, or the last before a repair that is left out."""
        differs = result.second_opinion == "differs"
        error = result.log_evidence_se if shown.progress == 1 and not differs else math.nan
        evidence = shown.log_evidence
        if not with_repair and not differs:
            evidence, error = shown.sampler_log_evidence, shown.sampler_log_evidence_se
        opinion, misplaced = math.nan, shown.picture.asymmetry
        if result.shortfall:
            opinion = result.log_evidence + result.shortfall * differs
        exact, cloud = getattr(result.model, "exact_weights", None), result.sampled
        if exact is not None and cloud.modes is not None:
            misplaced = (
                np.abs(np.bincount(cloud.modes, cloud.weights, len(exact)) - exact).sum() / 2
            )
        return cls(result, evidence, error, opinion, misplaced, shown.evaluations)


Pair = tuple[Outcome, Outcome]


def verdict(left: Outcome, right: Outcome, names: list[str]) -> str:
    """`names` are the settings that differ."""
    pair = left, right
    if not names:
        return "Neither did better: with the same settings, they are the same run."
    if apart := _model_difference(left.result, right.result):
        return _of_two_models(pair, apart)
    if names == ["seed"] and math.isfinite(left.evidence):
        return f"Neither did better, since only chance parts them: {_gap(pair)}."
    if math.isnan(left.evidence + right.evidence):
        return _without_evidence(pair)
    truth, source = _reference(pair)
    misses = [abs(each.evidence - truth) for each in pair]
    errors = [_UNSTATED if math.isnan(each.error) else each.error for each in pair]
    margin = 3 * math.hypot(*errors, _UNSTATED * (source != _EXACT))
    better, even = _lower(misses, margin), _better_weighted(pair)
    if better is not None:
        how = f"it is {misses[better]:.1f} from {source}, and the other {misses[1 - better]:.1f}"
        return _won(pair, better, "the log evidence", how)
    found = f"their log evidences are {misses[0]:.2f} and {misses[1]:.2f} from {source}"
    if min(misses) > margin:
        return f"Neither did better, as both are wrong: {found}."
    if abs(left.evidence - right.evidence) > margin and math.isnan(truth) and even is None:
        return f"Neither can be called better: {_gap(pair)}, and nothing here says which is right."
    if even is not None:
        return _won_on_weights(pair, even)
    sharper = _lower([math.log(each.error + 1e-3) for each in pair], math.log(_SHARPER))
    if sharper is not None and not misses[sharper] > 3 * errors[sharper]:
        how = f"its standard error is {errors[sharper]:.2g}, not {errors[1 - sharper]:.2g}"
        return _won(pair, sharper, "the log evidence", how)
    found = _gap(pair) if math.isnan(truth) else found
    return f"Neither did clearly better: {found}, with the right run {_cost(pair, 1)}."


def _reference(pair: Pair) -> tuple[float, str]:
    """The right log evidence, or NaN, and where it comes from."""
    if (exact := getattr(pair[0].result.model, "exact_log_evidence", None)) is not None:
        return exact, _EXACT
    best = float(np.fmax(pair[0].opinion, pair[1].opinion))
    # A second opinion is a lower bound, so it cannot convict a run that it never saw of excess.
    if any(math.isnan(each.opinion) and each.evidence > best + 3 * _UNSTATED for each in pair):
        best = math.nan
    return best, "a second opinion"


def _model_difference(left: Result, right: Result) -> str:
    """The first setting that gives them different posteriors, if any."""
    names = [
        "family",
        "components",
        "prior",
        "transform",
        *["max_components"] * left.settings.varying,
    ]
    apart = [name for name in names if left.settings[name] != right.settings[name]]
    if left.is_mixture and left.resolution != right.resolution:
        apart.append("resolution")
    if left.settings.truncation != right.settings.truncation:
        apart.append("truncation")
    return apart[0] if apart else ""


def _of_two_models(pair: Pair, name: str) -> str:
    """Here the gap in log evidence is no error, but a log Bayes factor.

    With as many components on each side, their labels should still be equally even.
    """
    start = f"“{label(name)}” makes them different models"
    if name != "components" and (even := _better_weighted(pair)) is not None:
        return f"{_won_on_weights(pair, even)} {start}, so their evidences need not agree."
    if fault := _fault(pair):
        return f"{start}, which cannot be ranked: {fault}."
    gap, error = pair[1].evidence - pair[0].evidence, math.hypot(pair[0].error, pair[1].error)
    if math.isnan(gap + error):
        return f"{start}, which cannot be ranked without a standard error for each."
    if abs(gap) <= 3 * error:
        return f"{start}, and the data favour neither clearly: {_gap(pair)}."
    return f"{start}, and the data favour the {_SIDES[bool(gap > 0)]} one: {_gap(pair)}."


def _without_evidence(pair: Pair) -> str:
    """Adaptive MCMC gives none, so it is judged by its sample."""
    left, right = (each.result for each in pair)
    if fault := _fault(pair):
        return f"Neither can be called better: {fault}, and adaptive MCMC gives none to check."
    if left.is_mixture and (apart := _distance(left, right)) > _leeway(pair):
        how = (
            f"their posteriors of {left.model.coordinate_name} differ by {apart:.0%} of the weight"
        )
        for side, each in enumerate((left, right)):
            if each.second_opinion in ("agrees", "repaired"):  # a large repair is a fault, above
                return _won(pair, side, "the sample", f"{how}, and a second opinion backs it")
        return f"Neither can be called better: {how}, and nothing here says which is right."
    if (even := _better_weighted(pair)) is not None:
        return _won_on_weights(pair, even)
    if math.isnan(pair[0].misplaced + pair[1].misplaced):
        return "Neither can be called better: adaptive MCMC gives no evidence to check."
    shares = " and ".join(f"{each.misplaced:.0%}" for each in pair)
    return (
        f"Neither did clearly better: they misplace {shares} of the weight among the modes, and "
        "adaptive MCMC gives no evidence."
    )


def _fault(pair: Pair) -> str:
    """Of the first run that its own second opinion finds wrong, if any."""
    for side, each in zip(_SIDES, pair, strict=True):
        if (miss := abs(each.evidence - each.opinion)) > 3 * _UNSTATED:
            return f"the {side} run's log evidence is {miss:.1f} from a second opinion"
    return ""


def _distance(left: Result, right: Result) -> float:
    """The largest gap between their distribution functions of the coordinate."""
    values = np.r_[left.sampled.coordinate, right.sampled.coordinate]
    places = np.unique(values, return_inverse=True)[1]
    steps = np.bincount(places, np.r_[left.sampled.weights, -right.sampled.weights])
    return float(np.abs(steps.cumsum()).max())


def _leeway(pair: Pair) -> float:
    """How far two sound samples may differ in a share. An ESS flatters them, hence the tenth."""
    return 0.1 + 1.5 * math.sqrt(sum(1 / each.result.trace.ess[-1] for each in pair))


def _better_weighted(pair: Pair) -> int | None:
    return _lower([each.misplaced for each in pair], _leeway(pair))


def _lower(values: list[float], margin: float) -> int | None:
    """The side whose value is lower by more than the margin, if both are known."""
    return int(values[1] < values[0]) if abs(values[0] - values[1]) > margin else None


def _won(pair: Pair, side: int, measure: str, how: str) -> str:
    who = f"With this seed the {_SIDES[side]} run"
    return f"{who} did better on {measure}, {_cost(pair, side)}: {how}."


def _won_on_weights(pair: Pair, side: int) -> str:
    own, other = pair[side].misplaced, pair[1 - side].misplaced
    return _won(pair, side, "the modes", f"it misplaces {own:.0%} of the weight, not {other:.0%}")


def _gap(pair: Pair) -> str:
    gap, error = abs(pair[0].evidence - pair[1].evidence), math.hypot(*(e.error for e in pair))
    doubt = f" ± {max(error, 0.01):.2f}" if math.isfinite(error) else " (error unknown)"
    return f"their log evidences differ by {gap:.2f}{doubt}"


def _cost(pair: Pair, side: int) -> str:
    ratio = max(pair[side].cost, 1) / max(pair[1 - side].cost, 1)
    if abs(ratio - 1) < 0.05:
        return "at the same cost"
    return f"at {float(f'{ratio:.2g}'):,g} times the cost"
