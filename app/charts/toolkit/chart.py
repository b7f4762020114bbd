"""Render a HoloViews overlay once for the whole process, as an empty Bokeh plot in JSON.

HoloViews takes a tenth of a second to build a plot, and Bokeh half as long again to serialise it,
on the event loop that all visitors share. So no visitor gets Bokeh models of their own: the
browser makes its plots from this JSON, and `board` then sends it nothing but arrays.
"""

import json
import threading
from functools import cached_property, partial
from typing import Any

import holoviews as hv
from bokeh.core.property.vectorization import Field
from bokeh.document import Document
from bokeh.embed import json_item
from bokeh.models import (
    CustomJSTickFormatter,
    FixedTicker,
    HoverTool,
    PanTool,
    Range1d,
    WheelZoomTool,
)
from holoviews.plotting.bokeh import BokehRenderer

from fesmc.app.charts.toolkit.layers import Layer
from fesmc.app.style import theme

_NUMBER = """
const value = Number(tick.toPrecision(12)), size = Math.abs(value)
const short = value.toExponential().replace("e+", "e")
const extreme = size > 0 && (size < 1e-3 || size >= 1e5) && short.length < String(value).length
return (extreme ? short : String(value)).replaceAll("-", "−")
"""
_PERCENT = "return `${Number((100 * tick).toPrecision(6))}%`"
_rendering = threading.Lock()  # a replay is drawn in the background, and HoloViews has global state


class Chart:
    """Named layers, drawn in the order given. Make each chart once, at module level.

    `named_ticks` lists the axes ("x", "y" or "xy") whose ticks each drawing supplies, and
    `percent` those that show shares. `hover` names a layer whose column `tip` is its tooltip.
    """

    def __init__(
        self,
        layers: dict[str, Layer],
        *,
        log: str = "",
        percent: str = "",
        named_ticks: str = "",
        hover: str = "",
    ) -> None:
        self._layers = layers
        self._log, self._percent, self._named_ticks, self._hover = log, percent, named_ticks, hover

    @cached_property
    def json(self) -> str:
        """What `Bokeh.embed.embed_item` takes."""
        with _rendering:
            return self._render()

    def _render(self) -> str:
        elements = [
            layer.element().opts(hooks=[partial(_restyle, name, layer.style)], backend="bokeh")
            for name, layer in self._layers.items()
        ]
        overlay = hv.Overlay(elements).opts(
            logx="x" in self._log, logy="y" in self._log, show_legend=False, backend="bokeh"
        )
        plot = BokehRenderer.instance(webgl=False).get_plot(overlay, doc=Document()).state
        self._dress(plot)
        item: Any = json_item(plot)
        for shared in ("defs", "config"):
            item["doc"].pop(shared, None)
        return json.dumps(item, separators=(",", ":"))

    def _dress(self, plot: Any) -> None:
        plot.update(
            x_range=Range1d(start=1, end=2), y_range=Range1d(start=1, end=2),
            sizing_mode="stretch_both", width=None, height=None,
            title=None, toolbar_location=None, tools=[PanTool(), WheelZoomTool()],
            background_fill_color=None, border_fill_color=None, outline_line_color=None,
            min_border_left=52, min_border_right=12, min_border_top=8, output_backend="canvas",
            lod_threshold=None,
        )  # fmt: skip
        plot.toolbar.update(active_drag=None, active_scroll=None)  # until the plot is enlarged
        for name, axis, grid in (
            ("x", plot.xaxis[0], plot.xgrid),
            ("y", plot.yaxis[0], plot.ygrid),
        ):
            axis.update(
                name=f"{name}_axis", axis_line_color=theme.FAINT if name == "x" else None,
                major_tick_line_color=theme.FAINT if name == "x" else None, major_tick_in=0,
                major_tick_out=4, minor_tick_line_color=None, major_label_standoff=3,
                major_label_text_color=theme.MUTED, major_label_text_font=theme.FONT,
                major_label_text_font_size="11px", axis_label_text_color=theme.MUTED,
                axis_label_text_font=theme.FONT, axis_label_text_font_size="12px",
                axis_label_text_font_style="normal", axis_label_standoff=4,
            )  # fmt: skip
            code = _PERCENT if name in self._percent else _NUMBER
            axis.formatter = CustomJSTickFormatter(code=code)
            if name in self._named_ticks + self._log:  # the browser chooses logarithmic ticks
                axis.ticker = FixedTicker(ticks=[])
            else:
                axis.ticker.desired_num_ticks = 4
            ruled = name == "y" and name not in self._named_ticks
            grid.grid_line_color = theme.GRID if ruled else None
        if self._hover:
            _add_tooltip(plot, self._hover)


def _restyle(name: str, style: dict[str, Any], plot: Any, _element: hv.Element) -> None:
    """A HoloViews hook: name the layer, style its glyph and empty its data."""
    renderer = plot.handles["glyph_renderer"]
    renderer.update(
        name=name, selection_glyph=None, nonselection_glyph=None, hover_glyph=None, muted_glyph=None
    )
    renderer.glyph.update(**style)
    varying = [value.field for value in style.values() if isinstance(value, Field)]
    renderer.data_source.data = {column: [] for column in [*renderer.data_source.data, *varying]}


def _add_tooltip(plot: Any, layer: str) -> None:
    # Bokeh escapes a column's text unless the template says {safe}.
    plot.add_tools(HoverTool(renderers=list(plot.select(name=layer)), tooltips="@tip"))
