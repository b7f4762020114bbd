"""The data seen so far, under the fitted mixture: a density for one column, ellipses for two."""

from typing import Any

import numpy as np

from fesmc.app.charts.toolkit import Card, Chart, Drawing, Key, ceiling, layers
from fesmc.app.charts.toolkit.board import Packed
from fesmc.app.frames import Fit, Frame
from fesmc.app.frames.window import padded
from fesmc.app.state.sources import Source
from fesmc.app.style import theme
from fesmc.data import Truth
from fesmc.models.mixture.observations import rounding_step
from fesmc.results.outlines import ellipses, histogram_edges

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
        " Components are sorted by mean within each particle, so they are not the numbered ones. "
        "Until the bias is removed, they are wider than the posterior's."
    )
    if len(labels) == 1:
        about = "The mixture's density, averaged over a weighted sample of the particles." + caveat
        legend = (Key("data", theme.FAINT, "bar"), Key("fit and its components", theme.ACCENT))
        chart, y = DENSITY, "density"
    else:
        about = "Each ellipse holds 95% of a component, at the cloud's medians." + caveat
        legend = (Key("data", theme.MUTED, "dot"), Key("components", theme.ACCENT))
        chart, y = ELLIPSES, labels[1]
    return Card(chart, "Data and fit", labels[0], y, about, legend + truth, width, height)


class FitPainter:
    """Draws frames of one model, remembering what depends only on its data."""

    def __init__(self, model: Any, truth: Truth | None) -> None:
        self.model, self._truth = model, truth
        if model.dimensions == 1:
            step = model.resolution[0] or rounding_step(model.data)
            self._edges = histogram_edges(model.data, step)
            self._bins = np.searchsorted(self._edges[1:-1], model.values, side="right")
            self._top = ceiling(1.1 * self._heights(len(model.values)).max())
        else:
            self._spans = [padded(column, 0.15) for column in model.data.T]

    def __call__(self, frame: Frame) -> Drawing:
        fit, total = frame.picture.fit, len(self.model.values)
        assert fit is not None
        caption = f"{frame.seen:,} of {total:,} observations"
        if frame.temperature < 1:
            caption = f"{total:,} observations at temperature {frame.temperature:.3g}"
        if self.model.dimensions == 1:
            return self._density(fit, frame.seen, caption)
        x, y = self.model.values[: frame.seen : -(-total // MOST_DOTS)].T
        drawn = {"data": {"x": x, "y": y}, "components": ellipses(fit.centres, fit.covariances)}
        if self._truth:
            drawn["truth"] = ellipses(self._truth.means, self._truth.covariances)
        return Drawing(self._spans[0], self._spans[1], drawn, caption)

    def _heights(self, seen: int) -> np.ndarray:
        counts = np.bincount(self._bins[:seen], minlength=self._edges.size - 1)
        return counts / (max(seen, 1) * np.diff(self._edges))

    def _density(self, fit: Fit, seen: int, caption: str) -> Drawing:
        assert fit.span is not None
        assert fit.curves is not None
        count, points = fit.curves.shape
        index, step = np.arange(points, dtype=np.uint8), (fit.span[1] - fit.span[0]) / (points - 1)
        x, total, heights = Packed(index, step, fit.span[0]), fit.curves.sum(0), self._heights(seen)
        edges, xs = self._edges, Packed(np.tile(index, (count, 1)), step, fit.span[0])
        drawn: dict[str, dict] = {
            "data": layers.standing(edges, heights),
            "components": {"xs": xs, "ys": fit.curves},
            "density": {"x": x, "y": total},
        }
        if self._truth:
            drawn["truth"] = {"x": x, "y": self._truth.density(np.linspace(*fit.span, points))}
        top = max(self._top, ceiling(min(float(total.max()), 3 * self._top)))
        return Drawing(fit.span, (0, top), drawn, caption)
