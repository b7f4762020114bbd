"""Free energy adaptive MCMC, the method that the paper sets its own against.

There is no sequence of targets and no resampling. Chains take the same Metropolis steps as SMC's
particles, but on the final target from the start. They share one bias, which is corrected as they
go by what it has left over. Then the bias and the proposal are frozen, so that the chains are
plain MCMC, and the states that they visit from there on are weighted to take the bias off.

Nothing here estimates the evidence, so that is NaN throughout.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.kernels.lanes import WIDTH
from fesmc.kernels.threads import check_cancelled
from fesmc.kernels.waits import clock
from fesmc.settings import Settings
from fesmc.smc import free_energy
from fesmc.smc.grid import Bias, Grid
from fesmc.smc.moves import KINDS, covariance_root
from fesmc.smc.problem import Distribution, Problem, Proposal, Walk
from fesmc.smc.sampler import Sampler
from fesmc.smc.snapshot import Narrated, Snapshot, Stage
from fesmc.smc.verdict import Verdict
from fesmc.smc.watching import snapshots
from fesmc.tuning import FLATTENING

_TARGET = Distribution(1.0)
_GROWTH = 0.15  # the bias is corrected whenever the chains have grown by this share
_FORCE_SLOTS = 40  # in each bin
_AGREEMENT = 1.05  # the largest R̂ that passes


class Tuning(NamedTuple):
    """benchmarks/rival.py tries others."""

    particles_a_chain: int = 160  # so a larger budget buys more chains of the same length
    learning: float = 0.5  # the progress at which the bias is frozen
    steps: int = 40  # between two states that are counted


class Allowance(NamedTuple):
    """What may have been spent by the end of one iteration, and how much of the run that is."""

    evaluations: int
    progress: float


class Visits:
    """Where each chain has been, under one bias."""

    def __init__(self, model: Problem, bias: Bias, chains: int, by_force: bool) -> None:
        self._model, self._bias, self._by_force, grid = model, bias, by_force, bias.grid
        self._fine = Grid(grid.low, grid.high, _FORCE_SLOTS * grid.bins, grid.logarithmic)
        self._sums = np.zeros((3, self._fine.bins + 2))  # of 1, the coordinate and the force
        self._counts = np.zeros((chains, grid.bins + 2))
        self.rounds = 0

    def add(self, states: Array) -> None:
        coordinate = self._model.coordinate(states)
        self._counts[np.arange(len(states)), self._bias.grid.locate(coordinate)] += 1
        self.rounds += 1
        if self._by_force:
            slots, forces = self._fine.locate(coordinate), self._model.force(states, _TARGET)
            for sums, amounts in zip(self._sums, (None, coordinate, forces), strict=True):
                sums += np.bincount(slots, amounts, len(sums))

    @property
    def masses(self) -> Array:
        return self._counts.mean(axis=0) / self.rounds

    def leftover(self) -> Array:
        """The free energy that the bias leaves over."""
        if not self._by_force:
            return free_energy.from_histogram(self.masses[1:-1])
        inner = self._sums[:, 1:-1]
        counts, coordinate, forces = inner[:, inner[0] > 0]
        return free_energy.from_forces(self._bias, coordinate / counts, counts, forces / counts)

    def apart(self) -> float:
        """The share of the slot's variance that lies between the chains: 1 if none ever moves."""
        slots = np.arange(self._counts.shape[1])
        total = self.masses @ (slots - self.masses @ slots) ** 2
        return float((self._counts @ slots / self.rounds).var() / total) if total > 0 else 1.0


