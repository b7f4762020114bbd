"""Means or shares along a covariate: lines through the scatter, as the run goes and at its end."""

import numpy as np

from fesmc import Result
from fesmc.app.charts.toolkit import Card, Chart, Drawing, Key, layers
from fesmc.app.state.sources import Source
from fesmc.app.style import theme
from fesmc.arrays import Array
from fesmc.mixture.reporting import trends
from fesmc.mixture.setup import Setup

LINES = Chart(
    {"data": layers.dots(theme.MUTED, 4, 0.5), "components": layers.lines(theme.ACCENT, 2)}
)
BANDS = Chart(
    {
        "bands": layers.area(theme.MUTED, 0.25),
        "data": layers.dots(layers.column("color"), layers.column("size"), 0.6),
        "lines": layers.lines(layers.column("color"), 2),
    }
)
_MOST_COLUMNS = 4
_ABOUT = {
    "means": "Each line is a component's mean, and its band holds 95% of the posterior of that "
    "mean. Each row has the colour of its most probable component.",
    "shares": "Each line is a component's share, and its band holds 95% of the posterior of that "
    "share. Each dot is the average probability of belonging to it, among the rows near there.",
}


def lines_card(source: Source, caveat: str, width: int, height: int) -> Card:
    about = "Each line is a component's mean, averaged over a weighted sample of the particles."
    legend = Key("data", theme.MUTED, "dot"), Key("components' means", theme.ACCENT)
    return Card(LINES, "Data and fit", *source.trend_labels, about + caveat, legend, width, height)


def draw_lines(model: Setup, means: Array, caption: str) -> Drawing:
    """`means` has a row for each line."""
    along = trends.axis(model)
    lines = {"xs": np.tile(along.grid, (len(means), 1)), "ys": means}
    drawn: dict[str, dict] = {"data": {"x": along.x, "y": along.y}, "components": lines}
    return Drawing(
        along.span, along.heights, drawn, " · ".join(filter(None, [caption, along.caption]))
    )


def pictures(result: Result, role: str) -> dict[str, tuple[Card, Drawing]]:
    """Return one for each covariate of the "means" or the "shares"."""
    found, columns = {}, trends.columns(result.model, role)[:_MOST_COLUMNS] or [""]
    y = result.fitted_origin.label(0) if role == "means" else "share"
    for number, column in enumerate(columns):
        trend = (trends.of_means if role == "means" else trends.of_shares)(result, column)
        legend = tuple(Key(f"component {k}", theme.of_label(k - 1)) for k in trend.numbers)
        words = f"{role.capitalize()} by {trend.axis.label[:40]}", trend.axis.label, y
        width = 60 if len(columns) == 1 else 30
        card = Card(BANDS, *words, _ABOUT[role], legend, width, 280)
        found[f"{role}{number}"] = card, _draw(trend, role)
    return found


def _draw(trend: trends.Trend, role: str) -> Drawing:
    along, (mean, lower, upper), (x, y, numbers) = trend.axis, trend.band, trend.dots
    outlines = np.column_stack([upper, lower[:, ::-1], np.full(len(mean), np.nan)])
    around = np.tile(np.r_[along.grid, along.grid[::-1], np.nan], len(mean))
    sizes = np.full(len(x), 5.0 if role == "means" else 8.0)
    drawn: dict[str, dict] = {
        "bands": {"x": around[:-1], "y": outlines.ravel()[:-1]},
        "data": {"x": x, "y": y, "size": sizes, "color": [theme.of_label(k - 1) for k in numbers]},
        "lines": {
            "xs": np.tile(along.grid, (len(mean), 1)),
            "ys": mean,
            "color": [theme.of_label(k - 1) for k in trend.numbers],
        },
    }
    return Drawing(along.span, along.heights if role == "means" else (0, 1), drawn, along.caption)
