"""A run in which K varies. Its free energy is minus the log evidence of each K.

search for modes → anneal, flattening K → check the smaller Ks against the modes
→ settle: jump at temperature 1 to weigh each K against the next → take the bias off
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.kernels.waits import clock
from fesmc.mixture import evidence
from fesmc.mixture.run import finish_on_the_values, missed, stand_ins
from fesmc.mixture.search import Search, leading
from fesmc.mixture.varying import opinions
from fesmc.mixture.varying.flattener import AtOnce, leftover, raise_temperature
from fesmc.mixture.varying.ladder import GROUPS, Ladder
from fesmc.mixture.varying.model import VaryingMixture
from fesmc.mixture.varying.moves import Jumper
from fesmc.settings import Settings
from fesmc.smc import free_energy
from fesmc.smc.grid import Bias
from fesmc.smc.particle_system import ParticleSystem
from fesmc.smc.problem import Target, Walk
from fesmc.smc.sampler import Sampler
from fesmc.smc.snapshot import Snapshot
from fesmc.smc.verdict import Verdict, in_a_word
from fesmc.tuning import CHECK, COMPRESSION, JUMPS


def suited(settings: Settings) -> Settings:
    """The settings as they apply when K varies. Defaults give way, and choices fail."""
    chosen = settings.changed()
    for name, value in (("sequence", "ibis"), ("bias", "abf"), ("sampler", "mcmc")):
        if chosen.get(name) == value:
            raise ValueError(f"{name}={value!r} needs a fixed number of components.")
    one_bin_each = {"bins": settings.max_components, "grid": "linear", "smoothing": 0.0}
    return settings.replace(sequence="annealing", **one_bin_each)


class VaryingRun:
    def __init__(self, model: VaryingMixture, settings: Settings) -> None:
        began, search, rng = (
            clock(),
            Search(model),
            np.random.default_rng(settings.seed),
        )
        self.model, self.settings, self.findings = model, settings, Verdict()
        self.modes, self.promising = search.modes_by_size()
        best = (
            mode for i in (0, 1) for each in self.modes[1:] for mode in leading(each)[i : i + 1]
        )
        adaptive = settings.temperatures == "auto" and settings.bias != "none"
        advance: Any = partial(raise_temperature, settings.ess_threshold) if adaptive else None
        if (backend := model.backend).jumper:
            self.jumper = backend.jumper(model, settings, rng)
            advance = backend.advance(model, settings, rng)
        else:
            library = search.components_of(best)[: JUMPS.library]
            self.jumper = Jumper(model, settings, rng, library, self.promising)
        cheaper = stand_ins(model, settings, [modes[0] for modes in self.modes if modes])
        self.flattener = AtOnce(self.promising, settings.particles / model.components)
        self.sampler = Sampler(model, settings, rng, advance, self.flattener, self.jumper, cheaper)
        self.sampler.seconds = clock() - began
        self.doubted: list[int] = []  # the errors that a second opinion has shown to be too small

    def iterations(self) -> Iterator[tuple[Snapshot, bool]]:
        for snapshot, last in self._iterations():
            done, share = snapshot.iteration, self.sampler.share_done()
            self.settled += snapshot.phase == "settle"
            share *= done / (done + share * (JUMPS.settling + 2 - self.settled) or 1)
            yield replace(snapshot, progress=1.0 if last else 0.99 * share), last

    def _iterations(self) -> Iterator[tuple[Snapshot, bool]]:
        smc, self.settled = self.sampler, 0
        yield from smc.sequence(last=False)
        if smc.stand_ins and smc.target.stand_in is not None:
            smc.use(smc.stand_ins.finer(smc.system.cloud, COMPRESSION.when_settling))
            smc.change_bias("flatten", smc.estimate(smc.system)[1])
        ladder = Ladder.of(smc.system, smc.bias.values[1:-1], smc.overfit)
        self.check_against_modes(ladder)

        # Until the last iteration, the evidence is shown as the jumps alone would have it.
        def unchecked(phase: str) -> Iterator[tuple[Snapshot, bool]]:
            alone, both = replace(ladder, opinions={}), ladder
            gap = np.subtract(*(np.logaddexp.reduce(x.log_evidences()) for x in (both, alone)))
            for snapshot, _ in smc.publish(phase, False):
                figure = snapshot.log_evidence - float(gap)
                self.own = replace(
                    snapshot, log_evidence=figure, sampler_log_evidence=figure,
                    sampler_log_evidence_se=error,
                )  # fmt: skip
                yield self.own, False

        error = math.nan
        for _ in range(JUMPS.settling):
            self.settle(ladder)
            yield from unchecked("settle")
        self.errors, error = ladder.errors(), float(replace(ladder, opinions={}).errors()[-1])
        self.errors[self.doubted] = np.nan
        self.share_out(ladder.log_evidences(), np.zeros(smc.grid.bins))
        yield from unchecked("debias")
        if smc.stand_ins and smc.target.stand_in is not None:
            smc.use(smc.stand_ins.fine(smc.system.cloud))
            left = finish_on_the_values(smc, self.model)
            self.findings = replace(self.findings, compression_error=left)
            self.errors = np.sqrt(self.errors**2 + _unevenness(smc.system))
            smc.free_energy = frozen(free_energy.anchored(leftover(smc.system)))
            yield from unchecked("exact")
        if self.settings.repair == "auto":
            gap, word = smc.log_evidence() - self.own.log_evidence, self.findings.second_opinion
            word = in_a_word(gap, word == "agrees", word == "repaired", True)
            self.findings = replace(self.findings, second_opinion=word, shortfall=gap)
        yield smc.publish_check(self.own, self.findings)

    def check_against_modes(self, ladder: Ladder) -> None:
        smc, model, rng = self.sampler, self.model, np.random.default_rng([self.settings.seed, 3])
        ours, target = ladder.log_evidences(), Target(1.0, stand_in=smc.target.stand_in)
        modes, cloud = self.modes[: self.promising + 1], smc.system.cloud
        found = opinions.opinions(cloud, ours, ladder.overfit >= 0, modes, target, rng)
        tolerance = evidence.tolerance(self.settings.particles // len(ours))
        better = {
            k: each.sample for k, each in found.items() if each.faults(ours[k - 1], tolerance)
        }
        theirs = ours.copy()
        for size, sample in better.items():
            theirs[size - 1] = sample.log_evidence
        telling = np.maximum(ours - ours.max(), theirs - theirs.max()) > -JUMPS.negligible
        wrong = [size for size in better if telling[size - 1]]
        precise, heeded = any(telling[size - 1] for size in found), self.settings.repair == "auto"
        gap = float(np.logaddexp.reduce(theirs) - np.logaddexp.reduce(ours)) if wrong else 0.0
        self.findings = Verdict(math.nan, in_a_word(gap, precise, bool(wrong), heeded), gap)
        if not heeded:
            self.doubted = [size - 1 for size in better]
            if wrong:
                size = max(wrong, key=lambda size: theirs[size - 1])
                self.findings.warnings.append(f"At K = {size}: {missed(model, found[size], gap)}")
                self.doubted = list(range(model.components + 1))
            return
        # A lower bound gives way to the jumps from a K that is known better, unless it leads.
        if any(each.partial and k - 1 == theirs.argmax() for k, each in found.items()):
            self.doubted = list(range(model.components + 1))
        ladder.opinions = {
            k: (each.sample.log_evidence, max(each.sample.error, CHECK.roughest * each.partial))
            for k, each in found.items()
        }
        if better:
            lacking = opinions.at_least(theirs, model.family.delta, model.observations) > theirs + 1
            walk = Walk(opinions.mended(cloud, better, lacking, rng))
            smc.record("repair", ParticleSystem.fresh(model, smc.grid, walk, 0.0))

    def settle(self, ladder: Ladder) -> None:
        """Half of the particles are spread evenly, and half go where the probability is."""
        smc, found = self.sampler, ladder.log_evidences()
        found = opinions.at_least(found, self.model.family.delta, self.model.observations)
        log_shares = found - np.logaddexp.reduce(found)
        even = self.flattener.log_shares(found)
        bias = np.logaddexp(0, np.nan_to_num(even - log_shares, posinf=0))
        self.share_out(found, bias * (self.settings.bias != "none"))
        smc.resample()
        walk, groups = smc.system.walk, smc.system.lineages % GROUPS
        walk, smc.move_steps, flows = self.jumper.move(
            walk, smc.target, smc.bias, JUMPS.when_settling, groups
        )
        ladder.flows = [
            *ladder.flows[self.settled <= JUMPS.unsettled :],
            (flows, smc.bias.values[1:-1]),
        ]
        smc.count_evaluations(smc.move_steps * smc.terms)
        smc.record("move", smc.system.moved(walk))

    def share_out(self, log_evidences: Array, bias: Array) -> None:
        """Give each K's particles the weight that it has under this bias."""
        smc, wanted = self.sampler, log_evidences + bias - math.log(len(bias))
        system = smc.system
        with np.errstate(invalid="ignore"):  # where there are no particles
            change = np.pad(wanted + leftover(system) - system.log_mass, 1)
        smc.free_energy = frozen(free_energy.anchored(-log_evidences))
        smc.increment = frozen(bias - smc.bias.values[1:-1])
        smc.bias = Bias(smc.grid, frozen(np.pad(bias, 1)))
        smc.record("reweight", system.reweighted(np.nan_to_num(change, nan=-np.inf)[system.slots]))
        smc.ess = smc.system.cloud.ess

    def conclusions(self) -> Verdict:
        model, system = self.model, self.sampler.system
        found = system.log_mass - leftover(system) + math.log(model.components)
        found -= model.observations * model.log_unit
        errors = np.where(np.isfinite(found), self.errors[:-1], np.nan)
        evidences = frozen(np.column_stack([found, errors]))
        return replace(self.findings, log_evidence_se=float(self.errors[-1]), evidences=evidences)


def _unevenness(system: ParticleSystem) -> Array:
    """The variance that the weights within each K add to its log evidence, and to the sum's."""
    energy, slots = leftover(system), system.slots
    within = np.exp(system.log_weights + np.nan_to_num(energy, posinf=0)[slots - 1])
    counts = np.maximum(system.grid.totals(slots), 1)
    each = np.maximum(system.grid.totals(slots, within**2) - 1 / counts, 0)
    return np.append(each, np.exp(-2 * energy) @ each)
