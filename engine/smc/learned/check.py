"""The check of a run with learned moves.

A search climbs from the particles that the shapes explained least. Its peaks join the shapes, and
the particles move under the target until bridge sampling between them and the shapes gives the same
evidence twice. docs/targets.md has the reasons.
"""

import math
from dataclasses import replace

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels.threads import check_cancelled
from fesmc.settings import Settings
from fesmc.smc.bridge import bridge_estimate
from fesmc.smc.learned import peaks, shapes
from fesmc.smc.learned.moves import LearnedMover, halves
from fesmc.smc.problem import Walk
from fesmc.smc.sampler import resampled
from fesmc.smc.state import State
from fesmc.smc.verdict import SecondEstimate, Verdict, judge
from fesmc.tuning import LEARNING

_BLOCKS = 16  # of relatives, whose disagreement shows what poor mixing adds to the error


def check(mover: LearnedMover, settings: Settings, state: State) -> State:
    own, own_error, height = state.system.log_mass, state.standard_error, _Height(mover)
    with np.errstate(all="ignore"):
        found_by_luck = _add_peaks(mover, height, state)
        mover.thorough = True
        ready = resampled(state.after("reweight", state.system), settings, mover.rng)
        walk, steps, estimates = ready.system.walk, 0, list[SecondEstimate]()
        while len(estimates) < LEARNING.settling and not _settled(estimates):
            walk, taken = mover(walk, ready.target, ready.bias)
            estimates.append(_bridge(mover, height, walk.particles))
            steps += taken
    mover.model.check_tails(walk.particles)

    before, latest = estimates[-2:]  # it may not have come to rest
    error = math.hypot(latest.error, (latest.log_evidence - before.log_evidence) / 2)
    second, allowed = latest._replace(error=error), 3 * np.nan_to_num(own_error, nan=0.5) + 0.1
    verdict = judge(own, own_error, second, second.contradicts(own, allowed), settings.repair)
    verdict = _with_warnings(verdict, state, estimates, found_by_luck)
    moved = ready.moved(walk, steps).charged(height.calls / len(walk.particles) + LEARNING.survey)
    if settings.repair == "off":
        return replace(state, evaluations=moved.evaluations, verdict=verdict)
    system = replace(moved.system, log_mass=own + verdict.shortfall)
    return replace(moved, system=system, verdict=verdict)


class _Height:
    """The log target at points of shape (..., d). It counts its calls."""

    def __init__(self, mover: LearnedMover) -> None:
        self._model, self.calls = mover.model, 0

    def __call__(self, points: Array) -> Array:
        flat = points.reshape(-1, points.shape[-1])
        sound, found = (np.abs(flat) < 1e100).all(axis=1), np.full(len(flat), -np.inf)
        if sound.any():
            found[sound] = self._model.log_target(self._model.particles_at(flat[sound]))
        self.calls += int(sound.sum())
        return np.fmax(found, -np.inf).reshape(points.shape[:-1])


