"""What a finished run predicts: a density with a band, or regions for two columns."""

from dataclasses import replace
from typing import Any

import contourpy
import numpy as np

from fesmc import Result
from fesmc.app.charts import trends
from fesmc.app.charts.fit import MOST_DOTS, without_errors
from fesmc.app.charts.toolkit import Card, Chart, Drawing, Key, ceiling, layers
from fesmc.app.state.sources import Source
from fesmc.app.style import theme
from fesmc.app.views.answer import pairs
from fesmc.data import Truth
from fesmc.mixture.reporting import curves, predictive
from fesmc.results.outlines import Sketch, ellipses

BAND = Chart(
    {
        "data": layers.bars(theme.FAINT, 0.7),
        "band": layers.area(theme.ACCENT, 0.28),
        "truth": layers.line(theme.INK, 1.5, line_dash="dashed"),
        "mean": layers.line(theme.ACCENT, 2),
        "groups": layers.lines(layers.column("color"), 1.5),
    }
)
REGIONS = Chart(
    {
        "data": layers.dots(layers.column("color"), 5, 0.7),
        "truth": layers.lines(theme.INK, 1.5, line_dash="dashed"),
        "outer": layers.lines(theme.MUTED, 1.5),
        "inner": layers.lines(theme.ACCENT, 2.5),
    }
)
_DRAWS = 600  # for two columns, where a grid has thousands of points
_HELD = {"inner": 0.5, "outer": 0.95}


def pictures(result: Result, source: Source) -> dict[str, tuple[Card, Drawing]]:
    means = trends.pictures(result, "means") if result.model.design.conditional else {}
    shares = trends.pictures(result, "shares") if "shares" in result.description.drawable() else {}
    return (means or _densities(result, source)) | shares


