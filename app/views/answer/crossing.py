"""Why a coordinate works: at which of its values two components' means pass each other."""

from fesmc import Result
from fesmc.app.charts.toolkit import Card, Chart, Drawing, Key, layers
from fesmc.app.state.sources import Source
from fesmc.app.style import theme
from fesmc.mixture.reporting.predictive import in_column

_LAYERS = {
    "particles": layers.dots(theme.ACCENT, 3, 0.35),
    "level": layers.line(theme.ORANGE, 1.5, line_dash="dashed"),
}
CROSSING = {log: Chart(_LAYERS, log="x" * log) for log in (False, True)}
_SHOWN = 3000


def picture(result: Result, source: Source, width: int, height: int) -> tuple[Card, Drawing]:
    name, label, log = source.scale(result.settings)
    about = (
        "The particles at the end of the run, before any bias is removed. To trade places, the "
        f"first two components must cross the dashed line. At values of {name} where no particle "
        "is near that line, they cannot. A good coordinate has values where the bands meet."
    )
    legend = Key("a particle", theme.ACCENT, "dot"), Key("equal means", theme.ORANGE, "dash")
    card = Card(CROSSING[log], "Where means cross", label, "μ₁ − μ₂", about, legend, width, height)

    cloud, span = result.biased.thinned(_SHOWN), tuple(map(float, result.bin_edges[[0, -1]]))
    means, (low, high) = in_column(cloud, 0)[0], result.model.sketches[0].span(0)
    drawn: dict[str, dict] = {
        "particles": {"x": cloud.coordinate, "y": means[:, 0] - means[:, 1]},
        "level": {"x": span, "y": (0, 0)},
    }
    return card, Drawing((span[0], span[1]), (low - high, high - low), drawn)
