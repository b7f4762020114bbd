"""Why the bias works, to be dragged: the mixtures in each bin, and one particle's swap."""

from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from cachetools import cached

from fesmc import Result
from fesmc.app.charts.toolkit import Board, Card, Chart, Drawing, Key, ceiling, layers
from fesmc.app.state.evidence import Figures
from fesmc.app.state.sources import Source
from fesmc.app.state.visitor import Visitor
from fesmc.app.style import theme
from fesmc.app.style.markup import callout, prose, stack, status
from fesmc.app.views.answer.trips import Trips, record
from fesmc.app.widgets.inputs import Input
from fesmc.app.widgets.slow_calls import SlowCall
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.reporting import predictive, swaps
from fesmc.mixture.setup import Setup
from fesmc.results.outlines import ellipses

_COLOURED = layers.lines(layers.column("color"), 2, line_alpha=layers.column("alpha"))
_NOW = layers.line(theme.INK, 1)
_MIXTURE = Chart(
    {
        "bars": layers.bars(theme.FAINT, 0.8),
        "dots": layers.dots(theme.MUTED, 4, 0.5),
        "components": _COLOURED,
    }
)
_CLIMB = {
    "usual": layers.bars(theme.ORANGE, 0.2),
    "path": layers.line(theme.ACCENT, 2),
    "now": _NOW,
}
_CLIMBS = {log: Chart(_CLIMB, log="y" * log) for log in (False, True)}
_MEANS = Chart({"paths": _COLOURED, "now": _NOW})
_SIDES = {"biased": "With the bias", "plain": "Without it"}
_SHOWN = 12  # mixtures in one bin
_trips = cached(WeakKeyDictionary(), key=lambda result: result)(record)  # visitors may share one


