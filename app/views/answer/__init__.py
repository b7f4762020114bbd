"""What a finished run says about the data, and how far to trust it."""

import panel as pn

from fesmc import Result
from fesmc.app.charts.toolkit import Board, Card
from fesmc.app.state.visitor import Visitor
from fesmc.app.style.markup import callout, escape_html, prose, table_pane
from fesmc.app.views.answer import content
from fesmc.app.views.base import View
from fesmc.app.widgets.fields import reworded
from fesmc.app.widgets.slow_calls import SlowCall

_NO_WARNINGS = "This run raised no warnings. The ± is one standard error, from this run alone."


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
        self._summarising = SlowCall(visitor)
        self.layout = pn.Column(self._waiting, self._ready, sizing_mode="stretch_width")

    def poll(self) -> None:
        visitor = self.visitor
        if visitor.result is not self._result:
            self.close()
            self._result, self._ready.visible = visitor.result, False
            if visitor.result:
                self._summarising.start(content.summarise, visitor.result, visitor.source)
        if finished := self._summarising.finished():
            self._waiting.visible = False
            self._draw(finished.result())
        elif self._summarising.busy or not visitor.result:
            text = visitor.waiting("summarise", "Running to the end")
            text = "Summarising…" if visitor.result else escape_html(text)
            markup = f'<p class="muted" role="status">{text}</p>'
            self._waiting.param.update(object=markup, visible=True)

    def close(self) -> None:
        self._summarising.cancel()
        self._result = None

    def _draw(self, found: content.Answer) -> None:
        result, source = self.visitor.result, self.visitor.source
        assert result is not None
        size, title = result.settings.components, source.title
        if "components" not in source.kind.fixed_settings:
            title += f", with {size} component{'s' * (size > 1)}"
        self._heading.arrange({"answer": Card(None, title)})
        self._heading.draw({"answer": found.figures})
        verdict = (text := result.description.verdict()) and f"Check: {text}."
        quiet = [_NO_WARNINGS] * (not result.warnings) + [verdict] * (not result.repaired)
        self._warnings.object = (
            callout("warning", *map(reworded, result.warnings))
            + callout("info", *filter(None, [verdict * result.repaired, found.misfit]))
            + f'<p class="muted small">{escape_html(" ".join(quiet))}</p>'
        )
        self._table.object = found.table
        self._board.arrange({name: card for name, (card, _) in found.pictures.items()})
        self._board.draw({name: drawing for name, (_, drawing) in found.pictures.items()})
        self._ready.visible = True
