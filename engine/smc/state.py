"""All that a run carries from one iteration to the next."""

import math
from dataclasses import dataclass, field, replace
from typing import Protocol, Self

import numpy as np

from fesmc.arrays import Array, frozen, weighted_quantiles
from fesmc.smc.grid import Bias
from fesmc.smc.particle_system import ParticleSystem
from fesmc.smc.problem import Distribution, Problem, Walk
from fesmc.smc.snapshot import Stage
from fesmc.smc.verdict import Verdict


class BinEvidences(Protocol):
    """Sharper log evidences of the bins than their weights give, where the bins are models."""

    def log_evidences(self) -> Array: ...

    @property
    def errors(self) -> Array: ...


@dataclass(frozen=True, eq=False)
class State:
    """It never changes: each line of the algorithm returns a new one."""

    system: ParticleSystem  # the weighted particles
    target: Distribution  # what they stand for, once the bias is taken off
    bias: Bias
    free_energy: Array
    evaluations: int = 0  # likelihoods of one observation under one particle, so far
    overfit: float = 0.0  # about how far following its own noise has lowered the log evidence
    rare_draws: Array = field(default_factory=lambda: np.zeros(0))  # as `Start` describes
    next_stand_in: tuple[object, ...] = ()  # chosen while the particles were moving
    evidences: BinEvidences | None = None
    last_increment: float = 0.0  # the most that the latest change of the bias added to a bin
    compression_error: float = 0.0
    forecast: float | None = None  # the log evidence, on a path that knows it before its end

    # What this iteration has done so far:
    iteration: int = 0
    phase: str = "start"
    progress: float = 0.0  # about how much of the sequence is done
    stages: tuple[Stage, ...] = ()
    increment: Array | None = None  # what it added to the bias in each bin
    ess: float | None = None  # before any resampling
    move_steps: int = 0
    verdict: Verdict | None = None

    @property
    def model(self) -> Problem:
        return self.system.model

    @property
    def particles(self) -> Array:
        return self.system.walk.particles

    @property
    def seen(self) -> int:
        """The observations in the target."""
        return self.model.observations if self.target.seen is None else self.target.seen

    @property
    def log_evidence(self) -> float:
        """That of the present target, in the data's own units."""
        if self.forecast is not None:
            return self.forecast
        units = self.target.temperature * self.seen * self.model.log_unit
        return self.system.log_mass_without(self.bias.values) - units

    @property
    def standard_error(self) -> float:
        """That of the log evidence, with what the bias's overfit may have cost."""
        if self.evidences is None:
            return math.sqrt(self.system.variance + self.overfit**2)
        return float(self.evidences.errors[-1])

    def begin(self, phase: str) -> Self:
        """Start the next iteration."""
        return replace(
            self, iteration=self.iteration + 1, phase=phase, stages=(), increment=None, ess=None,
            move_steps=0,
        )  # fmt: skip

    def after(self, stage: str, system: ParticleSystem, ancestors: Array | None = None) -> Self:
        """Note that one line of the algorithm has left these particles."""
        return replace(self, system=system, stages=(*self.stages, system.stage(stage, ancestors)))

    def charged(self, times: float, terms: int | None = None) -> Self:
        """Count the cost of so many likelihoods for each particle, of all rows seen or `terms`."""
        terms = terms or (self.seen if self.model.observations else 1)
        spent = round(times * terms * len(self.particles))
        return replace(self, evaluations=self.evaluations + spent)

    def moved(self, walk: Walk, steps: int) -> Self:
        return replace(self.after("move", self.system.moved(walk)).charged(steps), move_steps=steps)

    def with_bias(self, stage: str, values: Array) -> Self:
        """Take another bias on the same bins, and reweight the particles to match."""
        change = values - self.bias.values
        changed = replace(self, bias=Bias(self.bias.grid, frozen(values)), increment=change[1:-1])
        changed = replace(changed, last_increment=change[1:-1].max())
        return changed.after(stage, self.system.reweighted(change[self.system.slots]))

    def with_bins(self, bias: Bias) -> Self:
        """Take a bias that has other bins, before this iteration's move."""
        slots = frozen(bias.grid.locate(self.model.coordinate(self.particles)))
        change = bias.at(slots) - self.bias.at(self.system.slots)
        system = replace(self.system, grid=bias.grid, slots=slots).reweighted(change)
        stages = tuple(replace(stage, grid=bias.grid, slots=slots) for stage in self.stages)
        return replace(self, system=system, bias=bias, stages=stages)

    def with_new_energies(self) -> Self:
        """Put the particles in their bins again, if a new target has changed the coordinate."""
        if not self.model.coordinate_is_energy:
            return self
        system, target = self.system, replace(self.target, median_energy=0.0)
        energies = self.model.under(target, system.walk).coordinate(self.particles)
        weights = system.reweighted(-self.bias.at(system.slots)).weights
        # The lowest energy would not do: it hangs on a few particles, and so biases the evidence.
        target = replace(target, median_energy=float(weighted_quantiles(energies, weights, 0.5)))
        system = replace(system, model=self.model.under(target, system.walk))
        return replace(self, system=system, target=target).with_bins(self.bias)

    def with_likelihood(self, new: Array, stand_in: object) -> Self:
        """Take the likelihoods of another form of the data, and reweight the particles to match."""
        system, power = self.system, self.target.progress
        if power:
            change = power * (new - system.walk.log_likelihood)
            system = system.reweighted(np.nan_to_num(change, nan=-np.inf))
        system = replace(system, walk=Walk(self.particles, new))
        target = replace(self.target, stand_in=stand_in)
        return replace(self, system=system, target=target).charged(1)
