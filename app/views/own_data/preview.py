"""What the Your data view shows of data before they are fitted. No widgets here."""

from typing import Any

import numpy as np

from fesmc import Settings, data, iterate
from fesmc.app.capacity import limits
from fesmc.app.charts import fit
from fesmc.app.charts.toolkit import Card, Drawing, Key, ceiling, layers
from fesmc.app.frames.window import padded
from fesmc.app.state.reader_options import OPTIONS, respell
from fesmc.app.state.sources import logged
from fesmc.app.style import theme
from fesmc.app.style.markup import escape_html
from fesmc.mixture.building import family_of
from fesmc.mixture.columns import usable as usable_columns
from fesmc.mixture.refusals import check_recorded
from fesmc.mixture.values import rounding_step
from fesmc.observations import as_data
from fesmc.results import outlines
from fesmc.results.outlines import ellipses
from fesmc.results.provenance import Provenance
from fesmc.settings import FOR_COUNTS

_MOST_COLUMNS = 40
_LONGEST_CELL = 60


def in_page_words(message: str) -> str:
    """One of the reader's messages, with options named as their fields are."""
    return respell(
        message, lambda name, value: OPTIONS[name]["label"] + f" to “{value}”" * bool(value)
    )


def reading(seen: data.Preview) -> str:
    """HTML: how the file was read, what was left out, and its first rows."""
    sentences = [text for text in seen.describe() if text not in seen.warnings]
    items = "".join(f"<li>{escape_html(text)}</li>" for text in sentences)
    return f'<div class="card"><h3>{escape_html(seen.name)}</h3><ul>{items}</ul>{_head(seen)}</div>'


def recalled(dataset: data.Dataset) -> str:
    """HTML for data that were fitted before the page was reloaded."""
    words = (
        f"These are the {dataset.observations:,} observations of "
        f"{', '.join(map(repr, dataset.labels))} that you fitted before the page was reloaded. "
        "To read them in another way, bring them again."
    )
    return f'<div class="card"><h3>{escape_html(dataset.name)}</h3>{escape_html(words)}</div>'


def _head(seen: data.Preview) -> str:
    if not seen.head:
        return ""
    chosen = seen.dataset.columns if seen.dataset else ()
    shown = [i for i, c in enumerate(seen.columns) if i < _MOST_COLUMNS or c.name in chosen]
    in_columns = seen.options.layout == "columns"
    out = {line for rows in seen.left_out if in_columns for line in rows.lines}

    def cell(tag: str, index: int, text: str, below: str = "") -> str:
        mark = ' class="chosen"' * (seen.columns[index].name in chosen)
        return f"<{tag}{mark}>{escape_html(text[:_LONGEST_CELL])}{below}</{tag}>"

    head = "".join(
        cell("th", i, seen.columns[i].name, f"<span>{seen.columns[i].kind}</span>") for i in shown
    )
    rows = "".join(
        f'<tr class="{"out" * (line in out)}"><td>{line}</td>'
        f"{''.join(cell('td', i, cells[i]) for i in shown)}</tr>"
        for line, cells in seen.head
    )
    return (
        f'<div class="scroll" tabindex="0"><table><tr><th>{"Row" if seen.sheets else "Line"}</th>'
        f"{head}</tr>{rows}</table></div>"
    )


def usable(dataset: data.Dataset) -> tuple[data.Dataset, tuple[str, ...]]:
    """Without the columns that a fit would leave out, and a sentence on each of those."""
    if len(dataset.columns) < 3 or not np.isfinite(dataset.rows).any():
        return dataset, ()
    origin = usable_columns(as_data(dataset), Provenance.of(dataset))[1]
    kept = [dataset.columns[place] for place in origin.kept]
    return dataset.select(*kept) if kept else dataset, origin.left_out


def is_positive(dataset: data.Dataset | None) -> bool:
    return dataset is not None and not (dataset.rows <= 0).any() and dataset.errors is None


def could_be_counts(dataset: data.Dataset | None) -> bool:
    if dataset is None or dataset.rows.ndim > 1:
        return False
    try:
        check_recorded(family_of(Settings(family=FOR_COUNTS)), as_data(dataset), False)
    except ValueError:
        return False
    return True


def sketch(dataset: data.Dataset, logarithms: bool = False) -> tuple[Card, Drawing] | None:
    """Draw the values as read, so that a misreading shows before any time is spent on it."""
    ends = dataset.intervals
    if logarithms and is_positive(dataset):
        with np.errstate(divide="ignore"):
            ends = ends if ends is None else np.log(ends.clip(0))
        dataset = logged(dataset, np.log(dataset.rows), dataset.counts)
    values, truth, labels, counts = dataset.rows, dataset.truth, dataset.labels, dataset.counts
    if values.ndim > 1:  # the first two columns stand for a table
        whole = ~np.isnan(values[:, :2]).any(axis=1)
        values, counts = values[whole, :2], counts if counts is None else counts[whole]
    if not (
        len(values) and np.abs(values).max() < 1e100 and (np.ptp(values, axis=0) > 1e-100).all()
    ):
        return None
    drawn: dict[str, dict[str, Any]]
    steps = dataset.resolution or (0.0, 0.0)
    columns = [
        outlines.Sketch(column, step or rounding_step(column, counts), counts, ends)
        for column, step in zip(values.reshape(len(values), -1).T, steps, strict=False)
    ]
    if values.ndim == 1:
        edges, heights = columns[0].edges, columns[0].heights
        drawn = {"data": layers.standing(edges, heights)}
        across, top = padded(edges, 0.03), heights.max()
        if truth:
            x = np.linspace(*across, 300)
            drawn["truth"] = {"x": x, "y": truth.density(x)}
            top = max(top, min(drawn["truth"]["y"].max(), 3 * top))
        chart, mark, y, up = fit.DENSITY, "bar", "density", (0.0, ceiling(1.05 * top))
    else:
        few = values[:: -(-len(values) // fit.MOST_DOTS)]
        drawn = {"data": {"x": few[:, 0], "y": few[:, 1]}}
        if truth:
            drawn["truth"] = ellipses(truth.means, truth.covariances)
        across, up = (column.span(0.15) for column in columns)
        chart, mark, y = fit.ELLIPSES, "dot", labels[1]
    legend = (Key("data", theme.FAINT, mark), Key("truth", theme.INK, "dash")) if truth else ()
    title = "The first two columns" if len(labels) > 2 else "The values"
    card = Card(chart, title, labels[0], y, legend=legend, width=60, height=230)
    marks = f"{dataset.observations:,} observations", *(column.beyond for column in columns)
    return card, Drawing(across, up, drawn, " · ".join(filter(None, marks)))


def forecast(dataset: data.Dataset, settings: Settings, decide: bool) -> tuple[Settings, str]:
    """What fitting would involve, or a ValueError that says why it would be refused."""
    if decide:
        settings = settings.replace(components="auto")
        wanted, settings = settings, limits.current().within_reach(dataset, settings)
    elif settings.varying:
        settings = settings.replace(components=Settings().components)
    iterate(dataset, **settings.values())  # for its checks
    limits.current().check_run(dataset, settings)
    size = f"from 1 to {settings.max_components}" if decide else f"= {settings.components}"
    why = "lowered to suit this server" if decide and settings != wanted else "as in the settings"
    return settings, f"K {size} with {settings.particles:,} particles, {why}."
