"""The outcome of a run."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fesmc import summaries
from fesmc.arrays import Array
from fesmc.export import atomic, files
from fesmc.export.script import script
from fesmc.export.summary import Summary
from fesmc.models.mixture import Mixture
from fesmc.origin import Origin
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


def _of_cloud(name: str, doc: str) -> Any:
    return property(lambda result: getattr(result.cloud, name), doc=doc)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A weighted sample from the target, in the data's units, and what is known of its quality."""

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
    origin: Origin = field(default_factory=Origin)  # the data's name, columns and units

    @cached_property
    def cloud(self) -> Any:
        """The final cloud, relabelled if the `labels` setting says so."""
        if self.settings.labels == "permuted":
            return self.sampled.permuted(np.random.default_rng([self.settings.seed, 2]))
        return self.sampled.sorted() if self.settings.labels == "sorted" else self.sampled

    particles = _of_cloud("particles", "(N, d), in the model's own coordinates.")
    weights = _of_cloud("weights", "(N), summing to 1.")
    ess = _of_cloud("ess", "The effective sample size of the final weights.")
    coordinate = _of_cloud("coordinate", "The reaction coordinate, (N).")
    proportions = _of_cloud("proportions", "(N, K).")
    means = _of_cloud("means", "(N, K) or (N, K, 2).")
    variances = _of_cloud("variances", "(N, K) or (N, K, 2, 2), with the allowance for rounding.")
    precisions = _of_cloud("precisions", "The inverses of `variances`.")
    beta = _of_cloud("beta", "(N).")

    @property
    def asymmetry(self) -> float:
        """Always of the labels as sampled: relabelling says nothing of the sampler."""
        return self.sampled.asymmetry

    @property
    def is_mixture(self) -> bool:
        """Other models have no components, so no estimates, density or memberships."""
        return isinstance(self.model, Mixture)

    @property
    def relabelled(self) -> bool:
        return self.settings.labels != "as_sampled"

    @property
    def resolution(self) -> tuple[float, ...]:
        """The rounding step assumed for each column; 0 where values were taken as exact."""
        return self.model.resolution

    def estimates(self, level: float = 0.95) -> list[summaries.Estimate]:
        """Each parameter of each component, sorted by mean, with a credible interval."""
        return summaries.estimates(self.sampled, level)

    def density(self, points: Any, level: float = 0.95) -> summaries.Band:
        """The predictive density at these points, with a pointwise credible band."""
        return summaries.density(self.sampled, points, level)

    def memberships(self) -> Array:
        """The probability that each observation (row) came from each component, sorted by mean."""
        distinct, rows = np.unique(self.model.data, axis=0, return_inverse=True)
        return summaries.memberships(self.sampled, distinct)[rows.ravel()]

    def summary(self, level: float = 0.95) -> Summary:
        """The estimates, evidence, assumptions and warnings, to print or to display."""
        return Summary(self, level)

    def plot(self, *names: str, figure: Any = None) -> Any:
        """A matplotlib figure of "fit", "particles", "free_energy", "trace" and "orderings".

        Name some to leave out the rest. For a window, pass `figure=pyplot.figure()`.
        """
        from fesmc.export.figure import plot

        return plot(self, names, figure)

    def script(self) -> str:
        """Python that repeats this run anywhere, with the data in it unless they are bundled."""
        return script(self)

    def save(self, path: atomic.Place) -> None:
        """Write the whole run as netCDF, for `fesmc.load` and for ArviZ."""
        atomic.write(path, files.FILES["run.nc"](self))

    def export(self, path: atomic.Place) -> None:
        """Write what the name asks for, or everything if it is a folder's.

        A name may end in particles.csv, memberships.csv, any other .csv or .json (the summary),
        .png, .svg, .pdf, .py or .nc.
        """
        files.export(self, path)

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __str__(self) -> str:
        return str(self.summary())

    def __repr__(self) -> str:
        return f"<Result: log evidence {self.log_evidence:.2f}, {self.settings!r}>"
