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
from fesmc.app.state import evidence
from fesmc.app.widgets.fields import label
from fesmc.results.checks import overfit_loss
from fesmc.smc.verdict import CLOSE

_SIDES = "left", "right"
_EXACT = "the exact value"
_UNSTATED = 0.15  # stands in for a standard error that is unknown, the check's included
_SHARPER = 2.0  # standard errors are estimates too, so one must be this many times the other


class Outcome(NamedTuple):
    """What one side ended on, as it is shown. What is unknown is NaN."""

    result: Result
    evidence: float
    error: float  # by chance alone
    overfit: float  # about how far the bias lowers the evidence with every seed
    checked: float  # the log evidence by the check
    misplaced: float  # the share of the weight that is in the wrong modes
    cost: int

    @classmethod
    def of(cls, result: Result, shown: Frame, with_repair: bool = False) -> Self:
        """`shown` is the last frame, or the last before a check that is left out."""
        value, error = result.sampler_log_evidence, evidence.chance_error(result)
        overfit, misplaced = overfit_loss(result), shown.picture.asymmetry
        if with_repair and result.settings.repair == "auto":
            value, error, overfit = result.log_evidence, result.log_evidence_se, 0.0
        checked = evidence.checked(result)
        exact, cloud = getattr(result.model, "exact_weights", None), result.sampled
        if exact is not None and cloud.modes is not None:
            misplaced = (
                np.abs(np.bincount(cloud.modes, cloud.weights, len(exact)) - exact).sum() / 2
            )
        return cls(result, value, error, overfit, checked, misplaced, shown.evaluations)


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
        return _won_on_evidence(pair, better, misses, source)
    found = f"their log evidences are {misses[0]:.2f} and {misses[1]:.2f} from {source}"
    if min(misses) > margin:
        return f"Neither did better, as both are wrong: {found}."
    if abs(left.evidence - right.evidence) > margin and math.isnan(truth) and even is None:
        return f"Neither can be called better: {_gap(pair)}, and nothing here says which is right."
    if even is not None:
        return _won_on_weights(pair, even)
    sharper = _lower([math.log(each.error + 1e-3) for each in pair], math.log(_SHARPER))
    if sharper is not None and not misses[sharper] > 3 * errors[sharper]:
        if misses[1 - sharper] > misses[sharper] + CLOSE:
            return _won_on_evidence(pair, sharper, misses, source)
        if all(each.overfit < each.error for each in pair):
            how = f"its standard error is {errors[sharper]:.2g}, not {errors[1 - sharper]:.2g}"
            return _won(pair, sharper, "the log evidence", how)
    found = _gap(pair) if math.isnan(truth) else found
    return f"Neither did clearly better: {found}, with the right run {_cost(pair, 1)}."


def _reference(pair: Pair) -> tuple[float, str]:
    """The right log evidence, or NaN, and where it comes from."""
    if (exact := getattr(pair[0].result.model, "exact_log_evidence", None)) is not None:
        return exact, _EXACT
    best = float(np.fmax(pair[0].checked, pair[1].checked))
    # The check gives a lower bound, so it cannot convict a run that it never saw of excess.
    if any(math.isnan(each.checked) and each.evidence > best + 3 * _UNSTATED for each in pair):
        best = math.nan
    return best, "the checked value"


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
    if abs(gap) <= 3 * error + abs(pair[0].overfit - pair[1].overfit):
        return f"{start}, and the data favour neither clearly: {_gap(pair)}."
    return f"{start}, and the data favour the {_SIDES[bool(gap > 0)]} one: {_gap(pair)}."


def _without_evidence(pair: Pair) -> str:
    """Adaptive MCMC gives none, so it is judged by its sample."""
    left, right = (each.result for each in pair)
    if fault := _fault(pair):
        return f"Neither can be called better: {fault}, and adaptive MCMC gives none to check."
    if left.is_mixture and (apart := _distance(left, right)) > _leeway(pair):
        how = f"their posteriors of β differ by {apart:.0%} of the weight"
        for side, each in enumerate((left, right)):
            if each.second_opinion in ("agrees", "corrected", "repaired"):  # a fault came above
                return _won(pair, side, "the sample", f"{how}, and the check backs it")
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
    """Of the first run that its own check finds wrong, if any."""
    for side, each in zip(_SIDES, pair, strict=True):
        if (miss := abs(each.evidence - each.checked)) > CLOSE:
            return f"the {side} run's log evidence is {miss:.1f} from the checked value"
    return ""


def _distance(left: Result, right: Result) -> float:
    """The largest gap between their distribution functions of β."""
    values = np.r_[left.sampled.beta, right.sampled.beta]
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


def _won_on_evidence(pair: Pair, side: int, misses: list[float], source: str) -> str:
    how = f"it is {misses[side]:.1f} from {source}, and the other {misses[1 - side]:.1f}"
    if evidence.overfit_explains(-misses[1 - side], pair[1 - side].overfit):
        how += ", because it has too few particles for each bin"
    return _won(pair, side, "the log evidence", how)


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
