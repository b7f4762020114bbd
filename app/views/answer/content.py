"""All that the Answer view shows of a result. It is too slow for the server's event loop."""

from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from fesmc import Result
from fesmc.app.charts import labelling
from fesmc.app.charts.toolkit import Card, Drawing, Key, ceiling, layers
from fesmc.app.frames.placement import MOST_ORDERED
from fesmc.app.state import evidence
from fesmc.app.state.sources import Source
from fesmc.app.style import theme
from fesmc.app.style.markup import callout, escape_html, fixed, table
from fesmc.app.views.answer import adequacy, crossing, predictive, switches
from fesmc.mixture.reporting.adequacy import replicate
from fesmc.mixture.varying.answer import percent
from fesmc.results.description import Estimate, Section, median_note


@dataclass(frozen=True)
class Answer:
    """`table` is HTML. `pictures` has each card with its drawing."""

    figures: list[tuple[str, str]]
    table: str
    pictures: dict[str, tuple[Card, Drawing]]
    assumed: tuple[str, ...] = ()  # what the reader or the run assumed about the data
    misfit: str = ""  # a sentence, if the data are unlike what the model predicts
    lead: tuple[str, ...] = ()  # how many groups and components, and whether samples differ
    groups: dict[int, float] | None = None
    better: tuple[str, str] = ("", "")  # a form with a higher evidence, and a sentence on it
    group_tables: str = ""  # HTML
    notes: str = ""  # HTML: any warnings of the K that was chosen


_known: WeakKeyDictionary[Result, Answer] = WeakKeyDictionary()  # visitors may share a result


def summarise(result: Result, source: Source, size: int | None = None) -> Answer:
    """With a `size`, the estimates and pictures are those of that K alone."""
    plotted = source.plotted(result.settings)
    try:
        fit = result.at(size) if size else result
    except ValueError as error:
        return replace(summarise(result, source), notes=callout("error", str(error)))
    for each in (result, fit):
        if each not in _known:
            _known[each] = _summarise(source.named(each), plotted)
    whole, part = _known[result], _known[fit]
    notes = callout("warning", *(each for each in fit.warnings if each not in result.warnings))
    return replace(whole, notes=notes, table=part.table, pictures=part.pictures, misfit=part.misfit)


def _summarise(result: Result, source: Source) -> Answer:
    report, particles = result.report, result.settings.particles
    figures = [
        ("Effective sample size", f"{result.sampled.ess:,.0f} of {particles:,}"),
        ("Iterations", f"{len(result.trace.ess) - 1:,}"),
    ]
    if _has_orderings(result, source) and 1 < result.settings.components <= MOST_ORDERED:
        figures.insert(0, ("Asymmetry", fixed(result.asymmetry)))  # with more, it is mostly chance
    figures = evidence.of_result(result) + figures
    markup = _estimates(result) + "".join(_section(x) for x in report.sections if not x.leads)
    markup += _comparisons(result) + _true_values(result, source)
    pictures = _pictures(result, source)
    if not source.kind.mixture:
        return Answer(figures, markup, pictures)
    if result.model.dimensions > 2:
        words = escape_html(result.description.separation())
        markup = f"<p>{words}</p>" * bool(words) + markup
    labels = "".join(
        table(head, [[*map(escape_html, row)] for row in rows], note)
        for (head, *rows), _, note in report.known_labels
    )
    replicas = replicate(result.sampled)
    pictures["adequacy"] = adequacy.card(source, replicas), adequacy.draw(replicas)
    said, misfit = [*report.answer], adequacy.sentence(source, replicas)
    if result.evidences is not None and source.truth:
        size = len(source.truth.proportions)
        chance = percent(result.component_probabilities.get(size, 0))
        said.append(
            f"The data were simulated from {size} components, whose probability is {chance}."
        )
    lead, assumed = tuple(filter(None, [*said, report.caveat])), result.origin.notes
    if result.evidences is None:
        return Answer(figures, markup + labels, pictures, assumed, misfit, lead)
    described: Any = result.description
    groups = (counted := described.groups()) and counted | {len(counted) + 1: 0.0}
    tables = "".join(_section(each) for each in report.sections if each.leads) + labels
    better = described.better_form()
    return Answer(figures, markup, pictures, assumed, misfit, lead, groups, better, tables)


def _has_orderings(result: Result, source: Source) -> bool:
    return source.kind.labelled and "orderings" in result.description.drawable()


