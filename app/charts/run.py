"""Every shared plot of one run at one frame."""

from fesmc import Settings
from fesmc.app.charts import cloud, counts, energy, fit, labelling, landscape, single, trace
from fesmc.app.charts.toolkit import Drawing
from fesmc.app.frames import Frame, pairs
from fesmc.app.runs import History
from fesmc.app.state.visitor import Visitor


def draw_run(
    visitor: Visitor,
    history: History,
    frame: Frame,
    iteration: int,
    settings: Settings,
    column: int = 0,
    pair: tuple[int, int] = (0, 1),
) -> dict[str, Drawing]:
    """The trace goes up to `iteration`, which may be later than the frame."""
    picture = pairs.of_pair(frame.picture.of_column(column), pair)
    truth = visitor.source.plotted(settings).truth
    labels, length = range(len(picture.hexes.shade)), visitor.expected_length()
    drawings = {f"cloud{k}": cloud.draw_hexes(picture.hexes, k, truth) for k in labels}
    drawings["cloud0"] = landscape.under(drawings["cloud0"], history.model)
    if single.following(visitor):
        for k in () if column or pair != (0, 1) else labels:  # they are followed in one plane alone
            drawings[f"cloud{k}"] = single.mark(drawings[f"cloud{k}"], frame.followed, k)
        drawings |= single.draw_trees(frame, length)
    drawings["energy"] = energy.draw_energy(history, frame)
    drawings["histogram"] = energy.draw_histogram(frame)
    drawings["trace"] = trace.draw_trace(history, iteration, length, settings)
    if picture.fit:
        drawings["fit"] = fit.draw_fit(history.model, frame, truth, column)
    if history.model.described_by.varying:
        drawings["posterior"] = counts.draw_posterior(counts.from_free_energy(frame.free_energy))
    elif picture.fit:
        drawings["labelling"] = labelling.draw_labelling(picture)
    return drawings
