"""The check when K varies. Each K that matters is weighed as a run of its own would be."""

import math
from collections import deque
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, systematic_rows
from fesmc.mixture.checking.check import missed
from fesmc.mixture.checking.evidence import Weighed, tolerance, weigh_modes
from fesmc.mixture.checking.regions import walkers_for
from fesmc.mixture.checking.search import Mode, leading
from fesmc.mixture.family import log_gamma
from fesmc.mixture.varying.cloud import VaryingCloud
from fesmc.mixture.varying.ladder import Ladder
from fesmc.mixture.varying.model import VaryingMixture, log_masses
from fesmc.mixture.varying.settling import Settler, weighed
from fesmc.smc.particle_system import ParticleSystem
from fesmc.smc.problem import Distribution, Walk
from fesmc.smc.state import State
from fesmc.smc.verdict import SecondEstimate, Verdict, judge
from fesmc.tuning import CHECK, JUMPS, SEARCH


def check(settler: Settler, modes: list[list[Mode]], state: State) -> State:
    """`modes` has those of each K, as far as the search went."""
    model, settings, system, ladder = settler.model, settler.settings, state.system, state.evidences
    assert isinstance(ladder, Ladder)
    rng, ours = np.random.default_rng([settings.seed, 3]), ladder.log_evidences()
    even = system.reweighted(-np.pad(log_masses(system), 1).clip(-1e300)[system.slots]).weights
    cloud, target = (
        model.cloud(state.particles, even),
        Distribution(1.0, None, state.target.stand_in),
    )
    found = _weigh_each(cloud, ours, ladder.overfit >= 0, modes, target, rng)

    allowed, theirs = tolerance(settings.particles // len(ours)), ours.copy()
    better = {k: x for k, x in found.items() if x.estimate.contradicts(ours[k - 1], allowed)}
    for size, each in better.items():
        theirs[size - 1] = each.estimate.log_evidence
    matters = np.maximum(ours - ours.max(), theirs - theirs.max()) > -JUMPS.negligible
    wrong = [size for size in better if matters[size - 1]]

    # A lower bound gives way to the jumps from a K that is known better, unless it leads.
    rough = {k: CHECK.roughest if x.estimate.lower_bound else 0 for k, x in found.items()}
    estimates = {
        k: (x.estimate.log_evidence, max(x.estimate.error, rough[k])) for k, x in found.items()
    }
    checked = ladder.with_estimates(estimates, doubted=[*better])
    if settings.repair == "auto" and wrong:
        lacking = model.at_least(theirs) > theirs + 1
        particles = _drawn_again(cloud, better, lacking, rng)
        fresh = ParticleSystem.fresh(model, system.grid, Walk(particles), 0.0)
        settled = deque(settler(replace(state, system=fresh), replace(checked, flows=[])), 1)[0]
        state = replace(state, evaluations=settled.evaluations).after("repair", settled.system)
        assert isinstance(settled.evidences, Ladder)
        checked = settled.evidences
    elif settings.repair == "auto" and better:
        state = _with_better_particles(state, better, rng)

    own, errors = float(np.logaddexp.reduce(ours)), checked.errors
    bound = bool(rough.get(int(theirs.argmax()) + 1)) or math.isnan(errors[-1])
    confirmed = any(matters[size - 1] for size in found) and not bound
    total = float(np.logaddexp.reduce(checked.log_evidences()))
    second = SecondEstimate(total, errors[-1] if confirmed else CHECK.roughest)
    verdict = judge(own, math.nan, second, bool(wrong), settings.repair)
    if settings.repair == "auto":
        state = weighed(state, checked.log_evidences(), np.zeros(len(ours)))
        state, errors = replace(state, increment=None), errors * (np.nan if bound else 1)
        return replace(state.after("reweight", state.system), verdict=_with(verdict, errors))
    errors = ladder.errors * (np.nan if verdict.second_opinion == "differs" else 1)
    errors[[size - 1 for size in better]] = np.nan
    if wrong:
        size = max(wrong, key=lambda size: theirs[size - 1])
        warning = f"At K = {size}: {missed(model, found[size], verdict.shortfall)}"
        verdict = replace(verdict, warnings=(warning,))
    return replace(state, verdict=_with(verdict, errors))


def _with(verdict: Verdict, errors: Array) -> Verdict:
    """Add the errors of each K and of their sum. The model fills in the evidences at the end."""
    evidences = np.column_stack([np.zeros(len(errors) - 1), errors[:-1]])
    return replace(verdict, log_evidence_se=float(errors[-1]), evidences=evidences)


def _weigh_each(
    cloud: VaryingCloud, evidences: Array, healthy: bool, modes: list[list[Mode]],
    target: Distribution, rng: Generator,
) -> dict[int, Weighed]:  # fmt: skip
    """Weigh each K that has `modes`, and any other that would lead on the run's word alone.

    A K gets as many regions as `Check.work` pays for, but the leading one always gets one.
    """
    scores = np.array([each[0].score if each else -np.inf for each in modes])
    sizes, rows = cloud.model.backend.check, cloud.model.data_at(target).rows
    waiting = (1 + np.flatnonzero(~(scores < scores.max() - sizes.hopeless))).tolist()
    found, tried, known = {}, set(waiting), evidences.copy()
    while waiting:
        size = waiting.pop(0)
        model, level = cloud.model.at(size), max(evidences[size - 1], -1e300)
        ahead = leading(modes[size - 1], SEARCH.checked_each) if size <= len(modes) else []
        held = cloud.share_of(size)
        own = cloud.at(size) if held else model.cloud(model.sample_start(rng, 1), np.ones(1))
        leads = size - 1 in (scores.argmax(), known.argmax())
        terms = walkers_for(model) * size * rows  # 0 for a table, whose sweeps are not limited
        most = max(int(sizes.work / max(terms, 1)), leads)
        if most and (each := weigh_modes(own, level, healthy, ahead, target, rng, most=most)):
            found[size], known[size - 1] = each, each.estimate.log_evidence
        if not waiting and (best := int(known.argmax()) + 1) not in tried:
            waiting.append(best)
            tried.add(best)
    return found


def _particles(
    model: VaryingMixture, mixtures: Array, weights: Array, size: int, rng: Generator
) -> Array:
    chosen = mixtures[systematic_rows(weights, size)]
    return model.padded(model.prior.of_size(mixtures.shape[1]).particles(chosen, rng))


def _with_better_particles(state: State, better: dict[int, Weighed], rng: Generator) -> State:
    """Replace the particles of these Ks, which are too improbable to be worth new jumps."""
    model, particles = state.model, state.particles.copy("F")
    assert isinstance(model, VaryingMixture)
    for size, each in better.items():
        if len(rows := np.flatnonzero(state.system.slots == size)):
            particles[rows] = _particles(model, each.mixtures, each.weights, len(rows), rng)
    walk = Walk(particles, model.likelihood_at(particles, state.target))
    return replace(state, system=state.system.moved(walk))


def _drawn_again(
    cloud: VaryingCloud, better: dict[int, Weighed], lacking: Array, rng: Generator
) -> Array:
    """Return as many particles again, shared among the Ks, with `better` samples for theirs.

    A K that is `lacking` has missed what the one before it has found, and starts from that.
    """
    model, size = cloud.model, len(cloud.weights)
    sources: dict[int, tuple[Array, Array]] = {}
    for k in range(1, model.components + 1):
        if k in better:
            sources[k] = better[k].mixtures, better[k].weights
        elif lacking[k - 1] and k - 1 in sources:
            mixtures, weights = sources[k - 1]
            mixtures = mixtures[rows := systematic_rows(weights, size // model.components + 1)]
            mixtures = np.concatenate([mixtures, mixtures[:, :1]], axis=1)
            light = log_gamma(rng, 1, (len(rows), model.prior.samples))
            mixtures[:, -1, : model.prior.samples] += light - math.log(model.observations)
            sources[k] = mixtures, np.full(len(rows), 1 / len(rows))
        elif cloud.share_of(k):
            own = cloud.at(k)
            sources[k] = own.model.prior.mixtures(own.particles), own.weights
    shares = enumerate(sources.values())
    return np.hstack(
        [_particles(model, *x, (size + i) // len(sources), rng).T for i, x in shares]
    ).T
