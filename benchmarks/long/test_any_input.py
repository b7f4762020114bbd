"""The long checks that go with tests/engine/test_any_input.py."""

import numpy as np
from engine.test_any_input import (
    COUNTS,
    NUMBER,
    RECORDING,
    SETTINGS,
    WIDTH,
    assert_refused_or_finished,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from fesmc import data


@settings(derandomize=True, max_examples=20, database=None, deadline=None)
@given(COUNTS, SETTINGS, st.booleans())
def test_so_is_one_of_counts(values, chosen, varying):
    sizes = {"components": "auto", "max_components": 4} if varying else {}
    assert_refused_or_finished(values, chosen | sizes | {"family": "poisson", "transform": "none"})


@settings(derandomize=True, max_examples=15, database=None, deadline=None)
@given(st.lists(st.tuples(NUMBER, WIDTH, WIDTH), min_size=3, max_size=10), SETTINGS, RECORDING)
def test_so_is_one_of_intervals(rows, chosen, recording):
    values, below, above = np.transpose(rows)
    ends = np.column_stack([values - below, values + np.where(below < np.inf, above, 0)])
    assert_refused_or_finished(data.Dataset("x", values, ["x"], intervals=ends), chosen | recording)
