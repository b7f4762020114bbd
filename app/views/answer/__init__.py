"""What a finished run says about the data, and how far to trust it."""

from fesmc import Result
from fesmc.app.charts import counts
from fesmc.app.charts.toolkit import Board, Card, Drawing
from fesmc.app.state.evidence import Figures, overfit_note
from fesmc.app.state.visitor import Visitor
from fesmc.app.style.markup import (
    callout,
    escape_html,
    prose,
    say,
    small,
    stack,
    status,
    table_pane,
)
from fesmc.app.views.answer import content
from fesmc.app.views.answer.extras import Extras
from fesmc.app.views.base import View
from fesmc.app.widgets.button import Button
from fesmc.app.widgets.fit_choice import FitChoice
from fesmc.app.widgets.slow_calls import SlowCall
from fesmc.mixture.reporting import forms

_NO_WARNINGS = "This run raised no warnings. The ± is one standard error, from this run alone."


class Answer(View):
    needs_result = True

    def __init__(self, visitor: Visitor) -> None:
        super().__init__(visitor)
        self._waiting = prose(margin=(14, 0))
        self._heading = Board(margin=(10, 0))
        self._warnings = prose()
        self._lead = prose(margin=(14, 0, 0, 0))
        self._counts = Board(self._choose, margin=(0, 0, 10, 0))
        self._better, self._form = prose(), ""
        self._refit = Button("", self._fit_better, look="outlined", margin=(0, 0, 12, 0))
        self._table = table_pane(margin=(0, 0, 10, 0))
        self._board, self._choice = Board(), FitChoice(visitor)
        self._extras = Extras(visitor)
        self._groups, self._picture = table_pane(margin=(0, 0, 10, 0)), Board()
        self._ready = stack(
            self._lead, self._groups, self._picture, self._better, self._refit, self._heading,
            self._warnings, self._counts, self._extras.layout, self._choice.widget,
            self._table, self._board, visible=False,
        )  # fmt: skip
        self._result: Result | None = None
        self._size: int | None = None  # the K that was chosen
        self._summarising = SlowCall(visitor, self._draw)
        self.layout = stack(self._waiting, self._ready)

    def update(self) -> None:
        self._choice.update()
        self._extras.update()

    @property
    def busy(self) -> bool:
        return not self._ready.visible or self._extras.busy

    def poll(self) -> None:
        visitor = self.visitor
        if (wanted := (visitor.result, visitor.size)) != (self._result, self._size):
            self._ready.visible &= visitor.result is self._result
            self.close()
            self._result, self._size = wanted
            if visitor.result:
                self._summarising.start(
                    content.summarise, visitor.result, visitor.source, self._size
                )
        self._extras.poll()
        self._summarising.poll()
        if self._ready.visible:
            say(self._waiting, "")
        else:
            text = visitor.waiting("summarise", "Running to the end")
            say(self._waiting, status("Summarising…" if visitor.result else text))

    def close(self) -> None:
        self._summarising.cancel()
        self._result = None

    def _choose(self, card: str, x: float) -> None:
        """A second click goes back to the average."""
        if (size := round(x)) in self.visitor.sizes:
            self.visitor.set_option("k", None if size == self.visitor.size else size)

    def _fit_better(self) -> None:
        self.visitor.change(**forms.settings_of(self._form, self.visitor.settings).values())

    def _draw_counts(self, result: Result, found: content.Answer) -> None:
        self._form, sentence = found.better
        self._better.object = callout("info", sentence) if self._form else ""
        self._refit.visible = bool(self._form)
        if self._form:
            self._refit.label = f"Fit {forms.title(self._form)} components"
        self._counts.visible = result.evidences is not None
        first, *rest = map(escape_html, found.lead or [""])
        lead = f'<p class="lead" role="status">{first}</p><p>{" ".join(rest)}</p>'
        say(self._lead, lead if found.lead else "")
        if result.evidences is None:
            return
        width, fit = 20 if found.groups else 30, result.at(self._size)
        size = fit.settings.components
        pictures: dict[str, tuple[Card, Drawing | Figures]] = {}
        if found.groups:
            pictures["groups"] = counts.groups_card(width, 188), counts.draw_posterior(found.groups)
        posterior = counts.draw_posterior(result.component_probabilities, size)
        pictures["posterior"] = counts.components_card(width, 170, clickable=True), posterior
        evidences = counts.draw_evidence(result.component_evidences)
        pictures["evidences"] = counts.evidence_card(width, 188), evidences
        figures = [
            ("Log evidence", fit.evidence_text.replace("-", "−")),
            ("Effective sample size", f"{fit.ess:,.0f}"),
        ]
        pictures["fit"] = Card(None, f"With {size} component{'s' * (size > 1)}"), figures
        self._counts.present(pictures)

    def _draw(self, found: content.Answer) -> None:
        result, source = self.visitor.result, self.visitor.source
        assert result is not None
        size, title = result.settings.components, source.heading(result.settings)
        self._draw_counts(result, found)
        if result.evidences is not None:
            title += f", with 1 to {result.model.components} components"
        elif "components" not in source.kind.fixed_settings:
            title += f", with {size} component{'s' * (size > 1)}"
        self._heading.present({"answer": (Card(None, title), found.figures)})
        verdict = (text := result.description.verdict()) and f"Check: {text}."
        changed = result.second_opinion in ("corrected", "repaired")
        told = [f"{verdict} {overfit_note(result)}"] if changed else []
        quiet = [_NO_WARNINGS] * (not result.warnings) + [verdict] * (not changed)
        if unseen := result.description.unseen_modes():
            quiet.append(f"Unseen modes: {unseen}.")
        self._warnings.object = (
            callout("warning", *result.warnings)
            + callout("info", *filter(None, [*found.assumed, *told, found.misfit]))
            + small(" ".join(quiet))
        )
        self._table.object = found.notes + found.table
        say(self._groups, found.group_tables)
        shown, first = [*found.pictures.items()], int(result.evidences is not None)
        self._picture.visible = bool(first)
        self._picture.present(dict(shown[:first]))
        self._board.present(dict(shown[first:]))
        self._ready.visible = True
