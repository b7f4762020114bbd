"""Why the bias helps: where on the reaction coordinate, and when, particles change mode."""

import numpy as np

from fesmc import Result
from fesmc.app.charts.toolkit import Card, Chart, Drawing, Key, layers
from fesmc.app.state.sources import Source
from fesmc.app.style import theme
from fesmc.arrays import Array, weighted_quantiles

_LAYERS = {
    "cells": layers.bars(theme.ACCENT, layers.column("alpha")),
    "shares": layers.text(text_align="center", text_baseline="middle", text_font_size="10px"),
    "posterior": layers.line(theme.ORANGE, 5),
}
SWITCHES = {
    log: Chart(_LAYERS, log="x" * log, named_ticks="y", hover="cells") for log in (False, True)
}
MOST_COLUMNS, MOST_ROWS = 10, 11
FEWEST = 20  # particles in a cell; the share of fewer would be mostly noise


def switches_card(source: Source, result: Result, width: int, height: int) -> Card:
    name, x, log = source.scale(result.settings)
    mode = source.kind.mode_name
    about = (
        f"Of the particles that began a move at each {name}, the percentage that ended it in "
        f"another {mode}. The run goes from top to bottom. Neighbouring bins and moves are pooled, "
        f"and a square with under {FEWEST} particles is left blank. Where the numbers stay high "
        "and the posterior is thin, only a bias can keep particles."
    )
    legend = [Key(f"% that changed {mode} in a move", theme.ACCENT, "bar")]
    if "coordinate" not in source.kind.pictures:
        legend.append(Key(f"final posterior of {name}, central 90%", theme.ORANGE))
    y = "observations" if result.settings.sequence == "ibis" else "temperature"
    return Card(SWITCHES[log], f"Changes of {mode}", x, y, about, tuple(legend), width, height)


def pooled(result: Result) -> tuple[Array, Array, Array, Array]:
    """Particles that changed, and all, by row and column; each row's last iteration; the edges."""
    assert result.switches is not None
    moves, bins = result.switches[0].shape
    rows, columns = _cuts(moves, MOST_ROWS), _cuts(bins, MOST_COLUMNS)
    changed, present = (
        np.add.reduceat(np.add.reduceat(counts, rows[:-1]), columns[:-1], axis=1)
        for counts in result.switches
    )
    ends = np.flatnonzero(result.trace.resampled)[rows[1:] - 1]
    return changed, present, ends, result.bin_edges[columns]


def draw_switches(result: Result, mark_posterior: bool) -> Drawing:
    changed, present, ends, edges = pooled(result)
    row, column = np.nonzero(present >= FEWEST)
    some, every = changed[row, column], present[row, column]
    left, right, share = edges[column], edges[column + 1], some / every
    middle = np.sqrt(left * right) if result.settings.grid == "log" else (left + right) / 2
    cells = {"left": left, "right": right, "bottom": row - 0.47, "top": row + 0.47}
    tips = [f"{a:,.0f} of {b:,.0f}" for a, b in zip(some, every, strict=True)]
    texts = ["<1" if 0 < each < 0.005 else f"{100 * each:.0f}" for each in share]
    drawn: dict[str, dict] = {
        "cells": cells | {"alpha": 0.6 * np.sqrt(share), "tip": tips},
        "shares": {"x": middle, "y": row, "text": texts},
    }
    bottom = len(ends) - 0.5
    if mark_posterior:
        bulk = weighted_quantiles(result.sampled.coordinate, result.weights, [0.05, 0.95])
        drawn["posterior"] = {"x": bulk, "y": [bottom + 0.025 * len(ends)] * 2}
        bottom += 0.05 * len(ends)
    temperatures = result.trace.temperature[ends]
    labels = [np.format_float_positional(t, 2, fractional=False, trim="-") for t in temperatures]
    if result.settings.sequence == "ibis":
        labels = [f"{each:,}" for each in result.trace.seen[ends]]
    span = float(edges[0]), float(edges[-1])
    return Drawing(span, (bottom, -0.5), drawn, ticks={"y": dict(enumerate(labels))})


def _cuts(size: int, most: int) -> Array:
    return np.unique(np.linspace(0, size, most + 1).round().astype(int))