class Swap:
    """While the link has `swap=on`."""

    def __init__(self, visitor: Visitor) -> None:
        self._visitor, self.work = visitor, SlowCall(visitor, self._arrange, self._fail)
        self._result: Result | None = None
        self._trips: Trips | None = None
        live = partial(Input, "range", value=1, limits=(1, 1, 1), live=True)
        self._bin = live("", lambda at: self._draw_in_a_bin())
        self._step = live("Drag along the walk: step", lambda at: self._draw_walks())
        self._words, self._in_a_bin, self._walks = prose(margin=(10, 2)), Board(), Board(self._seek)
        self.layout = stack(
            self._bin, self._in_a_bin, self._words, self._step, self._walks, margin=(0, 0, 12, 0)
        )

    @staticmethod
    def suits(visitor: Visitor) -> bool:
        settings, dataset = visitor.settings, visitor.dataset
        if dataset is None or dataset.observations > swaps.MOST_VALUES or not visitor.has_bins:
            return False
        plain = settings.family == "gaussian" and settings.means == "none" and not settings.stated
        return plain and settings.components > 1 and not visitor.source.is_table(settings)

    def show(self, result: Result | None) -> None:
        """Call it at every poll."""
        if result is not self._result:
            self._result, self._trips = result, None
            self.work.cancel()
            self._step.visible = self._walks.visible = False
            if result:
                self._begin(result)
        self.work.poll()

    def _fail(self, reason: str) -> None:
        self._words.object = callout("error", reason)

    @property
    def _source(self) -> Source:
        return self._visitor.source.plotted(self._visitor.settings)

    def _begin(self, result: Result) -> None:
        self.work.start(_trips, result)
        self._words.object = status("Following single particles…")
        name = result.model.coordinate_name
        self._bin.put(
            label=f"Drag along {name}: bin",
            limits=(1, result.settings.bins, 1),
            value=int(result.free_energy.argmin()) + 1,
        )
        about = (
            f"Up to {_SHOWN} particles of the biased cloud, from one bin of {name}. Their "
            "components are coloured in the order of their means."
        )
        self._in_a_bin.arrange(
            {"swap-beta": self._mixture_card(f"Mixtures at this {name}", about, 60)}
        )
        self._draw_in_a_bin()

    def _mixture_card(self, title: str, about: str, width: int) -> Card:
        x, *y = self._source.dataset.labels
        return Card(_MIXTURE, title, x, y[0] if y else self._source.height, about, (), width, 170)

    def _draw_in_a_bin(self) -> None:
        if not (result := self._result):
            return
        cloud, place = result.biased, int(np.clip(self._bin.value, 1, result.settings.bins))
        low, high = result.bin_edges[place - 1 : place + 1]
        rows = np.flatnonzero((low <= cloud.coordinate) & (cloud.coordinate < high))
        rows = rows[:: max(len(rows) // _SHOWN, 1)][:_SHOWN]
        caption = f"{result.model.coordinate_name} from {low:.3g} to {high:.3g}"
        caption += ": no particle ended here" * (not len(rows))
        few = result.model.cloud(cloud.particles[rows], None).sorted() if len(rows) else None
        self._in_a_bin.draw({"swap-beta": _mixtures(result.model, few, 0.45, caption)})

    def _arrange(self, trips: Trips) -> None:
        self._trips, source, cards = trips, self._source, {}
        self._words.object = f'<p role="status">{trips.sentence}</p>'
        labels = range(trips.paths[0].model.components)
        legend = tuple(Key(str(k + 1), theme.of_label(k)) for k in labels)
        name, _, log = source.scale(self._visitor.settings)
        usual = (Key(f"usual {name}: 95% of the target", theme.ORANGE, "bar"),)
        mean = f"mean, {source.dataset.labels[0]}"
        for side, title in _SIDES.items():
            cards[f"swap-{side}"] = Card(None, title)
            cards[f"{side}-beta"] = Card(
                _CLIMBS[log], f"Its {name}", "step", name, "", usual, 20, 152, True
            )
            cards[f"{side}-means"] = Card(
                _MEANS, "Its means", "step", mean, "", legend, 20, 152, True
            )
            cards[f"{side}-mixture"] = self._mixture_card("Its mixture at this step", "", 20)
        self._walks.arrange(cards)
        last = swaps.STRIDE * (len(trips.paths[0].particles) - 1)
        self._step.put(limits=(0, last, swaps.STRIDE), value=swaps.STRIDE * trips.middle)
        self._step.visible = self._walks.visible = True
        self._draw_walks()

    def _seek(self, card: str, x: float) -> None:
        if np.isfinite(x):
            step = swaps.STRIDE * round(x / swaps.STRIDE)
            self._step.edit(int(min(max(step, 0), self._step.shown.limits[1])))

    def _draw_walks(self) -> None:
        if not (trips := self._trips):
            return
        steps = swaps.STRIDE * np.arange(len(trips.paths[0].particles))
        at, span = int(np.abs(steps - self._step.value).argmin()), (0.0, float(steps[-1]))
        places = np.array([path.coordinate for path in trips.paths])
        means = np.array([predictive.in_column(path, 0)[0].T for path in trips.paths])
        low, high = places.min(), places.max()
        of_places = low - 0.05 * (high - low), high + 0.05 * (high - low)
        if self._source.scale(self._visitor.settings)[2]:
            of_places = low / 1.2, high * 1.2
        bottom, top = trips.usual.clip(*of_places).T
        usual = {"left": 0 * top, "right": 0 * top + span[1], "bottom": bottom, "top": top}
        of_means = trips.paths[0].model.sketches[0].span()
        drawings: dict[str, Drawing | Figures] = {}
        for i, (side, path) in enumerate(zip(_SIDES, trips.paths, strict=True)):
            climb = {"usual": usual, "path": {"x": steps, "y": places[i]}}
            lines = {"xs": np.tile(steps, (len(means[i]), 1)), "ys": means[i]}
            crossing = {"paths": lines | _colours(len(means[i]), 1, 1.0)}
            for name, y, drawn in (("beta", of_places, climb), ("means", of_means, crossing)):
                now: dict[str, dict] = {"now": {"x": steps[[at, at]], "y": y}}
                drawings[f"{side}-{name}"] = Drawing(span, y, drawn | now)
            one = replace(path, particles=path.particles[at : at + 1])
            drawings[f"{side}-mixture"] = _mixtures(path.model, one, 1.0)
            drawings[f"swap-{side}"] = [
                (f"Swaps by all {swaps.WALKERS} particles", f"{trips.counts[i]:,}")
            ]
        self._walks.draw(drawings)


def _colours(components: int, particles: int, alpha: float) -> dict[str, list]:
    colours = [*map(theme.of_label, range(components))] * particles
    return {"color": colours, "alpha": [alpha] * len(colours)}


def _mixtures(model: Setup, cloud: MixtureCloud | None, alpha: float, caption: str = "") -> Drawing:
    """The data, under each component of each of these particles."""
    spans, drawn = [each.span() for each in model.sketches], dict[str, dict]()
    if model.dimensions == 1:
        (sketch,) = model.sketches
        spans.append((0, ceiling(1.1 * sketch.heights.max())))
        drawn["bars"] = layers.standing(sketch.edges, sketch.heights)
    else:
        drawn["dots"] = dict(
            zip("xy", model.values[:: -(-len(model.values) // 1000)].T, strict=True)
        )
    if cloud and model.dimensions == 1:
        x = np.unique(predictive.observable(cloud, np.linspace(spans[0][0], spans[0][1], 240)))
        ys = np.exp(predictive.log_terms(cloud, x)).reshape(-1, len(x))
        drawn["components"] = {"xs": np.tile(x, (len(ys), 1)), "ys": ys}
    elif cloud:
        drawn["components"] = ellipses(
            cloud.means.reshape(-1, 2), cloud.variances.reshape(-1, 2, 2)
        )
    if cloud:
        drawn["components"] |= _colours(model.components, len(cloud.particles), alpha)
    return Drawing(spans[0], spans[1], drawn, caption)
