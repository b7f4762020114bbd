"""Sides that hardly overlap are parted, and a smooth cloud is not."""

import numpy as np
import pytest
from scipy import special, stats

from fesmc.mixture.reporting import overlaps


def test_a_row_is_predicted_as_if_it_had_been_left_out():
    rows = np.random.default_rng(0).normal(size=(30, 3))
    weights = np.ones(30)
    within = overlaps._log_predicted(rows, weights)
    without = [overlaps._log_predicted(rows, weights - each) @ each for each in np.eye(30)]
    assert stats.linregress(without, within).rvalue > 0.999
    np.testing.assert_allclose(within, without, atol=0.25)  # the sizes differ by a row


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("gap", [0, 0.2])
def test_many_narrow_components_cut_a_flat_cloud_only_at_a_gap(seed, gap):
    rows, means = np.random.default_rng(seed).uniform(size=(1000, 3)), (np.arange(20) + 0.5) / 20
    shares = special.softmax(-0.5 * ((rows[:, 0] - means[:, None]) / 0.025) ** 2, axis=0)
    shares *= (means[:, None] > 0.5) == (rows[:, 0] > 0.5) if gap else 1
    rows[:, 0] += gap * (rows[:, 0] > 0.5)
    found = overlaps.apart(rows, np.ones(1000), shares / shares.sum(axis=0))
    assert (found == (means > 0.5)).all() if gap else found is None
