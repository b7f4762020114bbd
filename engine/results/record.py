"""All that a run leaves behind, as plain data."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fesmc.arrays import Array
from fesmc.results.provenance import Provenance
from fesmc.settings import Settings


class Trace(NamedTuple):
    """The numbers of each snapshot, as arrays with one entry an iteration."""

    phase: Array
    seen: Array
    temperature: Array
    ess: Array
    resampled: Array
    acceptance: Array
    move_steps: Array
    log_evidence: Array
    evaluations: Array
    seconds: Array


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    model: Any
    settings: Settings
    sampled: Any  # the final cloud, with labels as sampled
    biased: Any  # the cloud before debiasing; the final one when there was no bias
    log_evidence: float
    bin_edges: Array
    free_energy: Array  # one value a bin, least 0; infinite in a bin without weight
    bias: Array  # what `biased` is biased by: below the grid, in each bin, and above
    switches: tuple[Array, Array] | None  # as in a snapshot, a row for each move before debiasing
    trace: Trace
    warnings: list[str] = field(default_factory=list)
    origin: Provenance = field(default_factory=Provenance)  # the data's name, columns and units

    @property
    def relabelled(self) -> bool:
        return self.settings.labels != "as_sampled"
