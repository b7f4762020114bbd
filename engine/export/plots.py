"""Each plot of a result, drawn on matplotlib axes."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.reporting import curves, trends
from fesmc.results.outlines import covariances, ellipses, mixture_density
from fesmc.results.provenance import printable
from fesmc.results.result import Result
from fesmc.smc.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ACCENT, INK, FAINT, MARK = "#5145a8", "#1f2430", "#c9ced8", "#e69f00"
LABELS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00")
_MOST_DOTS = 5000
_MOST_ORDERINGS = 24


def literal(text: str, longest: int = 60) -> str:
    """A name as a label: matplotlib would typeset whatever lies between two dollar signs."""
    text = printable(text)
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def fit(axes: "Axes", result: Result) -> None:
    if result.model.design.conditional:
        _trend(axes, trend := trends.of_means(result))
        name = literal(result.fitted_origin.label(0))
        axes.set(title="Data and means, with 95% bands", ylabel=name, ylim=trend.axis.heights)
        return
    (_density if result.model.dimensions == 1 else _ellipses)(axes, result)
    axes.set(title="Data and fit", xlabel=literal(result.fitted_origin.label(0)))
    axes.legend(frameon=False, fontsize="small")
    axes.set_title("  ".join(each.beyond for each in result.model.sketches), loc="right", size=9)


def shares(axes: "Axes", result: Result) -> None:
    _trend(axes, trends.of_shares(result))
    axes.set(title="Shares, with 95% bands", ylabel="share", ylim=(0, 1))


def _trend(axes: "Axes", trend: trends.Trend) -> None:
    (x, y, numbers), along = trend.dots, trend.axis
    axes.scatter(x, y, 10, [LABELS[(k - 1) % len(LABELS)] for k in numbers], alpha=0.5, lw=0)
    for k, mean, lower, upper in zip(trend.numbers, *trend.band, strict=True):
        colour = LABELS[(k - 1) % len(LABELS)]
        axes.plot(along.grid, mean, color=colour, label=f"component {k}")
        axes.fill_between(along.grid, lower, upper, color=colour, alpha=0.2, lw=0)
    axes.set(xlabel=literal(along.label), xlim=along.span)
    axes.set_title(literal(along.caption, 100), loc="right", size=9)
    axes.legend(frameon=False, fontsize="small")


def original(axes: "Axes", result: Result) -> None:
    _density(axes, result, original=True)
    axes.set(title="Data and fit, in the original units", xlabel=literal(result.origin.label(0)))
    axes.legend(frameon=False, fontsize="small")


def _density(axes: "Axes", result: Result, original: bool = False) -> None:
    if result.samples:
        _densities_by_sample(axes, result, original)
        return
    drawn, truth = curves.of(result, original), result.fitted_origin.truth
    x, band, sketch = drawn.x, drawn.band, drawn.sketch
    axes.stairs(sketch.heights, sketch.edges, fill=True, color=FAINT, label="data")
    axes.plot(x, band.mean, color=ACCENT, label="posterior mean")
    axes.fill_between(x, band.lower, band.upper, color=ACCENT, alpha=0.2, lw=0, label="95% band")
    for k, y in drawn.components.items():
        label = f"{result.mixture.part_name} {k}" if len(drawn.components) <= len(LABELS) else None
        axes.plot(x, y, color=LABELS[(k - 1) % len(LABELS)], lw=1, label=label)
    if truth and not original:
        axes.plot(x, mixture_density(x, *truth.values()), "--", color=INK, lw=1.2, label="truth")
    name = "probability" if result.model.family.discrete else "density"
    axes.set(ylabel=name, xlim=drawn.span, ylim=(0, 1.05 * drawn.top))


def _densities_by_sample(axes: "Axes", result: Result, original: bool) -> None:
    assert result.samples
    top = 0.0
    for sample, name in enumerate(result.samples.names):
        drawn, colour = curves.of(result, original, sample), LABELS[sample % len(LABELS)]
        axes.stairs(drawn.sketch.heights, drawn.sketch.edges, color=colour, lw=0.7, alpha=0.7)
        axes.plot(drawn.x, drawn.band.mean, color=colour, label=f" {literal(name, 30)}")
        axes.fill_between(drawn.x, *drawn.band[1:], color=colour, alpha=0.15, lw=0)
        top = max(top, drawn.top)
    name = "probability" if result.model.family.discrete else "density"
    axes.set(ylabel=name, xlim=drawn.span, ylim=(0, 1.05 * top))


def prior(axes: "Axes", result: Result) -> None:
    """The data, above some that the prior would give."""
    rows = curves.beside_prior(result)
    for place, (edges, heights) in enumerate(rows.histograms):
        colour = ACCENT if place else INK
        axes.stairs(0.85 * heights - place, edges, baseline=-place, fill=True, color=colour, lw=0)
    axes.set_yticks(0.3 - np.arange(len(rows.names)), rows.names)
    name = literal((result.fitted_origin if result.model.logarithmic else result.origin).label(0))
    axes.set(title="Data sets drawn from the prior", xlabel=name, xlim=rows.span)


def _ellipses(axes: "Axes", result: Result) -> None:
    """Of more than two columns, the first two."""
    values, truth = result.model.values[:, :2], result.fitted_origin.truth
    axes.plot(*values[:: -(-len(values) // _MOST_DOTS)].T, ".", color="#98a0b0", ms=4, label="data")
    across, up = (each.span(0.15) for each in result.model.sketches[:2])
    axes.set(xlim=across, ylim=up, ylabel=literal(result.fitted_origin.label(1), 36))
    names = "mean_1", "mean_2", "sd_1", "sd_2", "correlation", "correlation_1_2"
    shown = [row.value for row in result.estimates() if row.parameter in names and not row.status]
    table = np.reshape(shown, (-1, 5))
    outline = ellipses(table[:, :2], covariances(table[:, 2:4], table[:, 4]))
    lines = axes.plot(outline["xs"].T, outline["ys"].T, color=ACCENT)
    lines[0].set_label("95% of each component")
    if truth:
        outline = ellipses(np.array(truth["means"]), np.array(truth["variances"]))
        axes.plot(outline["xs"].T, outline["ys"].T, "--", color=INK, lw=1.2)[0].set_label("truth")


def particles(panels: list["Axes"], result: Result) -> None:
    _cloud(panels, result, result.cloud, "")


def biased(panels: list["Axes"], result: Result) -> None:
    _cloud(panels, result, result.biased, ", before debiasing" * (result.settings.bias != "none"))


def _cloud(panels: list["Axes"], result: Result, cloud: Any, when: str) -> None:
    """The weight of the particles: for a mixture, one panel a label, all on the same scales."""
    origin, weights = result.fitted_origin, cloud.weights
    room, gap = (26, " ") if len(panels) <= 3 else (22, "\n")
    gaps = [gap, "\n"][: len(origin.columns) or 2]
    labels = [before + literal(origin.label(i), room) for i, before in enumerate(gaps)]
    names, (x, *rest) = result.description.axes(labels), (axis.T for axis in cloud.plane)
    if not rest:
        panels[0].hist(x, 60, weights=weights, density=True, color=ACCENT)
        panels[0].set(title=f"Particles{when}", xlabel=names[0], ylabel="density")
        return
    y, labelled = rest[0], result.is_mixture and len(panels) == x.shape[1]
    if len(panels) != x.shape[1]:  # all labels together
        for spare in panels[1:]:
            spare.set_axis_off()
        weights, panels = weights.repeat(x.shape[1]) / x.shape[1], panels[:1]
        x, y = x.reshape(-1, 1), y.reshape(-1, 1)
    extent = [end for axis in cloud.thinned(2000).in_sight for end in span(axis)]
    for k, axes in enumerate(panels):
        heights, *edges = np.histogram2d(
            x[:, k], y[:, k], 60, [extent[:2], extent[2:]], weights=weights
        )
        shade = np.ma.masked_equal(np.sqrt(heights.T), 0)
        axes.pcolormesh(
            *edges, shade, cmap="Purples", vmin=-0.15 * heights.max() ** 0.5, rasterized=True
        )
        axes.set(title=(f"Label {k + 1}" if labelled else "Particles") + when, xlabel=names[0])
        axes.locator_params(nbins=4)
        if (beyond := 1 - heights.sum()) > 0.05:
            axes.set_title(f"{beyond:.0%} beyond", loc="right", size=8)
    panels[0].set_ylabel(names[1])


def span(values: Array) -> tuple[float, float]:
    limits = np.quantile(values, [0.003, 0.997])
    low, high = float(limits.min()), float(limits.max())
    margin = 0.08 * (high - low) or 1e-3 * abs(low) or 1.0
    return low - margin, high + margin


def free_energy(axes: "Axes", result: Result | Snapshot) -> None:
    name = literal(result.model.coordinate_name, 24)
    energy = np.where(np.isfinite(result.free_energy), result.free_energy, np.nan)
    axes.stairs(energy, result.bin_edges, baseline=None, color=ACCENT, lw=1.5)
    axes.set(title=f"Free energy of {name}", xlabel=name, ylabel="free energy")
    if result.settings.grid == "log":
        axes.set_xscale("log")
        axes.tick_params(
            axis="x", which="minor", labelbottom=np.ptp(np.log10(result.bin_edges)) < 1
        )
    else:
        axes.ticklabel_format(axis="x", scilimits=(-2, 4))


def components(axes: "Axes", result: Result) -> None:
    axes.bar(*zip(*result.component_probabilities.items(), strict=True), color=ACCENT, alpha=0.6)
    axes.set(title="Posterior of K", xlabel="components K", ylabel="probability")
    axes.locator_params(axis="x", integer=True)


def trace(axes: "Axes", result: Result) -> None:
    shares, moved = result.trace.ess / result.settings.particles, result.trace.resampled
    axes.plot(shares, color=ACCENT, lw=1.2)
    axes.plot(np.flatnonzero(moved), shares[moved], "^", color=MARK, ms=4, label="resample-move")
    axes.axhline(result.settings.ess_threshold, ls="--", color=INK, lw=0.8, label="threshold")
    axes.set(title="Effective sample size", xlabel="iteration", ylabel="share of N", ylim=(0, 1.03))
    axes.locator_params(axis="x", integer=True, nbins=6)
    axes.legend(frameon=False, fontsize="small", loc="lower left")


def orderings(axes: "Axes", result: Result) -> None:
    """Always of the labels as sampled: relabelling would hide what this is meant to show."""
    cloud, size = result.sampled, result.model.components
    axes.set_title(
        f"Labels shuffled by the {'repair' if result.repaired else 'jumps'}"
        if result.shuffled
        else f"Labels as sampled: asymmetry {result.asymmetry:.2f}"
    )
    if np.prod(range(1, size + 1)) > _MOST_ORDERINGS:
        extent = (0.5, size + 0.5, size + 0.5, 0.5)
        image = axes.imshow(cloud.rank_shares, cmap="Purples", vmin=0, extent=extent, aspect="auto")
        axes.figure.colorbar(image, ax=axes, label="weight")
        ticks = range(1, size + 1)
        axes.set(xlabel="rank of the mean", ylabel="label", xticks=ticks, yticks=ticks)
        return
    shares = cloud.ordering_shares
    axes.bar(range(len(shares)), shares, color=ACCENT, alpha=0.6)
    axes.axhline(1 / len(shares), ls="--", color=INK, lw=0.8, label="if symmetric")
    axes.set(
        xlabel="ordering of the means", ylabel="weight", xticks=[], ylim=(0, 1.3 * shares.max())
    )
    axes.legend(frameon=False, fontsize="small", loc="upper right")
