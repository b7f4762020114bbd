"""A mixture's run: the paper's algorithm, and what comes before and after it.

search for modes → aim the bias → sample, on stand-ins for the data
→ reweight by the values themselves → check against the modes → repair, if one was missed
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fesmc.arrays import frozen, systematic_rows
from fesmc.kernels.waits import clock
from fesmc.mixture import evidence, prior
from fesmc.mixture.evidence import Opinion, Sample
from fesmc.mixture.model import Mixture
from fesmc.mixture.search import Mode, Search, leading
from fesmc.settings import Settings
from fesmc.smc import free_energy
from fesmc.smc.flattener import Flattener
from fesmc.smc.particle_system import ParticleSystem
from fesmc.smc.problem import StandIns, Target, Walk
from fesmc.smc.sampler import Sampler
from fesmc.smc.snapshot import Snapshot
from fesmc.smc.verdict import CLOSE, Verdict, in_a_word
from fesmc.tuning import COMPRESSION, SEARCH, TABLES


class FixedRun:
    """For one number of components."""

    def __init__(self, model: Mixture, settings: Settings) -> None:
        began, aimed = clock(), settings.beta_range == "auto"
        self.model, self.settings, self.modes = model, settings, Search(model).modes()
        if aimed and (betas := [mode.beta for mode in leading(self.modes, SEARCH.aimed)]):
            span = 0.4 * min(betas), 2 * max(betas)
            model.coordinate_range = prior.covering_range(model.family, *span)
            if model.in_batches:
                model.coordinate_range = TABLES.betas[0] * min(betas), TABLES.betas[1] * max(betas)
        flattener = Flattener(model, settings, gentle=aimed)
        cheaper = stand_ins(model, settings, leading(self.modes))
        parts = model, settings, np.random.default_rng(settings.seed)
        advance, mover = model.backend.advance, model.backend.mover(*parts)
        self.sampler = Sampler(*parts, advance and advance(*parts), flattener, mover, cheaper)
        self.sampler.seconds = clock() - began
        self.verdict = Verdict()

    def iterations(self) -> Iterator[tuple[Snapshot, bool]]:
        smc = self.sampler
        for own, _ in smc.iterations():
            yield replace(own, progress=0.98 * own.progress), False
        smc.ess, target, offset, left = smc.system.cloud.ess, Target(1.0), 0.0, 0.0
        if smc.stand_ins and smc.target.stand_in is not None:
            smc.use(smc.stand_ins.fine(smc.system.cloud))
            target, before = replace(target, stand_in=smc.target.stand_in), smc.system.log_mass
            left = finish_on_the_values(smc, self.model)
            offset = smc.system.log_mass - before
            for own, _ in smc.publish("exact", False):
                yield replace(own, progress=0.99), False
        value = smc.system.log_mass
        verdict, better = self.check(target, value - offset)
        if better:
            smc.target = replace(smc.target, stand_in=target.stand_in)
            self.mend(better)
            if target.stand_in is not None:
                left = finish_on_the_values(smc, self.model)
        if self.settings.repair == "auto":
            smc.system = replace(smc.system, log_mass=value + verdict.shortfall)
        self.verdict = replace(verdict, compression_error=left)
        yield smc.publish_check(own, verdict)

    def conclusions(self) -> Verdict:
        return self.verdict

    def check(self, target: Target, own: float) -> tuple[Verdict, Sample | None]:
        """Hold the run against the modes found. Also returns any sample to put in its place."""
        smc, heeded = self.sampler, self.settings.repair == "auto"
        error, cloud = smc.standard_error(), smc.system.cloud
        starts = [mode.particle for mode in leading(self.modes)]
        rng = np.random.default_rng([self.settings.seed, 3])
        if not (opinion := evidence.second_opinion(cloud, own, error >= 0, starts, target, rng)):
            return Verdict(error), None

        # The bias's overfit lowers the evidence, and leaves the particles as good as they were.
        usual = evidence.tolerance(self.settings.particles)
        tolerance = usual + 2 * smc.overfit
        wrong, sharp = opinion.faults(own, tolerance), opinion.sample.error < tolerance / 2
        value, final_error = evidence.combined(own, error, opinion.sample)
        redrawn = wrong or (heeded and (opinion.partial or (sharp and not error < tolerance)))
        close = abs(opinion.sample.log_evidence - own) <= CLOSE
        precise = close and opinion.sample.error < min(usual, CLOSE) / 2
        word = in_a_word(value - own, precise, redrawn, heeded)
        if word == "differs":
            warnings = [missed(self.model, opinion, value - own)] if wrong else []
            return Verdict(math.nan, word, value - own, warnings=warnings), None
        if not heeded:
            return Verdict(error, word), None
        verdict = Verdict(math.nan if opinion.partial else final_error, word, value - own)
        return verdict, opinion.sample._replace(log_evidence=value) if redrawn else None

    def mend(self, better: Sample) -> None:
        """Draw the particles afresh from the better sample, copy them to all labellings, move."""
        smc, model, size = self.sampler, self.model, self.settings.particles
        states, grid = prior.completed(model.family, better.mixtures, smc.rng), smc.grid
        masses = grid.totals(grid.locate(model.coordinate(states)), better.weights)
        masses[masses < 1e-4] = 0  # a second opinion has no draws so far out, so this is not known
        smc.free_energy = frozen(free_energy.anchored(free_energy.from_histogram(masses)))
        smc.increment = frozen(np.zeros(grid.bins))
        mixtures = better.mixtures[systematic_rows(better.weights, size)]
        labels = smc.rng.permuted(np.tile(np.arange(model.components), (size, 1)), axis=1)
        mixtures = np.take_along_axis(mixtures, labels[..., None], axis=1)
        walk = Walk(prior.completed(model.family, mixtures, smc.rng))
        smc.record("repair", ParticleSystem.fresh(model, grid, walk, better.log_evidence))
        smc.ess = float(min(size, 1 / np.square(better.weights).sum()))
        smc.mover = model.mover(round(0.75 * model.backend.check.steps), smc.rng)
        smc.move()


def stand_ins(model: Mixture, settings: Settings, modes: list[Mode]) -> StandIns | None:
    """If the family offers any, and they are worth having. They always resolve the `modes`."""
    wanted = settings.compression == "auto" and settings.sequence == "annealing"
    if wanted and model.family.stand_ins and len(model.distinct[0]) > COMPRESSION.fewest_values:
        return model.family.stand_ins(model, modes)
    return None


def finish_on_the_values(smc: Sampler, model: Mixture) -> float:
    """Reweight by the exact likelihood, unless that is dear and needless. Returns what is left."""
    system, left = smc.system, 0.0
    if smc.target.stand_in is not None:
        some = system.walk.particles[systematic_rows(system.weights, 256)]
        errors = model.likelihood_at(some, Target(1.0)) - model.likelihood_at(some, smc.target)
        if len(model.distinct[0]) > COMPRESSION.dear and errors.std() < COMPRESSION.harmless:
            smc.system = replace(system, log_mass=system.log_mass + float(errors.mean()))
            left = float(errors.std())
        else:
            smc.use(None)
    smc.increment = frozen(np.zeros(smc.grid.bins))
    smc.record("reweight", smc.system)
    smc.ess = smc.system.cloud.ess
    return left


def missed(model: Mixture, opinion: Opinion, shortfall: float) -> str:
    change = f"{abs(shortfall):.1f} {'higher' if shortfall > 0 else 'lower'}"
    found = f"A second opinion, which starts from the modes, puts the log evidence {change}"
    if opinion.lacking is None:
        return f"The run has weighed the modes wrongly. {found}. Try repair='auto'."
    means = model.family.means(opinion.lacking.T[1:]).reshape(-1, model.dimensions)
    means = model.given(means * model.spread + model.centre)
    places = [", ".join(f"{value:.4g}" for value in mean) for mean in sorted(map(tuple, means))]
    listed = ", ".join(f"({place})" if model.dimensions > 1 else place for place in places)
    return (
        f"The run has missed much of a mode, with components at {listed}, so neither its estimates "
        f"nor its evidence can be trusted. {found}. Try repair='auto'."
    )
