"""A run's two log evidences as the page shows them: the sampler's own, and the checked one."""

import math

from fesmc import Result
from fesmc.app.frames import Frame
from fesmc.app.style.markup import fixed
from fesmc.results.checks import overfit_loss
from fesmc.results.numbers import with_error
from fesmc.smc.verdict import CLOSE

Figures = list[tuple[str, str]]


def checked(result: Result) -> float:
    """Return the check's log evidence, even if repair is off, or NaN if it gave none."""
    return result.sampler_log_evidence + result.shortfall if result.shortfall else math.nan


def chance_error(result: Result) -> float:
    """Return the sampler's standard error, without its allowance for the bias's overfit."""
    variance = result.sampler_log_evidence_se**2 - overfit_loss(result) ** 2
    return math.sqrt(variance) if variance >= 0 else math.nan


def overfit_note(result: Result) -> str:
    """Say why the check had to raise the log evidence, if the bias's overfit is the cause."""
    error = result.sampler_log_evidence - result.log_evidence
    if not overfit_explains(error, overfit_loss(result)):
        return ""
    return (
        "The sampler's own log evidence is too low, as it would be with any seed: each bin has so "
        "few particles that the bias follows their noise."
    )


def overfit_explains(error: float, overfit: float) -> bool:
    """Whether a log evidence is clearly too low, and by about what overfit is expected to cost."""
    return CLOSE < -error < 3 * overfit


def of_sampler(result: Result) -> str:
    """Return the sampler's figure, with its standard error unless that is mostly overfit."""
    if math.isnan(result.sampler_log_evidence):
        return result.evidence_text
    error = result.sampler_log_evidence_se
    if not overfit_loss(result) < chance_error(result):
        error = math.nan
    return with_error(result.sampler_log_evidence, error, 2).replace("-", "−")


def of_check(result: Result) -> str:
    """Return the check's figure. With repair off, it has one only where it differs."""
    if result.second_opinion == "differs":
        return fixed(checked(result))
    return result.evidence_text.replace("-", "−")


def of_result(result: Result) -> Figures:
    """Return the run's log evidence, and beside it the sampler's own if the check changed it."""
    figures = [("Log evidence", result.evidence_text.replace("-", "−"))]
    if abs(result.log_evidence - result.sampler_log_evidence) > 1e-6:
        figures.append(("Sampler's own", of_sampler(result)))
    return figures


def of_frame(frame: Frame, result: Result | None) -> Figures:
    if result and frame.progress == 1:
        return of_result(result)
    return [("Log evidence", fixed(frame.log_evidence, 1))]
