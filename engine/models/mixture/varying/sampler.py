"""A run in which K varies. Its free energy is minus the log evidence of each K.

search for modes → anneal, flattening K → check the smaller Ks against the modes
→ settle: jump at temperature 1 to weigh each K against the next → take the bias off
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.kernels import climbing
from fesmc.kernels.components import LOG_TAU
from fesmc.models.mixture import evidence
from fesmc.models.mixture.observations import Observed
from fesmc.models.mixture.sampler import MixtureSampler, leading, missed
from fesmc.models.mixture.varying import opinions
from fesmc.models.mixture.varying.ladder import GROUPS, Ladder
from fesmc.models.mixture.varying.model import VaryingMixture
from fesmc.models.mixture.varying.moves import Jumper, levels
from fesmc.settings import Settings
from fesmc.smc import free_energy
from fesmc.smc.grid import Bias
from fesmc.smc.particle_system import ParticleSystem
from fesmc.smc.problem import Target, Walk
from fesmc.smc.sequences import adaptive_step
from fesmc.smc.snapshot import Findings, Snapshot
from fesmc.tuning import CHECK

SETTLING, _JUMPS = 8, 8  # moves at temperature 1, and the jumps in each
_UNSETTLED = 2  # of those: the first, whose jumps count only until there are others
_MOST_IN_LIBRARY = 40
_FINER = 10.0


def suited(settings: Settings) -> Settings:
    """The settings as they apply when K varies. Defaults give way, and choices fail."""
    chosen = settings.changed()
    for name, value in (("sequence", "ibis"), ("bias", "abf"), ("sampler", "mcmc")):
        if chosen.get(name) == value:
            raise ValueError(f"{name}={value!r} needs a fixed number of components.")
    one_bin_each = {"bins": settings.max_components, "grid": "linear", "smoothing": 0.0}
    return settings.replace(sequence="annealing", **one_bin_each)


class VaryingSampler(MixtureSampler):
    model: VaryingMixture
    mover: Jumper

    @classmethod
    def of(cls, data: Observed, settings: Settings) -> Self:
        return cls(VaryingMixture.of(data, settings), settings)

    def __init__(self, model: VaryingMixture, settings: Settings) -> None:
        super().__init__(model, settings)
        self.mover = Jumper(model, settings, self.rng, self._library(), self.promising)
        self.stretches, self.settled = False, 0
        self.doubted: list[int] = []  # the errors that a second opinion has shown to be too small
        if settings.temperatures == "auto" and settings.bias != "none":
            self.advance = self._raise_temperature

    def explore(self, model: VaryingMixture, settings: Settings) -> list[Array]:
        volumes = 1.5 * model.dimensions * LOG_TAU * np.arange(model.components + 1)
        comparable = (levels(model.constants) + volumes)[1:]
        self.modes_by_size, self.promising = self.search.modes_by_size(comparable)
        best = [modes[0].guess for modes in self.modes_by_size if modes]
        unused = np.tile([1e-300, 0, 0, 1, 0, 1], (model.components, 1))
        return [np.vstack([guess, unused[len(guess) :]]) for guess in best]

    def _library(self) -> Array:
        """The different components of the best modes."""
        kept: list[Array] = []
        for rank in (0, 1):
            for modes in self.modes_by_size[1:]:
                for part in (
                    part for mode in leading(modes)[rank : rank + 1] for part in mode.guess
                ):
                    if not any(climbing.same(part[None], other[None]) for other in kept):
                        kept.append(part)
        return np.reshape(kept[:_MOST_IN_LIBRARY], (-1, 6))

    def iterations(self) -> Iterator[tuple[Snapshot, bool]]:
        yield from self.sequence(last=False)
        if self.compressor and self.target.stand_in is not None:
            # Cells understate the likelihood where components overlap, and so spare ones.
            self.use(self.compressor.finer(self.system.cloud, _FINER))
            self.change_bias("flatten", self.estimate(self.system)[1])
        ladder = Ladder.of(self.system, self.bias.values[1:-1], self.pull)
        self.check_against_modes(ladder)
        for self.settled in range(1, SETTLING + 1):
            self.settle(ladder)
            yield from self.publish("settle", False)
        self.errors, found = ladder.errors(), ladder.log_evidences()
        self.errors[self.doubted] = np.nan
        self.share_out(found, np.zeros(self.grid.bins))
        self.ess = self.system.cloud.ess
        yield from self.publish("debias", self.target.stand_in is None)
        if self.compressor and self.target.stand_in is not None:
            self.use(self.compressor.fine(self.system.cloud))
            self.finish_on_the_values()
            self.errors = np.sqrt(self.errors**2 + self._unevenness())
            self.free_energy = frozen(free_energy.anchored(self.leftover(self.system)))
            yield from self.publish("exact", True)

    def _raise_temperature(
        self, target: Target, walk: Walk, weights: Array
    ) -> tuple[Target, Array]:
        """Flattening undoes whatever a step does between the Ks, so only the rest counts."""
        slopes, cells, done = self.model.annealing_slope(walk), self.system.cells, target.progress
        slopes = np.where(np.isfinite(slopes), slopes, -1e300)
        within, threshold = slopes - _largest(slopes, cells)[cells], self.settings.ess_threshold
        progress = adaptive_step(done, weights, within, threshold)
        for _ in range(2):
            step = progress - done
            masses = np.bincount(cells, weights * np.exp(step * within))
            gains = np.log(
                np.maximum(masses[cells], 1e-300) / self.system.masses[cells].clip(1e-300)
            )
            progress = adaptive_step(done, weights, within - gains / step, threshold)
        return replace(target, progress=progress), (progress - done) * slopes

    def leftover(self, system: ParticleSystem) -> Array:
        """From the logs of the weights, since one K can outweigh another beyond any float."""
        peaks = _largest(system.log_weights, system.cells, self.grid.bins + 2)
        relative = np.exp(system.log_weights - peaks[system.cells])
        return free_energy.from_histogram(self.grid.totals(system.cells, relative)) - peaks[1:-1]

    def flatter(self, system: ParticleSystem, difference: Array) -> Array:
        """Every K gets its whole share at once. One without particles keeps its standing."""
        known = np.isfinite(difference)
        increment = np.interp(np.arange(len(known)), np.flatnonzero(known), difference[known])
        return np.pad(self.bias.values[1:-1] + increment - math.log(known.sum()), 1)

    def check_against_modes(self, ladder: Ladder) -> None:
        model, cloud, rng = (
            self.model,
            self.system.cloud,
            np.random.default_rng([self.settings.seed, 3]),
        )
        ours, target = ladder.log_evidences(), Target(1.0, stand_in=self.target.stand_in)
        modes = self.modes_by_size[: self.promising + 1]
        found = opinions.opinions(cloud, ours, ladder.pull >= 0, modes, target, rng)
        tolerance = evidence.tolerance(self.settings.particles // len(ours))
        better = {
            k: each.sample for k, each in found.items() if each.faults(ours[k - 1], tolerance)
        }
        theirs, findings = ours.copy(), self.findings
        for size, sample in better.items():
            theirs[size - 1] = sample.log_evidence
        telling = np.maximum(ours - ours.max(), theirs - theirs.max()) > -opinions.NEGLIGIBLE
        wrong = [size for size in better if telling[size - 1]]
        findings.second_opinion = "agrees" if any(telling[size - 1] for size in found) else "none"
        if wrong:
            size = max(wrong, key=lambda size: theirs[size - 1])
            findings.second_opinion = "repaired"
            findings.shortfall = float(np.logaddexp.reduce(theirs) - np.logaddexp.reduce(ours))
        if self.settings.repair == "off":
            self.doubted = [size - 1 for size in better]
            if wrong:
                findings.second_opinion = "differs"
                warning = missed(model, found[size], findings.shortfall)
                findings.warnings = [f"At K = {size}: {warning}"]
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
            lacking = opinions.at_least(theirs, model.constants, model.observations) > theirs + 1
            walk = Walk(opinions.mended(cloud, better, lacking, rng))
            self.record("repair", ParticleSystem.fresh(model, self.grid, walk, 0.0))

    def settle(self, ladder: Ladder) -> None:
        """Half of the particles are spread evenly, and half go where the probability is."""
        found = ladder.log_evidences()
        found = opinions.at_least(found, self.model.constants, self.model.observations)
        log_shares = found - np.logaddexp.reduce(found)
        bias = np.logaddexp(0, np.nan_to_num(-math.log(len(found)) - log_shares, posinf=0))
        self.share_out(found, bias * (self.settings.bias != "none"))
        self.ess = self.system.cloud.ess
        self.resample()
        walk, groups = self.system.walk, self.system.families % GROUPS
        walk, self.move_steps, flows = self.mover.move(walk, self.target, self.bias, _JUMPS, groups)
        flows = np.pad(flows, [(0, GROUPS - len(flows)), (0, 0), (0, 0), (0, 0)])
        ladder.flows = [
            *ladder.flows[self.settled <= 1 + _UNSETTLED :],
            (flows, self.bias.values[1:-1]),
        ]
        self.count_evaluations(self.move_steps * self.terms)
        self.record("move", self.system.moved(walk))

    def share_out(self, log_evidences: Array, bias: Array) -> None:
        """Give each K's particles the weight that it has under this bias."""
        system, wanted = self.system, log_evidences + bias - math.log(len(bias))
        with np.errstate(invalid="ignore"):  # where there are no particles
            change = np.pad(wanted + self.leftover(system) - system.log_mass, 1)
        self.free_energy = frozen(free_energy.anchored(-log_evidences))
        self.increment = frozen(bias - self.bias.values[1:-1])
        self.bias = Bias(self.grid, frozen(np.pad(bias, 1)))
        self.record("reweight", system.reweighted(np.nan_to_num(change, nan=-np.inf)[system.cells]))

    def _unevenness(self) -> Array:
        """The variance that the weights within each K add to its log evidence, and to the sum's."""
        system, energy = self.system, self.leftover(self.system)
        within = np.exp(system.log_weights + np.nan_to_num(energy, posinf=0)[system.cells - 1])
        counts = np.maximum(self.grid.totals(system.cells), 1)
        each = np.maximum(self.grid.totals(system.cells, within**2) - 1 / counts, 0)
        return np.append(each, np.exp(-2 * energy) @ each)

    def share_done(self) -> float:
        if not self.settled:
            share = super().share_done()
            return share * self.iteration / (self.iteration + share * (SETTLING + 2) or 1)
        return self.iteration / (self.iteration + SETTLING + 2 - self.settled)

    def conclusions(self) -> Findings:
        model = self.model
        found = self.system.log_mass - self.leftover(self.system) + math.log(model.components)
        found -= model.observations * model.log_unit
        errors = np.where(np.isfinite(found), self.errors[:-1], np.nan)
        evidences = frozen(np.column_stack([found, errors]))
        return replace(self.findings, log_evidence_se=float(self.errors[-1]), evidences=evidences)


def _largest(values: Array, cells: Array, size: int = 0) -> Array:
    found = np.full(size or cells.max() + 1, -1e300)
    np.maximum.at(found, cells, values)
    return found