def _pictures(result: Result, source: Source) -> dict[str, tuple[Card, Drawing]]:
    kind, size, cloud = source.kind, result.settings.components, result.sampled
    pictures = predictive.pictures(result, source) if kind.mixture else {}
    if "coordinate" in kind.pictures:
        pictures["coordinate"] = _coordinate(result, source)
    if kind.labelled and size == 1:
        return pictures
    if result.switches is not None and not result.settings.stated_sizes:
        card = switches.switches_card(source, result, 30, 240)
        pictures["switches"] = (
            card,
            switches.draw_switches(result, "coordinate" not in kind.pictures),
        )
    if _has_orderings(result, source):
        if size > MOST_ORDERED:
            drawing = labelling.draw_ranks(cloud.rank_shares)
        else:
            drawing = labelling.draw_orderings(cloud.ordering_shares, size, result.asymmetry)
        pictures["labels"] = labelling.labelling_card(size, 30, 240), drawing
        along_a_line = result.model.on_a_line or result.model.dimensions == 2
        if along_a_line and not (result.model.in_batches or result.second_opinion == "part"):
            pictures["crossing"] = crossing.picture(result, source, 60, 240)
    return pictures


def _estimates(result: Result) -> str:
    titles, note = result.description.headings()
    found = {(each.component, each.parameter): each for each in result.report.estimates}
    if not found:
        return ""
    parts = "Posterior means, with 95% credible intervals.", *median_note([*found.values()]), note
    if not any(k for k, _ in found):  # a model's own parameters, of which there may be many
        rows = [[escape_html(titles[name]), _with_interval(e)] for (_, name), e in found.items()]
        return table(["Parameter", "Estimate"], rows, " ".join(parts))
    rows = [
        [
            f"{k} {found[k, next(iter(titles))].status}".strip(),
            *(_with_interval(found[k, name]) for name in titles),
        ]
        for k in dict.fromkeys(k for k, _ in found)
    ]
    head = ["Component", *titles.values()]
    if len(head) > 9:  # a table's many means and standard deviations go down the page
        first, *rest = zip(map(escape_html, head), *rows, strict=True)
        return table(first, rest, " ".join(parts))
    return table(head, rows, " ".join(parts))


def _section(section: Section) -> str:
    rows = [[escape_html(name), *map(_with_interval, row)] for name, row in section.rows.items()]
    note = " ".join([section.note, *median_note(section.estimates)])
    return table([section.title, *section.columns], rows, note)


def _with_interval(estimate: Estimate) -> str:
    mean, lower, upper = (text.replace("-", "−") for text in estimate.texts())
    return f'<b>{mean}</b> <span class="muted interval">{lower} to {upper}</span>'


def _comparisons(result: Result) -> str:
    found, note = result.description.comparisons()
    rows = [[escape_html(v) if isinstance(v, str) else fixed(v) for v in row] for row in found]
    return table(["", "This run", "Exact"], rows, note) if rows else ""


def _true_values(result: Result, source: Source) -> str:
    """Under the same headings as the estimates, and likewise in the order of their means."""
    if not (truth := source.truth):
        return ""
    parts = truth.proportions, truth.means, truth.sds, truth.correlations
    values = sorted(np.column_stack([p for p in parts if p is not None]), key=lambda row: row[1])
    rows = [
        [str(k), *(f"{value:z.6g}".replace("-", "−") for value in row)]
        for k, row in enumerate(values, start=1)
    ]
    note = "The mixture that the data were simulated from."
    note += " Logarithms of Gaussian values are skewed." * result.model.logarithmic
    titles = ["True component", *result.description.headings()[0].values()]
    return table(titles[: len(rows[0])], rows, note)


def _coordinate(result: Result, source: Source) -> tuple[Card, Drawing]:
    edges, name = result.bin_edges, result.model.coordinate_name
    if result.model.coordinate_range is None:  # its bins may be uneven
        edges = np.histogram_bin_edges(result.coordinate[result.weights > 0], len(edges) - 1)
    heights = np.histogram(result.coordinate, edges, weights=result.weights)[0] / np.diff(edges)
    drawn, top = {"data": layers.standing(edges, heights)}, heights.max()
    about, legend = (
        "A weighted histogram of the final particles",
        [Key("particles", theme.FAINT, "bar")],
    )
    if free_energy := source.exact("free_energy"):
        fine = np.linspace(edges[0], edges[-1], 241)
        exact = np.exp(-free_energy(fine))
        exact /= exact @ np.diff(fine)
        drawn["mean"], top = {"x": (fine[1:] + fine[:-1]) / 2, "y": exact}, max(top, exact.max())
        about += f", under the target's exact density of {name}"
        legend.append(Key("exact", theme.ACCENT))
    size = (60 if result.switches is None else 30), 240
    words = f"Density of {name}", name, "density", f"{about}."
    drawing = Drawing((float(edges[0]), float(edges[-1])), (0, ceiling(1.03 * float(top))), drawn)
    return Card(predictive.BAND, *words, tuple(legend), *size), drawing
