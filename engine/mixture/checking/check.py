"""The check of a run with one K: weigh its modes afresh, and repair it if it missed one."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from fesmc.arrays import frozen, systematic_rows
from fesmc.mixture.checking.evidence import Weighed, tolerance, weigh_modes
from fesmc.mixture.checking.search import Mode, leading
from fesmc.mixture.model import Mixture
from fesmc.settings import Settings
from fesmc.smc import free_energy
from fesmc.smc.particle_system import ParticleSystem
from fesmc.smc.problem import Distribution, Walk
from fesmc.smc.state import State
from fesmc.smc.verdict import Verdict, judge
from fesmc.tuning import CHECK


def check(model: Mixture, settings: Settings, modes: list[Mode], state: State) -> State:
    own, own_error = state.system.log_mass, state.standard_error
    rng = np.random.default_rng([settings.seed, 3])
    target = Distribution(1.0, None, state.target.stand_in)
    weigh = partial(
        weigh_modes, state.system.cloud, own, own_error >= 0, leading(modes), target, rng
    )
    found, more = weigh(), min(settings.particles, model.backend.check.most_walkers)
    if found and found.estimate.error > CHECK.sharp and more > 2 * model.backend.check.walkers:
        found = weigh(more) or found
    if found is None:
        return replace(state, verdict=Verdict(own_error))

    # The bias's overfit lowers the evidence, and leaves the particles as good as they were.
    second, allowed = found.estimate, tolerance(settings.particles) + 2 * state.overfit
    contradicted = second.contradicts(own, allowed)
    rough = second.lower_bound or (second.error < allowed / 2 and not own_error < allowed)
    wrong = contradicted or (rough and settings.repair == "auto")
    verdict = judge(own, own_error, second, wrong, settings.repair)
    if settings.repair == "off":
        warnings = (missed(model, found, verdict.shortfall),) if contradicted else ()
        return replace(state, verdict=replace(verdict, warnings=warnings))
    state = _repaired(model, state, found, rng) if wrong else state
    system = replace(state.system, log_mass=own + verdict.shortfall)
    return replace(state, system=system, verdict=verdict)


def _repaired(model: Mixture, state: State, better: Weighed, rng: np.random.Generator) -> State:
    """Draw the particles afresh from the better sample, with labels from their law, and move."""
    grid, size = state.bias.grid, len(state.particles)
    places = state.model.coordinate(model.prior.particles(better.mixtures, rng))
    masses = grid.totals(grid.locate(places), better.weights)
    masses[masses < 1e-4] = 0  # the sample has no draws so far out, so this is not known
    state = replace(
        state,
        free_energy=frozen(free_energy.anchored(free_energy.from_histogram(masses))),
        ess=float(min(size, 1 / np.square(better.weights).sum())),
    )
    walk = Walk(model.prior.particles(better.mixtures[systematic_rows(better.weights, size)], rng))
    state = state.after("repair", ParticleSystem.fresh(state.model, grid, walk, math.nan))
    move = model.mover(round(0.75 * model.backend.check.steps), rng)
    return state.moved(*move(walk, state.target, state.bias))


def missed(model: Mixture, found: Weighed, shortfall: float) -> str:
    """Return the warning for a run that is wrong and was not repaired."""
    change = f"{abs(shortfall):.1f} {'higher' if shortfall > 0 else 'lower'}"
    said = f"A second opinion, which starts from the modes, puts the log evidence {change}"
    if found.lacking is None:
        return f"The run has weighed the modes wrongly. {said}. Try repair='auto'."
    means = model.family.means(found.lacking.T[model.prior.samples :])
    means = model.given(means.reshape(-1, model.dimensions) * model.spread + model.centre)
    places = [", ".join(f"{value:.4g}" for value in mean) for mean in sorted(map(tuple, means))]
    listed = ", ".join(f"({place})" if model.dimensions > 1 else place for place in places)
    return (
        f"The run has missed much of a mode, with components at {listed}, so neither its estimates "
        f"nor its evidence can be trusted. {said}. Try repair='auto'."
    )