def _densities(result: Result, source: Source) -> dict[str, tuple[Card, Drawing]]:
    columns, found = result.model.dimensions, {}
    if columns > 2:
        return {"pairs": (pairs.card(result), pairs.draw(result, source))}
    if columns == 2:
        card = regions_card(source, result, 60, 320)
        found["regions"] = card, draw_regions(result, source.truth)
    for column in range(columns):
        card = band_card(source, column, 60 // columns, 215)
        found[f"predictive{column}"] = card, draw_band(result, column, source.truth)
    if columns == 1 and result.evidences is not None:
        found["predictive0"] = _with_groups(result, *found["predictive0"])
    for sample, name in enumerate(result.samples.names if result.samples and columns == 1 else ()):
        own = replace(card, title=f"Sample “{name[:40]}”", legend=card.legend[:2], width=30)
        found[f"sample{sample}"] = own, _draw_curves(curves.of(result, sample=sample))
    if "original" in result.description.drawable():
        original = replace(
            card, title=f"{card.title}, in the original units", x=result.origin.label(0)
        )
        found["original"] = (
            replace(original, legend=card.legend[:2]),
            _draw_curves(curves.of(result, original=True)),
        )
    return found


def _with_groups(result: Result, card: Card, drawing: Drawing) -> tuple[Card, Drawing]:
    found = curves.of(result)
    keys = [Key(f"group {k}", theme.of_label(k - 1)) for k in found.components]
    lines = {
        "xs": [found.x] * len(keys),
        "ys": [*found.components.values()],
        "color": [theme.of_label(k - 1) for k in found.components],
    }
    drawing = replace(drawing, layers={**drawing.layers, "groups": lines}) if keys else drawing
    return replace(card, legend=(*card.legend, *keys)), drawing


def band_card(source: Source, column: int, width: int, height: int) -> Card:
    alone = len(source.dataset.columns) == 1
    about = (
        "The line is the density of one more observation: the mixture's density, averaged over "
        "the posterior. At each point, the band holds 95% of the posterior of that density. It "
        "is not a range for the histogram, which has noise of its own."
    ).replace("density", source.height)
    legend = [Key("data", theme.FAINT, "bar"), Key("predictive, with 95% band", theme.ACCENT)]
    legend += [Key("truth", theme.INK, "dash")] if source.truth else []
    title = (
        f"Predictive {source.height}" if alone else f"Predictive {source.dataset.columns[column]}"
    )
    x = source.dataset.labels[column]
    return Card(BAND, title, x, source.height, about, tuple(legend), width, height)


def draw_band(result: Result, column: int, truth: Truth | None) -> Drawing:
    """With two columns, the density of one of them alone."""
    model, draws = result.model, result.description.summarised().thinned(_DRAWS)
    sketch = model.sketches[column]
    span, heights = sketch.span(), sketch.heights
    x = predictive.grid(draws, column, span, 240)
    if model.dimensions == 1:
        mean, lower, upper = predictive.density(result.sampled, x, 0.95)
    else:
        draws = result.sampled.thinned(_DRAWS)
        points = np.where(np.arange(2) == column, x[:, None], np.nan)
        each = np.exp(predictive.log_terms(draws, points)).sum(axis=1)
        mean, (lower, upper) = each.mean(axis=0), np.quantile(each, [0.025, 0.975], axis=0)
    drawn = _with_band(sketch, x, mean, lower, upper)
    if truth:
        drawn["truth"] = {"x": x, "y": truth.marginal([column]).density(x)}
    # A component that has collapsed onto one value would flatten everything else.
    top = max(heights.max(), min(upper.max(), 3 * heights.max()))
    caption = " · ".join(filter(None, [without_errors(model), sketch.beyond]))
    return Drawing(span, (0, ceiling(1.02 * float(top))), drawn, caption)


def _draw_curves(found: curves.Curves) -> Drawing:
    drawn = _with_band(found.sketch, found.x, *found.band)
    return Drawing(found.span, (0, ceiling(1.02 * found.top)), drawn, found.sketch.beyond)


def _with_band(sketch: Sketch, x: Any, mean: Any, lower: Any, upper: Any) -> dict[str, dict]:
    return {
        "data": layers.standing(sketch.edges, sketch.heights),
        "band": {"x": np.r_[x, x[::-1]], "y": np.r_[upper, lower[::-1]]},
        "mean": {"x": x, "y": mean},
    }


def regions_card(source: Source, result: Result, width: int, height: int) -> Card:
    about = (
        "The smallest regions in which one more observation would fall with probability 50% and "
        "95%, averaged over the posterior. Each observation has the colour of its most probable "
        f"{result.mixture.part_name}, numbered as in the table."
    )
    size = result.mixture.parts.shares.shape[2]
    legend = [Key("50%", theme.ACCENT), Key("95%", theme.MUTED)]
    legend += [Key(f"{k + 1}", theme.of_label(k), "dot") for k in range(size)]
    legend += [Key("truth", theme.INK, "dash")] if source.truth else []
    x, y = source.dataset.labels
    return Card(REGIONS, "Predictive regions", x, y, about, tuple(legend), width, height)


def draw_regions(result: Result, truth: Truth | None) -> Drawing:
    data, draws = result.model.values, result.description.summarised().thinned(_DRAWS)
    spans = [each.span(0.2) for each in result.model.sketches]
    x, y = (predictive.grid(draws, i, spans[i], 44, near=17) for i in (0, 1))
    grid = np.stack(np.meshgrid(x, y), axis=-1)
    few = result.sampled.thinned(200)
    density = predictive.density(few, grid.reshape(-1, 2), 0.95).mean
    # The region that holds p of the mass is bounded by the density that p of new draws exceed.
    heights = predictive.density(
        few, predictive.simulate(few, 4000, np.random.default_rng(0)), 0.95
    ).mean
    # The logarithm is close to quadratic, so it interpolates far better between grid points.
    logs = np.log(np.maximum(density, 1e-300)).reshape(grid.shape[:2])
    tracer = contourpy.contour_generator(x, y, logs, line_type="Separate")
    drawn: dict[str, dict] = {}
    for name, held in _HELD.items():
        paths: Any = tracer.lines(np.log(np.quantile(heights, 1 - held)))
        drawn[name] = {"xs": [p[:, 0].copy() for p in paths], "ys": [p[:, 1].copy() for p in paths]}
    shown = data[:: (stride := -(-len(data) // MOST_DOTS))]
    likeliest = result.mixture.likeliest(result.model.rows[::stride])
    colors = [theme.of_label(k) for k in likeliest]
    drawn["data"] = {"x": shown[:, 0], "y": shown[:, 1], "color": colors}
    if truth:
        drawn["truth"] = ellipses(truth.means, truth.covariances)
    caption = f"{len(shown):,} of {len(data):,} observations" * (len(shown) < len(data))
    marks = [caption, *(each.beyond for each in result.model.sketches)]
    return Drawing(spans[0], spans[1], drawn, " · ".join(filter(None, marks)))
