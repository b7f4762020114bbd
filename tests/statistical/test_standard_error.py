"""One run's own standard error is about as large as its real error.

benchmarks/errors.py has more cases.
"""

import numpy as np
import pytest
from reference import TEN_POINTS, TEN_POINTS_EVIDENCE
from scipy import stats

import fesmc
from fesmc.models import DoubleWell

WELL, RUNS = DoubleWell(start_width=0.6), 40


@pytest.mark.parametrize(
    ("target", "exact", "settings"),
    [
        (TEN_POINTS, TEN_POINTS_EVIDENCE[3], {}),
        (TEN_POINTS, TEN_POINTS_EVIDENCE[3], {"move_steps": 1}),  # poor moves
        (WELL, WELL.exact_log_evidence, {}),
    ],
    ids=["default", "one step", "double well"],
)
def test_two_standard_errors_cover_the_truth_and_are_not_too_wide(target, exact, settings):
    results = [fesmc.fit(target, particles=2000, seed=s, **settings) for s in range(RUNS)]
    errors = np.array([result.log_evidence - exact for result in results])
    stated = np.array([result.log_evidence_se for result in results])
    assert (np.abs(errors) < 2 * stated).sum() >= stats.binom.ppf(1e-3, RUNS, 0.95)
    assert np.median(stated) < 2 * np.sqrt(np.mean(errors**2))
