"""The long checks that go with tests/engine/test_new_observations.py."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import fesmc
from fesmc import data


def test_a_huge_table_is_fitted_precisely_in_memory_that_does_not_grow(tmp_path):
    edges = np.arange(-6, 10.01, 0.25)
    shares = np.diff(0.7 * stats.norm.cdf(edges) + 0.3 * stats.norm.cdf(edges, 4, 0.8))
    peaks = []
    for total in (10**4, 10**10) * 2:  # the first two load the kernel in either precision
        table = data.Dataset("table", edges[1:] - 0.125, ["x"], counts=np.round(total * shares))
        tracemalloc.start()
        result = fesmc.fit(table, components=2, particles=1000)
        result.save(tmp_path / "run.nc")
        means = [each for each in result.estimates() if each.parameter == "mean"]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert means[0].lower < 0 < means[0].upper
        assert means[1].upper - means[1].lower == pytest.approx(6 / np.sqrt(total), rel=0.3)
        assert result.second_opinion == "agrees"
    assert peaks[3] < 1.5 * peaks[2]
