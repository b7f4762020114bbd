"""A small sample of every parameter, from which any two can be drawn as hexbins."""

from dataclasses import replace
from typing import Any

import numpy as np

from fesmc.app.frames import cells
from fesmc.app.frames.types import Codes, Hexes, Picture
from fesmc.app.frames.window import follow
from fesmc.arrays import systematic_rows

_MOST_ROWS, _MOST_CODES = 8000, 80_000
_OUTSIDE = 255
_SHADE_POWER = 0.4  # a mode with a hundredth of the weight can still be seen


def shaded(mass: np.ndarray, *window: Any) -> Hexes:
    # Single precision is fast, except on zeros and subnormals. The floor rounds to no shade.
    share = np.maximum(mass / (mass.max() or 1), 1e-9).astype(np.float32)
    shade = share**_SHADE_POWER * 255 + 0.5
    tiles = shade.astype(np.uint8).reshape(-1, cells.HEX_ROWS, cells.HEX_COLUMNS)
    return Hexes(window[0], window[1], tiles, 1 - mass.sum(axis=1))


def encode(cloud: Any, old: Codes | None) -> Codes:
    size = min(_MOST_ROWS, _MOST_CODES // cloud.particles.shape[1], len(cloud.weights))
    values = cloud.particles[systematic_rows(cloud.weights, size)].T
    spans = tuple(follow(old and old.spans[i], row) for i, row in enumerate(values))
    low, high = np.array(spans).T[..., None]
    places = (values - low) / (high - low) * _OUTSIDE
    return Codes(spans, np.where((places >= 0) & (places < _OUTSIDE), places, _OUTSIDE).astype("B"))


def of_pair(picture: Picture, pair: tuple[int, int]) -> Picture:
    if pair == (0, 1) or picture.codes is None:
        return picture
    spans, places = picture.codes
    x, y = (np.where(places[i] < _OUTSIDE, places[i] + 0.5, -_OUTSIDE)[None] for i in pair)
    found = cells.locate_hexes(x, y, (0.0, float(_OUTSIDE)), (0.0, float(_OUTSIDE)))
    mass = cells.tally(found, np.full(x.size, 1 / x.size), cells.HEX_ROWS * cells.HEX_COLUMNS)
    return replace(picture, hexes=shaded(mass, *(spans[i] for i in pair)))
