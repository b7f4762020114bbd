"""What the check of a finished run concludes, by one rule for every model."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from fesmc.arrays import Array

CLOSE = 0.5  # two log evidences that differ by no more than this are said to agree


class SecondEstimate(NamedTuple):
    """The log evidence by bridge sampling, which owes nothing to the sampler's own figure."""

    log_evidence: float
    error: float
    misplaced: float = 0.0  # the share of the run's weight that belongs in other modes
    lower_bound: bool = False  # whether it may leave modes out, so that its error is unknown

    def contradicts(self, log_evidence: float, tolerance: float) -> bool:
        """Say whether a run is further off than the two errors explain."""
        gap = abs(self.log_evidence - log_evidence)
        return max(gap, self.misplaced) > math.hypot(tolerance, 3 * self.error)


@dataclass(frozen=True)
class Verdict:
    """The fields of a result that come from its check. `Record` describes them."""

    log_evidence_se: float = math.nan
    second_opinion: str = "none"
    shortfall: float = 0.0
    compression_error: float = 0.0
    warnings: tuple[str, ...] = ()
    evidences: Array | None = None
    search_draws: int = 0


def judge(
    own: float, own_error: float, second: SecondEstimate, wrong: bool, repair: str
) -> Verdict:
    """Weigh the sampler's own log evidence against the second estimate.

    The result is their mean by precision, where a gap that the second's error does not explain
    counts as the sampler's error. A sample that is `wrong` must be replaced.
    """
    gap = second.log_evidence - own
    variance = max(own_error**2, gap**2 - (2 * second.error) ** 2) if own_error >= 0 else math.inf
    trust = 1 - second.error**2 / (second.error**2 + variance + 1e-300)
    shortfall, error = trust * gap, math.nan if second.lower_bound else second.error * trust**0.5
    word = "agrees" if abs(gap) <= CLOSE and second.error < CLOSE / 2 else "none"
    if not (wrong or abs(shortfall) > CLOSE):
        return Verdict(error, word, shortfall) if repair == "auto" else Verdict(own_error, word)
    if repair == "auto":
        return Verdict(error, "repaired" if wrong else "corrected", shortfall)
    return Verdict(math.nan, "differs", shortfall)


def sentence(word: str, own: float, checked: float) -> str:
    """Say what the check found, with both figures."""
    lead = f"Checked the sampler's own log evidence, {own:.2f}, by bridge sampling"
    best = f" The best estimate is {checked:.2f}." if checked != own else ""
    endings = {
        "agrees": f", which agrees.{best}",
        "corrected": f", which corrected it to {checked:.2f}.",
        "repaired": f", which corrected it to {checked:.2f}. The particles were drawn again.",
        "differs": f", which gives {checked:.2f}. Repair is off, so the sampler's figure stands.",
    }
    too_rough = f", which was too rough to confirm it.{best}"
    return (lead + endings.get(word, too_rough)).replace("-", "−")
