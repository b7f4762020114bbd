"""Drawings as the text that static/board.js reads: short, and made once for all who share a run."""

import base64
import json
import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fesmc.app.frames import Span

_LONG = 100  # values in a column that is worth rounding
_FINEST = 2048  # steps along an axis, at the least


@dataclass(frozen=True)
class Drawing:
    """All that a card shows at one moment. Layers that are left out are empty.

    `layers` maps each layer's name to its columns. `styles` sets properties of a layer's glyph,
    or of "x_axis" or "y_axis". `ticks` maps "x" or "y" to labels by position.
    """

    x: Span
    y: Span
    layers: Mapping[str, Mapping[str, Any]]
    caption: str = ""
    styles: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    ticks: Mapping[str, Mapping[float, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Packed:
    """A column of small integers that stands for `offset + scale * values`."""

    values: np.ndarray
    scale: float = 1.0
    offset: float = 0.0


Drawings = Mapping[str, Drawing | list[tuple[str, str]]]


def as_text(drawings: Drawings) -> str:
    return json.dumps(drawings, default=_encode, allow_nan=False, separators=(",", ":"))


class Recent:
    """The texts most lately used, up to a number of characters."""

    def __init__(self, room: int) -> None:
        self._room = room
        self._texts: dict[Hashable, str] = {}

    def get(self, key: Hashable, make: Callable[[], str]) -> str:
        if (text := self._texts.pop(key, None)) is None:
            text = make()
            self._room -= len(text)
        self._texts[key] = text
        while self._room < 0:
            self._room += len(self._texts.pop(next(iter(self._texts))))
        return text


def _encode(item: Any) -> Any:
    if isinstance(item, Drawing):
        axes = {"xs": item.x, "y": item.y, "ys": item.y}
        layers = {
            name: {k: _rounded(v, axes[k]) if k in axes else v for k, v in columns.items()}
            for name, columns in item.layers.items()
        }
        return vars(item) | {"layers": layers}
    if isinstance(item, Packed):
        return _encode(item.values) | {"scale": item.scale, "offset": item.offset}
    if isinstance(item, np.ndarray) and item.dtype.kind in "fiub":
        if item.dtype not in (np.uint8, np.uint16, np.float32):
            item = item.astype(np.float64, copy=False)
        data = base64.b64encode(item.tobytes()).decode()
        return {"bytes": data, "size": item.itemsize, "shape": item.shape}
    return item.tolist()


def _rounded(column: Any, axis: Span) -> Any:
    """A long column of coordinates in fewer bytes, where that moves none by a visible amount.

    A family of lines, which is most of a frame, gets two bytes a point, and a single one's y four.
    """
    if not (isinstance(column, np.ndarray) and column.dtype.kind == "f" and column.size >= _LONG):
        return column
    (low, high), least, most = sorted(axis), float(column.min()), float(column.max())
    # An axis that starts above zero may be logarithmic, and is then finest at its start.
    fine = (min(high - low, low, least) if low > 0 else high - low) / _FINEST
    if column.ndim > 1 and fine > 0 and most - least < 2**15 * fine:
        step = 2.0 ** math.floor(math.log2(fine))  # so that whole numbers stay exact
        return Packed(np.rint((column - np.float64(least)) / step).astype(np.uint16), step, least)
    if 1e-30 < max(-low, high) < min(1000 * (high - low), 1e30):
        with np.errstate(over="ignore"):
            return column.astype(np.float32)
    return column
