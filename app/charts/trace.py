"""The effective sample size and the acceptance rate, by iteration."""

import numpy as np

from fesmc import Settings
from fesmc.app.charts.toolkit import Card, Chart, Drawing, Key, layers
from fesmc.app.runs import History
from fesmc.app.state.visitor import Visitor
from fesmc.app.style import theme

TRACE = Chart(
    {
        "threshold": layers.line(theme.INK, 1, line_dash="dashed"),
        "ess": layers.line(theme.ACCENT, 1.5),
        "acceptance": layers.dots(theme.MUTED, 4),
        "moves": layers.dots(theme.ORANGE, 8, marker="triangle"),
    },
    percent="y",
)
MOST_POINTS = 4000


def trace_card(width: int = 20, height: int = 190) -> Card:
    about = (
        "The effective sample size (ESS) says how many equally weighted particles the cloud is "
        "worth, here as a share of N and before any resampling. When it falls under the threshold "
        "the particles are resampled and moved. Click a triangle to go back to that iteration."
    )
    legend = (
        Key("ESS", theme.ACCENT),
        Key("threshold", theme.INK, "dash"),
        Key("resample-move", theme.ORANGE, "triangle"),
        Key("accepted", theme.MUTED, "dot"),
    )
    title = "Effective sample size"
    return Card(TRACE, title, "iteration", "share", about, legend, width, height, clickable=True)


def draw_trace(history: History, iteration: int, length: int, settings: Settings) -> Drawing:
    trace = history.trace(iteration)
    share = trace.ess / np.float32(settings.particles)
    shown = _extremes(share)
    moves = np.flatnonzero(trace.resampled)[-MOST_POINTS:]
    x = (-0.02 * length, 1.02 * length)
    drawn: dict[str, dict] = {
        "threshold": {"x": x, "y": [settings.ess_threshold] * 2},
        "ess": {"x": shown.astype(np.float32), "y": share[shown]},
        "moves": {"x": moves.astype(np.float32), "y": share[moves]},
        "acceptance": {"x": moves.astype(np.float32), "y": trace.acceptance[moves]},
    }
    crowded = length > 100
    styles: dict[str, dict] = {
        "ess": {"line_width": 0.7 if crowded else 1.5},
        "moves": {"size": 5 if crowded else 8},
        "acceptance": {"size": 2.5 if crowded else 4},
    }
    return Drawing(x, (0, 1.04), drawn, f"{trace.ess[-1]:,.0f}", styles)


def go_to_move(visitor: Visitor, history: History, x: float) -> None:
    """Answer a click: pause at the resample-move nearest to x, or at x if none is near."""
    cursor = visitor.cursor
    if not (cursor.ready and np.isfinite(x)):
        return
    moves = np.flatnonzero(history.trace(cursor.last).resampled)
    near = moves[np.abs(moves - x) <= 0.025 * visitor.expected_length()]
    cursor.seek(int(near[np.abs(near - x).argmin()]) if near.size else round(min(x, cursor.last)))


def _extremes(values: np.ndarray) -> np.ndarray:
    """All indices; or, with more values than a screen has pixels, each stretch's low and high."""
    if values.size <= MOST_POINTS:
        return np.arange(values.size)
    stretch = -(-2 * values.size // MOST_POINTS)
    blocks = np.pad(values, (0, -values.size % stretch), mode="edge").reshape(-1, stretch)
    starts = stretch * np.arange(len(blocks))
    return np.union1d(starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1))
