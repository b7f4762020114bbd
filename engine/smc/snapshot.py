"""What the sampler publishes after each iteration. Nothing in it ever changes."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.settings import Settings
from fesmc.smc.grid import Grid
from fesmc.smc.problem import Cloud
from fesmc.smc.verdict import Verdict, sentence

Outcome = TypeVar("Outcome")  # what the last snapshot holds: from `fesmc.iterate`, a `Result`


def percent_down(share: float) -> str:
    """Rounded down, so that what is under a threshold is seen to be."""
    return f"{math.floor(100 * share + 1e-9)}%"


@dataclass(frozen=True, eq=False)
class Stage:
    """The particles after one line of the algorithm.

    `name` is "reweight", "estimate", "flatten", "resample" or "move".
    """

    name: str
    cloud: Cloud | Any
    grid: Grid = field(repr=False)
    slots: Array = field(repr=False)
    ancestors: Array | None = field(default=None, repr=False)  # at "resample": each one's old row

    @cached_property
    def histogram(self) -> Array:
        """The weight in each bin. It sums to less than 1 when particles lie off the grid."""
        return frozen(self.grid.totals(self.slots, self.cloud.weights))

    @property
    def ess(self) -> float:
        return self.cloud.ess


@dataclass(frozen=True, eq=False, repr=False)
class Iteration:
    """Iteration 0 is the starting sample, then come the sequence and any debiasing."""

    iteration: int
    phase: str  # "start", "sequence", "settle", "debias", "exact" or "check", in that order
    progress: float  # from 0 to 1, a guide to how much of the run is done
    seen: int  # observations in the target
    temperature: float  # the power of their likelihood
    bin_edges: Array
    free_energy: Array  # Â_t, least 0; infinite in a bin without weight
    increment: Array  # what this iteration added to the bias in each bin
    ess: float  # before any resampling
    acceptance: float  # NaN without a move
    move_steps: int
    log_evidence: float  # of the current target, without the bias
    evaluations: int  # likelihoods of one observation under one particle, so far
    seconds: float  # spent computing, so far
    # The sampler's own figure, which only the check sets apart from `log_evidence`.
    sampler_log_evidence: float = field(default=math.nan, kw_only=True)
    sampler_log_evidence_se: float = field(default=math.nan, kw_only=True)

    @property
    def on_the_way(self) -> bool:
        """Whether it comes before any debiasing, and so carries the whole bias."""
        return self.phase in ("start", "sequence", "settle")

    @property
    def seconds_left(self) -> float:
        """Of computing, at this run's own pace; NaN while it is too early to say."""
        return self.seconds * (1 / self.progress - 1) if self.progress > 0.03 else math.nan

    @property
    def resampled(self) -> bool:
        return self.move_steps > 0


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot(Iteration, Generic[Outcome]):
    """One iteration of a run, as `iterate` yields it. It cannot be changed.

    Attributes
    ----------
    iteration : int
        Its number, from 0.
    phase : str
        "start", "sequence", "settle", "debias", "exact" or "check", in that order.
    temperature : float
        The power of the likelihood in the current target.
    seen : int
        How many observations the current target has.
    cloud : object
        The `particles` and their `weights` at the end of the iteration.
    stages : tuple
        The cloud after each line of the algorithm.
    ess : float
        The effective sample size before any resampling.
    bin_edges, free_energy, histogram : array
        The bins, the estimated free energy of each, and the weight in each.
    log_evidence : float
        That of the current target.
    result : Result or None
        The outcome of the run, in the last snapshot only.

    Examples
    --------
    >>> import fesmc
    >>> snapshot = next(fesmc.iterate(fesmc.data.load("galaxy"), particles=500))
    >>> snapshot.iteration, snapshot.free_energy.shape
    (0, (50,))
    """

    stages: tuple[Stage, ...]
    bias: Array  # follows Â_t, smoothed and capped: below the grid, in each bin, and above
    model: Any
    settings: Settings
    verdict: Verdict | None = None  # the last snapshot has this, and from `iterate` a result too
    result: Outcome | None = None

    @property
    def cloud(self) -> Any:
        """The weighted particles at the end of the iteration."""
        return self.stages[-1].cloud

    @property
    def histogram(self) -> Array:
        return self.stages[-1].histogram

    @cached_property
    def switches(self) -> tuple[Array, Array] | None:
        """By the bin they set out from: particles that this move took to another mode, and all."""
        moving = self.model.coordinate_range is None  # its bins are others at each move
        if (
            self.stages[-1].name != "move"
            or not self.resampled
            or moving
            or self.cloud.modes is None
        ):
            return None
        before = self.stages[-2]
        kinds = 2 * before.slots + (before.cloud.modes != self.cloud.modes)
        stayed, left = np.bincount(kinds, minlength=2 * len(self.bias))[2:-2].reshape(-1, 2).T
        return left, stayed + left

    def describe(self) -> str:
        """What this iteration did, in one sentence."""
        size, name = self.settings.particles, self.model.coordinate_name
        name = f"the {name}" if self.model.coordinate_is_likelihood else name
        if self.phase == "check" and (verdict := self.verdict):
            own = self.sampler_log_evidence
            return sentence(verdict.second_opinion, own, own + verdict.shortfall)
        if self.phase == "exact":
            did = "Went from packets of many values to the values themselves"
        elif self.phase == "start":
            source = "the prior" if self.model.observations else "the starting distribution"
            did = f"Drew {size:,} particles from {source}"
        elif self.phase == "settle":
            return (
                "Sent half of the particles to the probable Ks, and had all of them try to add or "
                "drop components. How often that works weighs each K against the next."
            )
        elif self.phase == "debias":
            did = f"Removed {'part of ' if self.bias.any() else ''}the bias on {name}"
        elif self.settings.sequence == "ibis":
            rows = "rows, up to" if self.model.in_batches else "observation"
            did = f"Added {rows} {self.seen:,} of {self.model.observations:,}"
        elif self.model.coordinate_is_likelihood and self.settings.bias != "none":
            top = f"{self.bin_edges[-1]:.4g}"
            did = "Reached the top" if self.temperature else f"Raised the range up to {top}"
        else:
            did = f"Raised the temperature to {self.temperature:.3g}"
        if self.on_the_way and self.settings.bias != "none":
            did += f" and flattened {name}"
        ess = percent_down(self.ess / size)
        if not self.resampled:
            return f"{did}, leaving the ESS at {ess} of the particles."
        how = f"{self.move_steps} steps, {self.acceptance:.0%} of them accepted"
        how = "by Gibbs sampling" if self.model.in_batches else how
        return f"{did}; the ESS fell to {ess}, so the particles were resampled and moved {how}."

    def __repr__(self) -> str:
        return f"<Snapshot {self.iteration}: {self.describe()}>"

    def _repr_html_(self) -> str:
        from fesmc.export import snapshots

        return snapshots.as_html(self)


@dataclass(frozen=True, eq=False, repr=False)
class Narrated(Snapshot):
    """An iteration that is no line of the algorithm, and says itself what it did."""

    sentence: str = ""

    def describe(self) -> str:
        return self.sentence
