"""Redraw the ten figures of Chopin & Jacob (2010), with its settings.

python benchmarks/paper_figures.py [FOLDER [PRESET]]
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

import fesmc
from fesmc import data
from fesmc.arrays import Array, weighted_quantiles

COLOUR = "#0072B2"
SHADES = colormaps["viridis_r"].with_extremes(under="white")


def limits(draws: Array, weights: Array) -> tuple[float, float]:
    """A range for all labels, wide enough for nearly all the weight."""
    ends = weighted_quantiles(draws, weights, [0.001, 0.999])
    margin = 0.05 * np.ptp(ends)
    return ends.min() - margin, ends.max() + margin


def hexagons(x: Array, y: Array, weights: Array, labels: tuple[str, str]) -> Figure:
    figure = Figure((3.3 * x.shape[1], 3.2), layout="constrained")
    extent = (*limits(x, weights), *limits(y, weights))
    for k, axes in enumerate(figure.subplots(1, x.shape[1], sharex=True, sharey=True)):
        cells = {"gridsize": 40, "extent": extent, "reduce_C_function": np.sum, "linewidths": 0.1}
        drawn = axes.hexbin(x[:, k], y[:, k], weights, cmap=SHADES, norm="log", **cells)
        drawn.set_clim(1e-5, 0.3)
        axes.set(xlabel=labels[0].format(k + 1), ylabel=labels[1].format(k + 1))
    figure.colorbar(drawn, ax=figure.axes, label="weight")
    return figure


def histograms(rows: dict[str, Array], weights: Array) -> Figure:
    columns = max(draws.shape[1] for draws in rows.values())
    figure = Figure((3 * columns, 0.6 + 1.7 * len(rows)), layout="constrained")
    for row, (label, draws) in enumerate(rows.items()):
        for k in range(draws.shape[1]):
            axes = figure.add_subplot(len(rows), columns, row * columns + k + 1)
            axes.hist(draws[:, k], 60, range=limits(draws, weights), weights=weights, color=COLOUR)
            axes.set(xlabel=label.format(k + 1), ylabel="weight")
            axes.locator_params(nbins=4)
    return figure


def hidalgo_figures(cloud: Any, title: str) -> list[tuple[str, Figure]]:
    mean, precision = r"$\mu_{}$ (mm)", r"$\log\lambda_{}$"
    logs, weights = np.log(cloud.precisions), cloud.weights
    rows = {"$q_{}$": cloud.proportions, mean: cloud.means, precision: logs}
    title = f"Hidalgo, {title} (asymmetry {cloud.asymmetry:.2f})"
    return [
        (title, hexagons(cloud.means, logs, weights, (mean, precision))),
        (title, histograms(rows | {r"$\beta$ (mm²)": cloud.beta[:, None]}, weights)),
    ]


def single_plot(x: str, y: str) -> tuple[Figure, Any]:
    figure = Figure((5.5, 3.6), layout="constrained")
    return figure, figure.add_subplot(xlabel=x, ylabel=y)


def main(folder: str = "docs/images/paper", preset: str = "paper") -> None:
    stamps, iris = data.load("hidalgo").values, data.load("iris")
    biased = fesmc.fit(stamps, preset=preset)
    figures = [
        *hidalgo_figures(fesmc.fit(stamps, preset=preset, bias="none"), "plain SMC"),
        *hidalgo_figures(biased.biased, "before debiasing"),
        *hidalgo_figures(biased, "after debiasing"),
    ]

    figure, axes = single_plot("bin", r"$\hat A_T$")
    for run in fesmc.sweep(stamps, preset=preset).runs:
        axes.plot(np.arange(1, len(run.free_energy) + 1), run.free_energy, color=COLOUR, alpha=0.5)
    figures.append(("Hidalgo, ten estimates of the free energy", figure))

    figure, axes = single_plot(*iris.labels)
    axes.scatter(*iris.values.T, s=14, color=COLOUR, alpha=0.6)
    figures.append(("The Iris data", figure))

    fit = fesmc.fit(iris.values, components=2, preset=preset)
    title = f"Iris, after debiasing (asymmetry {fit.asymmetry:.2f})"
    labels = (r"$\mu_{{{}1}}$ (cm)", r"$\mu_{{{}2}}$ (cm)")
    figures.append((title, hexagons(fit.means[..., 0], fit.means[..., 1], fit.weights, labels)))
    figures.append((title, histograms({"$q_{}$": fit.proportions}, fit.weights)))

    Path(folder).mkdir(parents=True, exist_ok=True)
    for number, (title, figure) in enumerate(figures, start=1):
        figure.suptitle(f"Figure {number}. {title}")
        figure.savefig(Path(folder) / f"figure{number:02}.png", dpi=72)
    print(f"Wrote {len(figures)} figures to {folder}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
