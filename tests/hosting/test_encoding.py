"""Frames on their way to the browser: rounded invisibly, and encoded once for a shared run."""

import base64
import json

import numpy as np
import pytest
from app_tour import tour
from waiting import wait_until

from fesmc import data
from fesmc.app.charts.toolkit import Drawing, board, encoding
from fesmc.app.state.visitor import Visitor

RAMP = np.linspace(0, 1, 500) ** 1.5


def as_received(column, axis):
    text = encoding.as_text({"card": Drawing(axis, (0, 1), {"line": {"xs": column[None]}})})
    sent = json.loads(text)["card"]["layers"]["line"]["xs"]
    kind = {2: np.uint16, 4: np.float32, 8: np.float64}[sent["size"]]
    values = np.frombuffer(base64.b64decode(sent["bytes"]), kind).astype(float)
    return sent.get("offset", 0) + sent.get("scale", 1) * values, sent["size"]


@pytest.mark.parametrize(
    ("column", "axis", "size"),
    [
        (RAMP - 0.5, (-1, 1), 2),
        (1e12 + RAMP, (1e12, 1e12 + 1), 2),
        (1e-200 * RAMP, (0, 1e-200), 2),
        (np.append(RAMP, 1e9), (0, 1), 4),
        (np.append(RAMP, np.nan), (0, 1), 4),
        (np.append(1e12 + RAMP, np.nan), (1e12, 1e12 + 1), 8),
    ],
)
def test_rounding_moves_no_point_visibly(column, axis, size):
    values, taken = as_received(column, axis)
    np.testing.assert_allclose(values, column, rtol=0, atol=(axis[1] - axis[0]) / 4000)
    assert taken == size


def test_nor_on_a_logarithmic_axis_and_whole_numbers_stay_whole():
    decades = np.geomspace(1e-6, 1, 200)
    np.testing.assert_allclose(as_received(decades, (1e-6, 1))[0], decades, rtol=1e-3)
    assert list(as_received(np.arange(487.0), (0, 490))[0]) == list(range(487))


def test_visitors_share_encoded_frames_but_never_of_their_own_data(monkeypatch):
    encoded = []
    board._shared.cache_clear()
    monkeypatch.setattr(board, "as_text", lambda d: encoded.extend(d) or encoding.as_text(d))

    def visit(seed, own=False):
        visitor = Visitor(f"data=galaxy&particles=200&move_steps=2&seed={seed}")
        if own:
            visitor.use_data(data.load("galaxy"))
        visitor.run.want(np.inf)
        wait_until(lambda: visitor.run.done)
        encoded.clear()
        shown = tour(visitor, "run")
        visitor.close()
        return shown, bool(encoded)

    (first, _), (second, worked), (other, _) = visit(1), visit(1), visit(2)
    assert first == second != other
    assert not worked
    assert visit(1, own=True)[1]
    assert visit(1, own=True)[1]
