"""Single particles: marks over the cloud for the few that are followed, and their ancestry."""

from dataclasses import replace
from typing import Any

import numpy as np

from fesmc.app.charts import cloud, landscape
from fesmc.app.charts.toolkit import Card, Chart, Drawing, Key, layers
from fesmc.app.frames import Frame
from fesmc.app.frames.lineage import FOLLOWED, MOST_COPIES, UNRELATED
from fesmc.app.frames.types import Followed, Tree
from fesmc.app.state.visitor import Visitor
from fesmc.app.style import theme

OPTION = "follow"  # its key in links
_SIZE = layers.column("size")
_PLAIN, _LEAST, _MOST = 6.0, 2.0, 26.0  # pixels across, at the mean weight and at the extremes
_DIED = theme.LABELS[6]

_LAYERS = {
    "paths": layers.segments(theme.INK, 0.8, line_alpha=0.45),
    "kept": layers.dots(None, _SIZE, line_color=theme.INK, line_alpha=0.7),
    "copied": layers.dots(theme.ORANGE, _SIZE, line_color=theme.INK, line_width=0.8),
    "now": layers.dots(theme.INK, _SIZE, line_color=theme.PAPER, line_width=0.6),
    "died": layers.dots(None, 7, marker="x", line_color=_DIED, line_width=1.8),
    "copies": layers.text(text_font_style="bold", x_offset=7, y_offset=-4),
}
_OVERLAID: dict[Chart | None, Chart] = {
    cloud.HEXES: Chart(cloud.LAYERS | _LAYERS),
    cloud.ON_LANDSCAPE: Chart(cloud.LAYERS | landscape.LAYERS | _LAYERS),
}
TREE = Chart(
    {"branches": layers.segments(theme.ACCENT, 1.5), "living": layers.dots(theme.INK, 4)},
    named_ticks="y",
)
ANCESTORS = Chart({"lines": layers.line(theme.ACCENT, 2.5)}, log="y")

_OFFER = " “Follow particles”, at the foot of the plot, shows single ones and their ancestry."
_MARKS = (
    f" The marks follow {FOLLOWED} particles, with weight as area. At a resampling each dies or "
    "leaves copies, which then move from the ring to the dot. The line only joins those two ends: "
    "the steps between them are not kept, so it is not the way the particle went. Relatives are "
    f"followed together, others replace the dead, and at most {MOST_COPIES} copies are drawn."
)
_LEGEND = (
    Key("now", theme.INK, "dot"),
    Key("copied", theme.ORANGE, "ring"),
    Key("kept", theme.PAPER, "ring"),
    Key("died", _DIED, "cross"),
    Key("move", theme.MUTED),
)


def following(visitor: Visitor) -> bool:
    return visitor.options.get(OPTION) == "on"


def switch(visitor: Visitor) -> None:
    visitor.set_option(OPTION, None if following(visitor) else "on")


def with_particles(
    cards: dict[str, Card], visitor: Visitor, before: str = "", widths: tuple[int, int] = (40, 20)
) -> dict[str, Card]:
    """A view's cards, with clouds that offer to follow particles.

    While they do, the two trees go `before` the card of that name, or else last.
    """
    on = following(visitor)
    items = [(n, _cloud_card(c, on) if c.chart in _OVERLAID else c) for n, c in cards.items()]
    place = [*cards, before].index(before)
    items[place:place] = _tree_cards(widths).items() if on else ()
    return dict(items)


def _cloud_card(card: Card, on: bool) -> Card:
    if not on:
        return replace(card, help=card.help + _OFFER, action="Follow particles")
    chart, legend = _OVERLAID[card.chart], (*_LEGEND, *card.legend)
    return replace(
        card, chart=chart, help=card.help + _MARKS, legend=legend, action="Stop following"
    )