def _add_peaks(mover: LearnedMover, height: _Height, state: State) -> bool:
    """Give each peak a share of the shapes that goes by its mass, against the run's.

    Returns whether a peak of some weight was reached from one start alone.
    """
    model, weights = mover.model, state.system.weights
    particles = state.particles[weights > 0.1 / len(weights)]
    heights, (oddest, scale) = model.log_target(particles), _survey(mover, len(weights))
    best = model.movable_part(particles)[np.argsort(-heights)[: 2 + len(heights) // LEARNING.stray]]
    farthest, rare = (
        peaks.stride(height, best[0], scale),
        np.vstack([state.rare_draws, *mover.strays]),
    )
    starts = np.unique(np.vstack([best, farthest, model.movable_part(rare), oddest]), axis=0)
    found = peaks.search(height, starts, scale, np.quantile(heights, 0.05), mover.rng)

    masses = np.array([peak.log_mass for peak in found])
    shares = 0.9 * np.exp(masses - np.logaddexp.reduce([*masses, state.system.log_mass]))
    kept = np.flatnonzero(shares > 1e-3)
    mover.hints = tuple(found[k].piece for k in kept), shares[kept]
    alone = [found[k].piece for k in kept if found[k].reached == 1 and shares[k] > 0.01]
    some = model.movable_part(particles[:: -(-len(particles) // 20)])
    return any(stands_apart(height, peak.centre, some) for peak in alone)


def stands_apart(height: peaks.Height, peak: Array, others: Array) -> bool:
    """Say whether a valley parts it from each of these. A climb may only have stopped short."""
    heights = height(np.linspace(others, peak, 12))
    return bool((heights.min(axis=0) < heights[[0, -1]].min(axis=0) - 1).all())


def _survey(mover: LearnedMover, size: int) -> tuple[Array, Array]:
    """Return the oddest of many fresh draws from the start, and each variable's spread there.

    A narrow mode can lie where the others are low.
    """
    model, excess, oddest = mover.model, None, []
    for _ in range(LEARNING.survey):
        check_cancelled()
        points = model.movable_part(particles := model.sample_start(mover.rng, size))
        drawn = model.parameters_of(particles), model.annealing_slope(Walk(particles))
        excess = excess or peaks.excess(*drawn)
        oddest.append(points[np.argsort(-excess(*drawn))[: 1 + size // LEARNING.stray]])
    return np.vstack(oddest), np.where((spread := points.std(axis=0)) > 0, spread, 1)


def _bridge(mover: LearnedMover, height: _Height, particles: Array) -> SecondEstimate:
    sizes = (rows.stop - rows.start for rows in halves(len(particles)))
    draws = np.hstack([s.draw(n, mover.rng) for s, n in zip(mover.shapes, sizes, strict=True)])
    proposed, sampled = (
        heights - np.concatenate([*map(shapes.total, mover.terms(points))])
        for points, heights in (
            (draws, height(draws.T)),
            (mover.model.movable_part(particles).T, mover.model.log_target(particles)),
        )
    )
    value, error = bridge_estimate(proposed, sampled, len(sampled))
    terms = 1 / (1 + np.exp(sampled - value))
    blocks = [each.mean() for each in np.array_split(terms, _BLOCKS)]
    spread = np.std(blocks, ddof=1) / math.sqrt(_BLOCKS) / terms.mean()
    return SecondEstimate(value, max(error, math.hypot(error / math.sqrt(2), spread)))


def _settled(estimates: list[SecondEstimate]) -> bool:
    if len(estimates) < 2:
        return False
    before, now = estimates[-2:]
    return abs(now.log_evidence - before.log_evidence) < 2 * math.hypot(before.error, now.error)


def _with_warnings(
    verdict: Verdict, state: State, estimates: list[SecondEstimate], found_by_luck: bool
) -> Verdict:
    gaps = [0, *(each.log_evidence - state.system.log_mass for each in estimates)]
    own, own_error, word = state.log_evidence, state.standard_error, verdict.second_opinion
    both = f"The sampler puts the log evidence at {own:.2f}, "
    both += f"and a second opinion at {own + gaps[-1]:.2f}"
    sure, error = (
        _settled(estimates) and estimates[-1].error < LEARNING.roughest,
        verdict.log_evidence_se,
    )
    if word == "differs":
        warning = f"{both}. The run has missed a mode, or weighed one wrongly. Use repair='auto'."
    elif word == "repaired" and gaps[-1] < -LEARNING.roughest:
        warning = f"{both}. The particles may have lost a mode at the end. Try more particles."
        error = max(error, -gaps[-1] / 2)
    elif (
        verdict.shortfall and not sure and (word == "repaired" or not own_error < LEARNING.roughest)
    ):
        warning = (
            f"{both}, but the second did not settle. Neither it nor the estimates can be trusted. "
            "Try more particles, or parameters that depend less on each other."
        )
        error = max(error, float(np.ptp(gaps)) / 2)
    elif found_by_luck and verdict.shortfall > max(0.2, 2 * np.nan_to_num(own_error, nan=0.5)):
        warning = (
            "The particles missed a mode, which a search then found from a single start. "
            "There may be more, and the evidence too low. Try more particles, or other seeds."
        )
    else:
        return verdict
    return replace(verdict, log_evidence_se=error, warnings=(warning,))
