"""Free energy SMC (Chopin & Jacob 2010, Algorithms 1 and 2).

Particles follow a sequence of distributions π_t, each multiplied by exp(Â_t(ξ)), where A_t is the
free energy of a reaction coordinate ξ: minus the log of its marginal density. That spreads them
evenly over ξ, including values at which they pass easily between modes. Dividing by the same
factor at the end recovers the target. With no bias, this is plain SMC.
"""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.kernels.threads import check_cancelled
from fesmc.settings import Settings
from fesmc.smc import free_energy
from fesmc.smc.grid import Bias, Grid
from fesmc.smc.moves import Mover
from fesmc.smc.particle_system import ParticleSystem
from fesmc.smc.problem import Problem, Walk
from fesmc.smc.resampling import resample
from fesmc.smc.sequences import adaptive_step, choose_sequence
from fesmc.smc.snapshot import Snapshot, Stage


class Sampler:
    """One run. `iterations` is the algorithm; the other methods are its lines."""

    def __init__(self, model: Problem, settings: Settings) -> None:
        self.model, self.settings = model, settings
        self.rng = np.random.default_rng(settings.seed)
        self.grid = Grid(*model.coordinate_range, settings.bins, settings.grid == "log")
        self.bias = Bias(self.grid, frozen(np.zeros(settings.bins + 2)))
        self.target, self.advance = choose_sequence(model, settings)
        self.mover = Mover(model, settings, self.rng)
        self.iteration = self.evaluations = self.move_steps = 0
        self.stages: list[Stage] = []
        self.seconds, self.resumed = 0.0, time.perf_counter()

    def iterations(self) -> Iterator[tuple[Snapshot, bool]]:
        """Each iteration's snapshot, and whether it is the last."""
        biased = self.settings.bias != "none"
        self.draw_start()
        while True:
            difference = self.estimate_free_energy()
            if biased:
                self.flatten(difference)
            self.rejuvenate_if_degenerate()
            arrived = self.target.progress == 1
            yield from self.publish(
                "sequence" if self.iteration else "start", arrived and not biased
            )
            if arrived:
                break
            self.reweight()

        whole, removed = self.bias, 0.0 if biased else 1.0
        while removed < 1:
            removed = self.debias(whole, removed)
            if self.settings.debias == "progressive":
                self.rejuvenate_if_degenerate()
            yield from self.publish("debias", removed == 1)

    def draw_start(self) -> None:
        self.resumed = time.perf_counter()
        particles = self.model.sample_start(self.rng, self.settings.particles)
        self.record(
            "reweight", ParticleSystem.equally_weighted(self.model, self.grid, Walk(particles), 0.0)
        )

    def reweight(self) -> None:
        """Go on to the next target, multiplying each weight by u_t = π_t / π_{t−1}."""
        system = self.system
        self.target, log_increments = self.advance(self.target, system.walk, system.weights)
        if self.target.seen is not None:  # what a move knew of the likelihood is out of date
            system = replace(system, walk=Walk(system.walk.particles))
        self.count_evaluations(1 if self.target.seen else max(1, self.seen))
        self.record("reweight", system.reweighted(log_increments))

    def estimate_free_energy(self) -> Array:
        """Estimate D_t, the free energy that the old bias leaves over, and from it A_t."""
        if self.settings.bias == "abf":
            particles, weights = self.system.walk.particles, self.system.weights
            forces = self.model.force(particles, self.target)
            coordinate = self.model.coordinate(particles)
            difference = free_energy.from_forces(self.bias, coordinate, weights, forces)
        else:
            difference = free_energy.from_histogram(self.system.masses[1:-1])
        self.free_energy = frozen(free_energy.anchored(self.bias.values[1:-1] + difference))
        self.increment = frozen(np.zeros(self.grid.bins))
        return difference

    def flatten(self, difference: Array) -> None:
        """Add D_t to the bias, which gives every bin about the same weight."""
        self.record("estimate", self.system)
        system, smoothing = self.system, self.settings.smoothing
        boost: Array | float = free_energy.LARGEST_BOOST
        if self.target.seen:  # unlike a step in temperature, an observation can be any size
            boost = free_energy.safe_boost(self.grid, system.cells, system.weights)
        values = free_energy.next_bias(self.bias, difference, system.masses, smoothing, boost)
        self.change_bias("flatten", values)

    def rejuvenate_if_degenerate(self) -> None:
        """If few particles carry the weight, copy those, and move the copies apart."""
        self.ess = self.system.cloud.ess
        if self.ess >= self.settings.ess_threshold * self.settings.particles:
            return
        ancestors = resample(self.system.weights, self.settings.resampling, self.rng)
        self.record("resample", self.system.resampled(ancestors))
        walk, self.move_steps = self.mover(self.system.walk, self.target, self.bias)
        self.count_evaluations(self.move_steps * (self.seen if self.model.observations else 1))
        self.record("move", self.system.moved(walk))

    def debias(self, whole: Bias, removed: float) -> float:
        """Take off the bias, all of it or what the ESS can bear. Returns the share now removed."""
        if self.settings.debias == "direct":
            removed = 1.0
        else:
            slopes, threshold = -whole.at(self.system.cells), self.settings.ess_threshold
            removed = adaptive_step(removed, self.system.weights, slopes, threshold)
        self.change_bias("reweight", (1 - removed) * whole.values)
        self.ess = self.system.cloud.ess
        return removed

    def change_bias(self, stage: str, values: Array) -> None:
        change = values - self.bias.values
        self.bias, self.increment = Bias(self.grid, frozen(values)), frozen(change[1:-1])
        self.record(stage, self.system.reweighted(change[self.system.cells]))

    def record(self, stage: str, system: ParticleSystem) -> None:
        self.system = system
        self.stages.append(system.stage(stage))

    @property
    def seen(self) -> int:
        return self.model.observations if self.target.seen is None else self.target.seen

    def count_evaluations(self, each: int) -> None:
        self.evaluations += self.settings.particles * each

    def publish(self, phase: str, last: bool) -> Iterator[tuple[Snapshot, bool]]:
        """Hand out this iteration, and begin the next when the caller comes back."""
        target = self.target
        units = target.temperature * self.seen * self.model.log_unit
        log_evidence = self.system.log_mass_without(self.bias.values) - units
        self.seconds += time.perf_counter() - self.resumed
        snapshot: Snapshot = Snapshot(
            iteration=self.iteration,
            phase=phase,
            # Temperatures rise about geometrically, so a root of them advances more evenly.
            progress=1.0
            if last
            else 0.99 * target.progress ** (0.25 if target.seen is None else 1),
            seen=self.seen,
            temperature=target.temperature,
            stages=tuple(self.stages),
            bin_edges=frozen(self.grid.edges * self.model.coordinate_unit),
            free_energy=self.free_energy,
            increment=self.increment,
            bias=self.bias.values,
            ess=self.ess,
            acceptance=self.system.walk.acceptance if self.move_steps else np.nan,
            move_steps=self.move_steps,
            log_evidence=log_evidence,
            evaluations=self.evaluations,
            seconds=self.seconds,
            model=self.model,
            settings=self.settings,
        )
        yield snapshot, last
        check_cancelled()
        self.iteration, self.move_steps, self.stages = self.iteration + 1, 0, []
        self.resumed = time.perf_counter()
