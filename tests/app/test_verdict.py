"""Compare's last sentence names a winner only on a known answer, and beyond chance."""

import math
import re
from collections import deque
from dataclasses import replace

import pytest
from app_tour import tour
from waiting import wait_until

import fesmc
from fesmc import data
from fesmc.app.frames import Framer
from fesmc.app.views.compare import Compare
from fesmc.app.views.compare.difference import Difference
from fesmc.app.views.compare.verdict import Outcome, verdict

NAN = math.nan


def outcome(**settings):
    snapshots = fesmc.iterate(data.load("faithful").values[:, 0], components=2, **settings)
    (last,) = deque(snapshots, maxlen=1)
    return Outcome.of(last.result, Framer()(last))


@pytest.fixture(scope="module")
def sound():
    figures = {"evidence": 0.0, "error": 0.05, "checked": NAN, "misplaced": 0.02, "cost": 100}
    return outcome(particles=2000)._replace(**figures, overfit=0.0)


@pytest.mark.parametrize(
    ("left", "right", "words"),
    [
        ({"evidence": 0.1}, {}, "Neither did clearly better: their log evidences differ by 0.10 ±"),
        ({"evidence": -18, "error": NAN, "checked": 0}, {"cost": 300}, "right run.*3 times"),
        # A higher evidence is not a better one.
        ({"evidence": 4}, {}, "nothing here says which is right"),
        ({}, {"evidence": 4, "checked": 0}, "left run did better.* at the same cost"),
        ({"evidence": -9, "checked": 0}, {"evidence": -9.1, "checked": 0}, "both are wrong"),
        # The right run may have found what the left one's second opinion missed.
        ({"evidence": -2, "checked": 0}, {"evidence": 9}, "nothing here says which is right"),
        ({"evidence": 1, "error": 0.5}, {}, "right run.*standard error is 0.05, not 0.5"),
        # A miss is stated as one, however unsure the run was.
        ({"evidence": -5, "error": 3, "checked": 0}, {}, "right run.*0.0 from.*the other 5.0\\."),
        ({"evidence": -5, "overfit": 4, "checked": 0}, {}, "5.0, because it has too few particles"),
        ({"evidence": -0.4, "error": 0.2, "overfit": 0.4}, {}, "Neither did clearly better"),
        ({"error": 0.08}, {}, "Neither did clearly better"),
        ({"error": NAN}, {}, "Neither did clearly better.*error unknown"),
        ({"evidence": 4, "error": 0.01}, {}, "Neither can be called better"),
        ({"misplaced": 0.5}, {}, "right run did better.* 2% of the weight, not 50%"),
        ({"evidence": -3, "checked": 0}, {"misplaced": 0.5}, "right .*on the log evidence"),
        ({"evidence": NAN}, {}, "Neither did clearly better.*gives no evidence"),
        ({"evidence": NAN, "misplaced": 0.5}, {"evidence": -9, "checked": 0}, "Neither can be"),
    ],
)  # fmt: skip
def test_what_counts_as_better(sound, left, right, words):
    assert re.search(words, verdict(sound._replace(**left), sound._replace(**right), ["bias"]))


def test_two_models_are_ranked_by_the_data_and_only_if_both_runs_are_sound(sound):
    three = replace(sound.result, settings=sound.result.settings.replace(components=3))
    left = sound._replace(result=three, evidence=5)
    assert "the data favour the left one" in verdict(left, sound, ["components"])
    assert "favour neither" in verdict(left._replace(evidence=0.1), sound, ["components"])
    for doubt in ({"error": NAN}, {"checked": 9}):
        assert "cannot be ranked" in verdict(left, sound._replace(**doubt), ["components"])


def test_samplers_that_are_as_good_as_each_other_have_no_winner():
    for seed in range(6):
        pair = [outcome(particles=2000, seed=2 * seed + side) for side in (0, 1)]
        assert verdict(*pair, ["resampling"]).startswith("Neither did clearly better")


def ending(visitor):
    view, cursor = Compare(visitor), visitor.cursor
    view.update()
    assert "better" not in view.describe()
    cursor.seek(10**6)
    wait_until(lambda: cursor.advance(0) or cursor.at_end)
    view.update()
    return view.describe()


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("data=double_well&barrier=16", "right run did better"),
        ("data=spike&components=2&bias=none&versus.repair=off", "right run.*the other 1[78]"),
        ("data=spike&components=2&beta_range=0.0005,0.05", "both are wrong"),
        ("particles=4000&versus.preset=paper", "right run did better on the modes.*“Resolution”"),
        ("smoothing=0&bins=200&versus.bins=100", "too few particles for each bin|both are wrong"),
        ("data=galaxy&versus.seed=2", "only chance"),
        ("data=galaxy&versus.bias=abp", "the same run"),
        ("data=faithful.1&components=2&versus.components=1", "favour the right one"),
        ("data=faithful.1&components=2&versus.sampler=mcmc", "better"),
    ],
)
def test_a_comparison_ends_with_its_verdict(arrive, query, words):
    assert re.search(words, ending(arrive(f"particles=1000&{query}")))


def test_the_rival_is_offered_at_the_same_cost(arrive):
    visitor = arrive("data=galaxy&particles=1000")
    (difference := Difference(visitor)).update()
    choice = difference.layout[0]
    choice.edit("Sampler")
    assert visitor.versus == {"sampler": "mcmc"}
    drawings = tour(visitor, "compare")
    left, right = (dict(drawings[f"{side}-score"]) for side in ("left", "right"))
    assert left["Log evidence"] == "not estimated"
    costs = [float(side["Cost, in terms"].split()[0]) for side in (left, right)]
    assert costs[0] == pytest.approx(costs[1], rel=0.03)
