"""Plots. Declare a `Chart` from `layers`, put it on a `Board` in a `Card`, send it `Drawing`s."""

from fesmc.app.plots import layers
from fesmc.app.plots.axes import ceiling
from fesmc.app.plots.board import Board, Card, Drawing, Key
from fesmc.app.plots.charts import Chart

__all__ = ["Board", "Card", "Chart", "Drawing", "Key", "ceiling", "layers"]
