"""Inside one iteration: the algorithm line by line, with the cloud as each line leaves it."""

from dataclasses import replace

import numpy as np

from fesmc.app.charts import cloud, energy, landscape, single
from fesmc.app.charts.toolkit import Board, Card, Drawing
from fesmc.app.frames import Frame
from fesmc.app.frames.window import union
from fesmc.app.runs import History
from fesmc.app.state.visitor import Visitor
from fesmc.app.style.markup import callout, prose, row
from fesmc.app.views.base import Paired
from fesmc.app.views.inside import algorithm, stages


class Inside(Paired):
    """The stages come from a twin of the visitor's run, so that other views do not pay for them."""

    def __init__(self, visitor: Visitor) -> None:
        super().__init__(visitor)
        look = {"flex": "1 1 290px", "min-width": "0"}
        self._listing = prose(style="algorithm.css", sizing_mode=None, styles=look)
        self._board = Board(
            on_action=lambda: single.switch(visitor),
            sizing_mode=None,
            styles={"flex": "20 1 460px"},
        )
        self._sentence = ""
        self.layout = row(self._listing, self._board, gap="0 12px")

    def picked(self) -> None:
        cursor = self.visitor.cursor
        if cursor.run and cursor.at_end:  # the last iteration shows little: go to a typical one
            moves = np.flatnonzero(cursor.run.history.trace(cursor.last).resampled)
            cursor.seek(int(moves[moves.size // 2]) if moves.size else 0)

    def update(self) -> None:
        visitor, cursor = self.visitor, self.visitor.cursor
        self.pair({}, stages=True)
        self._board.arrange(single.with_particles(self._cards(), visitor, widths=(30, 30)))
        if self.refusal:
            self._listing.object = callout("error", self.refusal)
        if cursor.companion is None or not cursor.ready:
            self._sentence = ""
            self._board.draw({})
            return
        history = cursor.companion.history
        frame = history.frame(cursor.position)
        stage = min(cursor.stage, len(frame.stages) - 1)
        about = (frame, stage, visitor.settings, history.model.coordinate_name)
        self._listing.object = algorithm.listing(*about)
        self._sentence = algorithm.narrate(*about, history.model)
        self._board.draw(self._drawings(history, frame, stage))

    def describe(self) -> str:
        return self._sentence

    def _cards(self) -> dict[str, Card]:
        settings = self.visitor.settings
        source = self.visitor.source.plotted(settings)
        cards = {
            "stage-cloud0": cloud.hexes_card(source, 0, 30, 248),
            "stage-weights": stages.weights_card(30, 248),
            "stage-histogram": energy.histogram_card(source, settings, 30, 220),
            "stage-energy": stages.increment_card(source, settings, 30, 220),
        }
        for k in range(1, source.panels(settings)):
            cards[f"stage-cloud{k}"] = cloud.hexes_card(source, k, 30, 248)
        return cards

    def _drawings(self, history: History, frame: Frame, stage: int) -> dict[str, Drawing]:
        # The axes hold still through an iteration, so that only what a line does is seen to change.
        now, every = frame.stages[stage], [each.hexes for each in frame.stages]
        axes = union(*(hexes.x for hexes in every)), union(*(hexes.y for hexes in every))
        top = union(*(energy.draw_histogram(frame, each.histogram).y for each in frame.stages))
        truth = self.visitor.source.plotted(self.visitor.settings).truth
        drawings = {
            f"stage-cloud{k}": cloud.draw_hexes(now.hexes, k, truth, axes)
            for k in range(len(now.hexes.shade))
        }
        drawings["stage-cloud0"] = landscape.under(drawings["stage-cloud0"], history.model)
        if single.following(self.visitor):
            for k, name in enumerate(drawings):
                drawings[name] = single.mark(drawings[name], now.followed, k)
            # The tree grows at the line that resamples.
            due = frame.resampled and now.followed.copies is None and frame.phase != "check"
            if not due or frame.iteration:
                shown = history.frame(frame.iteration - 1) if due else frame
                drawings |= single.draw_trees(shown, self.visitor.expected_length())
        return drawings | {
            "stage-weights": stages.draw_weights(now, self.visitor.settings.particles),
            "stage-histogram": replace(energy.draw_histogram(frame, now.histogram), y=top),
            "stage-energy": stages.draw_increment(history, frame, stage),
        }
