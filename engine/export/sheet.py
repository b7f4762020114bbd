"""A result's plots on one sheet, which also states what the run assumed and its warnings."""

import io
import textwrap
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fesmc.export import plots
from fesmc.results.result import Result

_WIDE, _CLOUDS = ("fit", "shares", "original", "prior"), ("particles", "biased")
_SMALL = ("free_energy", "trace", "orderings", "components")  # these share a row
NAMES = (*_WIDE, *_CLOUDS, *_SMALL)
_ON_REQUEST = ("prior", "biased")
_ACROSS = 5
_drawing = threading.Lock()  # matplotlib's typesetting of tick labels is not safe in threads


class Sheet(Figure):
    """Shows itself in a notebook without pyplot, and is freed like any other object."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", dpi=100)


def plot(
    result: Result, names: Sequence[str], figure: Any = None, title: bool = True,
    footer: bool = True,
) -> Figure:  # fmt: skip
    known = _checked(result, names)
    chosen = names or [name for name in known if name not in _ON_REQUEST]
    size = len(result.cloud.plane[0])
    clouds = {name: [f"{name}{k}" for k in range(size)] for name in _CLOUDS if name in chosen}
    rows, across = [[name] for name in _WIDE if name in chosen], -(-size // -(-size // _ACROSS))
    for labels in clouds.values():
        rows += [(labels + ["."] * across)[i : i + across] for i in range(0, size, across)]
    rows += filter(None, [[name for name in _SMALL if name in chosen]])

    width = 10.5 if len(rows) > 1 or len(rows[0]) > 1 else 7.0
    heights = [3.4 if row[0] in _WIDE else 2.7 for row in rows]
    if figure is not None:
        width = figure.bbox.width / figure.dpi
    heading, notes = _captions(result, int(14.5 * width))
    if figure is None:
        figure = Sheet(figsize=(width, sum(heights) + 0.5 + 0.16 * notes.count("\n") * footer))
    if isinstance(figure, Figure):  # the layout around a subfigure is its owner's
        figure.set_layout_engine("constrained")
    if title:
        figure.suptitle(heading, fontweight="bold", fontsize=11)
    if footer:
        figure.supxlabel(notes, x=0.01, ha="left", fontsize=8.5, color=plots.INK)
    grid = figure.add_gridspec(len(rows), 1, height_ratios=heights)
    panels: dict[str, Any] = {}
    for number, row in enumerate(rows):
        strip = figure.add_subfigure(grid[number])
        panels |= strip.subplot_mosaic([row], sharey=row[0] not in NAMES)
    for name in dict.fromkeys(chosen):
        axes = [panels[label] for label in clouds.get(name, [name])]
        _draw(axes, result, name, title or len(panels) > 1)
    return figure


def plot_in(ax: Any, result: Result, names: Sequence[str], title: bool, footer: bool) -> Any:
    """A cloud takes a list of axes, one for each label, or draws all labels in one."""
    if len(names) > 1:
        raise ValueError("One ax holds one plot. Name one, or give a figure or subfigure instead.")
    axes, name = [*np.ravel(ax)], (*names, *_checked(result, names))[0]
    if len(axes) not in (1, size := len(result.cloud.plane[0]) if name in _CLOUDS else 1):
        raise ValueError(f"The plot {name!r} takes one ax{f', or {size}' * (size > 1)}.")
    _draw(axes, result, name, title)
    if footer:
        notes = _captions(result, int(16 * sum(a.bbox.width for a in axes) / axes[0].figure.dpi))[1]
        below = "axes fraction", axes[0].xaxis.label
        axes[0].annotate(notes, (0, 0), (0, -6), below, "offset points", va="top", size=7.5)
    return ax


def _checked(result: Result, names: Sequence[str]) -> list[str]:
    known = [name for name in NAMES if name in result.description.drawable()]
    for name in names:
        if name not in known:
            raise ValueError(f"There is no plot {name!r}. Choose from {', '.join(known)}.")
    return known


def _draw(panels: list[Any], result: Result, name: str, title: bool) -> None:
    getattr(plots, name)(panels if name in _CLOUDS else panels[0], result)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.title.set(fontsize=10, text=axes.get_title() * title)


def _captions(result: Result, width: int) -> tuple[str, str]:
    report, width = result.report, max(width, 30)
    notes = ["  ·  ".join(f"{name}: {text}" for name, text in report.facts.items())]
    notes = [*filter(None, [" ".join(report.answer)]), *notes]
    notes += result.description.notes()[1:]  # the first is about the table of estimates
    notes += [f"Warning: {warning}" for warning in result.warnings]
    title = textwrap.wrap(report.title, 2 * width // 3, max_lines=2, placeholder="…")
    lines = [line for note in notes for line in textwrap.wrap(note, width, max_lines=12)]
    return (
        "\n".join(plots.literal(line, width) for line in title),
        "\n".join(plots.literal(line, width) for line in lines),
    )


def as_image(result: Result, kind: str) -> bytes:
    with _drawing:
        return rendered(plot(result, ()), kind, dpi=150)


def rendered(figure: Figure, kind: str, dpi: int) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=kind, dpi=dpi)
    return image.getvalue()
