"""What the docs and the sidebar say of a link is true of the very run that it opens."""

import re
from pathlib import Path

import numpy as np
import pytest

from fesmc.app.lessons import parse, shelf, with_example
from fesmc.app.lessons.figures import Shown, measure
from fesmc.app.state import links

GUIDE = (Path(__file__).parents[2] / "docs/start/lecturer.md").read_text("utf-8")
SLIDES = {words: query for query, words in re.findall(r"^\| `\?(\S+)` \| (.*) \|$", GUIDE, re.M)}


def slide(start):
    (query,) = (query for words, query in SLIDES.items() if words.startswith(start))
    return Shown(query)


def miss(side):
    return abs(side.frame.log_evidence - side.result.model.exact_log_evidence)


def test_the_other_slides():
    shown = slide("The algorithm with its bias, line by line")
    lines = [stage.name for stage in shown.own.history.frame(shown.link.at).stages]
    assert lines[:3] == ["reweight", "estimate", "flatten"]
    assert slide("Single particles").link.options == {"follow": "on"}
    shown = slide("The paper's ten estimates")
    assert (shown.settings.preset, shown.plan.over, shown.plan.repeats) == ("paper", "seed", 10)
    shown = slide("Evidence for each K, from three seeds")
    assert (shown.plan.over, shown.plan.repeats) == ("components", 3)
    options = [slide(start).link.options for start in ("One particle", "A slider", "A pad")]
    assert options == [{"swap": "on"}, {"strip": "on"}, {"way": "draw"}]
    assert len(SLIDES) == 10


@pytest.mark.parametrize("name", ["ring", "muller_brown", "mode_grid"])
def test_x_and_y_both_find_every_well(name):
    shown = Shown(f"data={name}&particles=4000&view=compare&versus.angle=90")
    for side in (shown.own, shown.left):
        cloud, exact = side.result.sampled, side.result.model.exact_weights
        assert np.abs(np.bincount(cloud.modes, cloud.weights) - exact).sum() / 2 < 0.25


def test_the_angle_matters_on_the_grid_at_a_barrier_of_20():
    shown = Shown("data=mode_grid&barrier=20&particles=4000&view=compare&versus.angle=45")
    assert miss(shown.left) < 0.4 < miss(shown.own)


def test_a_figure_is_of_the_last_link_in_its_paragraph():
    head = "---\ntitle: T\nsummary: S\nexample: data=ring&particles=200\n---\n"
    body = "`=miss` [y](&angle=90) `=ef` `=peaks`\n\n`=gap` `=ess`\n## Try it\nQ\n## Answer\nA"
    lesson = parse("own", head + body)
    turned = "data=ring&angle=90&particles=200"
    assert lesson.figures == {lesson.example: ("miss", "ess"), turned: ("ef", "peaks")}
    assert "<code>=gap</code>" in lesson.idea
    assert measure(turned, ("ess", "peaks"))["peaks"] == "–"


@pytest.mark.parametrize(
    ("query", "data", "seed"),
    [
        ("lesson=two-wells&speed=slow", "double_well", None),
        ("speed=slow&lesson=two-wells&seed=3", "double_well", 3),
        ("seed=3&lesson=two-wells", "hidalgo", 3),
        (links.Link(lesson="two-wells").query(), "hidalgo", None),
        ("lesson=two-wells&data=iris", "iris", None),
    ],
)
def test_a_link_to_a_lesson_varies_its_example_unless_it_names_a_run(query, data, seed):
    link, problems = links.read(with_example(query))
    assert (link.data, link.settings.get("seed"), problems) == (data, seed, [])


def test_every_figure_of_a_bundled_lesson_is_a_number():
    """On small runs. test_claims.py has the runs themselves."""
    for lesson in shelf().lessons.values():
        assert "<code>=" not in lesson.idea + lesson.question + lesson.answer
        for query, names in lesson.figures.items():
            found = measure(f"{query}&particles=200&versus.particles=200&repeats=2", names)
            assert all(re.search(r"\d", text) for text in found.values()), (query, found)


def test_the_slides_that_compare():
    for words, wrong in (("Plain against free energy", 0.6), ("A wrong coordinate", 1.5)):
        shown = slide(words)
        assert miss(shown.own) < 0.2 < wrong < miss(shown.left)
    shown = slide("The paper's comparison, before debiasing")
    assert (shown.settings.preset, shown.link.cloud) == ("paper", "biased")
    assert shown.own.result.biased.asymmetry < shown.left.result.asymmetry
