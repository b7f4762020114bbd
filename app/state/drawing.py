"""Points that were drawn by hand, as text that fits in a link. static/pad.js writes it too.

The first character is the number of columns. Each value is then two digits in base 64, in tenths.
"""

import string

import numpy as np

from fesmc import data

WIDTH, HEIGHT = 100, 50
FEWEST, MOST = 5, 600
_DIGITS = string.ascii_uppercase + string.ascii_lowercase + string.digits + "-_"


def decode(text: str) -> np.ndarray:
    """Of shape (points, columns). Raises ValueError."""
    columns = {"1": 1, "2": 2}.get(text[:1], 0)
    whole = columns and len(text) % (2 * columns) == 1 and len(text) <= 1 + 2 * columns * MOST
    if whole and set(text[1:]) <= set(_DIGITS):
        digits = np.array([_DIGITS.index(each) for each in text[1:]]).reshape(-1, columns, 2)
        if ((points := digits @ (64, 1) / 10) <= (WIDTH, HEIGHT)[:columns]).all():
            return points
    raise ValueError("that is no whole drawing. The link may have been cut short.")


def dataset(text: str) -> data.Dataset:
    if len(points := decode(text)) < FEWEST:
        raise ValueError(f"a drawing needs at least {FEWEST} points.")
    columns = points.shape[1]
    return data.Dataset("Your drawing", points if columns > 1 else points[:, 0], "xy"[:columns])
