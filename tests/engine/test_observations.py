import numpy as np
import pandas as pd
import pytest

import fesmc
from fesmc import data
from fesmc.mixture import Mixture
from fesmc.mixture.values import arrange, rounding_step
from fesmc.observations import as_data

RNG = np.random.default_rng(0)
NORMAL = RNG.normal(size=300)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([2.5] * 9, "constant"),
        ([(1, 5), (2, 5), (3, 5)], "Column 2 is constant"),
        ([(1, 2), (2, 4), (4, 8)], "straight line"),
        ([], "Too few points: 0"),
        ([1, 2], "Too few points: 2"),
        ([1, 2, np.nan, 4], "NaN.*index 2"),
        ([1, None, 3, 4], "NaN.*index 1"),
        (np.ma.masked_equal([1, 2, -999, 4], -999), "NaN.*index 2"),
        ([1, 2, 3, -np.inf], "infinite.*index 3"),
        ([1e200, 2e200, 4e200], "too large"),
        (np.ones((5, 3, 2)), r"shape \(n,\) or \(n, columns\)"),
        (3.0, "shape"),
        (["a", "b", "c"], "numbers"),
        ([[1, 2], [3], [4, 5]], "numbers"),
        ([1j, 2, 3], "complex"),
        (pd.Series(pd.date_range("2020", periods=5)), "such as '2020-01-01"),
        ("hidalgo", "fesmc.data.load"),
    ],
)
def test_unusable_data_is_refused_at_once_with_its_cause(values, cause):
    with pytest.raises(ValueError, match=cause):
        fesmc.iterate(values)


def test_lists_pandas_objects_and_data_sets_are_all_data():
    galaxy = data.load("galaxy")
    forms = [galaxy, list(galaxy.values), pd.Series(galaxy.values), pd.DataFrame(galaxy.values)]
    assert len({fesmc.fit(form, particles=100).log_evidence for form in forms}) == 1


@pytest.mark.parametrize(
    ("column", "step"),
    [
        (data.load("hidalgo").values, 0.001),
        (data.load("galaxy").values, 0),
        (data.load("iris").values[:, 1], 0.1),
        (data.load("faithful").values[:, 1], 1),
        (np.round(data.load("faithful").values[:, 1] / 5) * 5, 5),
        (np.round(NORMAL * 4) / 4 + 0.125, 0.25),
        (np.append(np.round(NORMAL * 3), [0.1, 2.75]), 1),  # two stray values
        (np.array([1.12, 1.47, 1.47, 1.9, 2.05, 4.8, 5.33]), 0.01),  # no two are one step apart
        (np.array([0.1 + 0.2, 0.3, 0.4, 0.7]), 0.1),
    ],
)
def test_rounding_step(column, step):
    assert rounding_step(column) == pytest.approx(step)


def test_van_der_corput_order_takes_lower_medians():
    values = RNG.permutation(8)[:, None] + 1
    assert list(values[arrange(values, "van_der_corput", RNG), 0]) == [4, 2, 6, 1, 3, 5, 7, 8]


def test_van_der_corput_order_alternates_between_two_columns():
    table = np.array([(1, 5), (2, 9), (3, 7), (4, 0), (5, 3), (6, 1), (7, 2)])
    assert list(table[arrange(table, "van_der_corput", RNG), 0]) == [4, 3, 7, 1, 2, 6, 5]


def test_the_other_orders():
    table = NORMAL[:, None]
    assert list(arrange(table, "given", RNG)) == list(range(300))
    assert list(arrange(table, "sorted", RNG)) == list(NORMAL.argsort())
    shuffled = list(arrange(table, "random", RNG))
    assert shuffled != sorted(shuffled) == list(range(300))


@pytest.mark.parametrize("transform", ["none", "log"])
@pytest.mark.parametrize("counts", [None, np.arange(603) % 4])
def test_the_distinct_values_are_those_that_are_fitted(transform, counts):
    values = np.concatenate([NORMAL + 9, np.round(NORMAL + 9, 1), [0.3, 0.1 + 0.2, 0.3]])
    model = Mixture.of(as_data(values, counts), fesmc.Settings(transform=transform))
    each = np.repeat(model.standard[:, 0], 1 if counts is None else model.repeats)
    found, totals = np.unique(each, return_counts=True)
    ((rows, repeats),) = model.distinct
    assert np.array_equal(rows[:, 0], found)
    assert np.array_equal(repeats, totals)
