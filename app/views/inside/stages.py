"""What changes within one iteration: the weights, and the step that the free energy takes."""

from dataclasses import replace

import numpy as np

from fesmc import Settings
from fesmc.app.charts import energy
from fesmc.app.charts.toolkit import Card, Chart, Drawing, Key, ceiling, layers
from fesmc.app.frames import Frame, StageFrame
from fesmc.app.frames.types import WEIGHT_EDGES
from fesmc.app.runs import History
from fesmc.app.state.sources import Source
from fesmc.app.style import theme
from fesmc.smc.snapshot import percent_down

WEIGHTS = Chart({"bars": layers.bars(theme.ACCENT, 0.55)}, percent="y")


def weights_card(width: int, height: int) -> Card:
    about = (
        "How many particles have each weight. Reweighting spreads the weights out, which lowers "
        "the effective sample size (ESS); resampling makes them equal again. The last bar also "
        "counts all heavier particles."
    )
    x = "weight, as a multiple of the mean"
    return Card(WEIGHTS, "Weights", x, "particles", about, width=width, height=height)


def draw_weights(stage: StageFrame, particles: int) -> Drawing:
    bars, span = layers.standing(WEIGHT_EDGES, stage.weights), (WEIGHT_EDGES[0], WEIGHT_EDGES[-1])
    caption = f"ESS {percent_down(stage.ess / particles)}, {stage.distinct:,} distinct"
    return Drawing(span, (0, ceiling(stage.weights.max())), {"bars": bars}, caption)


def increment_card(source: Source, settings: Settings, width: int, height: int) -> Card:
    card = energy.energy_card(source, settings, width, height)
    legend = (Key("Â", theme.ACCENT), Key("before", theme.FAINT), *card.legend[2:])
    if settings.bias == "none":
        return replace(card, legend=legend)
    about = card.help + " The bars are what this iteration adds to the bias."
    return replace(card, help=about, legend=(*legend, Key("Dₜ", theme.GREEN, "bar")))


def draw_increment(history: History, frame: Frame, stage: int) -> Drawing:
    """Â as it was until the estimate is made; from then on the new Â, the old one and D_t."""
    before = history.frame(max(frame.iteration - 1, 0))
    old, new = (energy.draw_energy(history, each, earlier=False) for each in (before, frame))
    names = [each.name for each in frame.stages]
    step = frame.increment if "estimate" in names else np.zeros_like(frame.increment)
    low, top = min(float(np.nanmin(step)), 0), max(old.y[1], new.y[1], float(np.nanmax(step)))
    y = (1.1 * low - 0.03 * top, top)
    if "estimate" in names[stage + 1 :]:
        return Drawing(new.x, y, old.layers if frame.iteration else {})
    edges = frame.bin_edges
    drawn = dict(new.layers)
    drawn["increment"] = layers.standing(edges, step)
    if frame.iteration:
        drawn["earlier"] = {
            "xs": [energy.centres(before)],
            "ys": [before.free_energy],
            "alpha": [0.4],
        }
    return Drawing(new.x, y, drawn)
