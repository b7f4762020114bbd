"""The evidence belongs to the model, whichever code works it out."""

import numpy as np
import pytest
import reference

import fesmc
from fesmc import data

RNG = np.random.default_rng(0)
VALUES, ERRORS = RNG.normal(np.repeat([10, 15], 200)), RNG.uniform(0.2, 2, 1600)
PAIRS = RNG.normal(np.repeat([[0, 0], [4, 3]], 50, axis=0))
LIMITS = np.column_stack([np.where(VALUES < 9, -np.inf, VALUES), VALUES.clip(9)])
COUNTS = RNG.poisson(np.repeat([3300, 3700], 200))
SMALL = {"components": 2, "particles": 2000}
MANY = {
    "values": (VALUES, {}),
    "pairs": (RNG.normal(np.repeat([[0, 0], [3, 2]], 300, axis=0)), {}),
    "a limit": (data.Dataset("", VALUES.clip(9), ["x"], intervals=LIMITS), {}),
    "truncation": (VALUES[VALUES > 9], {"truncation": (9, None)}),
    "errors": (RNG.normal(np.tile(VALUES, 4), ERRORS), {"errors": ERRORS}),
    "counts": (COUNTS, {"family": "poisson"}),
    "samples": (VALUES, {"by": RNG.random(400) < np.repeat([0.3, 0.6], 200)}),
    "equal variances": (VALUES, {"prior": "equal_variances"}),
}


def assert_same(one, other):
    error = np.hypot(one.log_evidence_se, other.log_evidence_se)
    assert abs(one.log_evidence - other.log_evidence) < 4 * error < 0.2


@pytest.mark.parametrize("case", MANY)
def test_with_and_without_cells(case):
    values, settings = MANY[case]
    on, off = (fesmc.fit(values, compression=way, **SMALL, **settings) for way in ("auto", "off"))
    assert "exact" in on.trace.phase
    assert "exact" not in off.trace.phase
    assert_same(on, off)


def test_compiled_and_in_numpy():
    counts = reference.TEN_COUNTS * 3
    assert_same(*(fesmc.fit(counts, family=f, **SMALL) for f in ("poisson", reference.Uncompiled)))


@pytest.mark.parametrize("family", ["gaussian", "student"])
@pytest.mark.parametrize("columns", [2, 3])
def test_a_row_of_nan_changes_nothing(family, columns):
    table = np.column_stack([PAIRS, VALUES[:100]])[:, :columns]
    given = table, np.vstack([table, np.full(columns, np.nan)])
    one, other = (fesmc.fit(each, family=family, components=2, particles=300) for each in given)
    assert one.log_evidence == other.log_evidence


def test_a_row_with_one_gap_adds_the_density_of_its_other_value():
    whole = fesmc.fit(PAIRS, prior=(prior := {"mean": (2, 1.5), "kappa": 0.1}), **SMALL)
    longer = fesmc.fit(np.vstack([PAIRS, [[np.nan, 1.0]]]), prior=prior, **SMALL)
    added = np.log(whole.density([np.nan, 1.0]).mean[0])
    error = np.hypot(whole.log_evidence_se, longer.log_evidence_se)
    assert abs(longer.log_evidence - whole.log_evidence - added) < 4 * error < 0.2


def test_student_t_does_not_beat_the_gaussian_on_gaussian_pairs():
    gaussian, student = (fesmc.fit(PAIRS, family=name, **SMALL) for name in ("gaussian", "student"))
    assert student.log_evidence < gaussian.log_evidence
