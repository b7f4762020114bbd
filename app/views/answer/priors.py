"""Two checks of the prior: data sets that it would give, and the fit under other priors."""

from weakref import WeakKeyDictionary

import numpy as np

from fesmc import Result, robustness
from fesmc.app.charts.toolkit import Board, Card, Chart, Drawing, layers
from fesmc.app.state.visitor import Visitor
from fesmc.app.style import theme
from fesmc.app.style.markup import callout, escape_html, stack, status, table, table_pane
from fesmc.app.style.words import reworded
from fesmc.app.widgets.button import Button
from fesmc.app.widgets.slow_calls import SlowCall
from fesmc.mixture.reporting import curves

_ROWS = Chart({"data": layers.bars(theme.INK), "drawn": layers.bars(theme.ACCENT)}, named_ticks="y")
_ABOUT = (
    "Each row below the data is a data set of the same size, from one mixture that was drawn from "
    "the prior. A sound prior gives some that could pass for yours, and none that is absurd."
)
_tried: WeakKeyDictionary[Result, dict] = WeakKeyDictionary()  # visitors may share a result


class PriorData:
    def __init__(self, visitor: Visitor) -> None:
        self._visitor, self.work, self._board = visitor, SlowCall(visitor, self._draw), Board()
        self._result: Result | None = None
        self._seed = 0
        again = Button("Draw others", self._draw_others, margin=10)
        self.layout = stack(self._board, again)

    @staticmethod
    def suits(visitor: Visitor) -> bool:
        return visitor.dataset is not None and len(visitor.dataset.columns) == 1

    def show(self, result: Result | None) -> None:
        if result is not self._result:
            self._result, self._seed = result, 0
            self._board.draw({})
            self._draw_others()
        self.work.poll()

    def _draw(self, drawing: Drawing) -> None:
        x = self._visitor.source.plotted(self._visitor.settings).dataset.labels[0]
        card = Card(_ROWS, "Data sets drawn from the prior", x, "", _ABOUT, (), 60, 280)
        self._board.present({"prior": (card, drawing)})

    def _draw_others(self) -> None:
        self.work.cancel()
        if self._result:
            self.work.start(_beside_prior, self._result, self._seed)
            self._seed += 1


def _beside_prior(result: Result, seed: int) -> Drawing:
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
        self._visitor, self._words = visitor, table_pane(margin=(0, 0, 12, 0))
        self.layout = stack(self._words)
        self._result: Result | None = None
        self.work = SlowCall(visitor, self._add, self._fail)
        self._trials: list[robustness.Trial] = []

    @staticmethod
    def suits(visitor: Visitor) -> bool:
        return visitor.dataset is not None

    def show(self, result: Result | None) -> None:
        if result is not self._result:
            self._result, self._trials, self._words.object = result, [], ""
            self.work.start(_trial, result, 0) if result else self.work.cancel()
        self.work.poll()

    def _fail(self, reason: str) -> None:
        self._words.object = callout("error", reason)

    def _add(self, fitted: tuple[robustness.Trial, int]) -> None:
        trial, others = fitted
        self._trials.append(trial)
        if (done := len(self._trials)) <= others:
            self._words.object = status(f"Fitting under other priors: {done} of {others}…")
            return self.work.start(_trial, self._result, done)
        found = robustness.Sensitivity(tuple(self._trials))
        first, *rest = (escape_html(reworded(each)) for each in found.sentences())
        head, *rows = found.table()
        lead = f'<p role="status"><b>{first}</b> {" ".join(rest)}</p>'
        cells = ([escape_html(cell).replace("-", "−") for cell in row] for row in rows)
        self._words.object = lead + table(head, cells)


def _trial(result: Result, number: int) -> tuple[robustness.Trial, int]:
    """Return the fit under the prior with this number, where 0 is its own, and how many others."""
    others = [*robustness.alternatives(result).items()]
    if not number:
        return robustness.trial_of(result, "as fitted", None), len(others)
    if number not in (known := _tried.setdefault(result, {})):
        known[number] = robustness.repeated(*robustness.job_of(result), *others[number - 1])
    return known[number], len(others)
