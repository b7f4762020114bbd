"""The data seen so far, under the fitted mixture: a density for one column, ellipses for two."""

from dataclasses import replace
from typing import Any

import numpy as np

from fesmc.app.charts import trends
from fesmc.app.charts.toolkit import Card, Chart, Drawing, Key, Packed, ceiling, layers
from fesmc.app.frames import Frame
from fesmc.app.state.sources import Source
from fesmc.app.style import theme
from fesmc.data import Truth
from fesmc.results.outlines import ellipses

DENSITY = Chart(
    {
        "data": layers.bars(theme.FAINT, 0.8),
        "components": layers.lines(theme.ACCENT, 1, line_alpha=0.7),
        "truth": layers.line(theme.INK, 1.5, line_dash="dashed"),
        "density": layers.line(theme.ACCENT, 2.5),
    }
)
ELLIPSES = Chart(
    {
        "data": layers.dots(theme.MUTED, 4, 0.5),
        "truth": layers.lines(theme.INK, 1.5, line_dash="dashed"),
        "components": layers.lines(theme.ACCENT, 2),
    }
)
MOST_DOTS = 2000


def fit_card(source: Source, width: int = 40, height: int = 190) -> Card:
    labels = source.dataset.labels
    truth = (Key("truth", theme.INK, "dash"),) if source.truth else ()
    caveat = (
        " Components are matched across particles, so they are not the numbered ones. "
        "Until the bias is removed, they are wider than the posterior's."
    )
    if source.kind.varying:
        caveat = " Only particles with the K that is now the most probable are used."
    if source.is_conditional:
        return trends.lines_card(source, caveat, width, height)
    if len(labels) == 1:
        about = "The mixture's density, averaged over a weighted sample of the particles." + caveat
        legend = (Key("data", theme.FAINT, "bar"), Key("fit and its components", theme.ACCENT))
        chart, y = DENSITY, source.height
    else:
        about = "Each ellipse holds 95% of a component, at the cloud's medians." + caveat
        legend = (Key("data", theme.MUTED, "dot"), Key("components", theme.ACCENT))
        chart, y = ELLIPSES, labels[(source.column + 1) % len(labels)]
    return Card(
        chart, "Data and fit", labels[source.column], y, about, legend + truth, width, height
    )


def without_errors(model: Any) -> str:
    return "the curve leaves out the errors" * (model.data.errors is not None)


def draw_fit(model: Any, frame: Frame, truth: Truth | None, column: int = 0) -> Drawing:
    """Of a table, this column and the next."""
    pair = [*dict.fromkeys((column, (column + 1) % model.dimensions))]
    fit, total, sketches = frame.picture.fit, model.observations, [model.sketches[i] for i in pair]
    assert fit is not None
    caption = f"{frame.seen:,} of {total:,} observations"
    if frame.temperature < 1:
        caption = f"{total:,} observations at temperature {frame.temperature:.3g}"
    if model.described_by.varying:
        caption = f"K = {fit.components} · {caption}"
    if fit.curves is not None and model.design.conditional:
        return trends.draw_lines(model, fit.curves, caption)
    caption = " · ".join(
        filter(None, [caption, without_errors(model), *(each.beyond for each in sketches)])
    )
    if fit.span is None or fit.curves is None:
        assert fit.centres is not None
        assert fit.covariances is not None
        x, y = model.values[: frame.seen : -(-len(model.values) // MOST_DOTS), pair].T
        outlines = ellipses(fit.centres[:, pair], fit.covariances[:, pair][..., pair])
        drawn = {"data": {"x": x, "y": y}, "components": outlines}
        if truth:
            drawn["truth"] = ellipses(truth.means, truth.covariances)
        return Drawing(sketches[0].span(0.15), sketches[1].span(0.15), drawn, caption)

    (sketch,), (count, points) = sketches, fit.curves.shape
    index, step = np.arange(points, dtype=np.uint8), (fit.span[1] - fit.span[0]) / (points - 1)
    x, xs = (Packed(each, step, fit.span[0]) for each in (index, np.tile(index, (count, 1))))
    heights = sketch.heights if frame.seen == total else sketch.first(frame.seen)
    curves: dict[str, dict] = {
        "data": layers.standing(sketch.edges, heights),
        "components": {"xs": xs, "ys": fit.curves},
        "density": {"x": x, "y": (density := fit.curves.sum(0))},
    }
    if truth:
        # As in the fit, a peak narrower than the gap between points must not fall through it.
        drawable = replace(truth, sds=np.maximum(truth.sds, 0.6 * step))
        curves["truth"] = {"x": x, "y": drawable.density(np.linspace(*fit.span, points))}
    usual = ceiling(1.1 * sketch.heights.max())
    top = max(usual, ceiling(min(float(density.max()), 3 * usual)))
    return Drawing(fit.span, (0, top), curves, caption)
