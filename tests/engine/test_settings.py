import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import FIVE_PAIRS, TEN_POINTS

import fesmc
from fesmc import Settings
from fesmc.settings import NAMES, as_text, parse

UNUSUAL = Settings(
    preset="paper",
    seed=2**53 - 1,
    temperatures=[0, 0.1, 1],
    resolution=(0.1, 2),
    prior={"g": 0.5, "mean": [1, 2]},
    move_steps="auto",
)


def test_the_paper_preset_is_the_papers():
    paper = Settings(preset="paper").values()
    assert paper == paper | {
        "particles": 20_000,
        "bias": "abp",
        "bins": 50,
        "grid": "linear",
        "beta_range": (1 / 2000, 1 / 20),
        "smoothing": 0,
        "sequence": "ibis",
        "order": "van_der_corput",
        "ess_threshold": 0.8,
        "resampling": "systematic",
        "move": "random_walk",
        "move_steps": 10,
        "debias": "direct",
        "prior": "paper",
        "resolution": 0,
        "labels": "as_sampled",
    }


def test_keywords_override_a_preset_and_outlast_it():
    chosen = Settings(preset="paper", move_steps=np.int64(7))
    assert chosen.changed() == {"move_steps": 7}
    assert chosen.replace(preset="tuned") == Settings(move_steps=7)


@pytest.mark.parametrize("chosen", [Settings(), UNUSUAL])
def test_settings_survive_text_json_and_pickle(chosen):
    assert Settings(**{k: parse(k, as_text(v)) for k, v in chosen.values().items()}) == chosen
    assert Settings(**json.loads(json.dumps(chosen.values()))) == chosen
    assert pickle.loads(pickle.dumps(chosen)) == chosen


def test_typed_forms():
    assert parse("beta_range", " 1/2000, 1/20") == (0.0005, 0.05)
    assert parse("prior", "g=0.3, h=2") == {"g": 0.3, "h": 2}
    assert parse("particles", "1e4") == 10_000


@settings(derandomize=True, max_examples=300, database=None, deadline=None)
@given(st.sampled_from(NAMES), st.text('0123456789eg.,/=-{}[]":naif ²', max_size=12))
def test_any_text_is_read_or_refused(name, text):
    try:
        value = parse(name, text)
    except ValueError:
        return
    assert parse(name, as_text(value)) == value


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"components": 0}, "components must be 'auto' or a whole number from 1 to 30"),
        ({"components": 2.5}, "components"),
        ({"components": True}, "components"),
        ({"particles": 10**400}, "particles"),
        ({"seed": -1}, "seed"),
        ({"ess_threshold": np.nan}, "ess_threshold"),
        ({"bias": "abx"}, "one of 'abp', 'abf', 'none'"),
        ({"preset": "best"}, "preset"),
        ({"particels": 5}, "Did you mean 'particles'"),
        ({"beta_range": (0.1, 0.01)}, "two increasing"),
        ({"temperatures": (0.5, 0.2, 1)}, "rises to 1"),
        ({"temperatures": (0.2, 0.5)}, "rises to 1"),
        ({"resolution": -1}, "resolution"),
        ({"resolution": 50}, "larger than the range"),
        ({"resolution": (1, 1)}, "2 columns"),
        ({"prior": {"beta": 1}}, "no 'beta'"),
        ({"prior": {"h": 0}}, "h must be positive"),
        ({"prior": {"kappa": 1e300}}, "out of all proportion"),
    ],
)
def test_impossible_settings_are_named(given, cause):
    with pytest.raises(ValueError, match=cause):
        fesmc.iterate(TEN_POINTS, **given)


def test_two_columns_need_alpha_above_one():
    with pytest.raises(ValueError, match="alpha"):
        fesmc.iterate(FIVE_PAIRS, prior={"alpha": 1})


def test_explicit_hyperparameters_are_in_the_datas_units():
    spread, midrange = np.ptp(TEN_POINTS), (min(TEN_POINTS) + max(TEN_POINTS)) / 2
    explicit = {"mean": midrange, "kappa": 1 / spread**2, "h": 10 / spread**2, "alpha": 2}
    named, spelled = (
        next(fesmc.iterate(TEN_POINTS, prior=prior, particles=100)).stages[0].cloud
        for prior in ("richardson_green", explicit)
    )
    np.testing.assert_allclose(spelled.particles, named.particles, atol=1e-6)