class Thinned:
    """Evenly spaced items of a series whose length is not known beforehand."""

    def __init__(self, size: int) -> None:
        self._size, self._stride, self._seen = size, 1, 0
        self._kept: list[Array] = []

    def add(self, item: Array) -> None:
        if self._seen % self._stride == 0:
            self._kept.append(item)
        self._seen += 1
        if len(self._kept) == 2 * self._size:
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    def items(self) -> list[Array]:
        return [self._kept[i * len(self._kept) // self._size] for i in range(self._size)]


class AdaptiveChains:
    """One run, with an iteration for each of the `allowances`, and one to take the bias off."""

    def __init__(
        self,
        model: Problem,
        settings: Settings,
        allowances: Iterable[Allowance],
        tuning: Tuning = Tuning(),  # noqa: B008
    ) -> None:
        self.model, self.settings, self.tuning = model, settings, tuning
        self.allowances = allowances
        self.rng = np.random.default_rng([settings.seed, 4])
        self.chains = WIDTH * math.ceil(settings.particles / tuning.particles_a_chain / WIDTH)
        low, high = model.coordinate_range
        self.grid = Grid(low, high, settings.bins, settings.grid == "log")
        self.use(np.zeros(settings.bins + 2))
        self.shown = self.bias.values  # the bias of the latest snapshot
        self.kind = KINDS[settings.move]
        self.proposal = Proposal(0.5, None, self.kind.persistence)
        depth = math.ceil(settings.particles / self.chains)
        self.recent: deque[Array] = deque(maxlen=depth)
        self.sample = Thinned(depth)
        self.learning = True
        self.iteration = self.evaluations = self.rounds = 0
        self.seconds = 0.0

    @classmethod
    def matching(cls, smc: Sampler, settings: Settings) -> Self:
        """Return chains that spend what this sampler does, iteration by iteration."""
        unchecked = replace(smc, check=None)
        costs = (Allowance(x.evaluations, x.progress) for x in snapshots(lambda: unchecked))
        return cls(smc.model, settings, costs)

    def snapshots(self) -> Iterator[Snapshot]:
        before, biased = Allowance(0, 0.0), self.settings.bias != "none"
        for allowance in self.allowances:
            self.resumed = clock()
            if not self.iteration:
                self.start()
            self.spend(before, allowance)
            before, last = allowance, allowance.progress == 1 and not biased
            states = list(self.recent) if self.learning else self.sample.items()
            particles = frozen(np.concatenate(states)[: self.settings.particles])
            phase = "sequence" if self.iteration else "start"
            yield self.snapshot(phase, particles, 1.0 if last else min(before.progress, 0.99))
        if biased:
            self.resumed = clock()
            yield self.snapshot("debias", particles, 1.0)

    def start(self) -> None:
        """From the best of as many draws as SMC starts with. The worst would never recover."""
        draws = self.model.sample_start(self.rng, self.settings.particles)
        fit = np.nan_to_num(self.model.annealing_slope(Walk(draws)), nan=-np.inf, neginf=-np.inf)
        best = np.argsort(-fit)[: min(self.chains, int(np.isfinite(fit).sum()))]
        if not best.size:
            raise ValueError(
                "The target's density is 0 at every particle. Check the model and its start."
            )
        self.count_evaluations(len(draws))
        self.walk = Walk(draws[np.resize(best, self.chains)])
        self.recent.extend([self.walk.particles] * (self.recent.maxlen or 0))
        self.visits.add(self.walk.particles)
        self.estimate()
        self.shape_proposal()

    def spend(self, before: Allowance, now: Allowance) -> None:
        """Run until this allowance is used up. By the last, there is a sample whatever it costs."""
        costs, shares = zip(before, now, strict=True)
        while self.evaluations < now.evaluations or (now.progress == 1 and self.learning):
            check_cancelled()
            progress = np.interp(self.evaluations, costs, shares)
            if self.learning and progress >= self.tuning.learning:
                self.learning = False
                self.use(self.bias.values)
            self.advance()
            if self.learning:
                self.learn()
            else:
                self.sample.add(self.walk.particles)
        if not self.learning:
            self.estimate()

    def advance(self) -> None:
        steps = self.tuning.steps
        self.walk = self.model.metropolis(
            self.walk, _TARGET, self.bias, self.proposal, steps, self.rng
        )
        self.count_evaluations(self.chains * steps)
        self.rounds += 1
        self.visits.add(self.walk.particles)
        self.recent.append(self.walk.particles)

    def learn(self) -> None:
        """Tune the steps, and at ever longer intervals add to the bias what it has left over."""
        aim = self.kind.acceptance if self.kind.acceptance > 0 else 0.25
        size = self.proposal.size * math.exp(0.5 * (self.walk.acceptance - aim))
        self.proposal = self.proposal._replace(size=min(max(size, 1e-6), 1e3))
        if self.visits.rounds < _GROWTH * self.rounds:
            return
        difference, values = self.estimate(), self.bias.values
        if self.settings.bias != "none":
            masses, smoothing = self.visits.masses, self.settings.smoothing
            boost = FLATTENING.bold_boost
            values = free_energy.next_bias(self.bias, difference, masses, smoothing, boost)
        self.use(values)
        self.shape_proposal()

    def shape_proposal(self) -> None:
        if math.isnan(self.kind.acceptance):  # the others are scaled to each state
            root = covariance_root(np.concatenate(list(self.recent)[-self.rounds // 2 - 1 :]))
            self.proposal = self.proposal._replace(root=root)

    def estimate(self) -> Array:
        difference = self.visits.leftover()
        self.free_energy = frozen(free_energy.anchored(self.bias.values[1:-1] + difference))
        self.apart = self.visits.apart()
        return difference

    def use(self, values: Array) -> None:
        """Take this bias, and count the visits afresh."""
        self.bias = Bias(self.grid, frozen(values))
        self.visits = Visits(self.model, self.bias, self.chains, self.settings.bias == "abf")

    def count_evaluations(self, states: int) -> None:
        self.evaluations += states * (self.model.observations or 1)

    def verdict(self) -> Verdict:
        r_hat = max(1 - self.apart, 1e-4) ** -0.5
        warning = (
            f"The chains disagree about {self.model.coordinate_name} (R̂ is {r_hat:.2f}, and should "
            "be 1), so they have not mixed, and the weights of the modes and the free energy "
            "cannot be trusted. Try sampler='smc'."
        )
        return Verdict(math.nan, "unchecked", warnings=(warning,) if r_hat > _AGREEMENT else ())

    def snapshot(self, phase: str, particles: Array, progress: float) -> Snapshot:
        slots = frozen(self.grid.locate(self.model.coordinate(particles)))
        bias = frozen(0 * self.bias.values) if phase == "debias" else self.bias.values
        change = (bias - self.bias.values)[slots]
        weights = np.exp(change - change.max())
        cloud = self.model.cloud(particles, frozen(weights / weights.sum()))
        # States of one chain are alike, which the spread of the chains' means shows.
        independent = min(self.chains / max(self.apart, 1e-12), len(particles))
        increment, self.shown = frozen((bias - self.shown)[1:-1]), bias
        self.seconds += clock() - self.resumed
        self.iteration += 1
        return Narrated(
            iteration=self.iteration - 1,
            phase=phase,
            progress=progress,
            seen=self.model.observations,
            temperature=1.0,
            stages=(Stage("move" if phase == "sequence" else "reweight", cloud, self.grid, slots),),
            bin_edges=frozen(self.grid.edges * self.model.coordinate_unit),
            free_energy=self.free_energy,
            increment=increment,
            bias=bias,
            ess=independent * cloud.ess / len(particles),
            acceptance=self.walk.acceptance,
            move_steps=0,  # those count the steps after a resampling
            log_evidence=math.nan,
            evaluations=self.evaluations,
            seconds=self.seconds,
            model=self.model,
            settings=self.settings,
            verdict=self.verdict() if progress == 1 else None,
            sentence=self.sentence(phase),
        )

    def sentence(self, phase: str) -> str:
        if phase == "debias":
            return f"Removed the bias on {self.model.coordinate_name} from the chains' states."
        if not self.rounds:
            return f"Started {self.chains:,} chains on the final target."
        did = f"Each of {self.chains:,} chains has taken {self.rounds * self.tuning.steps:,} steps"
        if self.settings.bias == "none":
            return f"{did}, and is {'warming up' if self.learning else 'being sampled'}."
        return f"{did}, and their bias is {'being learnt' if self.learning else 'frozen'}."
