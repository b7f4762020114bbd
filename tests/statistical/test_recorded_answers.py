"""Intervals, limits, errors and Student t components, against quadrature."""

from functools import cache

import numpy as np
import pytest
import quadrature

import fesmc
from fesmc import data

WHOLE = np.array([3.0, 4, 4, 4, 5, 5, 9, 10])
CLASSES = np.array([[-np.inf, 2], [2, 3], [3, 6], [3, 6], [3, 6], [6, 7], [7, 12], [12, np.inf]])
MIDDLES = np.array([2, 2.5, 4.5, 4.5, 4.5, 6.5, 9.5, 12])
MEASURED = np.array([1.3, 2.2, 2.9, 3.1, 7.7, 8.4, 9.9, 4.6])
ERRORS = np.array([0.3, 1, 0.5, 2, 0.4, 0.6, 3, 0.8])
WIDTHS = np.log([1, 3, 3, 3, 1, 5]).sum()
IN_CLASSES = data.Dataset("classes", MIDDLES, ["x"], intervals=CLASSES)

# What is fitted, its settings, the arguments of the quadrature, and the log of the widths.
CASES = {
    "rounded": (WHOLE, {}, (WHOLE, WHOLE - 0.5, WHOLE + 0.5), 0),
    "logarithms": (WHOLE, {"transform": "log"}, np.log([WHOLE, WHOLE - 0.5, WHOLE + 0.5]), 0),
    "classes": (IN_CLASSES, {}, (MIDDLES, *CLASSES.T), WIDTHS),
    "errors": (MEASURED, {"errors": ERRORS}, (MEASURED, MEASURED, MEASURED, ERRORS), 0),
    "truncated": (WHOLE, {"truncation": (3, 11)}, (WHOLE, WHOLE - 0.5, WHOLE + 0.5), 0),
    "student": (IN_CLASSES, {"family": "student"}, (MIDDLES, *CLASSES.T), WIDTHS),
    "logarithms with errors": (
        MEASURED, {"errors": ERRORS, "transform": "log"},
        (*[np.log(MEASURED)] * 3, ERRORS / MEASURED), np.log(MEASURED).sum(),
    ),
    "truncated with errors": (
        MEASURED, {"errors": ERRORS, "truncation": (1, 11)}, (*[MEASURED] * 3, ERRORS), 0,
    ),
    "classes with errors": (IN_CLASSES, {"errors": ERRORS}, (MIDDLES, *CLASSES.T, ERRORS), WIDTHS),
}  # fmt: skip


@cache
def exact(case, size):
    _, settings, arguments, widths = CASES[case]
    seen = (2.5, 11) if case == "truncated" else settings.get("truncation", (-np.inf, np.inf))
    more = {"seen": seen, "student": "family" in settings}
    return quadrature.evidence(*arguments, components=size, **more) - widths


def assert_right(found, truth):
    """Four of its own standard errors, and 0.01 for the quadrature."""
    assert abs(found.log_evidence - truth) < 4 * found.log_evidence_se + 0.01 < 0.2


@pytest.mark.parametrize("case", CASES)
def test_fixed_and_unknown_k(case):
    values, settings, *_ = CASES[case]
    assert_right(fesmc.fit(values, components=2, particles=3000, **settings), exact(case, 2))
    varying = fesmc.fit(values, components="auto", max_components=2, particles=4000, **settings)
    for size, evidence in varying.component_evidences.items():
        assert_right(evidence, exact(case, size))


def test_ibis_adds_records_one_by_one():
    counted = data.Dataset(
        "classes", MIDDLES[[0, 1, 2, 5, 6, 7]], ["x"], counts=[1, 1, 3, 1, 1, 1],
        intervals=CLASSES[[0, 1, 2, 5, 6, 7]],
    )  # fmt: skip
    found = fesmc.fit(counted, components=2, particles=3000, sequence="ibis")
    assert_right(found, exact("classes", 2))


def test_cells_that_stand_in_for_many_values_leave_the_evidence_as_it_is():
    rng = np.random.default_rng(0)
    values = np.r_[rng.standard_t(4, 200), 8 + rng.standard_t(4, 100)]
    runs = [
        fesmc.fit(values, family="student", components=2, particles=1000, compression=way)
        for way in ("auto", "off")
    ]
    assert "exact" in runs[0].trace.phase
    error = np.hypot(*(run.log_evidence_se for run in runs))
    assert abs(runs[0].log_evidence - runs[1].log_evidence) < 4 * error < 0.3
