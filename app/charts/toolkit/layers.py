"""The marks that a chart is made of: each an empty HoloViews element and its columns.

Keywords are properties of the Bokeh glyph, and `column("name")` makes one vary by row.
"""

from collections.abc import Callable
from typing import NamedTuple

import holoviews as hv
from bokeh.core.property.vectorization import Field, field

from fesmc.app.style import theme
from fesmc.arrays import Array

column = field
Color = str | Field | None


class Layer(NamedTuple):
    element: Callable[[], hv.Element]
    style: dict[str, object]


def line(color: str, width: float = 2, **style: object) -> Layer:
    """Columns x and y. A NaN leaves a gap."""
    style = {"line_color": color, "line_width": width, "line_join": "round"} | style
    return Layer(lambda: hv.Curve([(1, 1), (2, 2)]), style)


def lines(color: Color, width: float = 1.5, **style: object) -> Layer:
    """Columns xs and ys: two-dimensional arrays or lists of arrays, one row for each line."""
    style = {"line_color": color, "line_width": width, "line_join": "round"} | style
    return Layer(lambda: hv.Path([[(1, 1), (2, 2)]]), style)


def segments(color: Color, width: float = 1, **style: object) -> Layer:
    """Columns x0, y0, x1 and y1."""
    style = {"line_color": color, "line_width": width, "line_cap": "round"} | style
    return Layer(lambda: hv.Segments([(1, 1, 2, 2)]), style)


def area(color: str, alpha: float = 0.2, **style: object) -> Layer:
    """Columns x and y: the outline of one filled shape."""
    style = {"fill_color": color, "fill_alpha": alpha, "line_color": None} | style
    return Layer(lambda: hv.Area([(1, 1), (2, 2)]), style)


def bars(color: Color, alpha: float | Field = 1.0, **style: object) -> Layer:
    """Columns left, right, bottom and top, as from `standing`."""
    style = {"fill_color": color, "fill_alpha": alpha, "line_color": None} | style
    return Layer(lambda: hv.Rectangles([(1, 1, 2, 2)]), style)


def standing(edges: Array, heights: Array) -> dict[str, Array]:
    """The columns of a histogram's bars."""
    return {"left": edges[:-1], "right": edges[1:], "bottom": 0 * heights, "top": heights}


def around(at: Array, heights: Array, tips: list[str]) -> dict[str, object]:
    """The columns of bars that stand apart, at whole numbers."""
    return {"left": at - 0.38, "right": at + 0.38, "bottom": 0 * at, "top": heights, "tip": tips}


def dots(
    color: Color, size: float | Field = 5, alpha: float | Field = 1.0, **style: object
) -> Layer:
    """Columns x and y. Give `marker` for another shape."""
    style = {"fill_color": color, "fill_alpha": alpha, "line_color": None, "size": size} | style
    return Layer(lambda: hv.Scatter([(1, 1)]), style)


def text(color: Color = theme.INK, **style: object) -> Layer:
    """Columns x, y and text."""
    style = {"text_color": color, "text_font": {"value": theme.FONT}} | style
    style.setdefault("text_font_size", "11px")
    return Layer(lambda: hv.Labels([(1, 1, "")]), {"text": column("text")} | style)


def hexes(color: str) -> Layer:
    """Columns q and r, the axial coordinates of tiles binned elsewhere, and alpha."""
    style = {"fill_color": color, "fill_alpha": column("alpha"), "line_color": None}
    # static/board.js colours this outline for tiles that would be too thin to see.
    style |= {"line_alpha": column("alpha"), "line_width": 5, "line_join": "round"}
    return Layer(lambda: hv.HexTiles([(1, 1), (2, 2)]), style | {"hatch_color": None})
