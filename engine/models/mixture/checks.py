"""Signs that a mixture's run should not be trusted."""

from collections.abc import Iterator

import numpy as np

from fesmc.models.mixture.observations import rounding_step
from fesmc.results.checks import general, remedies
from fesmc.results.record import Record


def diagnose(result: Record) -> list[str]:
    # All else follows from a collapse, and other remedies would mislead.
    return list(_collapse(result)) or [*_asymmetry(result), *general(result)]


def _collapse(result: Record) -> Iterator[str]:
    model, cloud = result.model, result.sampled
    occupied = cloud.proportions * model.observations > 1.5
    variances = (
        cloud.variances[..., None] if model.dimensions == 1 else cloud.variances.diagonal(0, 2, 3)
    )
    for column, values in enumerate(model.data.reshape(model.observations, -1).T):
        step, assumed = rounding_step(values), model.resolution[column]

        def share(variance: float, column: int = column) -> float:
            return cloud.weights[((variances[..., column] < variance) & occupied).any(axis=1)].sum()

        if share((step / 5) ** 2) > 0.02:
            yield (
                "A component has collapsed onto tied values, so the fit and the evidence mean "
                f"little. The data look rounded to {step:.3g}: use resolution='auto'."
            )
            return
        if assumed > 0 and share((assumed / 2) ** 2) > 0.5:
            yield (
                f"A component has collapsed onto one repeated value: only the assumed rounding "
                f"step, {assumed:.3g}, gives it a width, and the evidence depends on that step. "
                "Check the step, or use fewer components."
            )
            return


def _asymmetry(result: Record) -> Iterator[str]:
    size = result.model.components
    if size <= 4:
        found, measure = result.sampled.asymmetry, "asymmetry"
    else:  # chance alone leaves so many orderings uneven
        found = np.abs(result.sampled.rank_shares - 1 / size).sum(axis=1).max() / 2
        measure = "the worst label's distance from equal ranks is"
    if found > 0.2:
        remedy = remedies(result, move="local", move_steps="auto", sequence="annealing", grid="log")
        yield (
            f"The labellings, which are equally probable, have uneven weight ({measure} "
            f"{found:.2f}), so other modes and the evidence may be off too. {remedy}"
        )
