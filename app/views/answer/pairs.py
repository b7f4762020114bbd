"""A table's answer: every pair of columns."""

import numpy as np

from fesmc import Result
from fesmc.app.charts.toolkit import Card, Chart, Drawing, Key, layers
from fesmc.app.state.sources import Source
from fesmc.app.style import theme
from fesmc.arrays import Array
from fesmc.mixture.cloud import pairs
from fesmc.mixture.reporting.groups import Grouping
from fesmc.results.outlines import ellipses

MATRIX = Chart(
    {
        "panels": layers.bars(theme.FAINT, 0.18),
        "data": layers.dots(layers.column("color"), layers.column("size"), 0.7),
        "components": layers.lines(layers.column("color"), 1.5),
    },
    named_ticks="xy",
    hover="panels",
)
_MOST_DOTS = 9000  # in all panels together
_MOST_COLUMNS = 10
_GAP = 0.03


def card(result: Result) -> Card:
    about = (
        "A panel for each pair of columns, each over the range of its values: point at one to read "
        f"those. A row has the colour of its most probable {result.mixture.part_name}, and is "
        "missing from a panel where it lacks a cell. Each ellipse holds 95% of a Gaussian "
        f"with the mean and covariance of one {result.mixture.part_name}."
    )
    if result.model.dimensions > _MOST_COLUMNS:
        about += f" These are the {_MOST_COLUMNS} columns in which the components differ most."
    size, height = result.mixture.parts.shares.shape[2], 220 + 70 * result.model.dimensions
    legend = tuple(Key(f"{k + 1}", theme.of_label(k), "dot") for k in range(size))
    return Card(MATRIX, "Pairs of columns", "", "", about, legend, 60, min(height, 800))


def draw(result: Result, source: Source) -> Drawing:
    model = result.model
    kept = np.sort(np.argsort(-result.mixture.separations(), kind="stable")[:_MOST_COLUMNS])
    places, columns = np.array(pairs(len(kept))), len(kept)
    across, up = (both := kept[places]).T
    rows = np.random.default_rng(0).permutation(len(model.values))[: _MOST_DOTS // len(up)]
    labels = result.mixture.likeliest(model.rows[rows])
    low, high = np.transpose([each.span(0.15) for each in model.sketches])
    corners = np.column_stack([places[:, 0], columns - 1 - places[:, 1]])

    def placed(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From (panels, points), each on a scale from 0 to 1, with NaN for what is outside."""
        inside = np.where((np.abs(x - 0.5) < 0.5) & (np.abs(y - 0.5) < 0.5), 1 - 2 * _GAP, np.nan)
        return corners[:, :1] + _GAP + x * inside, corners[:, 1:] + _GAP + y * inside

    unit = ((model.values[rows] - low) / (high - low)).T
    x, y = placed(unit[across], unit[up])
    colors = np.array([theme.of_label(k) for k in range(model.components)])
    shown, names = ~np.isnan(x), [source.dataset.columns[j] for j in kept]
    dots = {
        "x": x[shown],
        "y": y[shown],
        "color": np.tile(colors[labels], (len(x), 1))[shown].tolist(),
    }
    dots["size"] = np.full(shown.sum(), 4 if len(rows) < 400 and columns < 7 else 3, np.uint8)

    solid, centres, spreads = _moments(result)
    centres, spreads = (centres - low) / (high - low), spreads / np.outer(high - low, high - low)
    outlines = [
        placed(*ellipses(centre[both], spread[both[..., None], both[:, None]]).values())
        for centre, spread in zip(centres, spreads, strict=True)
    ]
    xs, ys = np.reshape(outlines, (len(solid), 2, len(up), -1)).swapaxes(0, 1)
    curves = {"xs": np.vstack(xs), "ys": np.vstack(ys)}
    curves["color"] = colors[solid].repeat(len(up)).tolist()

    spans = [
        f"{n} {a:.3g} to {b:.3g}" for n, a, b in zip(source.dataset.labels, low, high, strict=True)
    ]
    (left, bottom), side = (corners + _GAP).T, 1 - 2 * _GAP
    panels = {"left": left, "right": left + side, "bottom": bottom, "top": bottom + side}
    panels["tip"] = [f"Across: {spans[i]}. Up: {spans[j]}." for i, j in both]
    short = [name if len(name) <= 14 else f"{name[:13]}…" for name in names]
    ticks = {
        "x": {i + 0.5: short[i] for i in range(columns - 1)},
        "y": {columns - 0.5 - j: short[j] for j in range(1, columns)},
    }
    caption = f"{len(rows):,} of {len(model.values):,} rows" * (len(rows) < len(model.values))
    drawn = {"panels": panels, "data": dots, "components": curves}
    slanted = {"x_axis": {"major_label_orientation": 0.6 * (columns > 4)}}
    return Drawing((0, columns - 1), (0, columns - 1), drawn, caption, slanted, ticks)


def _moments(result: Result) -> tuple[list[int], Array, Array]:
    """Return the groups, or the components that hold rows, with their means and covariances."""
    if not isinstance(parts := result.mixture.parts, Grouping):
        solid = sorted({each.component - 1 for each in result.estimates() if not each.status})
        draws = parts.thinned(400)
        return solid, np.median(draws.means, 0)[solid], np.median(draws.variances, 0)[solid]
    some = parts.taking(slice(100))
    within = some.cloud.proportions[..., None] * some.members / some.proportions[:, None]
    means, variances = np.nan_to_num(some.cloud.means), np.nan_to_num(some.cloud.variances)
    offsets = means[:, :, None] - (centres := within.mT @ means)[:, None]
    spreads = np.einsum("nkg,nkij->ngij", within, variances)
    spreads += np.einsum("nkg,nkgi,nkgj->ngij", within, offsets, offsets)
    return [*range(parts.size)], np.median(centres, axis=0), np.median(spreads, axis=0)
