"""The check of a run with learned moves.

A search climbs from the particles that the shapes explained least, and from the oddest of many
fresh draws. Its peaks join the shapes, and the particles move under the target until bridge
sampling between them and the shapes gives a steady and accurate evidence. The reasons are in
docs/method/targets.md.
"""

import math
from dataclasses import replace

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels.threads import check_cancelled
from fesmc.settings import Settings
from fesmc.smc.bridge import bridge_estimate
from fesmc.smc.learned import peaks, shapes
from fesmc.smc.learned.moves import Learnable, LearnedMover, halves
from fesmc.smc.problem import Walk
from fesmc.smc.sampler import resampled
from fesmc.smc.state import State
from fesmc.smc.verdict import SecondEstimate, Verdict, judge
from fesmc.tuning import BUDGET, LEARNING

_BLOCKS = 16  # of relatives, whose disagreement shows what poor mixing adds to the error


def check(mover: LearnedMover, settings: Settings, state: State) -> State:
    own, own_error, height = state.system.log_mass, state.standard_error, _Height(mover.model)
    arrived, size = not mover.cut_short, settings.particles
    with np.errstate(all="ignore"):
        oddest, scale, draws = _survey(mover, size)
        found_by_luck = _add_peaks(mover, height, state, oddest, scale)
        mover.thorough, mover.share, height.share = True, BUDGET.first_round, 1
        ready = resampled(state.after("reweight", state.system), settings, mover.rng)
        walk, steps, rounds = ready.system.walk, 0, list[SecondEstimate]()
        while not _enough(rounds, steps) and (not rounds or mover.model.can_spend(2 * size, 1)):
            walk, taken = mover(walk, ready.target, ready.bias)
            rounds.append(_bridge(mover, height, walk.particles))
            steps, mover.share = steps + taken, 1
    mover.model.check_tails(walk.particles)

    second, allowed = _combined(rounds), 3 * np.nan_to_num(own_error, nan=0.5) + 0.1
    verdict = judge(own, own_error, second, second.contradicts(own, allowed), settings.repair)
    explored = arrived and draws == _draws(size) and not height.cut_short
    if mover.cut_short or not (explored and _enough(rounds, steps)):
        sure = explored and _settled(rounds) and not (found_by_luck or mover.stuck)
        verdict = _out_of_calls(verdict, settings, sure)
    else:
        verdict = _with_warnings(verdict, state, rounds, found_by_luck, mover)
    verdict = replace(verdict, search_draws=draws // 2)
    moved = ready.moved(walk, steps).charged((height.calls + draws) / size)
    if settings.repair == "off":
        return replace(state, evaluations=moved.evaluations, verdict=verdict)
    system = replace(moved.system, log_mass=own + verdict.shortfall)
    return replace(moved, system=system, verdict=verdict)


class _Height:
    """The log target at points of shape (..., d). Once its share of the calls is spent, −inf."""

    def __init__(self, model: Learnable) -> None:
        self._model, self.calls, self.share = model, 0, BUDGET.search
        self.cut_short = False

    def __call__(self, points: Array) -> Array:
        flat = points.reshape(-1, points.shape[-1])
        sound, found = (np.abs(flat) < 1e100).all(axis=1), np.full(len(flat), -np.inf)
        if not self._model.can_spend(calls := int(sound.sum()), self.share):
            self.cut_short = True
        elif calls:
            found[sound] = self._model.log_target(self._model.particles_at(flat[sound]))
            self.calls += calls
        return np.fmax(found, -np.inf).reshape(points.shape[:-1])


def _draws(size: int) -> int:
    return min(LEARNING.survey * size, LEARNING.most_draws)


def _survey(mover: LearnedMover, size: int) -> tuple[Array, Array, int]:
    """Return the oddest of many fresh draws, each variable's spread at the start, and the draws.

    A narrow mode can lie where the others are low. With many parameters, nearly every draw has one
    of them far out, so every second batch is drawn halfway in towards the middle.
    """
    model, excess, batch = mover.model, None, _draws(size) // 10
    oddest: list[Array] = []
    for pull in (0, 0.5) * 5:
        check_cancelled()
        points = model.start_points(mover.rng, batch)
        spread = points.std(axis=0)
        if not model.can_spend(batch, BUDGET.survey):
            break
        particles = model.particles_at(points := points + pull * (points.mean(axis=0) - points))
        drawn = model.parameters_of(particles), model.annealing_slope(Walk(particles))
        excess = excess or peaks.excess(*drawn)
        oddest.append(points[np.argsort(-excess(*drawn))[: 1 + batch // LEARNING.stray]])
    return np.vstack([points[:0], *oddest]), np.where(spread > 0, spread, 1), batch * len(oddest)


def _add_peaks(
    mover: LearnedMover, height: _Height, state: State, oddest: Array, scale: Array
) -> bool:
    """Give each peak a share of the shapes that goes by its mass, against the run's.

    Returns whether a peak of some weight was reached from one start alone.
    """
    model, weights = mover.model, state.system.weights
    particles = state.particles[weights > 0.1 / len(weights)]
    heights = model.log_target(particles)
    best = model.movable_part(particles)[np.argsort(-heights)[: 2 + len(heights) // LEARNING.stray]]
    rare = model.movable_part(np.vstack([state.rare_draws, *mover.strays]))
    starts = np.unique(
        np.vstack([best, peaks.stride(height, best[0], scale), rare, oddest]), axis=0
    )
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


def _before_and_now(rounds: list[SecondEstimate]) -> tuple[SecondEstimate, SecondEstimate]:
    """Return the means of the last two thirds of the rounds. The first third is for settling in."""

    def mean(some: list[SecondEstimate]) -> SecondEstimate:
        values, errors = np.array([each[:2] for each in some]).T
        return SecondEstimate(values.mean(), math.hypot(*errors) / len(some))

    count = max(1, len(rounds) // 3)
    return mean(rounds[-2 * count :][:count]), mean(rounds[-count:])


def _combined(rounds: list[SecondEstimate]) -> SecondEstimate:
    """Return the latest estimate. Its error allows for its not having come to rest."""
    before, now = _before_and_now(rounds)
    return now._replace(error=math.hypot(now.error, (now.log_evidence - before.log_evidence) / 2))


def _settled(rounds: list[SecondEstimate]) -> bool:
    if len(rounds) < 2:
        return False
    before, now = _before_and_now(rounds)
    return abs(now.log_evidence - before.log_evidence) < 2 * math.hypot(before.error, now.error)


def _enough(rounds: list[SecondEstimate], steps: int) -> bool:
    if len(rounds) == LEARNING.most_rounds or (rounds[1:] and steps >= LEARNING.most_check_steps):
        return True
    return _settled(rounds) and _combined(rounds).error <= LEARNING.accuracy


def _out_of_calls(verdict: Verdict, settings: Settings, sure: bool) -> Verdict:
    """Say what `max_calls` cost. No error can allow for a place that the particles never got to."""
    warning = f"The run was cut short by max_calls={settings.max_calls:,}"
    if sure:
        return replace(verdict, warnings=(f"{warning}, so its draws are less well mixed.",))
    warning += " before it had explored the posterior. The log evidence may be far too low."
    return replace(verdict, log_evidence_se=math.nan, warnings=(warning,))


def _with_warnings(
    verdict: Verdict, state: State, rounds: list[SecondEstimate], found_by_luck: bool,
    mover: LearnedMover,
) -> Verdict:  # fmt: skip
    own, own_error, word = state.log_evidence, state.standard_error, verdict.second_opinion
    second, error = _combined(rounds), verdict.log_evidence_se
    gap = second.log_evidence - state.system.log_mass
    both = f"The sampler puts the log evidence at {own:.2f}, "
    both += f"and a second opinion at {own + gap:.2f}"
    sure = _settled(rounds) and second.error < LEARNING.roughest
    if word == "differs":
        warning = f"{both}. The run has missed a mode, or weighed one wrongly. Use repair='auto'."
    elif found_by_luck and not mover.mixed:
        warning = (
            "The posterior has more separate peaks than the particles can weigh, and some may not "
            "have been found. Narrow the prior, or try many more particles."
        )
        error = math.nan
    elif word == "repaired" and gap < -LEARNING.roughest:
        warning = f"{both}. The particles may have lost a mode at the end. Try more particles."
        error = max(error, -gap / 2)
    elif (
        verdict.shortfall and not sure and (word == "repaired" or not own_error < LEARNING.roughest)
    ):
        warning = (
            f"{both}, but the second did not settle. Neither it nor the estimates can be trusted. "
            "Try more particles, or parameters that depend less on each other."
        )
        figures = [state.system.log_mass, *(each.log_evidence for each in rounds)]
        error = max(error, float(np.ptp(figures)) / 2)
    elif found_by_luck and verdict.shortfall > max(0.2, 2 * np.nan_to_num(own_error, nan=0.5)):
        warning = (
            "The particles missed a mode, which a search then found from a single start. "
            "There may be more, and the evidence too low. Try more particles, or other seeds."
        )
    elif mover.stuck:
        warning = (
            "For part of the run the particles hardly moved between peaks, so a mode may have been "
            "lost, or weighed wrongly. Try more particles, or other seeds."
        )
    else:
        return verdict
    return replace(verdict, log_evidence_se=error, warnings=(warning,))
