"""The particles: one weighted hexbin for each label, and histograms of the parameters."""

import math

import numpy as np

from fesmc.app.charts import landscape
from fesmc.app.charts.toolkit import Card, Chart, Drawing, Key, Packed, ceiling, layers
from fesmc.app.frames import Bins, Hexes, Span
from fesmc.app.state.sources import Source
from fesmc.app.style import theme
from fesmc.app.style.markup import subscript
from fesmc.data import Truth

LAYERS = {
    "hexes": layers.hexes(theme.BLUE),
    "truth": layers.dots(None, 13, marker="x", line_color=theme.INK, line_width=1.5),
}
HEXES, ON_LANDSCAPE = Chart(LAYERS), Chart(LAYERS | landscape.LAYERS)
MARGINAL = Chart(
    {
        "labels": layers.lines(layers.column("color")),
        "truth": layers.lines(theme.INK, 1, line_dash="dashed"),
    },
    percent="y",
)
_FAINTEST = 0.02


def hexes_card(
    source: Source, label: int, width: int, height: int = 215, brief: bool = False
) -> Card:
    x, y = source.axes(subscript(label + 1), brief)
    about = "The stronger a hexagon's colour, the more weight its particles have."
    if source.kind.varying:
        about += " Each particle shows one of its K components, chosen at random."
    if source.dials:
        about += landscape.ABOUT
        return Card(ON_LANDSCAPE, "The particles", x, y, about, landscape.LEGEND, width, height)
    if not source.kind.labelled:
        return Card(HEXES, "The particles", x, y, about, width=width, height=height)
    about += (
        " The model treats all components alike, so a sampler that has found every mode draws the "
        "same picture for each. The axes leave out the thinnest tails."
    )
    legend = (Key("× true components", theme.INK, "none"),) if source.truth else ()
    return Card(HEXES, f"Component {label + 1}", x, y, about, legend, width, height)


def draw_hexes(
    hexes: Hexes, label: int, truth: Truth | None = None, axes: tuple[Span, Span] | None = None
) -> Drawing:
    """`axes` shows the cloud in a window other than its own."""
    shade = hexes.shade[label]
    row, column = np.nonzero(shade)
    step_x = (hexes.x[1] - hexes.x[0]) / (shade.shape[1] - 1)
    step_y = (hexes.y[1] - hexes.y[0]) / (shade.shape[0] - 1)
    # Bokeh centres tile (q, r) at x = (q + r/2)·step_x, y = −r·step_y.
    first_row = hexes.y[0] / step_y
    q = (column + (row + 1) // 2).astype(np.uint8)
    drawn: dict[str, dict] = {
        "hexes": {
            "q": Packed(q, offset=hexes.x[0] / step_x + first_row / 2),
            "r": Packed(row.astype(np.uint8), -1.0, -first_row),
            "alpha": Packed(shade[row, column], (1 - _FAINTEST) / 255, _FAINTEST),
        }
    }
    if truth:
        _, x, y = _true_values(truth)
        drawn["truth"] = {"x": x, "y": y}
    caption = f"{hexes.beyond[label]:.0%} beyond" * bool(hexes.beyond[label] > 0.05)
    style = {
        "size": step_y / 1.5,
        "aspect_scale": math.sqrt(3) * step_y / 1.5 / step_x,
        "fill_color": theme.of_label(label),
    }
    return Drawing(*(axes or (hexes.x, hexes.y)), drawn, caption, {"hexes": style})


def marginal_cards(source: Source, components: int) -> list[Card]:
    """One for each of a picture's marginals."""
    flat = len(source.dataset.columns) != 2
    titles = ("Means", "Log precisions") if flat else ("First means", "Second means")
    if sloped := source.means != "none":
        titles = "Intercepts", "Slopes"
    legend = tuple(Key(f"{k + 1}", theme.of_label(k)) for k in range(components))
    legend += (Key("truth", theme.INK, "dash"),) if source.truth else ()
    about = "A weighted histogram for each component. In a symmetric cloud they coincide."
    names = zip(("Proportions", *titles), ("proportion q", *source.axes("")), strict=True)
    shown = list(names)[: 1 + len(source.family.parameters) + sloped]
    return [
        Card(MARGINAL, name, x, "weight", about, legend, 60 // len(shown), 170) for name, x in shown
    ]


def draw_marginals(marginals: tuple[Bins, ...], truth: Truth | None) -> list[Drawing]:
    drawings = []
    for number, bins in enumerate(marginals):
        labels, count = bins.mass.shape
        top = ceiling(1.05 * float(bins.mass.max()))
        steps = np.tile(np.repeat(np.arange(count + 1, dtype=np.uint8), 2)[1:-1], (labels, 1))
        xs = Packed(steps, (bins.span[1] - bins.span[0]) / count, bins.span[0])
        ys = np.repeat(bins.mass, 2, axis=1)
        colors = list(map(theme.of_label, range(labels)))
        drawn: dict[str, dict] = {"labels": {"xs": xs, "ys": ys, "color": colors}}
        if truth:
            at = _true_values(truth)[number]
            drawn["truth"] = {"xs": np.column_stack([at, at]), "ys": [[0, top]] * len(at)}
        drawings.append(Drawing(bins.span, (0, top), drawn))
    return drawings


def _true_values(truth: Truth) -> tuple[np.ndarray, ...]:
    if truth.means.ndim == 2:
        return truth.proportions, *truth.means.T
    return truth.proportions, truth.means, -np.log(truth.covariances)
