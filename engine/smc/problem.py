"""What the sampler asks of a target, and the weighted sample that it hands back."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, effective_size, frozen, systematic_rows
from fesmc.smc.grid import Bias
from fesmc.smc.verdict import Verdict


@dataclass(frozen=True)
class Distribution:
    """One distribution on the way from the start, at `progress` 0, to the target, at 1.

    Annealing:  start^(1 − progress) × target^progress.
    IBIS:       start^(1 − progress) × prior^progress × likelihood of the first `seen` observations.
    """

    progress: float
    seen: int | None = None  # None under annealing
    stand_in: Any = field(default=None, repr=False)  # a model's cheaper form of its data, if any
    median_energy: float = 0.0  # where a coordinate that is the energy has its zero

    @property
    def temperature(self) -> float:
        """The power of the likelihood."""
        return self.progress if self.seen is None else 1.0


class Proposal(NamedTuple):
    """A Gaussian step: `size` times `root` times standard normals, or scaled to each particle."""

    size: float
    root: Array | None
    persistence: float | None = None  # of the momentum, if the step follows the target's slope


class Start(NamedTuple):
    """The first particles. Those with less weight than others are rare draws, kept for that."""

    particles: Array
    log_weights: Array  # whose exponentials have a mean of 1
    draws: int  # that were made to get them


class Walk(NamedTuple):
    """Particles in the course of a move."""

    particles: Array
    log_likelihood: Array | None = None  # at the current target, if a model cares to keep it
    acceptance: float = np.nan  # over the latest steps
    summaries: Any = None  # whatever else a move leaves for the next reweighting


Move = Callable[[Walk, Distribution, Bias], tuple[Walk, int]]  # which also gives the steps it took


@dataclass(frozen=True, eq=False)
class Cloud:
    """`particles` (N, d), in the sampler's coordinates, with `weights` (N) that sum to 1."""

    model: "Problem" = field(repr=False)
    particles: Array = field(repr=False)
    weights: Array = field(repr=False)

    @cached_property
    def coordinate(self) -> Array:
        """Each particle's reaction coordinate, in the units of the bin edges."""
        return frozen(self.model.coordinate(self.particles) * self.model.coordinate_unit)

    @cached_property
    def ess(self) -> float:
        """The effective sample size."""
        return effective_size(self.weights)

    @cached_property
    def modes(self) -> Array | None:
        """A whole number for the mode that each particle is in, if the model can tell."""
        return self.model.mode(self.particles)

    @property
    def plane(self) -> tuple[Array, ...]:
        """Where the particles are drawn: x, and y if there is one, each of shape (panels, N)."""
        return tuple(self.particles.T[:2, None])

    @property
    def in_sight(self) -> tuple[Array, ...]:
        """Those values of `plane` that its axes should take in."""
        return self.plane

    def thinned(self, size: int, shuffle: Generator | None = None) -> Self:
        """`size` equally weighted particles that stand for these, always the same ones."""
        rows = systematic_rows(self.weights, size)
        rows = shuffle.permutation(rows) if shuffle else rows
        few = type(self)(self.model, self.particles[rows], np.full(size, 1 / size))
        if "coordinate" in vars(self):  # some models cannot work it out again
            vars(few)["coordinate"] = self.coordinate[rows]
        return few


class StandIns(Protocol):
    """Cheaper forms of a model's data. Any give a valid run, as a change of them is reweighted."""

    def likelihood_at(self, particles: Array, target: Distribution) -> Array: ...
    def coarsest(self) -> Any: ...
    def coarse(self, cloud: Cloud, temperature: float) -> Any: ...
    def fine(self, cloud: Cloud) -> Any: ...
    def exact(self, cloud: Cloud) -> tuple[Array, float]: ...


class Problem(ABC):
    """`Model` derives all this from log densities in numpy, and a mixture from its family."""

    coordinate_range: Any  # (low, high), where it is flattened; None to follow the particles
    coordinate_is_likelihood = False  # if so, a biased run climbs it, and does not anneal
    coordinate_is_energy = False  # if so, it is minus the log density of the present target
    coordinate_name = "ξ"
    coordinate_unit = 1.0  # results give the coordinate multiplied by this
    observations = 0
    in_batches = False  # whether IBIS adds many observations at a time, under Gibbs moves
    log_unit = 0.0  # for a model that rescales its data: the log of the factor it divides by
    described_by: Any  # the subclass of `Description` that puts its runs in words and files

    @abstractmethod
    def sample_start(self, rng: Generator, size: int) -> Array:
        """Independent draws from the starting distribution, of shape (size, d)."""

    def weighted_start(self, rng: Generator, size: int) -> Start:
        return Start(self.sample_start(rng, size), np.zeros(size), size)

    def under(self, target: Distribution, walk: Walk) -> Self:
        """Return the model whose energy is that of this target, which these particles are at."""
        return self

    def concluded(self, system: Any, verdict: Verdict) -> Verdict:
        """Return the verdict, with whatever the final particles add to it."""
        return verdict

    def check_tails(self, particles: Array) -> None:  # noqa: B027
        """Raise a ValueError if these final particles show that the answer would be wrong."""

    @abstractmethod
    def coordinate(self, particles: Array) -> Array:
        """The reaction coordinate ξ."""

    @abstractmethod
    def annealing_slope(self, walk: Walk) -> Array:
        """The log weight that a particle gains for each unit of temperature."""

    @abstractmethod
    def observation_weight(self, particles: Array, row: int) -> Array:
        """The log weight that a particle gains when IBIS adds this observation."""

    @abstractmethod
    def metropolis(
        self,
        walk: Walk,
        target: Distribution,
        bias: Bias,
        proposal: Proposal,
        steps: int,
        rng: Generator,
    ) -> Walk:
        """Metropolis steps that leave the biased target invariant."""

    def force(self, particles: Array, target: Distribution) -> Array:
        """For ABF. When ξ is one of the parameters, minus the slope of `log_density` along it."""
        raise NotImplementedError

    def mode(self, particles: Array) -> Array | None:
        """Optionally, a whole number for each particle's mode, to count moves between modes."""
        return None

    def cloud(self, particles: Array, weights: Array) -> Cloud:
        return Cloud(self, particles, weights)
