"""What a finished run says about the data, and how far to trust it."""

from concurrent.futures import Future

import panel as pn

from fesmc import Result
from fesmc.app import answer, runs
from fesmc.app.fields import reworded
from fesmc.app.plots import Board, Card
from fesmc.app.tables import table_pane
from fesmc.app.text import callout, escape_html, prose
from fesmc.app.views.base import View
from fesmc.app.visitor import Visitor

_NO_WARNINGS = (
    "This run raised no warnings. One run cannot show its own Monte Carlo error: "
    "to see that, repeat it over seeds under Sweeps."
)


class Answer(View):
    needs_result = True

    def __init__(self, visitor: Visitor) -> None:
        super().__init__(visitor)
        self._waiting = prose(margin=(14, 0))
        self._heading = Board(margin=(10, 0))
        self._warnings = prose()
        self._table = table_pane(margin=(0, 0, 10, 0))
        self._board = Board()
        self._ready = pn.Column(
            self._heading, self._warnings, self._table, self._board,
            sizing_mode="stretch_width", visible=False,
        )  # fmt: skip
        self._result: Result | None = None
        self._coming: Future | None = None
        self.layout = pn.Column(self._waiting, self._ready, sizing_mode="stretch_width")

    def poll(self) -> None:
        visitor = self.visitor
        if visitor.result is not self._result:
            self.close()
            self._result, self._ready.visible = visitor.result, False
            if visitor.result:
                executor = runs.executor(visitor)
                self._coming = executor.submit(answer.summarise, visitor.result, visitor.source)
        if self._coming and self._coming.done():
            finished, self._coming = self._coming, None
            self._waiting.visible = False
            self._draw(finished.result())
        elif self._coming or not visitor.result:
            self._waiting.param.update(object=self._progress(), visible=True)

    def close(self) -> None:
        if self._coming:
            self._coming.cancel()
        self._coming = self._result = None

    def _progress(self) -> str:
        visitor, run = self.visitor, self.visitor.run
        if run is None or run.error:
            return '<p class="muted">There is no finished run to summarise.</p>'
        done = run.history.frame(len(run.history) - 1).progress if len(run.history) else 0
        text = "Summarising…" if visitor.result else f"Running to the end: {done:.0%}"
        return f'<p class="muted" role="status">{escape_html(visitor.status or text)}</p>'

    def _draw(self, found: answer.Answer) -> None:
        result, source = self.visitor.result, self.visitor.source
        assert result is not None
        size, title = result.settings.components, source.title
        if source.dataset:
            title += f", with {size} component{'s' * (size > 1)}"
        self._heading.arrange({"answer": Card(None, title)})
        self._heading.draw({"answer": found.figures})
        self._warnings.object = (
            callout("warning", *map(reworded, result.warnings))
            or f'<p class="muted small">{_NO_WARNINGS}</p>'
        )
        self._table.object = found.table
        self._board.arrange({name: card for name, (card, _) in found.pictures.items()})
        self._board.draw({name: drawing for name, (_, drawing) in found.pictures.items()})
        self._ready.visible = True
