"""Signs that a run should not be trusted, in plain words and each with its remedy."""

import math
from collections.abc import Iterator

import numpy as np

from fesmc.arrays import weighted_quantiles
from fesmc.free_energy import smoother
from fesmc.models.mixture import Mixture
from fesmc.models.observations import rounding_step
from fesmc.moves import MOST_STEPS
from fesmc.preparation import covering_range
from fesmc.result import Result


def diagnose(result: Result) -> list[str]:
    checks = [_off_the_grid, _empty_bins, _noisy_bias, _low_efficiency, _stuck_moves]
    if isinstance(result.model, Mixture):
        if collapse := list(_collapse(result)):
            return collapse  # all else follows from it, and other remedies would mislead
        checks.insert(0, _asymmetry)
    return [warning for check in checks for warning in check(result)]


def _remedies(result: Result, **better: object) -> str:
    """Those of the better settings that the run did not have, or else more particles."""
    if not isinstance(result.model, Mixture):
        better.pop("move", None)
    advice = [
        f"{name}={value!r}" for name, value in better.items() if result.settings[name] != value
    ]
    return f"Try {', '.join(advice)} or more particles." if advice else "Try more particles."


def _collapse(result: Result) -> Iterator[str]:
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


def _asymmetry(result: Result) -> Iterator[str]:
    size = result.model.components
    if size <= 4:
        found, measure = result.asymmetry, "asymmetry"
    else:  # chance alone leaves so many orderings uneven
        found = np.abs(result.sampled.rank_shares - 1 / size).sum(axis=1).max() / 2
        measure = "the worst label's distance from equal ranks is"
    if found > 0.2:
        remedy = _remedies(
            result, move="local", move_steps="auto", sequence="annealing", grid="log"
        )
        yield (
            f"The labellings, which are equally probable, have uneven weight ({measure} "
            f"{found:.2f}), so other modes and the evidence may be off too. {remedy}"
        )


def _off_the_grid(result: Result) -> Iterator[str]:
    cloud, edges, model = result.sampled, result.bin_edges, result.model
    outside = cloud.weights[(cloud.coordinate < edges[0]) | (cloud.coordinate > edges[-1])].sum()
    if result.settings.bias == "none" or outside <= 0.5:
        return
    remedy = "Widen coordinate_range."
    if isinstance(model, Mixture):
        bulk = weighted_quantiles(cloud.beta / model.coordinate_unit, cloud.weights, [0.02, 0.98])
        remedy = "Try beta_range=({:g}, {:g}).".format(*covering_range(*bulk))
    yield (
        f"{outside:.0%} of the posterior of {model.coordinate_name} lies outside the range that "
        f"was flattened, where the bias cannot help. {remedy}"
    )


def _empty_bins(result: Result) -> Iterator[str]:
    """Bins beyond a steep rise of the free energy may empty without harm; others may not."""
    energy = result.free_energy
    empty, padded = np.isinf(energy), np.pad(energy, 1, constant_values=np.inf)
    beside_likely = np.minimum(padded[:-2], padded[2:]) < 8
    if (empty.all() or (empty & beside_likely).any()) and result.settings.bias != "none":
        yield (
            f"{empty.sum()} of the {result.settings.bins} bins ended empty, so the free energy is "
            "unknown there and no particle changed mode by that route. Try fewer bins, a "
            "narrower range or more particles."
        )


def _noisy_bias(result: Result) -> Iterator[str]:
    """Each move leaves fresh noise, and each number fitted to it costs the evidence about 1/N."""
    settings, trace = result.settings, result.trace
    if settings.bias != "abp":
        return
    fitted = smoother(settings.bins, settings.smoothing).trace()
    moves = (trace.resampled & (trace.phase != "debias")).sum()
    if (loss := fitted * moves / settings.particles) > 0.5:
        yield (
            "The bias rests on too few particles for each bin and follows their noise, so the log "
            f"evidence is likely too low, by roughly {loss:.1f}, whatever the seed. "
            + ("Try smoothing=0.05, fewer bins or" if settings.smoothing < 0.05 else "Try")
            + " more particles."
        )


def _low_efficiency(result: Result) -> Iterator[str]:
    efficiency = result.ess / result.settings.particles
    if efficiency >= 0.05 and result.ess >= 100:
        return
    if result.settings.bias == "none":
        when, remedy = "At the end", _remedies(result, ess_threshold=0.8)
    else:
        when, remedy = "After debiasing", _remedies(result, debias="progressive")
    yield (
        f"{when} the EF is {efficiency:.2g}: the sample is worth about {result.ess:,.0f} "
        f"particles, and its estimates are noisy. {remedy}"
    )


def _stuck_moves(result: Result) -> Iterator[str]:
    trace = result.trace
    acceptance, steps = (
        column[trace.resampled][-5:] for column in (trace.acceptance, trace.move_steps)
    )
    if not len(steps):
        return
    if (unmoved := np.mean((1 - acceptance) ** steps)) > 0.5:
        yield (
            f"The moves are stuck: the last ones left about {unmoved:.0%} of the particles where "
            f"they were, as copies of others. {_remedies(result, move='local', move_steps='auto')}"
        )
    elif result.settings.move_steps == "auto" and math.isclose(np.median(steps), MOST_STEPS):
        yield (
            f"The moves are stuck: even {MOST_STEPS} steps took the particles only a short way. "
            f"{_remedies(result, move='local', move_steps=5 * MOST_STEPS)}"
        )
