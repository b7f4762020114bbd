"""All that a run leaves behind, as plain data."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fesmc.arrays import Array
from fesmc.observations import Samples
from fesmc.results.numbers import with_error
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
    log_evidence_se: float = math.nan  # NaN where no honest figure can be given
    sampler_log_evidence: float = math.nan  # the sampler's own figure, before the check
    sampler_log_evidence_se: float = math.nan
    second_opinion: str = "none"  # of the check: "agrees", "corrected", "repaired" or "differs"
    shortfall: float = 0.0  # how much higher that put the log evidence; 0 if it was not heeded
    compression_error: float = 0.0  # the spread of the log likelihood's error, if any is left
    search_draws: int = 0  # from the prior, among which a target's check looked for modes
    evidences: Array | None = None  # if K varies, a row for each: its log evidence, and the error
    # Of a fit by sample: the same of the model in which the samples are alike, after its total.
    pooled_evidences: Array | None = None
    # With covariates: a row for each of `design.effects`, of the model without it. That has the
    # most probable K.
    reduced_evidences: Array | None = None
    unused_settings: tuple[str, ...] = ()  # a sentence on each that was given and did nothing

    @property
    def samples(self) -> Samples | None:
        """The samples that were compared, if any."""
        return self.model.data.samples if self.pooled_evidences is not None else None

    @property
    def fitted_origin(self) -> Provenance:
        """`origin`, with the columns named as they were fitted."""
        return self.origin.logged() if self.settings.transform == "log" else self.rate_origin

    @property
    def rate_origin(self) -> Provenance:
        """`origin`, with the column named as a rate if it has trials or an exposure."""
        design = getattr(self.model, "design", None)
        return self.origin.per(design.size) if design and design.sized_by else self.origin

    @property
    def evidence_text(self) -> str:
        """The log evidence and its standard error, as they should be quoted."""
        if math.isnan(self.log_evidence):
            return "not estimated"
        places = 2 if self.second_opinion == "unchecked" else 0
        text = with_error(self.log_evidence, self.log_evidence_se, places)
        return text if self.log_evidence_se >= 0 else f"{text}, error unknown"

    @property
    def repaired(self) -> bool:
        """Whether the sample was mended from the modes found, and so is not the sampler's alone."""
        return self.second_opinion == "repaired"

    @property
    def shuffled(self) -> bool:
        """Whether the labels are as they are by construction, and say nothing of the sampler."""
        varied = self.second_opinion == "part" or self.evidences is not None
        return self.repaired or varied or bool(self.settings.stated_sizes)

    @property
    def relabelled(self) -> bool:
        return self.settings.labels != "as_sampled"
