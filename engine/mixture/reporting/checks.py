"""Signs that a mixture's run, or the mixture as a model of these data, should not be trusted."""

from collections.abc import Iterator

import numpy as np

from fesmc.results.checks import few_lineages, general, remedies
from fesmc.results.record import Record


def diagnose(result: Record) -> list[str]:
    """A result's own `warnings` are those of the check against the modes, if it has any yet."""
    found, collapsed = result.model.family.warnings(result)
    # All else follows from a collapse or a missed mode, and other remedies would mislead.
    if collapsed or result.warnings:
        return found + result.warnings * (not collapsed)
    if result.repaired:  # the rest would speak of a sample that is gone
        return [*found, *few_lineages(result)]
    confirmed = result.second_opinion in ("agrees", "corrected") and result.log_evidence_se >= 0
    confirmed |= result.model.prior.labelled  # whose labels are no test
    return [*found, *(() if confirmed else _asymmetry(result)), *general(result)]


def _asymmetry(result: Record) -> Iterator[str]:
    size = result.model.components
    if size <= 4:
        found, measure = result.sampled.asymmetry, "asymmetry"
    else:  # chance alone leaves so many orderings uneven
        found = np.abs(result.sampled.rank_shares - 1 / size).sum(axis=1).max() / 2
        measure = "the worst label's distance from equal ranks is"
    if found > 0.2:
        remedy = remedies(
            result, move="langevin", move_steps="auto", sequence="annealing", grid="log"
        )
        yield (
            f"The labellings, which are equally probable, have uneven weight ({measure} "
            f"{found:.2f}), so other modes and the evidence may be off too. {remedy}"
        )
