"""What follows from aligned components: cut-offs, the original units, and samples' shares."""

import math
from collections.abc import Callable
from functools import partial
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.reporting.alignment import Alignment
from fesmc.mixture.reporting.groups import Grouping
from fesmc.mixture.reporting.predictive import log_terms
from fesmc.mixture.setup import Setup
from fesmc.results.description import Estimate, Section
from fesmc.results.numbers import with_error
from fesmc.results.provenance import printable
from fesmc.results.record import Record

Cutoffs = dict[tuple[int, int], Array]  # draws, by the numbers of two neighbours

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
    if low <= place <= high or model.data.intervals is None or not model.on_a_line:
        return ""
    lows, highs = model.data.intervals.T
    if place < low:
        return f"below the limit of {highs.min():.6g}"
    return f"above the limit of {lows.max():.6g}"


def cutoff_draws(cloud: MixtureCloud, statuses: tuple[str, ...]) -> Cutoffs:
    """Where the likelier source changes from one component to the next; NaN if it never does."""
    if not cloud.model.on_a_line:
        return {}
    order = [int(k) for k in np.median(cloud.means, axis=0).argsort() if not statuses[k]]
    terms, means, sds = partial(log_terms, cloud), cloud.means.T, np.sqrt(cloud.variances.T)
    return {(a + 1, b + 1): _crossing(cloud, terms, means, sds, a, b) for a, b in pairwise(order)}


def group_cutoff_draws(found: Grouping) -> Cutoffs:
    """The same between groups, where it lies between their centres."""
    if not (cloud := found.cloud).model.on_a_line:
        return {}

    def terms(points: Array) -> Array:
        return found.pooled(log_terms(cloud, points))

    centres, pairs = found.centres[..., 0].T, pairwise(range(found.size))
    return {(a + 1, b + 1): _crossing(cloud, terms, centres, 0 * centres, a, b) for a, b in pairs}


def _crossing(
    cloud: MixtureCloud, terms: Callable[[Array], Array], means: Array, sds: Array, a: int, b: int
) -> Array:
    def ahead(points: Array) -> Array:
        with np.errstate(all="ignore"):
            logs = terms(points.T[:, None])
        return logs[:, a] > logs[:, b]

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


def cutoffs(drawn: Cutoffs, level: float) -> dict[tuple[int, int], Estimate]:
    found = {}
    for pair, draws in drawn.items():
        if len(known := draws[np.isfinite(draws)]) >= _USUALLY * len(draws):
            weights = np.full(len(known), 1 / len(known))
            found[pair] = Estimate.of(pair[0], "cutoff", known, weights, level)
    return found


def differences(
    run: Record, parts: MixtureCloud | Grouping, level: float
) -> dict[tuple[str, str], list[Estimate]]:
    assert run.samples
    named = zip(run.samples.names, parts.shares.swapaxes(0, 1), strict=True)
    return {
        (later, first): _each("difference", more - less, parts.weights, level)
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


def samples_compared(
    run: Record, parts: MixtureCloud | Grouping, noun: str, level: float
) -> list[Section]:
    """Return each sample's shares of the components or the groups, and their differences."""
    if not run.samples or (size := parts.shares.shape[2]) == 1:
        return []
    labels = [f"{noun.capitalize()} {k + 1}" for k in range(size)]
    sizes = np.bincount(run.samples.of_rows, run.model.data.counts)
    named = zip(run.samples.names, sizes, parts.shares.swapaxes(0, 1), strict=True)
    shares = {f"{a} (n = {n:,.0f})": _each("share", v, parts.weights, level) for a, n, v in named}
    gaps = {f"{a} − {b}": row for (a, b), row in differences(run, parts, level).items()}
    return [
        Section("shares", f"Shares by {printable(run.samples.column)}", labels, shares),
        Section("differences", "Differences of shares", labels, gaps),
    ]


def in_original_units(run: Record, aligned: Alignment, level: float) -> list[Section]:
    if not (cloud := aligned.cloud).model.logarithmic:
        return []
    drawn, titles, origin = [], [], run.origin
    for name, word in (("mean", "Geometric mean"), ("sd", "Geometric SD")):
        for i, each in enumerate(np.atleast_3d(cloud.parameters[name]).transpose(2, 0, 1)):
            draws = np.exp(each.clip(max=300))
            drawn.append(_each(f"geometric_{name}", draws, cloud.weights, level))
            titles.append(f"{word} of {origin.label(i) if name == 'mean' else origin.column(i)}")
    each_row = enumerate(zip(zip(*drawn, strict=True), aligned.statuses, strict=True), start=1)
    rows = {f"Component {k}": [*row] for k, (row, status) in each_row if not status}
    note = "A geometric SD is a factor: about two thirds of the values lie within it of the mean."
    return [Section("original_units", "In the original units", titles, rows, note)] * bool(rows)


def cutoff_table(run: Record, drawn: Cutoffs, noun: str, level: float) -> list[Section]:
    rows = {f"{a} and {b}": [each] for (a, b), each in cutoffs(drawn, level).items()}
    note = f"At a cut-off, a value is as likely to come from one {noun} as from the next."
    note += " These are for all the samples together." * bool(run.samples)
    note += " These are for all the rows together." * bool(run.model.design.shares)
    return [Section("cutoffs", "Cut-off between", [run.origin.label(0)], rows, note)] * bool(rows)


def _each(name: str, draws: Array, weights: Array, level: float) -> list[Estimate]:
    return [Estimate.of(k, name, v, weights, level) for k, v in enumerate(draws.T, start=1)]
