"""What follows from aligned components: cut-offs, the original units, and samples' shares."""

import math
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.reporting.alignment import Alignment
from fesmc.mixture.reporting.predictive import log_terms
from fesmc.mixture.setup import Setup
from fesmc.results.description import Estimate, Section
from fesmc.results.numbers import with_error
from fesmc.results.provenance import printable
from fesmc.results.record import Record

_DRAWS = 4000
_USUALLY = 0.975  # a cut-off is given if so many of the draws have one
DIFFERENT = math.log(10)  # the log Bayes factor from which samples are said to differ


def prior_numbers(model: Setup) -> dict[str, Any]:
    """Return the prior's numbers in the units that are fitted. Each is a number, or a tuple."""
    found = model.family.prior_in_units(model.centre, model.spread)
    lists = {name: np.ravel(value).tolist() for name, value in found.items()}
    return {n: tuple(v) if v[1:] or n == "means" else v[0] for n, v in lists.items()}


def beyond_a_limit(model: Setup, place: float) -> str:
    """Return words such as "below the limit of 0.05" for a place as fitted, or none."""
    low, high = model.measured
    if low <= place <= high or model.data.intervals is None:
        return ""
    lows, highs = model.data.intervals.T
    if place < low:
        return f"below the limit of {highs.min():.6g}"
    return f"above the limit of {lows.max():.6g}"


def cutoff_draws(cloud: MixtureCloud, statuses: tuple[str, ...]) -> dict[tuple[int, int], Array]:
    """Where the likelier source changes from one component to the next; NaN if it never does."""
    if cloud.model.dimensions > 1:
        return {}
    order = [int(k) for k in np.median(cloud.means, axis=0).argsort() if not statuses[k]]
    with np.errstate(all="ignore"):
        return {(a + 1, b + 1): _crossing(cloud, a, b) for a, b in pairwise(order)}


def _crossing(cloud: MixtureCloud, a: int, b: int) -> Array:
    def ahead(points: Array) -> Array:
        terms = log_terms(cloud, points.T[:, None])
        return terms[:, a] > terms[:, b]

    means, sds = cloud.means.T, np.sqrt(cloud.variances.T)
    ends = np.sort([means[a] - 3 * sds[a], means[a], means[b], means[b] + 3 * sds[b]], axis=0)
    ends = ends.clip(*cloud.model.possible)
    grid = np.hstack([np.linspace(*pair, 6, axis=1) for pair in pairwise(ends)])
    falls = (signs := ahead(grid))[:, :-1] & ~signs[:, 1:]
    at = (falls / (1 + np.abs(np.arange(17) - 8))).argmax(axis=1)[:, None]  # the most central
    low, high = np.take_along_axis(grid, at, 1), np.take_along_axis(grid, at + 1, 1)
    for _ in range(20):
        beyond = ahead(middle := (low + high) / 2)
        low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
    return np.where(falls.any(axis=1), cloud.model.given((low + high)[:, 0] / 2), np.nan)


def cutoffs(aligned: Alignment, level: float) -> dict[tuple[int, int], Estimate]:
    found = {}
    for pair, draws in cutoff_draws(aligned.cloud.thinned(_DRAWS), aligned.statuses).items():
        if len(known := draws[np.isfinite(draws)]) >= _USUALLY * _DRAWS:
            weights = np.full(len(known), 1 / len(known))
            found[pair] = Estimate.of(pair[0], "cutoff", known, weights, level)
    return found


def differences(
    run: Record, cloud: MixtureCloud, level: float
) -> dict[tuple[str, str], list[Estimate]]:
    assert run.samples
    named = zip(run.samples.names, cloud.shares.swapaxes(0, 1), strict=True)
    return {
        (later, first): _each("difference", more - less, cloud, level)
        for (first, less), (later, more) in combinations(named, 2)
    }


def log_bayes_factor(run: Record) -> tuple[float, float]:
    """For any difference between the samples, and its standard error."""
    assert run.pooled_evidences is not None
    pooled, error = run.pooled_evidences[0].tolist()
    return run.log_evidence - pooled, math.hypot(run.log_evidence_se, error)


def whether_different(run: Record) -> str:
    value, error = log_bayes_factor(run)
    said = "The data cannot tell whether the samples' proportions differ"
    if abs(value) > DIFFERENT:
        said = (
            "The samples' proportions differ" if value > 0 else "The data favour equal proportions"
        )
    return f"{said}: the log Bayes factor for a difference is {with_error(value, error, 1)}."


def sections(run: Record, aligned: Alignment, level: float) -> list[Section]:
    cloud, origin, found = aligned.cloud, run.origin, []
    labels = [f"Component {k + 1}" for k in range(cloud.model.components)]
    if run.samples and len(labels) > 1:
        sizes = np.bincount(run.samples.of_rows, run.model.data.counts)
        named = zip(run.samples.names, sizes, cloud.shares.swapaxes(0, 1), strict=True)
        rows = {f"{n} (n = {size:,.0f})": _each("share", v, cloud, level) for n, size, v in named}
        title = f"Shares by {printable(run.samples.column)}"
        found.append(Section("shares", title, labels, rows))
        rows = {f"{a} − {b}": row for (a, b), row in differences(run, cloud, level).items()}
        found.append(Section("differences", "Differences of shares", labels, rows))
    if cloud.model.logarithmic:
        drawn, titles = [], []
        for name, word in (("mean", "Geometric mean"), ("sd", "Geometric SD")):
            for i, each in enumerate(np.atleast_3d(cloud.parameters[name]).transpose(2, 0, 1)):
                drawn.append(_each(f"geometric_{name}", np.exp(each.clip(max=300)), cloud, level))
                titles.append(
                    f"{word} of {origin.label(i) if name == 'mean' else origin.column(i)}"
                )
        each_row = zip(labels, zip(*drawn, strict=True), aligned.statuses, strict=True)
        rows = {label: [*row] for label, row, status in each_row if not status}
        note = (
            "A geometric SD is a factor: about two thirds of the values lie within it of the mean."
        )
        found.append(Section("original_units", "In the original units", titles, rows, note))
    rows = {f"{a} and {b}": [each] for (a, b), each in cutoffs(aligned, level).items()}
    note = "At a cut-off, a value is as likely to come from one component as from the next."
    note += " These are for all the samples together." * bool(run.samples)
    found.append(Section("cutoffs", "Cut-off between", [origin.label(0)], rows, note))
    return [each for each in found if each.rows]


def _each(name: str, draws: Array, cloud: MixtureCloud, level: float) -> list[Estimate]:
    return [Estimate.of(k, name, v, cloud.weights, level) for k, v in enumerate(draws.T, start=1)]
