"""The opening view: one run, as it happens."""

import math
from dataclasses import replace
from functools import partial

import panel as pn

from fesmc.app.charts import cloud, counts, energy, fit, labelling, single, trace
from fesmc.app.charts.run import draw_run
from fesmc.app.charts.toolkit import Board, Card, Drawing
from fesmc.app.runs import History
from fesmc.app.state.evidence import overfit_note
from fesmc.app.state.visitor import Visitor
from fesmc.app.style.markup import callout, prose, small, stack
from fesmc.app.views import opening
from fesmc.app.views.base import View
from fesmc.app.views.bins import BinStrip
from fesmc.app.widgets.inputs import Input
from fesmc.results.numbers import change
from fesmc.results.provenance import Provenance

_BEFORE = "This is the last cloud that still carried the bias."
_REPAIRED = (
    "This run had missed a mode, or weighed it too roughly, and was repaired from a separate "
    "search for modes. That, not the bias, changed the log evidence by {} and evened out "
    "the labels."
)
_RELABELLED = {
    "permuted": "Each particle's labels were shuffled after the run, so this symmetry is not the "
    "sampler's doing. The asymmetry is that of the labels as sampled.",
    "sorted": "Each particle's components were sorted by mean after the run. The asymmetry is "
    "that of the labels as sampled.",
}


