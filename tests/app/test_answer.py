"""The numbers and curves of the Answer view."""

import re

import numpy as np
import pytest
from matplotlib.path import Path

import fesmc
from fesmc import data
from fesmc.app.state import sources
from fesmc.app.views.answer import content


def summary(source, **settings):
    source = sources.bundled()[source] if isinstance(source, str) else sources.own(source)
    result = fesmc.fit(source.target, **{"particles": 500} | settings)
    return result, content.summarise(result, source)


def numbers(table):
    cells = re.findall(r"<b>(.*?)</b> <span.*?>(.*?) to (.*?)<", table.replace("−", "-"))
    return np.array(cells, dtype=float)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-12, 0), (1e12, 0), (1, -1e6)])
def test_the_table_keeps_two_figures_of_each_interval(scale, shift):
    values = data.load("acidity").values * scale + shift
    result, found = summary(data.Dataset("<i>", values, ("<i>x",), ("<i>",)), components=2)
    exact = np.array([each[2:] for each in [*result.estimates(), *result.cutoffs().values()]])
    assert (np.abs(numbers(found.table) - exact) <= 0.051 * (exact[:, 2:] - exact[:, 1:2])).all()
    assert "<i>" not in found.table


def test_a_narrow_component_does_not_fall_between_the_points():
    rng = np.random.default_rng(0)
    values = np.r_[rng.normal(0, 0.01, 60), rng.normal(100, 0.01, 60)]
    _, found = summary(data.Dataset("two spikes", values, ("x",)), components=2)
    curve = found.pictures["predictive0"][1].layers["mean"]
    assert np.trapezoid(curve["y"], curve["x"]) == pytest.approx(1, abs=0.05)


def test_regions_hold_their_share_of_new_observations():
    result, found = summary("faithful", components=2)
    rng, layers = np.random.default_rng(1), found.pictures["regions"][1].layers
    new = []
    for n in rng.choice(500, 2000, p=result.weights):
        k = rng.choice(2, p=result.proportions[n])
        new.append(rng.multivariate_normal(result.means[n, k], result.variances[n, k]))
    for name, share in (("inner", 0.5), ("outer", 0.95)):
        outlines = zip(layers[name]["xs"], layers[name]["ys"], strict=True)
        inside = sum(Path(np.column_stack(outline)).contains_points(new) for outline in outlines)
        error = np.sqrt(share * (1 - share) * (1 / 2000 + 1 / 4000))
        assert np.mean(inside % 2) == pytest.approx(share, abs=4 * error)
    for column in (0, 1):
        curve = found.pictures[f"predictive{column}"][1].layers["mean"]
        assert np.trapezoid(curve["y"], curve["x"]) == pytest.approx(1, abs=0.02)


def test_the_map_of_switches_counts_every_move_once():
    result, found = summary("galaxy", particles=2000, bins=23, debias="progressive")
    tips = found.pictures["switches"][1].layers["cells"]["tip"]
    counts = np.array([tip.replace(",", "").split(" of ") for tip in tips], dtype=int)
    assert counts.sum(axis=0) == pytest.approx([each.sum() for each in result.switches], rel=0.01)


@pytest.mark.parametrize(
    ("source", "settings", "cards"),
    [
        ("galaxy", {"components": 1}, ["predictive0", "adequacy"]),
        ("galaxy", {"ess_threshold": 0}, ["predictive0", "labels", "crossing", "adequacy"]),
        (
            "galaxy",
            {"preset": "paper", "bins": 2},
            ["predictive0", "switches", "labels", "crossing", "adequacy"],
        ),
        ("double_well", {"ess_threshold": 0, "bias": "none"}, ["coordinate"]),
    ],
)
def test_unusual_runs_show_what_they_have(source, settings, cards):
    assert list(summary(source, **settings)[1].pictures) == cards
