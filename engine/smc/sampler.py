"""Free energy SMC (Chopin & Jacob 2010, Algorithms 1 and 2).

Particles follow a sequence of distributions π_t, each multiplied by exp(Â_t(ξ)), where A_t is the
free energy of a reaction coordinate ξ: minus the log of its marginal density. That spreads them
evenly over ξ, including values at which they pass easily between modes. Dividing by the same
factor at the end recovers the target. With no bias, this is plain SMC.

`step` is the paper's iteration, and `run` is the one loop that every model goes through.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, frozen
from fesmc.kernels.threads import meanwhile
from fesmc.settings import Settings
from fesmc.smc import free_energy
from fesmc.smc.grid import Bias, Grid
from fesmc.smc.particle_system import ParticleSystem
from fesmc.smc.paths import adaptive_step
from fesmc.smc.problem import Distribution, Move, Problem, StandIns, Start, Walk
from fesmc.smc.resampling import resample
from fesmc.smc.state import State


@dataclass(frozen=True)
class Sampler:
    """The parts of a run, which `fesmc.plan` chooses."""

    model: Problem
    settings: Settings
    rng: Generator
    reweight: Callable[[State], State]  # goes on to π_t, multiplying each weight by π_t / π_{t−1}
    flatten: Callable[[State], State]  # estimates A_t, and takes the bias that flattens it
    move: Move  # takes Markov steps that leave the biased π_t as it is
    stand_ins: StandIns | None = None  # cheaper forms of the data
    settle: Callable[[State], Iterator[State]] | None = None  # further moves at the last π_t
    check: Callable[[State], State] | None = None  # estimates the evidence afresh
    draw: Callable[[Generator, int], Start] | None = None  # in place of the model's own start


def step(state: State, sampler: Sampler) -> State:
    """Take one iteration: reweight, flatten, and then resample and move if the ESS is low."""
    state = sampler.reweight(state)
    state = sampler.flatten(state)
    return rejuvenate(state, sampler)


def rejuvenate(state: State, sampler: Sampler) -> State:
    """If few particles carry the weight, copy those, and move the copies apart."""
    settings = sampler.settings
    if state.system.cloud.ess >= settings.ess_threshold * settings.particles:
        return state
    return move(resampled(state, settings, sampler.rng), sampler)


def sequence(sampler: Sampler) -> Iterator[State]:
    """Go from the start to the biased target."""
    state = rejuvenate(sampler.flatten(start(sampler)), sampler)
    yield state
    while state.target.progress < 1:
        state = step(_on_the_next_stand_in(state.begin("sequence"), sampler), sampler)
        yield state


def run(sampler: Sampler) -> Iterator[State]:
    """Yield the state after each iteration: the sequence, the debiasing, and the check."""
    for state in sequence(sampler):
        yield state
    if sampler.settle:
        for state in sampler.settle(_on_fine_cells(state, sampler)):  # noqa: B020
            yield state
    if sampler.settings.bias != "none":
        for state in debias(state, sampler):  # noqa: B020
            yield state

    # The check works on fine cells, and both its figure and the sampler's end on the rows.
    to_the_rows, on_cells = _finisher(sampler), state.target.stand_in is not None
    state = state if sampler.settle else _on_fine_cells(state, sampler)
    if on_cells:
        yield to_the_rows(state := state.begin("exact"))
    if sampler.check:
        yield to_the_rows(sampler.check(state.begin("check")))


def start(sampler: Sampler) -> State:
    model, settings = sampler.model, sampler.settings
    low, high = (0, 1) if model.coordinate_range is None else model.coordinate_range
    grid = Grid(low, high, settings.bins, settings.grid == "log")
    drawn = (sampler.draw or model.weighted_start)(sampler.rng, settings.particles)
    system = ParticleSystem.fresh(model, grid, Walk(drawn.particles), 0.0)
    state = State(
        system,
        Distribution(0.0, 0 if settings.sequence == "ibis" else None),
        Bias(grid, frozen(np.zeros(grid.bins + 2))),
        free_energy=np.zeros(grid.bins),
        evaluations=drawn.draws - settings.particles,
        rare_draws=drawn.particles[drawn.log_weights < drawn.log_weights.max()],
    ).after("reweight", system.reweighted(drawn.log_weights) if drawn.log_weights.any() else system)
    return _using(state, sampler, sampler.stand_ins.coarsest()) if sampler.stand_ins else state


def resampled(state: State, settings: Settings, rng: Generator) -> State:
    ancestors = resample(state.system.weights, settings.resampling, rng)
    just_fitted = state.increment is not None and state.stages[-1].name == "flatten"
    overfit = state.overfit + (free_energy.overfit(settings) if just_fitted else 0)
    state = replace(state, ess=state.system.cloud.ess, overfit=overfit)
    return state.after("resample", state.system.resampled(ancestors), frozen(ancestors))


def move(state: State, sampler: Sampler) -> State:
    chosen: list[object] = []
    with meanwhile(lambda: chosen.extend(_next_stand_in(state, sampler))):
        walk, steps = sampler.move(state.system.walk, state.target, state.bias)
    return replace(state.moved(walk, steps), next_stand_in=tuple(chosen))


def debias(state: State, sampler: Sampler) -> Iterator[State]:
    """Take off the bias: at once, or in steps that the ESS can bear."""
    whole, removed, settings = state.bias, 0.0, sampler.settings
    if settings.debias == "direct":
        yield state.begin("debias").with_bias("reweight", 0 * whole.values)
        return
    while removed < 1:
        slopes = -whole.at(state.system.slots)
        removed = adaptive_step(removed, state.system.weights, slopes, settings.ess_threshold)
        state = state.begin("debias").with_bias("reweight", (1 - removed) * whole.values)
        yield (state := rejuvenate(state, sampler))


# Cheaper forms of the data, where the model has any.


def _using(state: State, sampler: Sampler, stand_in: object) -> State:
    assert sampler.stand_ins
    target = replace(state.target, stand_in=stand_in)
    return state.with_likelihood(sampler.stand_ins.likelihood_at(state.particles, target), stand_in)


def _next_stand_in(state: State, sampler: Sampler) -> tuple[object, ...]:
    """Return the next iteration's, if it is to have one. Particles serve as well before a move."""
    if not sampler.stand_ins or state.target.stand_in is None or state.target.progress == 1:
        return ()
    ahead = min(1.0, 1.5 * state.target.progress or 0.01 / state.model.observations)
    return (sampler.stand_ins.coarse(state.system.cloud, ahead),)


def _on_the_next_stand_in(state: State, sampler: Sampler) -> State:
    for stand_in in state.next_stand_in or _next_stand_in(state, sampler):
        state = _using(replace(state, next_stand_in=()), sampler, stand_in)
    return state


def _on_fine_cells(state: State, sampler: Sampler) -> State:
    if not sampler.stand_ins or state.target.stand_in is None:
        return state
    return _using(state, sampler, sampler.stand_ins.fine(state.system.cloud))


def _finisher(sampler: Sampler) -> Callable[[State], State]:
    """Return a function that reweights by the rows themselves. The same particles cost once."""
    known: dict[int, tuple[Array, Array, float]] = {}

    def finish(state: State) -> State:
        if sampler.stand_ins and state.target.stand_in is not None:
            if id(state.particles) not in known:
                known[id(state.particles)] = (
                    state.particles,
                    *sampler.stand_ins.exact(state.system.cloud),
                )
            _, likelihood, error = known[id(state.particles)]
            state = replace(state.with_likelihood(likelihood, None), compression_error=error)
        elif state.stages:
            return state
        return state.after("reweight", state.system)

    return finish