class RunView(View):
    playbar = True
    layout: pn.Column

    def __init__(self, visitor: Visitor) -> None:
        super().__init__(visitor)
        self._board = Board(self._click, lambda: single.switch(visitor))
        self._notes = prose()
        self._footnote = prose(margin=(10, 2))
        self._sentence = ""
        self._arranged: object = None
        # Each part of a page costs the server milliseconds, so these are made when first needed.
        self._column: Input | None = None
        self._axes: list[Input] = []
        self._strip: BinStrip | None = None
        self._opening = opening.Opening(visitor)
        self.layout = stack(self._notes, self._board, self._footnote)

    def update(self) -> None:
        visitor, run, frame = self.visitor, self.visitor.run, self.visitor.cursor.frame
        following, column, pair = single.following(visitor), visitor.column, visitor.pair
        self._show_strip(steps := visitor.strip)
        if self._arranged != (run, following, column, pair, steps):
            self._arranged, cards = (run, following, column, pair, steps), self._cards()
            if steps:  # what the slider changes comes first
                first = {
                    name: replace(cards.pop(name), width=30) for name in ("energy", "histogram")
                }
                cards = first | cards
            self._offer_pairs()
            self._offer_columns()
            below = "energy" if "marginal0" in cards else "trace"
            self._board.arrange(single.with_particles(cards, visitor, below))
        ended = bool(visitor.result) and visitor.cursor.at_end
        before = ended and visitor.cloud == "biased" and visitor.settings.bias != "none"
        if self._play_recording():
            return
        self._show_notes(ended, before)
        if run is None or frame is None:
            self._board.draw({})
            return
        shown = run.history.before_debiasing() if before else frame
        self._sentence = _BEFORE if before else frame.sentence

        def paint() -> dict[str, Drawing]:
            drawings = draw_run(
                visitor, run.history, shown, frame.iteration, visitor.settings, column, pair
            )
            if steps:
                drawings |= energy.draw_bins(run.history, shown, visitor.settings.particles)
            truth = visitor.source.plotted(visitor.settings).truth
            marginals = cloud.draw_marginals(shown.picture.of_column(column).marginals, truth)
            return drawings | {f"marginal{n}": each for n, each in enumerate(marginals)}

        place = shown.iteration, frame.iteration, visitor.expected_length(), following, column
        self._board.draw_shared(run.key and ("run", run.key, place, pair, steps), paint)
        self._footnote.object = _footnote(run.history, visitor)

    def describe(self) -> str:
        return self._sentence

    def _play_recording(self) -> bool:
        if recorded := self._arranged and self._opening.drawings():
            self._board.drawings = recorded
            self._notes.object = callout("info", opening.NOTE)
        return bool(recorded)

    def poll(self) -> None:
        self._play_recording()
        if self._strip:
            self._strip.poll()

    @property
    def busy(self) -> bool:
        return bool(self._strip and self._strip.busy)

    def _show_strip(self, wanted: bool) -> None:
        if wanted and self._strip is None:
            self._strip = BinStrip(self.visitor)
            self.layout.insert(0, self._strip.layout)
        if self._strip:
            self._strip.update() if wanted else self._strip.stop()
            self._strip.layout.visible = wanted

    def _offer_columns(self) -> None:
        visitor = self.visitor
        names = visitor.dataset.columns if visitor.dataset else ()
        if len(names) > 2 and self._column is None:
            self._column = Input(
                "select", "Column", lambda at: visitor.set_option("column", at + 1 if at else None),
                about="Whose means and precisions are drawn. The fit uses every column.", width=240,
            )  # fmt: skip
            self.layout.insert(-2, self._column)
        if self._column is not None:
            choices = {f"{i + 1}: {name[:40]}": i for i, name in enumerate(names)}
            self._column.put(choices=choices, value=visitor.column)
            self._column.visible = len(names) > 2

    def _offer_pairs(self) -> None:
        visitor, names = self.visitor, self.visitor.source.parameters
        if len(names) > 2 and not self._axes:
            self._axes = [
                Input("select", label, partial(self._turn, key), width=150, margin=(8, 12, 8, 0))
                for key, label in (("x", "Across"), ("y", "Up"))
            ]
            self.layout.insert(-2, pn.Row(*self._axes, margin=0))
        for axis, place in zip(self._axes, visitor.pair, strict=False):
            axis.visible = len(names) > 2
            axis.put(choices={name: i for i, name in enumerate(names)}, value=place)

    def _turn(self, key: str, place: int) -> None:
        self.visitor.set_option(key, None if place == "xy".index(key) else place + 1)

    def _cards(self) -> dict[str, Card]:
        settings = self.visitor.settings
        source = self.visitor.source.plotted(settings)
        source = replace(source, column=self.visitor.column, pair=self.visitor.pair)
        if not source.kind.mixture:
            return {
                "cloud0": cloud.hexes_card(source, 0, 30, 300),
                "energy": energy.energy_card(source, settings, 30, 282),
                "trace": trace.trace_card(30),
                "histogram": energy.histogram_card(source, settings, 30),
            }
        if settings.varying:
            to_answer = "tabs" not in self.visitor.hide  # without them there is no way back
            return {
                "energy": energy.energy_card(source, settings, 30, 200),
                "posterior": counts.components_card(30, 200, clickable=to_answer),
                "fit": fit.fit_card(source, 30),
                "cloud0": cloud.hexes_card(source, 0, 30, 208),
                "trace": trace.trace_card(30),
                "histogram": energy.histogram_card(source, settings, 30),
            }
        count = settings.components
        across = max(math.ceil(count / math.ceil(count / 5)), 2)
        height = 215 if across <= 3 and count <= 3 else 165
        cards = {
            f"cloud{k}": cloud.hexes_card(source, k, 60 // across, height) for k in range(count)
        }
        if count == 1:
            cards["fit"] = fit.fit_card(source, 30)
        cards["energy"] = energy.energy_card(source, settings)
        cards["histogram"] = energy.histogram_card(source, settings)
        cards["trace"] = trace.trace_card()
        if count > 1:
            cards["fit"] = fit.fit_card(source)
        if count > 1 and not settings.stated_sizes:
            cards["labelling"] = labelling.labelling_card(count)
        return cards | {
            f"marginal{n}": c for n, c in enumerate(cloud.marginal_cards(source, count))
        }

    def _show_notes(self, ended: bool, before: bool) -> None:
        result, notes = self.visitor.result, ""
        if ended and result:
            notes = callout("warning", *result.warnings)
            if note := overfit_note(result):
                notes += callout("info", note)
            if not result.is_mixture or result.settings.varying or result.settings.stated_sizes:
                notes += callout(
                    "info", *[f"Check: {result.description.verdict()}."] * result.repaired
                )
            elif result.repaired:
                notes += callout("info", _REPAIRED.format(change(result.shortfall)))
            if result.relabelled and result.evidences is None and not before:
                notes += callout("info", _RELABELLED[result.settings.labels])
        self._notes.object = notes

    def _click(self, card: str, x: float) -> None:
        if card == "posterior":
            self.visitor.set_option("k", round(x))
            self.visitor.view = "answer"
        elif self.visitor.run:
            trace.go_to_move(self.visitor, self.visitor.run.history, x)


def _footnote(history: History, visitor: Visitor) -> str:
    """How the run takes the data to have been recorded."""
    if visitor.dataset is None:
        return ""
    model, said = history.model, history.model.remarks()
    if any(model.resolution) and model.data.plain_values().rows.size:
        rounded = Provenance.of(visitor.dataset).steps(model.resolution, "0")
        why = "which keeps components from collapsing"
        why = why if model.records is None else "so each stands for an interval"
        said.insert(0, f"The values are taken as rounded to {rounded}, {why}.")
    if not (text := " ".join(said) or "The values are taken as exact." * model.family.rounds):
        return ""
    return small(text)
