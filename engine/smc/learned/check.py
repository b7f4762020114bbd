"""The check of a run with learned moves.

The peaks that a search finds join the shapes. The particles then move under the target until
bridge sampling between them and the jumps that they try gives a steady and accurate evidence. The
reasons are in docs/method/targets.md.
"""

import math
from dataclasses import replace

import numpy as np

from fesmc.arrays import Array
from fesmc.settings import Settings
from fesmc.smc.bridge import bridge_estimate, share
from fesmc.smc.learned.moves import LearnedMover
from fesmc.smc.learned.search import Search
from fesmc.smc.problem import Walk
from fesmc.smc.sampler import resampled
from fesmc.smc.state import State
from fesmc.smc.verdict import SecondEstimate, Verdict, judge
from fesmc.tuning import BUDGET, LEARNING

_BLOCKS = 16  # of relatives, whose disagreement shows what poor mixing adds to the error


def check(mover: LearnedMover, settings: Settings, state: State) -> State:
    own, own_error, search = state.system.log_mass, state.standard_error, Search(mover, state)
    arrived, size = not mover.cut_short, settings.particles
    with np.errstate(all="ignore"):
        search.run()
        ready = resampled(state.after("reweight", state.system), settings, mover.rng)
        walk = ready.system.walk
        if search.missed and (particles := search.redrawn(walk.particles)) is not None:
            walk = Walk(particles)
        walk, steps, rounds = _in_rounds(mover, walk, ready, search.missed)
    mover.model.check_tails(walk.particles)

    second, allowed = _combined(rounds), 3 * np.nan_to_num(own_error, nan=0.5) + 0.1
    # A run that has lost modes may have lost light ones too, which the search passes over.
    light = (search.missed or mover.stuck) / math.sqrt(size)
    second = second._replace(error=math.hypot(second.error, search.unseen, light))
    verdict = judge(own, own_error, second, second.contradicts(own, allowed), settings.repair)
    explored = arrived and not search.cut_short
    if mover.cut_short or not (explored and _enough(rounds, steps, search.missed)):
        sure = explored and _settled(rounds) and search.complete
        verdict = _out_of_calls(verdict, settings, sure)
    else:
        verdict = _with_warnings(verdict, state, rounds, search.complete, mover.mixed)
    verdict = replace(verdict, search_draws=search.draws // 2)
    moved = ready.moved(walk, steps).charged(search.calls / size)
    if settings.repair == "off":
        return replace(state, evaluations=moved.evaluations, verdict=verdict)
    system = replace(moved.system, log_mass=own + verdict.shortfall)
    return replace(moved, system=system, verdict=verdict)


def _in_rounds(
    mover: LearnedMover, walk: Walk, state: State, redrawn: bool
) -> tuple[Walk, int, list[SecondEstimate]]:
    """Move and estimate until that is enough, or the calls run out. Also returns the steps."""
    size, steps, rounds = len(walk.particles), 0, list[SecondEstimate]()
    mover.thorough, mover.ration = True, max(mover.model.calls_left(1) / size / BUDGET.rounds, 1)
    while mover.model.calls_left(1) >= size * np.floor(mover.ration):
        walk, taken = mover(walk, state.target, state.bias)
        rounds.append(_bridge(np.hstack(mover.tried), size))
        steps += taken
        # Rounds that were too short to mix may agree, and yet all be wrong.
        hurried = mover.ration < LEARNING.most_steps and not mover.mixed
        if _enough(rounds, steps, redrawn) and not hurried:
            break
    return walk, steps, rounds


def _bridge(jumps: Array, size: int) -> SecondEstimate:
    """Each jump that was tried gives a draw from the shapes, and one from the target."""
    rows, proposed, sampled = jumps
    value, error = bridge_estimate(proposed, sampled, len(sampled))
    there, back = share(proposed - value), share(value - sampled)
    blocks = np.bincount((rows * _BLOCKS // size).astype(int), there - back, _BLOCKS)
    spread = blocks.std(ddof=1) * math.sqrt(_BLOCKS) / (there.sum() + 1e-300)
    return SecondEstimate(value, max(error, spread))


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


def _enough(rounds: list[SecondEstimate], steps: int, redrawn: bool) -> bool:
    """Particles that were drawn again need two more rounds, for the modes' weights to settle."""
    if len(rounds) >= LEARNING.most_rounds or (rounds[1:] and steps >= LEARNING.most_check_steps):
        return True
    steady = _settled(rounds) and len(rounds) >= 2 + 2 * redrawn
    return steady and _combined(rounds).error <= LEARNING.accuracy


def _out_of_calls(verdict: Verdict, settings: Settings, sure: bool) -> Verdict:
    """Say what `max_calls` cost. No error can allow for a place that the particles never got to."""
    warning = f"The run was cut short by max_calls={settings.max_calls:,}"
    if sure:
        return replace(verdict, warnings=(f"{warning}, so its draws are less well mixed.",))
    warning += " before it had explored the posterior. The log evidence may be far too low."
    return replace(verdict, log_evidence_se=math.nan, warnings=(warning,))


def _with_warnings(
    verdict: Verdict, state: State, rounds: list[SecondEstimate], searched: bool, mixed: bool
) -> Verdict:
    own, own_error, word = state.log_evidence, state.standard_error, verdict.second_opinion
    second, error = _combined(rounds), verdict.log_evidence_se
    gap = second.log_evidence - state.system.log_mass
    both = f"The sampler puts the log evidence at {own:.2f}, "
    both += f"and a second opinion at {own + gap:.2f}"
    sure = _settled(rounds) and second.error < LEARNING.roughest
    if word == "differs":
        warning = f"{both}. The run has missed a mode, or weighed one wrongly. Use repair='auto'."
    elif not (searched or mixed):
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
    elif not searched:
        warning = (
            "The particles may have lost a mode, and the search for modes seldom reached the known "
            "ones. There may be more, and the evidence too low. Try more particles, or other seeds."
        )
    else:
        return verdict
    return replace(verdict, log_evidence_se=error, warnings=(warning,))
