"""A mixture's run: the paper's algorithm, and what comes before and after it.

search for modes → aim the bias → sample, on cells of the data → check against the modes
→ repair, if one was missed → reweight by the values themselves
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fesmc.arrays import Array, frozen, systematic_rows
from fesmc.kernels.packing import Observations
from fesmc.models.mixture import evidence, prior
from fesmc.models.mixture.cells import as_particle
from fesmc.models.mixture.compression import FEWEST_VALUES, Compressor
from fesmc.models.mixture.evidence import Opinion, Sample
from fesmc.models.mixture.model import Mixture
from fesmc.models.mixture.search import Mode, Search
from fesmc.settings import Settings
from fesmc.smc import free_energy
from fesmc.smc.moves import Mover
from fesmc.smc.particle_system import ParticleSystem
from fesmc.smc.problem import Target, Walk
from fesmc.smc.sampler import Sampler
from fesmc.smc.snapshot import Snapshot
from fesmc.tuning import CHECK

_AIMED, _CHECKED = 4.0, 10.0  # how far behind the best a mode's score may be, for each purpose
_STEEPEST = 200.0  # what the bias could rise by over the whole grid
_ALWAYS_EXACT = 20_000  # distinct values
_HARMLESS = 0.02  # an error of the log likelihood that varies this little over the particles


class MixtureSampler(Sampler):
    model: Mixture

    def __init__(self, model: Mixture, settings: Settings) -> None:
        began = time.perf_counter()
        self.search = Search(model)
        guesses = self.explore(model, settings)
        super().__init__(model, settings)
        self.compressor = None
        many = len(model.distinct[0]) > FEWEST_VALUES
        if many and settings.compression == "auto" and settings.sequence == "annealing":
            self.compressor = Compressor(model, guesses)
        self.coming: list[Observations | None] = []  # the next step's cells, once chosen
        self.inexact = False  # whether the sequence ended on cells
        self.seconds = time.perf_counter() - began

    def explore(self, model: Any, settings: Settings) -> list[Array]:
        """Search for modes, and aim the bias. Returns those that cells must resolve."""
        self.modes = self.search.modes()
        if settings.beta_range == "auto" and self.modes:
            betas = [mode.beta for mode in leading(self.modes, _AIMED)]
            model.coordinate_range = prior.covering_range(0.4 * min(betas), 2 * max(betas))
        return [mode.guess for mode in leading(self.modes)]

    def iterations(self) -> Iterator[tuple[Snapshot, bool]]:
        for snapshot, last in super().iterations():
            if last:
                self.resumed = time.perf_counter()
                better = self.check()
                self.seconds += time.perf_counter() - self.resumed
                last = better is None and not self.inexact
                snapshot = replace(
                    snapshot,
                    progress=1.0 if last else 0.99,
                    seconds=self.seconds,
                    log_evidence=snapshot.log_evidence + self.correction,
                    correction=self.correction,
                )
            yield snapshot, last
        if better:
            self.mend(better)
            yield from self.publish("repair", self.target.stand_in is None)
        if self.target.stand_in is not None or (self.inexact and not better):
            self.finish_on_the_values()
            yield from self.publish("exact", True)

    def draw_start(self) -> None:
        super().draw_start()
        if self.compressor:  # at temperature 0, one cell is as good as any number
            self.use(self.model.cells.packed(self.model.cells.nodes[:1]))

    def reweight(self) -> None:
        if self.coming or self.choose_cells():
            self.use(self.coming.pop())
        super().reweight()

    def look_ahead(self) -> None:
        super().look_ahead()
        if self.choose_cells():
            self.model.data_at(Target(1.0))  # packs the values, for the end of the run

    def choose_cells(self) -> bool:
        """For the next step, if it is to be on cells. Particles serve as well before their move."""
        if self.compressor and self.target.stand_in is not None and self.target.progress < 1:
            ahead = min(1.0, 1.5 * self.target.progress or 0.01 / self.model.observations)
            self.coming = [self.compressor.coarse(self.system.cloud, ahead)]
        return bool(self.coming)

    def flatter(self, system: ParticleSystem, difference: Array) -> Array:
        """Far above a narrow peak's β the free energy is a wall, which gets steeper without end.

        Particles driven up it crowd the edges of their bins, where they hardly move and are of no
        use. So on a range that nobody asked for, the bias keeps to a slope.
        """
        bias = super().flatter(system, difference)
        if self.settings.beta_range != "auto":
            return bias
        return free_energy.no_steeper(bias, _STEEPEST / self.grid.bins)

    def use(self, stand_in: Observations | None) -> None:
        """Change what stands for the data, and reweight to match."""
        system, old = self.system, self.target
        self.target = replace(old, stand_in=stand_in)
        new = self.model.likelihood_at(system.walk.particles, self.target)
        self.count_evaluations(self.terms)
        if old.progress:
            known = system.walk.log_likelihood
            system = system.reweighted(np.nan_to_num(old.progress * (new - known), nan=-np.inf))
        self.system = replace(system, walk=Walk(system.walk.particles, new))

    def check(self) -> Sample | None:
        """Hold the run against the modes found. Returns a sample to put in its place, if any."""
        self.inexact = self.target.stand_in is not None
        if self.compressor and self.inexact:
            self.use(self.compressor.fine(self.system.cloud))
        findings, rng = self.findings, np.random.default_rng([self.settings.seed, 3])
        own, error = self.system.log_mass, self.standard_error()
        target = Target(1.0, stand_in=self.target.stand_in)
        starts, cloud = peaks(leading(self.modes), self.model), self.system.cloud
        if not (opinion := evidence.second_opinion(cloud, own, error >= 0, starts, target, rng)):
            return None
        tolerance = evidence.tolerance(self.settings.particles) + 2 * self.pull
        wrong, sharp = opinion.faults(own, tolerance), opinion.sample.error < tolerance / 2
        value, final_error = evidence.combined(own, error, opinion.sample)
        findings.second_opinion = "agrees" if sharp else "none"
        if self.settings.repair == "off":
            if wrong:
                findings.second_opinion, findings.shortfall = "differs", value - own
                findings.log_evidence_se = math.nan
                findings.warnings = [missed(self.model, opinion, value - own)]
            return None
        findings.shortfall = value - own
        findings.log_evidence_se = math.nan if opinion.partial else final_error
        if wrong or opinion.partial or (sharp and not error < tolerance):
            findings.second_opinion = "repaired"
            return opinion.sample._replace(log_evidence=value)
        self.system, self.correction = replace(self.system, log_mass=value), value - own
        return None

    def mend(self, better: Sample) -> None:
        """Draw the particles afresh from the better sample, copy them to all labellings, move."""
        model, size, rng = self.model, self.settings.particles, self.rng
        states = prior.completed(better.parts, model.constants, rng)
        masses = self.grid.totals(self.grid.locate(model.coordinate(states)), better.weights)
        masses[masses < 1e-4] = 0  # a second opinion has no draws so far out, so this is not known
        self.free_energy = frozen(free_energy.anchored(free_energy.from_histogram(masses)))
        self.increment = frozen(np.zeros(self.grid.bins))
        parts = better.parts[systematic_rows(better.weights, size)]
        labels = rng.permuted(np.tile(np.arange(model.components), (size, 1)), axis=1)
        parts = np.take_along_axis(parts, labels[..., None], axis=1)
        walk = Walk(prior.completed(parts, model.constants, rng))
        self.record("repair", ParticleSystem.fresh(model, self.grid, walk, better.log_evidence))
        self.ess = float(min(size, 1 / np.square(better.weights).sum()))
        self.mover = Mover(model, Settings(move_steps=30), rng)
        self.move()

    def finish_on_the_values(self) -> None:
        """Reweight by the exact likelihood, unless that is dear and a check shows no need."""
        system, exact = self.system, Target(1.0)
        if self.target.stand_in is not None:
            rows = systematic_rows(system.weights, 256)
            errors = self.model.likelihood_at(system.walk.particles[rows], exact)
            errors -= self.model.likelihood_at(system.walk.particles[rows], self.target)
            if len(self.model.distinct[0]) > _ALWAYS_EXACT and errors.std() < _HARMLESS:
                self.findings.compression_error = float(errors.std())
                self.system = replace(system, log_mass=system.log_mass + float(errors.mean()))
            else:
                self.use(None)
        self.increment = frozen(np.zeros(self.grid.bins))
        self.record("reweight", self.system)
        self.ess = self.system.cloud.ess


def leading(modes: list[Mode], behind: float = _CHECKED) -> list[Mode]:
    return [mode for mode in modes[: CHECK.modes] if mode.score > modes[0].score - behind]


def peaks(modes: list[Mode], model: Mixture) -> list[Array]:
    return [as_particle(mode.guess, mode.beta, model.dimensions) for mode in modes]


def missed(model: Mixture, opinion: Opinion, shortfall: float) -> str:
    change = f"{abs(shortfall):.1f} {'higher' if shortfall > 0 else 'lower'}"
    found = f"A second opinion, which starts from the modes, puts the log evidence {change}"
    if opinion.lacking is None:
        return f"The run has weighed the modes wrongly. {found}. Try repair='auto'."
    means: Array = model.given(
        opinion.lacking[:, 1 : 1 + model.dimensions] * model.spread + model.centre
    )
    places = [", ".join(f"{value:.4g}" for value in mean) for mean in sorted(map(tuple, means))]
    listed = ", ".join(f"({place})" if model.dimensions == 2 else place for place in places)
    return (
        f"The run has missed much of a mode, with components at {listed}, so neither its estimates "
        f"nor its evidence can be trusted. {found}. Try repair='auto'."
    )
