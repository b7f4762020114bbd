"""Every shared plot of one run at one frame."""

from fesmc import Settings
from fesmc.app.charts import cloud, energy, fit, labelling, trace
from fesmc.app.charts.toolkit import Drawing
from fesmc.app.frames import Frame
from fesmc.app.runs import History
from fesmc.app.state.visitor import Visitor


class RunPainter:
    def __init__(self, visitor: Visitor) -> None:
        self._visitor = visitor
        self._fit: fit.FitPainter | None = None

    def __call__(
        self, history: History, frame: Frame, iteration: int, settings: Settings
    ) -> dict[str, Drawing]:
        """The trace goes up to `iteration`, which may be later than the frame."""
        picture, truth = frame.picture, self._visitor.source.truth
        labels, length = range(len(picture.hexes.shade)), self._visitor.expected_length()
        drawings = {f"cloud{k}": cloud.draw_hexes(picture.hexes, k, truth) for k in labels}
        drawings["energy"] = energy.draw_energy(history, frame)
        drawings["histogram"] = energy.draw_histogram(frame)
        drawings["trace"] = trace.draw_trace(history, iteration, length, settings)
        if picture.fit:
            if self._fit is None or self._fit.model is not history.model:
                self._fit = fit.FitPainter(history.model, truth)
            drawings |= {"fit": self._fit(frame), "labelling": labelling.draw_labelling(picture)}
        return drawings
