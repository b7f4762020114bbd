"""Plots. Declare a `Chart` from `layers`, put it on a `Board` in a `Card`, send it `Drawing`s."""

from fesmc.app.charts.toolkit import layers
from fesmc.app.charts.toolkit.board import Board, Card, Key, Pictures, ceiling
from fesmc.app.charts.toolkit.chart import Chart
from fesmc.app.charts.toolkit.encoding import Drawing, Packed

__all__ = ["Board", "Card", "Chart", "Drawing", "Key", "Packed", "Pictures", "ceiling", "layers"]
