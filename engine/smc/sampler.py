"""Free energy SMC (Chopin & Jacob 2010, Algorithms 1 and 2).

Particles follow a sequence of distributions π_t, each multiplied by exp(Â_t(ξ)), where A_t is the
free energy of a reaction coordinate ξ: minus the log of its marginal density. That spreads them
evenly over ξ, including values at which they pass easily between modes. Dividing by the same
factor at the end recovers the target. With no bias, this is plain SMC.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.kernels.threads import check_cancelled, meanwhile
from fesmc.kernels.waits import clock
from fesmc.settings import Settings
from fesmc.smc import free_energy
from fesmc.smc.flattener import Flattener
from fesmc.smc.grid import Bias, Grid
from fesmc.smc.moves import Mover
from fesmc.smc.particle_system import ParticleSystem
from fesmc.smc.problem import Problem, StandIns, Target, Walk
from fesmc.smc.resampling import resample
from fesmc.smc.sequences import Advance, adaptive_step, choose_sequence
from fesmc.smc.snapshot import Narrated, Snapshot, Stage
from fesmc.smc.verdict import Verdict, sentence
from fesmc.tuning import FLATTENING


class Run(Protocol):
    """A `Sampler`, or whatever drives one or takes its place."""

    model: Any

    def iterations(self) -> Iterator[tuple[Snapshot, bool]]: ...
    def conclusions(self) -> Verdict: ...


class Sampler:
    """`iterations` is the algorithm, and the other methods are its lines. Parts can be given."""

    def __init__(
        self,
        model: Problem,
        settings: Settings,
        rng: np.random.Generator | None = None,
        advance: Advance | None = None,
        flattener: Flattener | None = None,
        mover: Callable[[Walk, Target, Bias], tuple[Walk, int]] | None = None,
        stand_ins: StandIns | None = None,
    ) -> None:
        self.model, self.settings, self.stand_ins = model, settings, stand_ins
        self.rng = rng or np.random.default_rng(settings.seed)
        self.advance = advance or choose_sequence(model, settings)
        self.flattener = flattener or Flattener(model, settings)
        self.mover = mover or Mover(model, settings, self.rng)
        low, high = (0, 1) if model.coordinate_range is None else model.coordinate_range
        self.grid = Grid(low, high, settings.bins, settings.grid == "log")
        self.bias = Bias(self.grid, frozen(np.zeros(settings.bins + 2)))
        self.target = Target(0.0, 0 if settings.sequence == "ibis" else None)
        self.iteration = self.evaluations = self.move_steps = 0
        self.system: ParticleSystem
        self.stages: list[Stage] = []
        self.latest: Snapshot | None = None
        self.estimated: tuple[ParticleSystem, Array, Array] | None = None
        self.coming: list[Any] = []  # the next step's stand-in, once chosen
        self.overfit = 0.0  # about how far the bias has lowered the log evidence
        self.seconds, self.resumed = 0.0, clock()

    def iterations(self) -> Iterator[tuple[Snapshot, bool]]:
        """Each iteration's snapshot, and whether it is the last."""
        biased = self.settings.bias != "none"
        yield from self.sequence(last=not biased)
        whole, removed = self.bias, 0.0 if biased else 1.0
        while removed < 1:
            removed = self.debias(whole, removed)
            if self.settings.debias == "progressive":
                self.rejuvenate_if_degenerate()
            yield from self.publish("debias", removed == 1)

    def sequence(self, last: bool) -> Iterator[tuple[Snapshot, bool]]:
        """From the start to the biased target, where the run ends if this is its `last` part."""
        self.draw_start()
        while True:
            self.flatten()
            self.rejuvenate_if_degenerate()
            arrived = self.target.progress == 1
            yield from self.publish("sequence" if self.iteration else "start", arrived and last)
            if arrived:
                break
            self.reweight()

    def draw_start(self) -> None:
        self.resumed = clock()
        start = self.model.weighted_start(self.rng, self.settings.particles)
        system = ParticleSystem.fresh(self.model, self.grid, Walk(start.particles), 0.0)
        self.evaluations += start.draws - self.settings.particles
        uneven = start.log_weights.any()
        self.record("reweight", system.reweighted(start.log_weights) if uneven else system)
        if self.stand_ins:
            self.use(self.stand_ins.coarsest())

    def reweight(self) -> None:
        """Go on to the next target, multiplying each weight by u_t = π_t / π_{t−1}."""
        if self.coming or self.choose_stand_in():
            self.use(self.coming.pop())
        old, now = self.system, self.target
        if now.seen is not None:  # what a move knew of the likelihood goes out of date
            old = replace(old, walk=old.walk._replace(log_likelihood=None))
        proposed, log_increments, *moved = self.advance(now, old)
        if moved:
            old = old.moved(moved[0])
        whole = step = proposed.progress - now.progress
        # Weights cannot speak of a well that no particle has reached. While the bias is still
        # spreading them, a long step would lose that well's mass and show no sign of it.
        if self.flattener.waits and self.increment.max() > 0.999 * FLATTENING.boost:
            step = min(step, FLATTENING.short_step)
        while True:
            progress = proposed.progress if step == whole else min(1.0, now.progress + step)
            self.target = replace(proposed, progress=progress)
            new = old.reweighted(log_increments * ((progress - now.progress) / whole))
            # Flattening can lift the ESS back over the threshold. The next step would then start
            # from uneven weights and fall far below it, so this one goes on until a move is due.
            if not self.flattener.stretches or progress == 1 or self.due_once_flat(new):
                break
            step *= FLATTENING.stretch
        self.count_evaluations(self.seen - now.seen if now.seen is not None else self.terms)
        self.record("reweight", new)

    def due_once_flat(self, system: ParticleSystem) -> bool:
        gain = np.exp(self.estimate(system)[1] - self.bias.values)
        size = (gain @ system.masses) ** 2 / (gain**2 @ system.squares)
        return size < self.settings.ess_threshold * self.settings.particles

    def estimate(self, system: ParticleSystem) -> tuple[Array, Array]:
        """D_t and the next bias. The last step that `reweight` tries is the one that is taken."""
        if self.estimated is None or self.estimated[0] is not system:
            self.estimated = system, *self.flattener(system, self.bias, self.target)
        return self.estimated[1:]

    def flatten(self) -> None:
        """Estimate D_t, and from it A_t, and take the bias that flattens it."""
        difference, flatter = self.estimate(self.system)
        self.free_energy = frozen(free_energy.anchored(self.bias.values[1:-1] + difference))
        self.increment = frozen(np.zeros(self.grid.bins))
        if self.settings.bias != "none":
            self.record("estimate", self.system)
            self.change_bias("flatten", flatter)

    def rejuvenate_if_degenerate(self) -> None:
        """If few particles carry the weight, copy those, and move the copies apart."""
        self.ess = self.system.cloud.ess
        if self.ess < self.settings.ess_threshold * self.settings.particles:
            self.resample()
            self.move()

    def resample(self) -> None:
        ancestors = resample(self.system.weights, self.settings.resampling, self.rng)
        if self.stages[-1].name == "flatten":
            self.overfit += free_energy.overfit(self.settings)
        self.record("resample", self.system.resampled(ancestors), frozen(ancestors))

    def move(self) -> None:
        with meanwhile(self.look_ahead):
            walk, self.move_steps = self.mover(self.system.walk, self.target, self.bias)
        self.count_evaluations(self.move_steps * self.terms)
        self.record("move", self.system.moved(walk))

    def look_ahead(self) -> None:
        """Work that will be needed and does not wait on the move, done while other threads move."""
        _ = self.latest and self.latest.switches
        self.choose_stand_in()

    def choose_stand_in(self) -> bool:
        """For the next step, if it is to have one. Particles serve as well before their move."""
        if self.stand_ins and self.target.stand_in is not None and self.target.progress < 1:
            ahead = min(1.0, 1.5 * self.target.progress or 0.01 / self.model.observations)
            self.coming = [self.stand_ins.coarse(self.system.cloud, ahead)]
        return bool(self.coming)

    def use(self, stand_in: Any) -> None:
        """Change what stands for the data, and reweight to match. None is the data themselves."""
        assert self.stand_ins
        system, old = self.system, self.target
        self.target = replace(old, stand_in=stand_in)
        new = self.stand_ins.likelihood_at(system.walk.particles, self.target)
        self.count_evaluations(self.terms)
        if old.progress:
            known = system.walk.log_likelihood
            system = system.reweighted(np.nan_to_num(old.progress * (new - known), nan=-np.inf))
        self.system = replace(system, walk=Walk(system.walk.particles, new))

    def debias(self, whole: Bias, removed: float) -> float:
        """Take off the bias, all of it or what the ESS can bear. Returns the share now removed."""
        if self.settings.debias == "direct":
            removed = 1.0
        else:
            slopes, threshold = -whole.at(self.system.slots), self.settings.ess_threshold
            removed = adaptive_step(removed, self.system.weights, slopes, threshold)
        self.change_bias("reweight", (1 - removed) * whole.values)
        self.ess = self.system.cloud.ess
        return removed

    def change_bias(self, stage: str, values: Array) -> None:
        change = values - self.bias.values
        self.bias, self.increment = Bias(self.grid, frozen(values)), frozen(change[1:-1])
        self.record(stage, self.system.reweighted(change[self.system.slots]))

    def regrid(self, bias: Bias) -> None:
        """Take a bias that has other bins, before this iteration's move."""
        old = self.system
        slots = frozen(bias.grid.locate(self.model.coordinate(old.walk.particles)))
        change = bias.at(slots) - self.bias.at(old.slots)
        self.grid, self.bias = bias.grid, bias
        self.stages = [replace(stage, grid=bias.grid, slots=slots) for stage in self.stages]
        self.system = replace(old, grid=bias.grid, slots=slots).reweighted(change)

    def record(self, stage: str, system: ParticleSystem, ancestors: Array | None = None) -> None:
        self.system = system
        self.stages.append(system.stage(stage, ancestors))

    @property
    def seen(self) -> int:
        return self.model.observations if self.target.seen is None else self.target.seen

    @property
    def terms(self) -> int:
        """What one particle's likelihood costs, in observations."""
        return self.seen if self.model.observations else 1

    def share_done(self) -> float:
        """Once they give the data any weight, adaptive temperatures rise by a quarter or so."""
        progress, size = self.target.progress, self.model.observations
        if self.target.seen is not None:
            return progress
        if not size or self.settings.temperatures != "auto":
            return progress**0.25
        to_come = math.log((1 + size) / (1 + progress * size)) / math.log(1.25)
        return self.iteration / (self.iteration + to_come)

    def log_evidence(self) -> float:
        units = self.target.temperature * self.seen * self.model.log_unit
        return self.system.log_mass_without(self.bias.values) - units

    def standard_error(self) -> float:
        """Of the log evidence, with what the bias's overfit may have cost."""
        return math.sqrt(self.system.variance + self.overfit**2)

    def conclusions(self) -> Verdict:
        return Verdict(self.standard_error())

    def count_evaluations(self, each: int) -> None:
        self.evaluations += self.settings.particles * each

    def publish(self, phase: str, last: bool) -> Iterator[tuple[Snapshot, bool]]:
        """Hand out this iteration, and begin the next when the caller comes back."""
        self.seconds += clock() - self.resumed
        snapshot: Snapshot = Snapshot(
            iteration=self.iteration,
            phase=phase,
            progress=1.0 if last else 0.99 * self.share_done(),
            seen=self.seen,
            temperature=self.target.temperature,
            stages=tuple(self.stages),
            bin_edges=frozen(self.grid.edges * self.model.coordinate_unit),
            free_energy=self.free_energy,
            increment=self.increment,
            bias=self.bias.values,
            ess=self.ess,
            acceptance=self.system.walk.acceptance if self.move_steps else np.nan,
            move_steps=self.move_steps,
            log_evidence=(evidence := self.log_evidence()),
            sampler_log_evidence=evidence,
            sampler_log_evidence_se=self.standard_error(),
            evaluations=self.evaluations,
            seconds=self.seconds,
            model=self.model,
            settings=self.settings,
        )
        self.latest = snapshot
        yield snapshot, last
        check_cancelled()
        self.iteration, self.move_steps, self.stages = self.iteration + 1, 0, []
        self.resumed = clock()

    def publish_check(self, own: Snapshot, verdict: Verdict) -> tuple[Snapshot, bool]:
        """Hand out the last iteration. `own` is the sampler's last before the check."""
        if not self.stages:
            self.increment = frozen(np.zeros(self.grid.bins))
            self.record("reweight", self.system)
        shown, word = vars(next(self.publish("check", True))[0]), verdict.second_opinion
        figure = own.sampler_log_evidence
        said = sentence(word, figure, figure + verdict.shortfall)
        shown |= {
            "sampler_log_evidence": figure,
            "sampler_log_evidence_se": own.sampler_log_evidence_se,
        }
        return Narrated(**shown, sentence=said), True
