"""Signs that a run should not be trusted, in plain words and each with its remedy."""

import math
from collections.abc import Iterator

import numpy as np

from fesmc.arrays import effective_size
from fesmc.results.record import Record
from fesmc.smc.free_energy import overfit
from fesmc.smc.grid import Grid
from fesmc.smc.moves import MOST_STEPS

_ENOUGH_BINS = 50  # the default, which flattens every bundled target


def general(result: Record) -> list[str]:
    """The warnings that any model's run can earn."""
    if result.settings.sampler == "mcmc":  # its own warning is of chains that disagree
        return result.warnings or [*_off_the_grid(result), *_empty_bins(result), *_few(result)]
    checks = (few_lineages, _off_the_grid, _bins, _noisy_bias, _low_efficiency, _stuck_moves)
    learned = result.settings.move == "learned"  # its check has warnings of its own
    if learned and result.model.coordinate_range is None:
        return result.warnings or [*few_lineages(result), *_low_efficiency(result)]
    found = result.warnings * learned + [warning for check in checks for warning in check(result)]
    return found or [*_differs(result)]


def _differs(result: Record) -> Iterator[str]:
    if result.second_opinion == "differs":
        yield (
            f"The check would change the log evidence by {result.shortfall:+.1f}, and repair is "
            "off. Try repair='auto' or more particles."
        )


def remedies(result: Record, **better: object) -> str:
    """Those of the better settings that the run did not have, or else more particles."""
    idle = result.model.described_by.fixed_settings
    if getattr(result.model, "in_batches", False):  # Gibbs moves, which are never made longer
        idle, better = ("move", "sequence", "temperatures"), better | {"move_steps": 4}
    advice = [
        f"{name}={value!r}"
        for name, value in better.items()
        if result.settings[name] != value and name not in idle
    ]
    return f"Try {', '.join(advice)} or more particles." if advice else "Try more particles."


def _rough(result: Record) -> bool:
    """Whether the evidence has a large error, or an unknown one."""
    return not result.log_evidence_se < 0.3


def few_lineages(result: Record) -> Iterator[str]:
    if math.isnan(result.log_evidence_se) and result.second_opinion != "differs":
        cloud = result.sampled
        _, where = np.unique(cloud.particles.sum(axis=1), return_inverse=True)
        points = effective_size(np.bincount(where, cloud.weights))
        few = f", and have collapsed to about {points:.0f} distinct points" * (points < 20)
        yield (
            f"The particles all descend from a handful of the first ones{few}. So the error of the "
            "log evidence cannot be told, and may be large, as may that of any estimate. "
            + remedies(result, move="langevin", move_steps="auto", temperatures="auto")
        )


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


def _bins(result: Record) -> list[str]:
    return [*_wide_bins(result)] or [*_empty_bins(result)]


def _wide_bins(result: Record) -> Iterator[str]:
    """The bias is level within a bin, so a barrier there still stands. A finer grid shows it."""
    settings, edges, cloud = result.settings, result.bin_edges, result.biased
    if (
        settings.bias == "none"
        or settings.bins >= _ENOUGH_BINS
        or result.second_opinion in ("agrees", "corrected")
    ):
        return
    parts = math.ceil(_ENOUGH_BINS / settings.bins)
    fine = Grid(edges[0], edges[-1], settings.bins * parts, settings.grid == "log")
    crowd = 1 + settings.particles * fine.totals(fine.locate(cloud.coordinate), cloud.weights)
    sides = np.minimum(np.maximum.accumulate(crowd), np.maximum.accumulate(crowd[::-1])[::-1])
    if (depth := (sides / crowd).max()) > 30:
        yield (
            f"The bins are too wide to flatten {result.model.coordinate_name}: in one place the "
            f"particles are still {depth:,.0f} times scarcer than on either side. Few can cross "
            f"there, so a mode may have too little weight, or none. Try bins={_ENOUGH_BINS}."
        )


