"""The runs of a sweep: their free energies overlaid, and each figure against what was varied."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from fesmc import Sweep
from fesmc.app.charts.energy import energy_card
from fesmc.app.charts.toolkit import Card, Chart, Drawing, Key, Pictures, ceiling, layers
from fesmc.app.frames import Span
from fesmc.app.state.sources import Source
from fesmc.app.style import theme
from fesmc.app.style.markup import fixed
from fesmc.arrays import Array
from fesmc.mixture.coordinates import symbol_of
from fesmc.mixture.reporting import forms

_OVERLAY = {
    "truth": layers.line(theme.INK, 1.5, line_dash="dashed"),
    "runs": layers.lines(layers.column("color"), 1.3, line_alpha=0.65),
}
_SCATTER = {
    "exact": layers.line(theme.INK, 1, line_dash="dashed"),
    "before": layers.dots(theme.ORANGE, 8, 0.8, marker="triangle"),
    "middle": layers.line(theme.ACCENT, 1.5, line_alpha=0.5),
    "errors": layers.lines(theme.INK, 1.5),
    "runs": layers.dots(theme.ACCENT, 6, 0.6),
}
OVERLAY = {log: Chart(_OVERLAY, log="x" * log) for log in (False, True)}
SCATTER = Chart(_SCATTER, named_ticks="x", hover="runs")
PROBABILITY = Chart(
    {"bars": layers.bars(theme.ACCENT, 0.55)}, percent="y", named_ticks="x", hover="bars"
)
_AXES = {"bins": "number of bins", "components": "components K"}
_OWN = Key("sampler's own", theme.ORANGE, "triangle")
_CLOSE = 5  # a K whose log evidence is further behind than this has a probability under 1%


class SweepPainter:
    """Has a place on the x axis for each of `values`, so that axes hold still as runs come in.

    Call it with a sweep that has at least one run.
    """

    def __init__(self, source: Source, over: str, values: Iterable[int | str]) -> None:
        self._source, self._over, self._exact = source, over, source.exact("log_evidence")
        self._places = {value: place for place, value in enumerate(values)}

    def __call__(self, sweep: Sweep) -> Pictures:
        labelled = self._source.kind.labelled
        if self._over == "form":
            return {
                "sweep-evidence": self._evidence(sweep, 30),
                "sweep-probability": self._probability(sweep, "form", 30),
            }
        if self._over == "components":
            return {
                "sweep-evidence": self._evidence(sweep, 20),
                "sweep-leaders": self._leaders(sweep),
                "sweep-probability": self._probability(sweep, "K", 20),
            }
        if self._over == "coordinate":  # whose free energies have no axis in common
            return {
                "sweep-asymmetry": self._asymmetry(sweep),
                "sweep-efficiency": self._efficiency(sweep),
                "sweep-evidence": self._evidence(sweep, 60),
            }
        pictures = {
            "sweep-energy": self._overlay(sweep),
            "sweep-evidence": self._evidence(sweep, 30),
        }
        if labelled and sweep.settings.components not in (1, "auto"):
            pictures["sweep-asymmetry"] = self._asymmetry(sweep)
        return pictures | {"sweep-efficiency": self._efficiency(sweep)}

    def _overlay(self, sweep: Sweep) -> tuple[Card, Drawing]:
        source, by_seed = self._source, self._over == "seed"
        colors = {v: theme.ACCENT if by_seed else theme.LABELS[i] for v, i in self._places.items()}
        legend = [Key(f"{value} bins", color) for value, color in colors.items()]
        legend = [Key("one run", theme.ACCENT)] if by_seed else legend
        legend += [Key("true", theme.INK, "dash")] if source.exact("free_energy") else []
        about = (
            "Each run's final estimate, with its least value set to 0. Where the curves part, the "
            "estimate is noisy; a gap is a bin that ended empty."
        )
        log = source.scale(sweep.settings)[2]
        card = energy_card(source, sweep.settings, 30, 205)
        card = replace(card, chart=OVERLAY[log], y="final Â", help=about, legend=tuple(legend))
        runs = sweep.runs[::-1]  # coarse steps on top of fine ones
        xs = [np.repeat(run.bin_edges, 2)[1:-1].astype(float) for run in runs]
        ys = [np.repeat(_gapped(run.free_energy), 2).astype(np.float32) for run in runs]
        drawn: dict[str, dict] = {
            "runs": {"xs": xs, "ys": ys, "color": [colors[run.value] for run in runs]}
        }
        span = float(xs[0][0]), float(xs[0][-1])
        if exact := source.exact("free_energy"):
            edges = np.linspace(*span, 201)
            x, y = (edges[1:] + edges[:-1]) / 2, exact(edges)
            drawn["truth"] = {"x": x, "y": y}
        top = ceiling(1.03 * max(float(np.nan_to_num(y).max(initial=1)) for y in ys))
        return card, Drawing(span, (-0.03 * top, top), drawn)

    def _evidence(self, sweep: Sweep, width: int, with_own: bool = True) -> tuple[Card, Drawing]:
        about = (
            "The log of the data's probability density under the model. The error bars show Monte "
            "Carlo noise alone: with too few particles, every run tends to come out too low."
        )
        legend = [Key("one run", theme.ACCENT, "dot"), Key("mean ± 2 standard errors", theme.INK)]
        if own := sweep.checked and with_own:
            about += " The triangles are the sampler's own figures, before the check."
            legend[:1] = Key("checked", theme.ACCENT, "dot"), _OWN
        legend += [Key("exact", theme.INK, "dash")] * (self._exact is not None)
        card = self._card("Log evidence", "log evidence", about, legend, width)
        return card, self._draw_evidence(sweep, own)

    def _leaders(self, sweep: Sweep) -> tuple[Card, Drawing]:
        about = (
            f"The log evidence of each K within {_CLOSE} of the best. Where error bars overlap, "
            "this sweep cannot say which K is ahead: use more particles or more seeds."
        )
        card = replace(self._evidence(sweep, 20, with_own=False)[0], title="Close up", help=about)
        means = {row[self._over]: row["log_evidence"] for row in sweep.summary()}
        runs = tuple(r for r in sweep.runs if means[r.value] > max(means.values()) - _CLOSE)
        return card, self._draw_evidence(replace(sweep, runs=runs))

    def _draw_evidence(self, sweep: Sweep, with_own: bool = False) -> Drawing:
        rows, span = sweep.summary(), self._span()
        means = np.array([row["log_evidence"] for row in rows])
        reach = 2 * np.nan_to_num([row["log_evidence_se"] for row in rows])
        drawn: dict[str, dict] = {"runs": self._dots(sweep, "log_evidence")}
        if self._over == "seed":
            at = np.array([span[1] - 0.25])
            drawn["middle"] = {"x": span, "y": [means[0]] * 2}
        else:
            at = np.array([self._places[row[self._over]] for row in rows], dtype=float)
            drawn["middle"] = {"x": at, "y": means}
        cap = 0.015 * (span[1] - span[0]) * np.array([-1, 1, 0, 0, -1, 1, 0, 0, -1, 1])
        level = np.array([-1, -1, -1, 0, 0, 0, 0, 1, 1, 1])
        drawn["errors"] = {"xs": at[:, None] + cap, "ys": means[:, None] + reach[:, None] * level}
        shown = [*drawn["runs"]["y"], *(means - reach), *(means + reach)]
        if with_own:
            own = self._dots(sweep, "sampler_log_evidence")
            drawn["before"] = {axis: own[axis] for axis in "xy"}
            shown += [*own["y"]]
        if self._exact is not None:
            shown.append(self._exact)
            drawn["exact"] = {"x": span, "y": shown[-1:] * 2}
        margin = max(0.1 * (max(shown) - min(shown)), 0.02)
        return self._drawing((min(shown) - margin, max(shown) + margin), drawn)

    def _probability(self, sweep: Sweep, what: str, width: int) -> tuple[Card, Drawing]:
        about = (
            f"The posterior probability of each {what}, if those in the sweep were equally "
            "probable beforehand and no other were possible. It comes from the mean log evidence, "
            "and depends on the prior of the components."
        )
        legend = [Key("among those swept", theme.ACCENT, "bar")]
        card = self._card(f"Probability of {what}", "probability", about, legend, width)
        rows = sweep.summary()
        at = np.array([self._places[row[self._over]] for row in rows])
        shares = np.array([row["probability"] for row in rows])
        bars = layers.around(at, shares, [f"{share:.1%}" for share in shares])
        drawing = self._drawing((0, 1.04), {"bars": bars})
        caption = "so far" * (len(sweep.runs) < sweep.total)
        return replace(card, chart=PROBABILITY), replace(drawing, caption=caption)

    def _asymmetry(self, sweep: Sweep) -> tuple[Card, Drawing]:
        about = (
            "The share of the weight that would have to move for all orderings of the components "
            "to weigh the same, as they do in the posterior. 0 is perfect."
        )
        legend = [Key("final", theme.ACCENT, "dot"), Key("median", theme.ACCENT)]
        before = sweep.settings.bias != "none"
        legend += [Key("before debiasing", theme.ORANGE, "triangle")] if before else []
        card = self._card("Asymmetry", "asymmetry", about, legend, 30)
        return card, self._shares(sweep, "asymmetry", "biased_asymmetry" * before)

    def _efficiency(self, sweep: Sweep) -> tuple[Card, Drawing]:
        about = (
            "The efficiency factor (EF) is the effective sample size of the final weights, as a "
            "share of the particles. Debiasing lowers it, because it takes the weight from "
            "particles that only the bias had kept."
        )
        title = "Final EF" if sweep.settings.bias == "none" else "EF after debiasing"
        legend = [Key("one run", theme.ACCENT, "dot"), Key("median", theme.ACCENT)]
        return self._card(title, "EF", about, legend, 30), self._shares(sweep, "efficiency")

    def _shares(self, sweep: Sweep, name: str, before: str = "") -> Drawing:
        rows = sweep.summary()
        drawn: dict[str, dict] = {"runs": self._dots(sweep, name)}
        if before:
            drawn["before"] = {axis: self._dots(sweep, before)[axis] for axis in "xy"}
        top = ceiling(1.1 * max(np.nan_to_num(layer["y"]).max() for layer in drawn.values()))
        if self._over == "seed":
            drawn["middle"] = {"x": self._span(), "y": np.full(2, rows[0][name])}
        else:
            at = [self._places[row[self._over]] for row in rows]
            drawn["middle"] = {"x": at, "y": np.array([row[name] for row in rows])}
        return self._drawing((0, min(top, 1.04)), drawn)

    def _dots(self, sweep: Sweep, name: str) -> dict[str, Array]:
        """Runs of one value stand side by side, in order of seed."""
        repeats = sweep.total // len(self._places)
        x = [float(self._places[run.value]) for run in sweep.runs]
        if repeats > 1:
            turn = [(run.seed - sweep.settings.seed) / (repeats - 1) for run in sweep.runs]
            x = [place + 0.3 * (share - 0.5) for place, share in zip(x, turn, strict=True)]
        y = np.array([getattr(run, name) for run in sweep.runs])
        tips = [f"seed {run.seed}: {fixed(getattr(run, name))}" for run in sweep.runs]
        return {"x": np.array(x), "y": y, "tip": np.array(tips)}

    def _card(self, title: str, y: str, about: str, legend: list[Key], width: int) -> Card:
        height = 205 if width == 30 else 240
        return Card(
            SCATTER,
            title,
            _AXES.get(self._over, self._over),
            y,
            about,
            tuple(legend),
            width,
            height,
        )

    def _span(self) -> Span:
        return -0.6, len(self._places) - (0.0 if self._over == "seed" else 0.4)

    def _drawing(self, y: Span, drawn: dict[str, dict]) -> Drawing:
        name = {"form": forms.title, "coordinate": symbol_of}.get(self._over, str)
        labels = {float(place): name(str(value)) for value, place in self._places.items()}
        stride = math.ceil(sum(len(label) + 1 for label in labels.values()) / 40)
        return Drawing(self._span(), y, drawn, ticks={"x": dict([*labels.items()][::stride])})


def _gapped(energy: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(energy), energy, np.nan)
