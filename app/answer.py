"""All that the Answer view shows of a result. It is too slow for the server's event loop."""

import math
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from fesmc import Result
from fesmc.app import theme
from fesmc.app.frames.placement import MOST_ORDERED
from fesmc.app.pictures import labelling, predictive, switches
from fesmc.app.plots import Card, Drawing, Key, ceiling
from fesmc.app.sources import Source
from fesmc.app.tables import table
from fesmc.app.text import escape_html, fixed
from fesmc.data import Dataset
from fesmc.summaries import Estimate


@dataclass(frozen=True)
class Answer:
    """`table` is HTML. `pictures` has each card with its drawing."""

    figures: list[tuple[str, str]]
    table: str
    pictures: dict[str, tuple[Card, Drawing]]


_known: WeakKeyDictionary[Result, Answer] = WeakKeyDictionary()  # visitors may share a result


def summarise(result: Result, source: Source) -> Answer:
    if result not in _known:
        _known[result] = _summarise(result, source)
    return _known[result]


def _summarise(result: Result, source: Source) -> Answer:
    figures = [
        ("Log evidence", fixed(result.log_evidence)),
        ("Effective sample size", f"{result.ess:,.0f} of {result.settings.particles:,}"),
        ("Iterations", f"{len(result.trace.ess) - 1:,}"),
    ]
    if source.dataset is None:
        return Answer(figures, _wells_table(result), _wells_pictures(result, source))
    if 1 < result.settings.components <= MOST_ORDERED:  # beyond that it is mostly chance
        figures.insert(1, ("Asymmetry", fixed(result.asymmetry)))
    markup = _components_table(result, source.dataset)
    return Answer(figures, markup, _mixture_pictures(result, source))


def _mixture_pictures(result: Result, source: Source) -> dict[str, tuple[Card, Drawing]]:
    size, truth, cloud = result.settings.components, source.truth, result.sampled
    columns = range(result.model.dimensions)
    pictures = {}
    if len(columns) == 2:
        card = predictive.regions_card(source, size, 60, 320)
        pictures["regions"] = card, predictive.draw_regions(result, truth)
    for column in columns:
        card = predictive.band_card(source, column, 60 // len(columns), 215)
        pictures[f"predictive{column}"] = card, predictive.draw_band(result, column, truth)
    if size == 1:
        return pictures
    if result.switches is not None:
        card = switches.switches_card(source, result, 30, 240)
        pictures["switches"] = card, switches.draw_switches(result, mark_posterior=True)
    if size > MOST_ORDERED:
        drawing = labelling.draw_ranks(cloud.rank_shares)
    else:
        drawing = labelling.draw_orderings(cloud.ordering_shares, size, cloud.asymmetry)
    return pictures | {"labels": (labelling.labelling_card(size, 30, 240), drawing)}


def _components_table(result: Result, dataset: Dataset) -> str:
    titles = {"proportion": "Proportion"}
    if len(dataset.columns) == 1:
        unit = f" ({dataset.units[0]})" * bool(dataset.units[0])
        titles |= {"mean": f"Mean{unit}", "sd": f"Standard deviation{unit}"}
        order = "mean"
    else:
        for name, word in (("mean", "Mean"), ("sd", "SD")):
            titles |= {f"{name}_{i + 1}": f"{word} of {dataset.labels[i]}" for i in (0, 1)}
        titles["correlation"] = "Correlation"
        order = f"mean {dataset.columns[0]}"
    found = {(each.component, each.parameter): each for each in result.estimates()}
    rows = [
        [str(k), *(_with_interval(found[k, name]) for name in titles)]
        for k in range(1, result.settings.components + 1)
    ]
    note = (
        f"Posterior means, with 95% credible intervals. Components are sorted by {order} within "
        f"each particle, which blurs those that overlap. {_rounding(result, dataset)}"
    )
    if any(e.lower < e.upper and not e.lower <= e.mean <= e.upper for e in found.values()):
        note += (
            " A mean outside its interval is pulled by a few extreme particles, as when a "
            "component is almost empty: go by the interval."
        )
    return table(["Component", *titles.values()], rows, note)


def _with_interval(estimate: Estimate) -> str:
    """Rounded where the interval's width has its second figure."""
    values = estimate.mean, estimate.lower, estimate.upper
    width = estimate.upper - estimate.lower
    place = math.floor(math.log10(width)) - 1 if 0 < width < math.inf else -2
    texts = [fixed(value, max(-place, 0)) for value in values]
    if not -8 <= place <= 6:
        size = math.floor(math.log10(max(map(abs, values))))
        texts = [f"{value:.{min(size - place, 15)}e}".replace("-", "−") for value in values]
    mean, lower, upper = map(escape_html, texts)
    return f'<b>{mean}</b> <span class="muted interval">{lower} to {upper}</span>'


def _rounding(result: Result, dataset: Dataset) -> str:
    if not any(result.resolution):
        return "The values were taken as exact."
    steps = [
        f"{step:.6g} {unit}".strip() if step else "no step"
        for step, unit in zip(result.resolution, dataset.units, strict=True)
    ]
    return (
        f"The values were taken as rounded to {' and '.join(steps)}, and each standard deviation "
        "includes an allowance for that."
    )


def _wells_table(result: Result) -> str:
    """A model without data has no components, but its exact answers are known."""
    model, edges = result.model, result.bin_edges
    right = float(result.weights[result.sampled.modes == 1].sum())
    middle = np.searchsorted(edges, 0.0, side="right") - 1
    barriers = result.free_energy[middle], model.exact_free_energy(edges)[middle]
    rows = [
        ["Weight in the right well", f"{right:.1%}", "50.0%"],
        ["Log evidence", fixed(result.log_evidence), fixed(model.exact_log_evidence)],
        ["Free energy at the barrier", *map(fixed, barriers)],
    ]
    note = "The evidence is the integral of the target. The barrier is the bin that holds x = 0."
    if np.isinf(barriers[0]):
        note += " No particle ended there, so this run cannot tell its height."
    return table(["", "This run", "Exact"], rows, note)


def _wells_pictures(result: Result, source: Source) -> dict[str, tuple[Card, Drawing]]:
    edges = result.bin_edges
    heights = np.histogram(result.coordinate, edges, weights=result.weights)[0] / np.diff(edges)
    fine = np.linspace(edges[0], edges[-1], 241)
    exact = np.exp(-result.model.exact_free_energy(fine))
    exact /= exact @ np.diff(fine)
    drawn: dict[str, dict] = {
        "data": {"left": edges[:-1], "right": edges[1:], "bottom": 0 * heights, "top": heights},
        "mean": {"x": (fine[1:] + fine[:-1]) / 2, "y": exact},
    }
    top = ceiling(1.03 * float(max(heights.max(), exact.max())))
    about = "A weighted histogram of the final particles, under the target's exact density of x."
    legend = Key("particles", theme.FAINT, "bar"), Key("exact", theme.ACCENT)
    card = Card(predictive.BAND, "Density of x", "x", "density", about, legend, 30, 240)
    drawing = Drawing((float(edges[0]), float(edges[-1])), (0, top), drawn)
    if result.switches is None:
        return {"wells": (replace(card, width=60), drawing)}
    changes = switches.switches_card(source, result, 30, 240)
    return {"wells": (card, drawing), "switches": (changes, switches.draw_switches(result, False))}
