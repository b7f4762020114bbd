"""Two checks of the prior: data sets that it would give, and the fit under other priors."""

from concurrent.futures import Future
from weakref import WeakKeyDictionary

import numpy as np
import panel as pn

from fesmc import Result, robustness
from fesmc.app import runs
from fesmc.app.charts.toolkit import Board, Card, Chart, Drawing, layers
from fesmc.app.state.visitor import Visitor
from fesmc.app.style import theme
from fesmc.app.style.markup import callout, escape_html, table, table_pane
from fesmc.app.style.words import reworded
from fesmc.app.widgets.button import Button
from fesmc.app.widgets.slow_calls import SlowCall, outcome
from fesmc.mixture.reporting import curves

_ROWS = Chart({"data": layers.bars(theme.INK), "drawn": layers.bars(theme.ACCENT)}, named_ticks="y")
_ABOUT = (
    "Each row below the data is a data set of the same size, from one mixture that was drawn from "
    "the prior. A sound prior gives some that could pass for yours, and none that is absurd."
)
_tried: WeakKeyDictionary[Result, dict] = WeakKeyDictionary()  # visitors may share a result


class PriorData:
    def __init__(self, visitor: Visitor) -> None:
        self._visitor, self._drawing, self._board = visitor, SlowCall(visitor), Board()
        self._result: Result | None = None
        self._seed = 0
        again = Button("Draw others", self._draw_others, margin=10)
        self.layout = pn.Column(self._board, again, sizing_mode="stretch_width", margin=0)

    @staticmethod
    def suits(visitor: Visitor) -> bool:
        return visitor.dataset is not None and len(visitor.dataset.columns) == 1

    @property
    def busy(self) -> bool:
        return self._drawing.busy

    def show(self, result: Result | None) -> None:
        if result is not self._result:
            self._result, self._seed = result, 0
            self._board.draw({})
            self._draw_others()
        if (done := self._drawing.finished()) and result:
            x = self._visitor.source.plotted(result.settings).dataset.labels[0]
            card = Card(_ROWS, "Data sets drawn from the prior", x, "", _ABOUT, (), 60, 280)
            self._board.arrange({"prior": card})
            self._board.draw({"prior": done.result()})

    def _draw_others(self) -> None:
        self._drawing.cancel()
        if self._result:
            self._drawing.start(_draw, self._result, self._seed)
            self._seed += 1


def _draw(result: Result, seed: int) -> Drawing:
    rows, bars = curves.beside_prior(result, seed), []
    for place, (edges, heights) in enumerate(rows.histograms):
        each = layers.standing(edges, 0.85 * heights)
        bars.append(each | {side: each[side] - place for side in ("bottom", "top")})
    drawn = {side: np.concatenate([each[side] for each in bars[1:]]) for side in bars[0]}
    ticks = {"y": {float(-place): name for place, name in enumerate(rows.names)}}
    return Drawing(rows.span, (0.8 - len(bars), 1), {"data": bars[0], "drawn": drawn}, ticks=ticks)


class OtherPriors:
    """The fits are made one at a time while they are in sight, so that no download waits."""

    def __init__(self, visitor: Visitor) -> None:
        self._visitor, self.layout = visitor, table_pane(margin=(0, 0, 12, 0))
        self._result: Result | None = None
        self._planning = SlowCall(visitor)
        self._priors: list[tuple[str, dict | None]] = []
        self._fits: list[Future] = []

    @staticmethod
    def suits(visitor: Visitor) -> bool:
        return visitor.dataset is not None

    @property
    def busy(self) -> bool:
        return self._planning.busy or bool(self._priors)

    def show(self, result: Result | None) -> None:
        if result is not self._result:
            for fit in self._fits:
                fit.cancel()
            self._result, self._priors, self._fits, self.layout.object = result, [], [], ""
            self._planning.start(
                robustness.alternatives, result
            ) if result else self._planning.cancel()
        if planned := self._planning.finished():
            self._priors = [("as fitted", None), *planned.result().items()]
        if not self._priors:
            return
        if (done := sum(fit.done() for fit in self._fits)) < len(self._priors):
            if done == len(self._fits):
                executor = runs.executor(self._visitor)
                self._fits.append(executor.submit(_trial, result, *self._priors[done]))
            words = f"Fitting under other priors: {max(done, 1)} of {len(self._priors) - 1}…"
            self.layout.object = f'<p class="muted" role="status">{words}</p>'
            return
        fits, self._priors, self._fits = self._fits, [], []
        try:
            found = robustness.Sensitivity(tuple(outcome(fit, "fit") for fit in fits))
        except ValueError as error:
            self.layout.object = callout("error", str(error))
            return
        first, *rest = (escape_html(reworded(each)) for each in found.sentences())
        head, *rows = found.table()
        lead = f'<p role="status"><b>{first}</b> {" ".join(rest)}</p>'
        cells = ([escape_html(cell).replace("-", "−") for cell in row] for row in rows)
        self.layout.object = lead + table(head, cells)


def _trial(result: Result, name: str, prior: dict | None) -> robustness.Trial:
    if prior is None:
        return robustness.trial_of(result, name, None)
    if name not in (known := _tried.setdefault(result, {})):
        known[name] = robustness.repeated(*robustness.job_of(result), name, prior)
    return known[name]