def mark(drawing: Drawing, followed: Followed, panel: int) -> Drawing:
    """One panel's cloud with the followed particles on it."""
    (x, y), parents = followed.start[:, panel], followed.parents
    size = np.clip(_PLAIN * np.sqrt(followed.weights), _LEAST, _MOST).astype(np.float32)

    def where(chosen: Any) -> dict[str, Any]:
        return {"x": x[chosen], "y": y[chosen], "size": size[chosen]}

    if parents is None:
        return replace(drawing, layers={**drawing.layers, "now": where(slice(None))})
    copies = np.ones(x.size, int) if followed.copies is None else followed.copies
    # Once they have moved, two lines from one ring need no number.
    counted = copies > (1 if followed.end is None else 2)
    drawn = {
        "copied": where(copies > 1),
        "died": where(copies == 0),
        "copies": where(counted) | {"text": [f"{count:,}" for count in copies[counted]]},
    }
    x1, y1 = (x[copies == 1], y[copies == 1]) if followed.end is None else followed.end[:, panel]
    drawn["now"] = {"x": x1, "y": y1, "size": np.full(x1.size, _PLAIN, np.float32)}
    if followed.end is not None:
        drawn["kept"] = where(copies == 1)
        drawn["paths"] = {"x0": x[parents], "y0": y[parents], "x1": x1, "y1": y1}
    return replace(drawing, layers={**drawing.layers, **drawn})


def _tree_cards(widths: tuple[int, int], height: int = 190) -> dict[str, Card]:
    tree = (
        f"The ancestry of the {FOLLOWED} followed particles. A line forks where resampling copied "
        "a particle, and lines that died out are left out. They are neighbours in the tree of all "
        "the particles, so the lineages are of a typical size, but for the lowest, which is cut."
    )
    count = (
        "How many particles of each earlier iteration have a descendant now, counted over the "
        "whole cloud. Each resampling ends some lines for good, which is called degeneracy. It "
        "does little harm for as long as the moves make the copies of a particle forget it."
    )
    return {
        "tree": Card(TREE, "Ancestry", "iteration", "survivors", tree, (), widths[0], height),
        "ancestors": Card(
            ANCESTORS, "Ancestors", "iteration", "with descendants", count, (), widths[1], height
        ),
    }


def draw_trees(frame: Frame, length: int) -> dict[str, Drawing]:
    """`length` is the number of the run's last iteration."""
    tree, now, span = frame.tree, frame.iteration, (-0.02 * length - 0.5, 1.02 * length)
    leaves = np.arange(tree.parted.size + 1, dtype=np.uint8)
    drawn: dict[str, dict] = {
        "branches": branches(tree, now),
        "living": {"x": np.full(leaves.size, now, np.uint32), "y": leaves},
    }
    caption = "drawn afresh by the repair" * (tree.born > 0)
    if (copies := frame.followed.copies) is not None:
        caption = f"of {copies.size} followed, {np.sum(copies == 0)} died"
        caption += f" and {np.sum(copies > 1)} were copied"
    x = np.append(np.repeat(tree.since, 2)[1:], now).astype(np.float32)
    x[0] -= 0.5
    counts = {"lines": {"x": x, "y": np.repeat(tree.lines, 2)}}
    first, total = int(tree.lines[0]), int(tree.lines[-1])
    least = 10.0 ** np.floor(np.log10(min(first, total / 2)))
    return {
        "tree": Drawing(span, (leaves.size, -1), drawn, caption, ticks={"y": {}}),
        "ancestors": Drawing(
            span, (0.8 * least, 1.3 * total), counts, f"{first:,} of the first {total:,}"
        ),
    }


def branches(tree: Tree, now: int) -> dict[str, np.ndarray]:
    """Segments with the survivors at heights 0, 1, …, and each parent midway between its copies."""
    found: list[tuple[float, float, float, float]] = []

    def grow(first: int, last: int, since: float) -> float:
        """Draw the line that leads to these survivors, and return its height."""
        fork = int(tree.parted[first:last].min()) if last > first else now
        cuts = [row for row in range(first, last) if tree.parted[row] == fork]
        height = float(first)
        if cuts:
            starts, ends = [first, *(row + 1 for row in cuts)], [*cuts, last]
            onward = since if fork == UNRELATED else fork
            heights = [grow(*rows, onward) for rows in zip(starts, ends, strict=True)]
            height = (heights[0] + heights[-1]) / 2
            if fork == UNRELATED:
                return height
            found.append((fork, heights[0], fork, heights[-1]))
        found.append((since, height, fork, height))
        return height

    grow(0, tree.parted.size, tree.born - 0.5)
    return dict(zip(("x0", "y0", "x1", "y1"), np.array(found, np.float32).T, strict=True))
