"""Signs that a run should not be trusted, in plain words and each with its remedy."""

import math
from collections.abc import Iterator

import numpy as np

from fesmc.results.record import Record
from fesmc.smc.free_energy import smoother
from fesmc.smc.moves import MOST_STEPS


def general(result: Record) -> list[str]:
    """The warnings that any model's run can earn."""
    checks = (_off_the_grid, _empty_bins, _noisy_bias, _low_efficiency, _stuck_moves)
    return [warning for check in checks for warning in check(result)]


def remedies(result: Record, **better: object) -> str:
    """Those of the better settings that the run did not have, or else more particles."""
    advice = [
        f"{name}={value!r}"
        for name, value in better.items()
        if result.settings[name] != value and name not in result.model.described_by.fixed_settings
    ]
    return f"Try {', '.join(advice)} or more particles." if advice else "Try more particles."


def _off_the_grid(result: Record) -> Iterator[str]:
    cloud, edges, model = result.sampled, result.bin_edges, result.model
    outside = cloud.weights[(cloud.coordinate < edges[0]) | (cloud.coordinate > edges[-1])].sum()
    if result.settings.bias == "none" or outside <= 0.5:
        return
    remedy = model.described_by(result).wider_range()
    yield (
        f"{outside:.0%} of the posterior of {model.coordinate_name} lies outside the range that "
        f"was flattened, where the bias cannot help. {remedy}"
    )


def _empty_bins(result: Record) -> Iterator[str]:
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


def _noisy_bias(result: Record) -> Iterator[str]:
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


def _low_efficiency(result: Record) -> Iterator[str]:
    efficiency = result.sampled.ess / result.settings.particles
    if efficiency >= 0.05 and result.sampled.ess >= 100:
        return
    if result.settings.bias == "none":
        when, remedy = "At the end", remedies(result, ess_threshold=0.8)
    else:
        when, remedy = "After debiasing", remedies(result, debias="progressive")
    yield (
        f"{when} the EF is {efficiency:.2g}: the sample is worth about {result.sampled.ess:,.0f} "
        f"particles, and its estimates are noisy. {remedy}"
    )


def _stuck_moves(result: Record) -> Iterator[str]:
    trace = result.trace
    acceptance, steps = (
        column[trace.resampled][-5:] for column in (trace.acceptance, trace.move_steps)
    )
    if not len(steps):
        return
    if (unmoved := np.mean((1 - acceptance) ** steps)) > 0.5:
        yield (
            f"The moves are stuck: the last ones left about {unmoved:.0%} of the particles where "
            f"they were, as copies of others. {remedies(result, move='local', move_steps='auto')}"
        )
    elif result.settings.move_steps == "auto" and math.isclose(np.median(steps), MOST_STEPS):
        yield (
            f"The moves are stuck: even {MOST_STEPS} steps took the particles only a short way. "
            f"{remedies(result, move='local', move_steps=5 * MOST_STEPS)}"
        )
