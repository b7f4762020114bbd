"""Groups are named where the data have them, and nowhere else."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fesmc
from fesmc import data

QUICK = {"components": "auto", "max_components": 8, "particles": 500}


def likeliest(result):
    return max(result.group_probabilities, key=result.group_probabilities.get)


def covers(estimate, truth):
    """Within twice the 95% interval, so about four standard deviations."""
    return abs(estimate.median - truth) < estimate.upper - estimate.lower


@pytest.mark.parametrize("seed", range(3))
def test_flat_data_are_one_group_and_two_flat_stretches_are_two(seed):
    values = np.random.default_rng(seed).uniform(size=600)
    assert likeliest(fesmc.fit(values, **QUICK)) == 1
    result = fesmc.fit(values + 1.4 * (np.arange(600) < 200), **QUICK)
    assert likeliest(result) == 2
    assert all(map(covers, result.groups(), [2 / 3, 0.5, 1 / 3, 1.9]))
    assert 1 < result.cutoffs()[1, 2].median < 1.4


def test_a_flat_square_is_one_group():
    assert likeliest(fesmc.fit(np.random.default_rng(0).uniform(size=(400, 2)), **QUICK)) == 1


@pytest.mark.parametrize(("shift", "groups"), [(0, 1), (5, 2)])
def test_scattered_rows_are_a_group_beside_a_dense_one_and_tails_around_it(shift, groups):
    table, scattered = np.random.default_rng(0).normal(size=(300, 5)), np.arange(300) < 90
    table[scattered] = table[scattered] * [2.5, 4, 4, 4, 4] + [shift, 0, 0, 0, 0]
    result = fesmc.fit(table, **QUICK)
    assert likeliest(result) == groups
    assert np.mean(result.group_memberships().argmax(axis=1) == scattered * (groups - 1)) > 0.95


@pytest.mark.parametrize(("columns", "times"), [(3, [2] * 30), (2, [3] * 60), (4, [4, 1, 1] * 20)])
def test_copies_of_rows_make_no_groups_and_hide_none(columns, times, tmp_path):
    table = np.random.default_rng(0).normal(size=(len(times), columns)).round(5)
    assert likeliest(fesmc.fit(table.repeat(times, axis=0), **QUICK)) == 1
    table[::2] += 8
    result, clean = (fesmc.fit(rows, **QUICK) for rows in (table.repeat(times, axis=0), table))
    assert likeliest(result) == 2
    assert result.log_evidence == pytest.approx(clean.log_evidence)
    np.testing.assert_allclose(
        result.group_memberships(), clean.group_memberships().repeat(times, axis=0), atol=1e-9
    )
    said = " ".join(str(result).split())
    assert f"{sum(times) - len(times)} of the {sum(times)} rows are exact copies" in said
    result.save(tmp_path / "run.nc")
    assert str(fesmc.load(tmp_path / "run.nc")) == str(result)


@pytest.mark.parametrize("rows", [60, 110])
def test_the_points_of_a_rating_scale_are_no_groups(rows):
    answers = np.random.default_rng(0).normal(3, 1, (rows, 4)).round().clip(1, 5)
    result = fesmc.fit(answers, **QUICK)
    assert likeliest(result) == 1
    assert result.component_probabilities[1] > 0.5


ON_LEVELS = {
    "a rating from 1 to 7": lambda z: (4 + 1.3 * z).round().clip(1, 7),
    "inches as centimetres": lambda z: ((67 + 2 * z).round() * 2.54).round(),
    "percentages of twelve": lambda z: ((6 + 1.6 * z).round().clip(0, 12) / 0.12).round(),
    "logarithms of counts": lambda z: np.log1p((7 + 2 * z).round().clip(min=0)),
    "one significant digit": lambda z: [float(f"{x:.1g}") for x in np.exp(2.3 + 0.5 * z)],
}


@pytest.mark.parametrize("name", ON_LEVELS)
def test_the_levels_that_values_lie_on_make_no_groups_and_hide_none(name):
    z = np.random.default_rng(0).normal(size=1500)
    assert likeliest(fesmc.fit(ON_LEVELS[name](z), **QUICK)) == 1
    assert (
        likeliest(fesmc.fit(ON_LEVELS[name](0.5 * z + np.resize([-1.5, 1.5], 1500)), **QUICK)) == 2
    )


def test_a_fixed_number_of_components_counts_the_copies_and_warns():
    table = np.random.default_rng(0).normal(size=(50, 2)).repeat(2, axis=0)
    result = fesmc.fit(table, components=1, particles=500)
    assert "50% of the rows are exact copies" in result.warnings[0]


def test_skewed_groups_in_a_table_with_gaps_are_counted_against_their_labels(tmp_path):
    rng, second = np.random.default_rng(0), np.arange(300) < 100
    frame = pd.DataFrame(rng.gamma(2, size=(300, 3)) + 9 * second[:, None], columns=[*"abc"])
    frame = frame.mask(rng.random(frame.shape) < [0.1, 0.1, 0])
    result = fesmc.fit(
        frame.assign(kind=np.where(second, "far", "near")), columns=[*"abc"], **QUICK
    )

    middle = stats.gamma(2).median()
    assert all(map(covers, result.groups(), [2 / 3, *[middle] * 3, 1 / 3, *[middle + 9] * 3]))
    np.testing.assert_array_equal(result.group_memberships().argmax(axis=1), second)
    np.testing.assert_array_equal(result.membership_table()["group"], 1 + second)
    assert result.group_memberships([np.nan, 11, 10])[0, 1] > 0.99
    words = " ".join(str(result).split())
    assert "kind Group 1 Group 2 far 0 100 near 200 0" in words
    assert words.index("Centre of a") < words.index("Log evidence") < words.index("Parameter")
    result.save(tmp_path / "run.nc")
    assert str(fesmc.load(tmp_path / "run.nc")) == str(result)


def test_a_group_with_small_errors_is_not_blurred_by_the_large_errors_of_others():
    ages = np.repeat([20.0, 60.0, 130.0], 20)
    result = fesmc.fit(
        np.random.default_rng(0).normal(ages, 0.1 * ages), errors=0.1 * ages, **QUICK
    )
    assert likeliest(result) == 3
    assert all(map(covers, result.groups()[1::2], [20, 60, 130]))


def test_doubling_titres_are_classes(tmp_path):
    rng = np.random.default_rng(0)
    true = np.r_[rng.normal(np.log2(12), 1.1, 600), rng.normal(np.log2(250), 1.3, 300)]
    steps = np.floor(true - np.log2(10)).astype(int)
    cells = ["<10" if i < 0 else ">1280" if i > 7 else str(10 << i) for i in steps.tolist()]
    (path := tmp_path / "titres.csv").write_text("\n".join(["titre", *cells]))

    result = fesmc.fit(data.read(path), transform="log", components=2, particles=1000)
    truth = [2 / 3, np.log(12), 1.1 * np.log(2), 1 / 3, np.log(250), 1.3 * np.log(2)]
    assert all(map(covers, result.estimates(), truth))
    assert "a factor of 2 apart" in " ".join(result.report.notes)
    assert likeliest(fesmc.fit(data.read(path), transform="log", **QUICK)) == 2


@pytest.mark.parametrize("levels", [[1, 2, 3, 4, 5], [101, 102, 104, 108], [1, 2, 3, 10, 11, 12]])
def test_other_levels_keep_their_step(levels):
    values = np.repeat(levels, 10)
    assert fesmc.fit(values, components=1, particles=100).model.data.intervals is None
