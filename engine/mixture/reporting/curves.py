"""What is drawn of one column's fit and of its prior, on paper and on the page alike."""

from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.reporting import predictive
from fesmc.results.description import Band
from fesmc.results.outlines import Sketch
from fesmc.results.result import Result

_DRAWS, _SETS, _BINS = 600, 6, 120


class Curves(NamedTuple):
    sketch: Sketch
    span: tuple[float, float]
    x: Array
    band: Band
    components: dict[int, Array]  # each one's part of the density, or each group's, by its number

    @property
    def top(self) -> float:
        """A component that has collapsed onto one value would flatten everything else."""
        tallest = self.sketch.heights.max()
        return float(max(tallest, min(self.band.upper.max(), 3 * tallest)))


def of(result: Result, original: bool = False, sample: int | None = None) -> Curves:
    """Return them as fitted, or in the `original` units; for all the data, or for one `sample`."""
    model, whole = result.model, result.sampled
    (sketch,), draws = model.sketches, result.description.summarised().thinned(_DRAWS)
    if sample is not None:
        whole, draws = whole.in_sample(sample), draws.in_sample(sample)
    x, stretch = predictive.grid(draws, 0, span := sketch.span(0.06), 300), np.ones(1)
    band, parts = predictive.density(whole, x, 0.95), predictive.log_terms(draws, x)
    if result.evidences is not None and sample is None:
        found = result.mixture.grouping.taking(slice(_DRAWS))
        parts = found.pooled(predictive.log_terms(found.cloud, x))
    if original:
        ends = None if model.records is None else model.records[:, 1:3].clip(0)
        sketch = Sketch(np.exp(model.values), model.resolution[0], model.repeats, ends)
        stretch = x = np.exp(x)
        span = max(sketch.span(0.06)[0], 0), min(sketch.span(0.06)[1], x[-1])
    sketch = sketch if sample is None else sketch.of_some(model.samples == sample)
    each = dict(enumerate(np.exp(parts).mean(axis=0) / stretch, start=1))
    band = Band(*(part / stretch for part in band))
    return Curves(sketch, span, x, band, each if len(each) > 1 else {})


class Rows(NamedTuple):
    names: list[str]
    span: tuple[float, float]
    histograms: list[tuple[Array, Array]]  # edges, and heights of at most 1


def beside_prior(result: Result, seed: int = 0) -> Rows:
    """The data and some sets from the prior, as fitted, on an axis that holds most of those."""
    model = result.model
    with np.errstate(all="ignore"):
        sets = result.prior_data(_SETS, seed).astype(float)
        sets = np.nan_to_num(np.log(sets) if model.logarithmic else sets).clip(-1e100, 1e100)
    lows, highs = np.quantile(sets, [0.02, 0.98], axis=1)
    low, high = model.sketches[0].span()
    low, high = min(low, np.median(lows)), max(high, np.median(highs))
    edges = np.linspace(low - 0.05 * (high - low), high + 0.05 * (high - low), _BINS + 1)
    if step := model.apparent_steps[0] * (not model.logarithmic):  # or rounding would leave a comb
        width, anchor = step * np.ceil((edges[1] - edges[0]) / step), model.values[0] - step / 2
        edges = np.arange(edges[0] - (edges[0] - anchor) % width, edges[-1] + width, width)
    counts = [np.histogram(model.values, edges, weights=model.repeats)[0]]
    counts += [np.histogram(each, edges)[0] for each in sets]
    beyond = 1 - np.sum(counts[1:], axis=1) / sets.shape[1]
    names = [f"prior {i + 1}" + f" ({b:.0%} beyond)" * bool(b > 0.1) for i, b in enumerate(beyond)]
    histograms = [(edges, each / max(each.max(), 1)) for each in counts]
    return Rows(["the data", *names], (float(edges[0]), float(edges[-1])), histograms)
