"""Label switching: the share of each ordering of the means, or of each rank for each label."""

import itertools
import math

import numpy as np

from fesmc.app.charts.toolkit import Card, Chart, Drawing, Key, ceiling, layers
from fesmc.app.frames import Picture
from fesmc.app.frames.placement import MOST_ORDERED
from fesmc.app.style import theme

ORDERINGS = Chart(
    {
        "bars": layers.bars(theme.ACCENT, 0.55),
        "equal": layers.line(theme.INK, 1, line_dash="dashed"),
    },
    percent="y",
    named_ticks="x",
    hover="bars",
)
RANKS = Chart(
    {
        "cells": layers.bars(theme.ACCENT, layers.column("alpha")),
        "shares": layers.text(text_align="center", text_baseline="middle", text_font_size="10px"),
    },
    named_ticks="xy",
)


def labelling_card(components: int, width: int = 20, height: int = 190) -> Card:
    if components > MOST_ORDERED:
        about = (
            f"The {math.factorial(components):,} orderings are too many to show, so this gives the "
            "percentage of the weight with which each component has each rank. In a symmetric "
            f"cloud every square is {100 / components:.0f}."
        )
        x, y = "rank of the mean, lowest first", "component"
        return Card(RANKS, "Ranks of the labels", x, y, about, (), width, height + 18)
    about = (
        "The weight of each way to order the components by their means. The posterior gives all "
        "the same. Asymmetry is the share of the weight that would have to move to make them so."
    )
    legend = (Key("weight", theme.ACCENT, "bar"), Key("if symmetric", theme.INK, "dash"))
    x = "components, lowest mean first"
    return Card(ORDERINGS, "Orderings", x, "weight", about, legend, width, height)


def draw_labelling(picture: Picture) -> Drawing:
    if picture.orderings is None:
        assert picture.rank_shares is not None
        return draw_ranks(picture.rank_shares)
    return draw_orderings(picture.orderings, len(picture.hexes.shade), picture.asymmetry)


def draw_orderings(shares: np.ndarray, components: int, asymmetry: float) -> Drawing:
    labels = range(1, components + 1)
    names = ["".join(map(str, order)) for order in itertools.permutations(labels)]
    at, span = np.arange(shares.size), (-0.6, shares.size - 0.4)
    tips = [f"{name}: {share:.1%}" for name, share in zip(names, shares, strict=True)]
    drawn: dict[str, dict] = {
        "bars": layers.around(at, shares, tips),
        "equal": {"x": span, "y": [1 / shares.size] * 2},
    }
    top = min(ceiling(max(1.05 * shares.max(), 1.7 / shares.size)), 1.04)
    return Drawing(
        span,
        (0, top),
        drawn,
        f"asymmetry {asymmetry:.2f}" if asymmetry >= 0 else "shuffled by the repair",
        styles={"x_axis": {"major_label_orientation": math.pi / 2 if len(names) > 6 else 0}},
        ticks={"x": dict(enumerate(names))},
    )


def draw_ranks(shares: np.ndarray) -> Drawing:
    """`shares` has a row for each label and a column for each rank."""
    size = len(shares)
    label, rank = np.indices(shares.shape).reshape(2, -1)
    edges = {"left": rank - 0.48, "right": rank + 0.48, "bottom": label - 0.47, "top": label + 0.47}
    drawn: dict[str, dict] = {
        "cells": edges | {"alpha": 0.6 * np.sqrt(shares.ravel())},
        "shares": {"x": rank, "y": label, "text": [f"{100 * s:.0f}" for s in shares.ravel()]},
    }
    ticks = {float(k): str(k + 1) for k in range(size)}
    return Drawing((-0.5, size - 0.5), (size - 0.5, -0.5), drawn, ticks={"x": ticks, "y": ticks})
