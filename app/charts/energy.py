"""The reaction coordinate: its estimated free energy, and the histogram that the bias flattens."""

from dataclasses import replace

import numpy as np

from fesmc import Settings
from fesmc.app.charts.counts import OUT_OF_SIGHT
from fesmc.app.charts.toolkit import Card, Chart, Drawing, Key, ceiling, layers
from fesmc.app.frames import Frame
from fesmc.app.runs import History
from fesmc.app.state.sources import Source
from fesmc.app.style import theme

_ENERGY = {
    "edges": layers.segments(theme.FAINT, 1, line_alpha=0.6),
    "truth": layers.line(theme.ORANGE, 6, line_alpha=0.55),
    "earlier": layers.lines(theme.ACCENT, 1, line_alpha=layers.column("alpha")),
    "increment": layers.bars(theme.GREEN, 0.6),
    "now": layers.line(theme.ACCENT, 2.5),
    "alone": layers.dots(theme.ACCENT, 4),
}
_HISTOGRAM = {
    "bars": layers.bars(theme.ACCENT, 0.55),
    "flat": layers.line(theme.INK, 1, line_dash="dashed"),
}
ENERGY = {log: Chart(_ENERGY, log="x" * log) for log in (False, True)}
HISTOGRAM = {log: Chart(_HISTOGRAM, log="x" * log, percent="y") for log in (False, True)}
_EARLIER, _MOST_EDGES = 8, 201


def energy_card(source: Source, settings: Settings, width: int = 20, height: int = 190) -> Card:
    name, label, log = source.scale(settings)
    about = (
        f"Minus the log of the probability of each bin of {name} under the current target, with "
        "the least set to 0. "
    )
    if settings.bias == "none":
        about += "Plain SMC does not use it, and cannot estimate it where it has no particles."
    else:
        about += "The sampler multiplies its target by exp(Â), which makes all bins equally likely."
    about = f"{about} {source.coordinate_note(settings)}".strip()
    legend = [Key("now", theme.ACCENT), Key("earlier", theme.FAINT)]
    legend += [Key("true", theme.ORANGE, "bar")] if source.exact("free_energy") else []
    title = f"Free energy of {name}"
    return Card(ENERGY[log], title, label, "Âₜ", about, tuple(legend), width, height)


def centres(frame: Frame) -> np.ndarray:
    return (frame.bin_edges[1:] + frame.bin_edges[:-1]) / 2


def draw_energy(history: History, frame: Frame, earlier: bool = True) -> Drawing:
    x, now = centres(frame), frame.free_energy
    gap = np.pad(np.isnan(now), 1, constant_values=True)
    alone = gap[:-2] & gap[2:] & ~gap[1:-1]
    drawn: dict[str, dict] = {"now": {"x": x, "y": now}, "alone": {"x": x[alone], "y": now[alone]}}
    curves = [now]
    if earlier and frame.iteration:
        # Spaced over the whole run so far, at iterations that change only when it has doubled.
        stride = 1 << (max(frame.iteration // _EARLIER, 1).bit_length() - 1)
        when = np.arange(0, frame.iteration, stride)
        frames = [history.frame(int(index)) for index in when]
        xs = np.array([*map(centres, frames)])  # bins that follow the particles leave some behind
        curves += [*np.where(xs < frame.bin_edges[0], np.nan, [f.free_energy for f in frames])]
        alpha = 0.06 + 0.3 * ((when + 1) / frame.iteration) ** 2
        drawn["earlier"] = {
            "xs": xs,
            "ys": np.array(curves[1:]),
            "alpha": alpha,
        }
    if exact := getattr(history.model, "exact_free_energy", None):
        curves.append(exact(frame.bin_edges, frame.temperature))
        drawn["truth"] = {"x": x, "y": curves[-1]}
    top = ceiling(1.03 * float(np.nan_to_num(curves, posinf=0).max(initial=1.0)))
    if history.model.described_by.varying:
        top = min(top, OUT_OF_SIGHT)
        drawn["alone"] = {"x": x, "y": now}
    return Drawing(_span(frame), (-0.03 * top, top), drawn)


def draw_bins(history: History, frame: Frame, particles: int) -> dict[str, Drawing]:
    """The free energy as the staircase that it is, and the particles in each of its steps."""
    plain, edges = draw_energy(history, frame, earlier=False), frame.bin_edges
    drawn = dict(plain.layers)
    drawn["now"] = {"x": np.repeat(edges, 2)[1:-1], "y": np.repeat(frame.free_energy, 2)}
    drawn.pop("alone")
    if len(edges) <= _MOST_EDGES:
        low, high = (np.full(len(edges), end) for end in plain.y)
        drawn["edges"] = {"x0": edges, "x1": edges, "y0": low, "y1": high}
    each = particles * frame.histogram
    caption = f"{each.min():,.0f} to {each.max():,.0f} particles in a bin, by weight"
    return {
        "energy": replace(plain, layers=drawn, caption=f"{len(each):,} bins"),
        "histogram": replace(draw_histogram(frame), caption=caption),
    }


def histogram_card(source: Source, settings: Settings, width: int = 20, height: int = 190) -> Card:
    name, label, log = source.scale(settings)
    about = (
        f"The weight in each bin of {name}. The bias flattens it, and removing the bias at the end "
        "brings back the target's own shape. Weight outside the range counts in no bin."
    )
    legend = (Key("weight", theme.ACCENT, "bar"), Key("if flat", theme.INK, "dash"))
    return Card(
        HISTOGRAM[log], f"Histogram of {name}", label, "weight", about, legend, width, height
    )


def draw_histogram(frame: Frame, mass: np.ndarray | None = None) -> Drawing:
    """`mass` is a histogram other than the frame's own."""
    mass, edges = frame.histogram if mass is None else mass, frame.bin_edges
    flat = float(mass.mean())
    top = ceiling(max(1.05 * float(mass.max()), 2 / mass.size))
    drawn: dict[str, dict] = {
        "bars": layers.standing(edges, mass),
        "flat": {"x": _span(frame), "y": (flat, flat)},
    }
    return Drawing(_span(frame), (0, top), drawn, f"{flat * mass.size:.0%} in range")


def _span(frame: Frame) -> tuple[float, float]:
    low, high = map(float, frame.bin_edges[[0, -1]])
    return (low, high) if high - low > 1e-12 * abs(high) else (low - 1, high + 1)
