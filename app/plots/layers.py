"""The marks that a chart is made of: each an empty HoloViews element and its columns.

Keywords are properties of the Bokeh glyph, and `column("name")` makes one vary by row.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import holoviews as hv
from bokeh.core.property.vectorization import field as column

from fesmc.app import theme

__all__ = ["Layer", "area", "bars", "column", "dots", "hexes", "line", "lines", "text"]


class Layer(NamedTuple):
    element: Callable[[], hv.Element]
    style: dict[str, Any]


def line(color: str, width: float = 2, **style: Any) -> Layer:
    """Columns x and y. A NaN leaves a gap."""
    style = {"line_color": color, "line_width": width, "line_join": "round"} | style
    return Layer(lambda: hv.Curve([(1, 1), (2, 2)]), style)


def lines(color: Any, width: float = 1.5, **style: Any) -> Layer:
    """Columns xs and ys: two-dimensional arrays or lists of arrays, one row for each line."""
    style = {"line_color": color, "line_width": width, "line_join": "round"} | style
    return Layer(lambda: hv.Path([[(1, 1), (2, 2)]]), style)


def area(color: str, alpha: float = 0.2, **style: Any) -> Layer:
    """Columns x and y: the outline of one filled shape."""
    style = {"fill_color": color, "fill_alpha": alpha, "line_color": None} | style
    return Layer(lambda: hv.Area([(1, 1), (2, 2)]), style)


def bars(color: Any, alpha: Any = 1.0, **style: Any) -> Layer:
    """Columns left, right, bottom and top."""
    style = {"fill_color": color, "fill_alpha": alpha, "line_color": None} | style
    return Layer(lambda: hv.Rectangles([(1, 1, 2, 2)]), style)


def dots(color: Any, size: Any = 5, alpha: Any = 1.0, **style: Any) -> Layer:
    """Columns x and y. Give `marker` for another shape."""
    style = {"fill_color": color, "fill_alpha": alpha, "line_color": None, "size": size} | style
    return Layer(lambda: hv.Scatter([(1, 1)]), style)


def text(color: Any = theme.INK, **style: Any) -> Layer:
    """Columns x, y and text."""
    style = {"text_color": color, "text_font": {"value": theme.FONT}} | style
    style.setdefault("text_font_size", "11px")
    return Layer(lambda: hv.Labels([(1, 1, "")]), {"text": column("text")} | style)


def hexes(color: str) -> Layer:
    """Columns q and r, the axial coordinates of tiles binned elsewhere, and alpha."""
    style = {"fill_color": color, "fill_alpha": column("alpha"), "line_color": None}
    return Layer(lambda: hv.HexTiles([(1, 1), (2, 2)]), style | {"hatch_color": None})
