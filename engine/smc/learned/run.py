"""A run with learned moves, and a second opinion on its evidence.

After the sampler's last iteration, a search climbs from the particles that the shapes explained
least. Its peaks join the shapes, and the particles move under the target until bridge sampling
between them and the shapes gives the same evidence twice. docs/targets.md has the reasons.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels.threads import check_cancelled
from fesmc.settings import Settings
from fesmc.smc.bridge import bridge
from fesmc.smc.learned import peaks, shapes
from fesmc.smc.learned.moves import LearnedMover, halves
from fesmc.smc.problem import Walk
from fesmc.smc.sampler import Sampler
from fesmc.smc.snapshot import Snapshot
from fesmc.smc.verdict import CLOSE, Verdict, in_a_word
from fesmc.tuning import LEARNING

_BLOCKS = 16  # of relatives, whose disagreement shows what poor mixing adds to the error


class LearnedRun:
    mover_kind = LearnedMover
    sharp = math.inf  # until its error is this small, a settled opinion is averaged with more

    def __init__(self, model: Any, settings: Settings, kind: type[Sampler]) -> None:
        self.model, self.settings = model, settings
        self.rng = np.random.default_rng(settings.seed)
        self.mover = self.mover_kind(model, settings, self.rng)
        self.sampler = kind(model, settings, self.rng, mover=self.mover)
        self.findings = Verdict()
        self.lucky = False  # whether a peak of some weight was reached from one start alone

    def iterations(self) -> Iterator[tuple[Snapshot, bool]]:
        sampler, mends = self.sampler, self.settings.repair == "auto"
        for snapshot, _ in sampler.iterations():
            if not snapshot.iteration:
                points = self.model.movable_part(sampler.system.walk.particles)
                scale, weights = points.std(axis=0), sampler.system.weights
                self.mover.strays.append(points[weights < weights.max() / 2])  # the rare draws
            yield replace(snapshot, progress=0.9 * snapshot.progress), False

        final, ess = sampler.system, sampler.system.cloud.ess
        own, moves = snapshot, list[int]()
        with np.errstate(all="ignore"):
            self._search(np.where(scale > 0, scale, 1), own.log_evidence)
            self.mover.thorough = True
            sampler.ess = sampler.system.cloud.ess
            sampler.record("reweight", sampler.system)
            sampler.resample()
            opinions: list[tuple[float, float]] = []
            while len(opinions) < LEARNING.settling and not _settled(opinions):
                opinions.append(self._opinion(moves))
            more = opinions[-1:]
            while (
                len(more) < LEARNING.averaged * _settled(opinions) and opinions[-1][1] > self.sharp
            ):
                more.append(self._opinion(moves))
                values, errors = np.transpose(more)
                opinions[-2:] = (
                    (values[:-1].mean(), errors[0]),
                    (values.mean(), math.hypot(*errors) / len(more)),
                )
        self.model.check_tails(sampler.system.walk.particles)
        self.findings = self._judge(own, opinions)
        sampler.move_steps = sum(moves)
        if mends:
            log_mass = final.log_mass + self.findings.shortfall
            sampler.system = replace(sampler.system, log_mass=log_mass)
        else:
            sampler.system, sampler.ess, sampler.stages, sampler.move_steps = final, ess, [], 0
        yield sampler.publish_check(own, self.findings)

    def conclusions(self) -> Verdict:
        return self.findings

    def _opinion(self, moves: list[int]) -> tuple[float, float]:
        """After one more move, whose steps are noted."""
        del self.sampler.stages[2:]
        self.sampler.move()
        moves.append(self.sampler.move_steps)
        return self._bridge()

    def _height(self, points: Array) -> Array:
        flat = points.reshape(-1, points.shape[-1])
        sound, found = (np.abs(flat) < 1e100).all(axis=1), np.full(len(flat), -np.inf)
        if sound.any():
            found[sound] = self.model.log_target(self.model.particles_at(flat[sound]))
        self.sampler.evaluations += int(sound.sum()) * self.sampler.terms
        return np.fmax(found, -np.inf).reshape(points.shape[:-1])

    def _search(self, scale: Array, log_evidence: float) -> None:
        """Each peak gets a share of the shapes that goes by its mass, against the run's."""
        system = self.sampler.system
        particles = system.walk.particles[system.weights > 0.1 / len(system.weights)]
        heights = self.model.log_target(particles)
        best = np.argsort(-heights)[: 2 + len(heights) // LEARNING.stray]
        points = self.model.movable_part(particles)[best]
        farthest = peaks.stride(self._height, points[0], scale)
        starts = np.vstack([points, farthest, *self.mover.strays, self._oddest()])
        floor = np.quantile(heights, 0.05)
        found = peaks.search(self._height, np.unique(starts, axis=0), scale, floor, self.rng)
        masses = np.array([peak.log_mass for peak in found])
        shares = 0.9 * np.exp(masses - np.logaddexp.reduce([*masses, log_evidence + self._units]))
        kept = np.flatnonzero(shares > 1e-3)
        self.mover.hints = tuple(found[k].piece for k in kept), shares[kept]
        alone = [found[k].piece for k in kept if found[k].reached == 1 and shares[k] > 0.01]
        some = self.model.movable_part(particles[:: -(-len(particles) // 20)])
        self.lucky = any(self._stands_apart(peak.centre, some) for peak in alone)

    def _stands_apart(self, peak: Array, others: Array) -> bool:
        """Whether a valley parts it from each of these. A climb may only have stopped short."""
        heights = self._height(np.linspace(others, peak, 12))
        return bool((heights.min(axis=0) < heights[[0, -1]].min(axis=0) - 1).all())

    def _oddest(self) -> Array:
        """Of many fresh draws from the start. A narrow mode can lie where the others are low."""
        model, size, excess, points = self.model, self.settings.particles, None, []
        for _ in range(LEARNING.survey):
            check_cancelled()
            particles = model.sample_start(self.rng, size)
            drawn = model.cloud(particles, None).particles, model.annealing_slope(Walk(particles))
            self.sampler.count_evaluations(self.sampler.terms)
            excess = excess or peaks.excess(*drawn)
            rows = np.argsort(-excess(*drawn))[: 1 + size // LEARNING.stray]
            points.append(model.movable_part(particles)[rows])
        return np.vstack(points)

    @property
    def _units(self) -> float:
        return self.model.observations * self.model.log_unit

    def _bridge(self) -> tuple[float, float]:
        particles, mover = self.sampler.system.walk.particles, self.mover
        sizes = (rows.stop - rows.start for rows in halves(len(particles)))
        draws = np.hstack([s.draw(n, self.rng) for s, n in zip(mover.shapes, sizes, strict=True)])
        proposed, sampled = (
            heights - np.concatenate([*map(shapes.total, mover.terms(points))])
            for points, heights in (
                (draws, self._height(draws.T)),
                (self.model.movable_part(particles).T, self.model.log_target(particles)),
            )
        )
        value, error = bridge(proposed, sampled, len(sampled))
        terms = 1 / (1 + np.exp(sampled - value))
        blocks = [each.mean() for each in np.array_split(terms, _BLOCKS)]
        spread = np.std(blocks, ddof=1) / math.sqrt(_BLOCKS) / terms.mean()
        error = max(error, math.hypot(error / math.sqrt(2), spread))
        return value - self._units, error

    def _judge(self, own: Snapshot, opinions: list[tuple[float, float]]) -> Verdict:
        (value, error), heeded = opinions[-1], self.settings.repair == "auto"
        error = math.hypot(error, (value - opinions[-2][0]) / 2)  # it may not have come to rest
        gap, stated = value - own.log_evidence, own.sampler_log_evidence_se
        own_error = np.nan_to_num(stated, nan=0.5)
        differs = abs(gap) > 3 * math.hypot(error, own_error) + 0.1
        sure = _settled(opinions) and error < LEARNING.roughest
        shortfall, final_error = (gap, error) if differs or not stated < error else (0.0, stated)
        word = in_a_word(shortfall, sure and abs(gap) <= CLOSE, differs, heeded)

        both = f"The sampler puts the log evidence at {own.log_evidence:.2f}, and a second opinion"
        warnings = []
        if word == "differs":
            warnings.append(
                f"{both} at {value:.2f}. The run has missed a mode, or weighed one wrongly. "
                "Use repair='auto'."
            )
        if not heeded:
            return Verdict(stated, word, gap if warnings else 0.0, warnings=warnings)
        if differs and gap < -LEARNING.roughest:
            final_error = max(error, -gap / 2)
            warnings.append(
                f"{both} at {value:.2f}. The particles may have lost a mode at the end. "
                "Try more particles."
            )
        elif not sure and (differs or not stated < LEARNING.roughest):
            values = [own.log_evidence, *(value for value, _ in opinions)]
            final_error = max(error, float(np.ptp(values)) / 2)
            warnings.append(
                f"{both}, which did not settle, at {value:.2f}. Neither it nor the estimates can "
                "be trusted. Try more particles, or parameters that depend less on each other."
            )
        elif gap > max(0.2, 2 * own_error) and self.lucky:
            warnings.append(
                "The particles missed a mode, which a search then found from a single start. "
                "There may be more, and the evidence too low. Try more particles, or other seeds."
            )
        return Verdict(final_error, word, shortfall, warnings=warnings)


def _settled(opinions: list[tuple[float, float]]) -> bool:
    if len(opinions) < 2:
        return False
    (before, rough), (now, error) = opinions[-2:]
    return abs(now - before) < 2 * math.hypot(rough, error)
