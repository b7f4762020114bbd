import numpy as np
import pytest

from fesmc import data

# Shape, then the mean, least and greatest value of the first column.
PUBLISHED = {
    "hidalgo": ((485,), 0.086025, 0.060, 0.131),
    "galaxy": ((82,), 20.831463, 9.172, 34.279),
    "acidity": ((155,), 5.105096, 2.928524, 7.105130),
    "faithful": ((272, 2), 3.487783, 1.6, 5.1),
    "iris": ((150, 2), 3.758, 1.0, 6.9),
    "iris4": ((150, 4), 5.843333, 4.3, 7.9),
    "deaths": ((1096,), 2364 / 1096, 0, 9),
    "spike": ((800,), 0.015508, -2.905173, 3.751635),
    "lines": ((200,), 10.43554, -0.099, 20.212),
}


@pytest.mark.parametrize("name", data.NAMES)
def test_each_data_set_has_its_published_summary_and_credit(name):
    dataset = data.load(name)
    shape, *summary = PUBLISHED[name]
    first = dataset.select(dataset.columns[0]).values
    assert dataset.values.shape == shape
    assert [first.mean(), first.min(), first.max()] == pytest.approx(summary, abs=1e-6)
    assert dataset.description
    assert dataset.credit


def test_the_two_misprints_of_the_source_packages_are_corrected():
    assert np.count_nonzero(data.load("hidalgo").values == 0.099) == 5
    assert data.load("galaxy").values[77] == 26.960


def test_the_simulated_set_says_so_and_its_truth_fits_its_rows():
    spike = data.load("spike")
    assert "simulated" in spike.description
    truth = spike.truth
    scores = (spike.values - truth.means[truth.labels]) / truth.sds[truth.labels]
    assert (scores.mean(), scores.std()) == pytest.approx((0, 1), abs=3 / np.sqrt(len(scores)))
    assert np.abs(scores).max() < 4


def test_a_data_set_cannot_be_changed():
    stamps = data.load("hidalgo")
    with pytest.raises(ValueError, match="read-only"):
        stamps.values[0] = 1
    with pytest.raises(AttributeError):
        stamps.name = "mine"


def test_select_keeps_values_names_and_units_together():
    geyser = data.load("faithful")
    waits = geyser.select("waiting time")
    assert waits.labels == ("waiting time (min)",)
    np.testing.assert_array_equal(waits.values, geyser.values[:, 1])
    swapped = geyser.select("waiting time", "eruption length")
    np.testing.assert_array_equal(swapped.values, geyser.values[:, ::-1])


@pytest.mark.parametrize("columns", [(), ("height",), ("petal width", "petal width")])
def test_a_bad_selection_lists_the_columns(columns):
    with pytest.raises(data.DataError, match="'petal length', 'petal width'"):
        data.load("iris").select(*columns)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(data.DataError, match="hidalgo, galaxy"):
        data.load("stamps")


def test_values_must_match_the_column_names():
    with pytest.raises(data.DataError, match="shape"):
        data.Dataset("mine", np.zeros((4, 2)), ("x",))
