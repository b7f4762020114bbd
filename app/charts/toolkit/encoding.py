"""Drawings as the text that static/board.js reads: short, and made once for all who share a run."""

import base64
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fesmc.app.frames import Span
from fesmc.app.state.evidence import Figures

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
    layers: Mapping[str, Mapping[str, object]]
    caption: str = ""
    styles: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    ticks: Mapping[str, Mapping[float, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Packed:
    """A column of small integers that stands for `offset + scale * values`."""

    values: np.ndarray
    scale: float = 1.0
    offset: float = 0.0


Drawings = Mapping[str, Drawing | Figures]


def as_text(drawings: Drawings) -> str:
    return json.dumps(drawings, default=_encode, allow_nan=False, separators=(",", ":"))


def _encode(item: Drawing | Packed | np.ndarray | np.generic) -> object:
    if isinstance(item, Drawing):
        axes = {"xs": item.x, "y": item.y, "ys": item.y}
        layers = {
            name: {k: _rounded(v, axes[k]) if k in axes else v for k, v in columns.items()}
            for name, columns in item.layers.items()
        }
        return vars(item) | {"layers": layers}
    if isinstance(item, Packed):
        return _bytes(item.values) | {"scale": item.scale, "offset": item.offset}
    if isinstance(item, np.ndarray) and item.dtype.kind in "fiub":
        return _bytes(item)
    return item.tolist()


def _bytes(array: np.ndarray) -> dict[str, object]:
    if array.dtype not in (np.uint8, np.uint16, np.float32):
        array = array.astype(np.float64, copy=False)
    data = base64.b64encode(array.tobytes()).decode()
    return {"bytes": data, "size": array.itemsize, "shape": array.shape}


def _rounded(column: object, axis: Span) -> object:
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
