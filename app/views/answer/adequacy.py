"""Does the model fit? The data's counts against those that the fitted mixture predicts."""

import numpy as np

from fesmc.app.charts.toolkit import Card, Chart, Drawing, Key, ceiling, layers
from fesmc.app.state.sources import Source
from fesmc.app.style import theme
from fesmc.mixture.reporting.adequacy import UNLIKELY, Replicas

COUNTS = Chart(
    {
        "predicted": layers.bars(theme.ACCENT, 0.25),
        "observed": layers.dots(layers.column("color"), 7),
    }
)


def card(source: Source, found: Replicas) -> Card:
    about = (
        "New data sets of the same size were drawn from the posterior. Each bar holds 95% of their "
        "counts in that bin, so about one dot in twenty may miss its bar by chance. The end bins "
        "take in all that lies beyond. Of several columns, the one that fits worst is shown."
    )
    legend = (
        Key("95% of predicted counts", theme.ACCENT, "bar"),
        Key("data", theme.INK, "dot"),
        Key("outside", theme.RED, "dot"),
    )
    x = source.dataset.labels[found.column]
    return Card(COUNTS, "Does the model fit?", x, "count", about, legend, 60, 200)


def draw(found: Replicas) -> Drawing:
    edges, counts = found.edges, found.observed.astype(float)
    colors = np.where((counts < found.lower) | (counts > found.upper), theme.RED, theme.INK)
    drawn: dict[str, dict] = {
        "predicted": layers.standing(edges, found.upper) | {"bottom": found.lower},
        "observed": {"x": (edges[1:] + edges[:-1]) / 2, "y": counts, "color": colors.tolist()},
    }
    top = ceiling(1.05 * max(counts.max(), found.upper.max()))
    return Drawing((edges[0], edges[-1]), (-0.04 * top, top), drawn)


def sentence(source: Source, found: Replicas) -> str:
    if found.chance >= UNLIKELY:
        return ""
    at, name = found.worst, source.dataset.labels[found.column]
    return (
        f"The data fall outside what this mixture predicts, most of all for {name} from "
        f"{found.edges[at]:.4g} to {found.edges[at + 1]:.4g}: {found.observed[at]:,.0f} "
        f"observations, where it expects {found.lower[at]:,.0f} to {found.upper[at]:,.0f}. "
        "More components may help, or another form of them: Sweeps compares the forms."
    )