def _empty_bins(result: Record) -> Iterator[str]:
    """Bins beyond a steep rise of the free energy may empty without harm; others may not.

    What a gap between modes costs shows in the standard error. What lies beyond the last bin
    that was reached does not.
    """
    energy = result.free_energy
    empty, padded = np.isinf(energy), np.pad(energy, 1, constant_values=np.inf)
    telling = empty & (np.minimum(padded[:-2], padded[2:]) < 8)
    agrees = result.second_opinion in ("agrees", "corrected")
    starved = result.settings.particles < 20 * len(energy)
    if not starved and (agrees or not _rough(result)):
        beyond = np.minimum.accumulate(empty) | np.minimum.accumulate(empty[::-1])[::-1]
        telling &= beyond & (not agrees)
    if (empty.all() or telling.any()) and result.settings.bias != "none":
        better = "more bins, " * (len(energy) < _ENOUGH_BINS)
        better = "fewer bins, " if starved else better
        yield (
            f"{empty.sum()} of the {result.settings.bins} bins ended empty, so the free energy is "
            f"unknown there and no particle changed mode by that route. Try {better}a narrower "
            "range or more particles."
        )


def flatness(result: Record) -> float:
    """The share of the range that the biased cloud fills, seen on one grid whatever its own."""
    edges, cloud = result.bin_edges, result.biased
    fine = Grid(edges[0], edges[-1], _ENOUGH_BINS, result.settings.grid == "log")
    with np.errstate(all="ignore"):  # an empty range has no flatness
        masses = fine.totals(fine.locate(cloud.coordinate).clip(0, fine.bins + 1), cloud.weights)
        return float(masses.sum() ** 2 / (masses @ masses) / fine.bins)


def overfit_loss(result: Record) -> float:
    """About how far following its own noise has made the bias lower the log evidence."""
    if result.model.coordinate_is_likelihood:  # the climb measures each depth once
        return 0.0
    moved = result.trace.resampled & np.isin(result.trace.phase, ("start", "sequence"))
    return overfit(result.settings) * int(moved.sum())


def _noisy_bias(result: Record) -> Iterator[str]:
    settings = result.settings
    corrected = result.second_opinion != "differs" and result.shortfall
    if (loss := overfit_loss(result)) > 0.5 and not corrected:
        yield (
            "The bias rests on too few particles for each bin and follows their noise, so the log "
            f"evidence is likely too low, by roughly {loss:.1f}, whatever the seed. "
            + ("Try smoothing=0.05, fewer bins or" if settings.smoothing < 0.05 else "Try")
            + " more particles."
        )


def _low_efficiency(result: Record) -> Iterator[str]:
    efficiency = result.sampled.ess / result.settings.particles
    if result.sampled.ess >= (100 if efficiency >= 0.05 else 1000):
        return
    if result.settings.bias == "none":
        when, remedy = "At the end", remedies(result, ess_threshold=0.8)
    else:
        when, remedy = "After debiasing", remedies(result, debias="progressive")
    yield (
        f"{when} the EF is {efficiency:.2g}: the sample is worth about {result.sampled.ess:,.0f} "
        f"particles, and its estimates are noisy. {remedy}"
    )


def _few(result: Record) -> Iterator[str]:
    if (size := result.trace.ess[-1]) < 100:
        yield (
            f"The chains' states are worth about {size:,.0f} independent draws, so the estimates "
            f"are noisy. {remedies(result, grid='log')}"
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
            f"they were, as copies of others. "
            + remedies(result, move="langevin", move_steps="auto")
        )
    elif result.settings.move_steps == "auto" and np.median(steps) == MOST_STEPS and _rough(result):
        yield (
            f"The moves are stuck: even {MOST_STEPS} steps took the particles only a short way. "
            f"{remedies(result, move='langevin', move_steps=5 * MOST_STEPS)}"
        )
