"""The opening view: one run, as it happens."""

import math

import panel as pn

from fesmc.app.fields import reworded
from fesmc.app.frames import Frame
from fesmc.app.pictures import cloud, energy, fit, labelling, trace
from fesmc.app.plots import Board, Card, Drawing
from fesmc.app.runs import History
from fesmc.app.text import callout, escape_html, prose
from fesmc.app.views.base import View
from fesmc.app.visitor import Visitor

_BEFORE = "This is the last cloud that still carried the bias."
_RELABELLED = {
    "permuted": "Each particle's labels were shuffled after the run, so this symmetry is not the "
    "sampler's doing. The asymmetry is that of the labels as sampled.",
    "sorted": "Each particle's components were sorted by mean after the run. The asymmetry is "
    "that of the labels as sampled.",
}


class Live(View):
    playbar = True

    def __init__(self, visitor: Visitor) -> None:
        super().__init__(visitor)
        self._board = Board(on_click=self._go_to_move)
        self._notes = prose(visible=False)
        self._footnote = prose(margin=(10, 2))
        self._painter: fit.FitPainter | None = None
        self._sentence = ""
        self._arranged: object = None
        self.layout = pn.Column(
            self._notes, self._board, self._footnote, sizing_mode="stretch_width"
        )

    def update(self) -> None:
        visitor, run, frame = self.visitor, self.visitor.run, self.visitor.cursor.frame
        if self._arranged is not visitor.settings:
            self._arranged = visitor.settings
            self._board.arrange(self._cards())
        ended = bool(visitor.result) and visitor.cursor.at_end
        before = ended and visitor.cloud == "biased" and visitor.settings.bias != "none"
        self._show_notes(ended, before)
        if run is None or frame is None:
            self._board.draw({})
            return
        shown = run.history.before_debiasing() if before else frame
        self._sentence = _BEFORE if before else frame.sentence
        self._board.draw(self._drawings(run.history, shown, frame.iteration))
        self._footnote.object = _footnote(run.history, visitor)

    def describe(self) -> str:
        return self._sentence

    def _cards(self) -> dict[str, Card]:
        source, settings = self.visitor.source, self.visitor.settings
        if source.dataset is None:
            return {
                "cloud0": cloud.hexes_card(source, 0, 30, 300),
                "energy": energy.energy_card(source, settings, 30, 282),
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
            cards["labelling"] = labelling.labelling_card(count)
        return cards | {
            f"marginal{n}": c for n, c in enumerate(cloud.marginal_cards(source, count))
        }

    def _drawings(self, history: History, frame: Frame, iteration: int) -> dict[str, Drawing]:
        visitor, picture, truth = self.visitor, frame.picture, self.visitor.source.truth
        labels = range(len(picture.hexes.shade))
        drawings = {f"cloud{k}": cloud.draw_hexes(picture.hexes, k, truth) for k in labels}
        drawings["energy"] = energy.draw_energy(history, frame)
        drawings["histogram"] = energy.draw_histogram(frame)
        length = visitor.expected_length()
        drawings["trace"] = trace.draw_trace(history, iteration, length, visitor.settings)
        if picture.fit is None:
            return drawings
        self._painter = fit.painter_for(history.model, truth, self._painter)
        drawings["fit"] = self._painter(frame)
        drawings["labelling"] = labelling.draw_labelling(picture)
        marginals = cloud.draw_marginals(picture.marginals, truth)
        return drawings | {f"marginal{n}": drawing for n, drawing in enumerate(marginals)}

    def _show_notes(self, ended: bool, before: bool) -> None:
        result, notes = self.visitor.result, ""
        if ended and result:
            notes = callout("warning", *map(reworded, result.warnings))
            if result.relabelled and self.visitor.dataset and not before:
                notes += callout("info", _RELABELLED[result.settings.labels])
        self._notes.param.update(object=notes, visible=bool(notes))

    def _go_to_move(self, card: str, x: float) -> None:
        if self.visitor.run:
            trace.go_to_move(self.visitor, self.visitor.run.history, x)


def _footnote(history: History, visitor: Visitor) -> str:
    """The rounding step that the run assumes."""
    if visitor.dataset is None:
        return ""
    steps = zip(history.model.resolution, visitor.dataset.units, strict=True)
    text = "The values are taken as exact."
    if any(history.model.resolution):
        rounded = " and ".join(f"{step:.6g} {unit}".strip() for step, unit in steps)
        text = (
            f"The values are taken as rounded to {rounded}, which keeps components from collapsing."
        )
    return f'<p class="muted small">{escape_html(text)}</p>'
