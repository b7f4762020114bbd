"""A visitor's state, and the links that carry it."""

import numpy as np
import pytest
from waiting import wait_until

import fesmc
from fesmc import Settings, data
from fesmc.app.state import links, sources

EVERYTHING = (
    "data=faithful.2&preset=paper&components=2&particles=300&seed=7&beta_range=0.001,0.1"
    "&prior=%7B%22g%22%3A0.3%7D&versus.bins=10&view=compare&lesson=bins&speed=slow&cloud=biased"
    "&at=4&hide=tabs,seed"
)


def finish(visitor):
    visitor.run.want(float("inf"))
    wait_until(lambda: visitor.run.done)
    visitor.refresh()
    return visitor.result


def test_a_link_comes_back_as_it_went_in(arrive):
    visitor = arrive(EVERYTHING)
    assert visitor.notices == ()
    assert visitor.dataset.columns == ("waiting time",)
    assert visitor.query() == EVERYTHING
    assert arrive("").query() == ""


@pytest.mark.parametrize(
    "bad",
    ["bins=many", "bins=", "colour=red", "data=mars", "data=own", "view=x", "speed=9", "at=-1",
     "at=%C2%B2", "hide=all", "threads=64", "versus.threads=2", "versus.bias=3", "seed=nan"],
)  # fmt: skip
def test_a_bad_key_is_named_and_the_rest_apply(bad):
    link, problems = links.read(f"components=4&{bad}&particles=99&theme=dark&utm_source=x")
    assert link == links.Link(settings={"components": 4, "particles": 99})
    assert len(problems) == 1
    assert f"“{bad.partition('=')[0]}”" in problems[0]


def test_a_link_that_cannot_run_says_why_and_opens_the_usual_page(arrive):
    visitor = arrive("resolution=5")
    assert "larger than the range" in visitor.notices[0]
    assert visitor.settings == Settings()
    assert visitor.run is not None


def test_a_refused_change_keeps_the_run_and_an_accepted_one_replaces_it(arrive):
    visitor = arrive()
    run = visitor.run
    assert not visitor.use_data(data.Dataset("flat", np.ones(9), ("x",)))
    assert "constant" in visitor.notices[0]
    assert (visitor.run, visitor.source.key) == (run, "hidalgo")

    assert visitor.change(seed=5)
    assert visitor.notices == ()
    expected = fesmc.fit(visitor.dataset.values, particles=200, seed=5)
    assert finish(visitor).log_evidence == expected.log_evidence


def test_own_data_never_reach_the_link(arrive):
    visitor = arrive()
    assert visitor.use_data(data.Dataset("secret.csv", np.arange(9.0), ("salary",)), components=1)
    assert visitor.query() == "data=own&components=1&particles=200"


def test_an_example_keeps_the_lesson_open_and_forgets_earlier_settings(arrive):
    visitor = arrive("lesson=bins&particles=200&seed=9&versus.bins=5")
    visitor.apply_query("particles=100&view=inside")
    assert visitor.query() == "particles=100&view=inside&lesson=bins"


def test_the_double_well_drops_settings_that_only_mixtures_have(arrive):
    visitor = arrive("particles=200&order=sorted&sequence=ibis&resolution=0")
    assert visitor.change(source=sources.bundled()["double_well"])
    assert visitor.query() == "data=double_well&particles=200"
    assert np.isfinite(finish(visitor).log_evidence)


@pytest.mark.parametrize(
    ("prior", "kept"), [("mean=20", ""), ("richardson_green", "&prior=richardson_green")]
)
def test_what_is_said_of_the_data_ends_with_them(arrive, prior, kept):
    visitor = arrive(
        f"data=galaxy&particles=200&prior={prior}&resolution=0.1&transform=log&cloud=biased&k=2"
        "&follow=on&versus.resolution=1&versus.bins=5"
    )
    before = visitor.query()
    assert visitor.change(seed=1)
    assert visitor.query() == before
    assert visitor.change(source=sources.bundled()["acidity"])
    assert visitor.query() == f"data=acidity&particles=200{kept}&versus.bins=5&follow=on"
