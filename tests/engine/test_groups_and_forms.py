"""How many distinct groups there are, and which form of component describes them."""

import numpy as np
import pytest

import fesmc

RNG = np.random.default_rng(0)
HEAVY, SKEWED = RNG.standard_t(3, 2000), RNG.lognormal(0, 0.6, 500)
QUICK = {"components": "auto", "max_components": 6, "particles": 1200}


def likeliest(chances):
    return max(chances, key=chances.get)


@pytest.mark.parametrize("step", [0.5, 1, 1.5])
def test_rounding_makes_no_components(step):
    values = step * np.round(np.random.default_rng(1).normal(10, 1, 1000) / step)
    result = fesmc.fit(values, **QUICK)
    assert likeliest(result.component_probabilities) == likeliest(result.group_probabilities) == 1
    assert result.warnings == []


def test_groups_are_placed_and_weighed():
    result = fesmc.fit(np.r_[RNG.normal(0, 1, 300), RNG.normal(8, 1, 100)], **QUICK)
    assert result.group_probabilities[2] > 0.9
    lead, which, *_ = result.description.answer()
    assert lead.startswith("The data most probably hold 2 distinct groups")
    assert "(75% of the observations)" in which
    assert result.description.better_form() == ("", "")


@pytest.mark.parametrize(
    ("values", "form", "remedy"),
    [(HEAVY, "student", "family='student'"), (SKEWED, "log", "transform='log'")],
)
def test_one_group_of_another_shape_is_one_group_and_its_form_is_named(values, form, remedy):
    result = fesmc.fit(values, **QUICK)
    assert likeliest(result.component_probabilities) > 1 == likeliest(result.group_probabilities)
    assert result.description.better_form()[0] == form
    assert f"Try {remedy}" in " ".join(str(result).split())


def test_a_sweep_weighs_the_forms_that_suit_the_data():
    counts = RNG.poisson(3, 300)
    rows = fesmc.sweep(counts, "form", components=1, particles=300).summary()
    suited = ["gaussian", "student", "poisson", "negative_binomial"]  # 0 has no logarithm
    assert [row["form"] for row in rows] == suited
    assert rows[2]["probability"] > rows[3]["probability"]
    assert rows[2]["probability"] + rows[3]["probability"] > 0.9
    with pytest.raises(ValueError, match="The forms of a mixture are"):
        fesmc.sweep(counts, "form", ["gamma"])


def test_groups_need_unknown_k():
    with pytest.raises(ValueError, match="components='auto'"):
        _ = fesmc.fit(SKEWED, components=1, particles=100).group_probabilities
