"""What the check of a finished run concludes, by one rule for every model."""

import math
from dataclasses import dataclass, field

from fesmc.arrays import Array

CLOSE = 0.5  # two log evidences that differ by no more than this are said to agree


@dataclass(frozen=True)
class Verdict:
    """The fields of a result that come from its check. `Record` describes them."""

    log_evidence_se: float = math.nan
    second_opinion: str = "none"
    shortfall: float = 0.0
    compression_error: float = 0.0
    warnings: list[str] = field(default_factory=list)
    evidences: Array | None = None


def in_a_word(gap: float, precise: bool, redrawn: bool, heeded: bool) -> str:
    """Return the `second_opinion` of a check that is `gap` above the sampler's own log evidence.

    A check that is not `precise` confirms nothing. One that is not `heeded` changes nothing.
    """
    if redrawn:
        return "repaired" if heeded else "differs"
    if abs(gap) > CLOSE:
        return "corrected" if heeded else "differs"
    return "agrees" if precise else "none"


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
