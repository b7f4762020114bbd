"""Which repeated rows are taken for copies."""

import numpy as np
import pytest

from fesmc import data
from fesmc.mixture import copies
from fesmc.observations import as_data

TABLE = np.random.default_rng(0).normal(size=(100, 3))


@pytest.mark.parametrize(
    "table",
    [
        data.load("faithful").rows,
        data.load("iris4").rows,
        TABLE.round(),
        TABLE[:6].repeat(40, axis=0),
        np.vstack([TABLE, np.zeros((40, 3))]),
        np.column_stack([TABLE[:, 0].round(2), TABLE[:, 1] > 1.5]),
    ],
    ids=["faithful", "iris", "rounded", "a few points", "a pile", "a flag"],
)
def test_honest_ties_are_kept(table):
    assert copies.originals(table).all()


def test_a_table_that_was_written_twice_keeps_its_gaps_and_its_pile():
    table = np.vstack([np.where(TABLE > 2, np.nan, TABLE), np.zeros((40, 3))])
    kept = copies.originals(np.vstack([table, table]))
    np.testing.assert_array_equal(kept, np.arange(280) < 140)


def test_rows_with_counts_or_in_other_samples_are_no_copies():
    twice = np.vstack([TABLE, TABLE])
    assert copies.among(as_data(twice)).sum() == 100
    assert not copies.among(as_data(twice, counts=[1] * 200)).any()
    assert not copies.among(as_data(twice, by=["a"] * 100 + ["b"] * 100)).any()
