"""A family's formulas give the same in numpy and compiled."""

import ctypes

import numpy as np
import pytest
import reference

import fesmc
from fesmc import data
from fesmc.formulas.keeping import kept_in
from fesmc.formulas.tracing import Trace
from fesmc.formulas.vectors import NUMBER, Code
from fesmc.mixture import Mixture
from fesmc.mixture.computing.backend import Backend
from fesmc.mixture.computing.compiled import Compiled
from fesmc.observations import as_data

VALUES = np.array([1.3, 2.2, 2.9, 3.1, 7.7, 8.4, 9.9, 4.6])
LIMITS = np.column_stack([np.r_[-np.inf, VALUES[1:] - 0.4], np.r_[VALUES[:-1] + 0.4, np.inf]])
PAIRS = np.column_stack([VALUES, np.r_[np.nan, VALUES[:0:-1] ** 2]])
CASES = {
    "classes": (data.Dataset("", VALUES, ["x"], intervals=LIMITS), {}),
    "truncated t": (VALUES, {"family": "student", "truncation": (1, None)}),
    "t with errors": (as_data(VALUES, errors=VALUES / 10), {"family": "student"}),
    "pairs with a gap": (PAIRS, {"family": "student"}),
    "counts by sample": (as_data(VALUES.round(), by=[0, 1] * 4), {"family": "poisson"}),
    "a user's": (VALUES, {"family": reference.Normal}),
}


@pytest.mark.parametrize("case", CASES)
def test_the_likelihood_and_its_slopes(case):
    values, settings = CASES[case]
    model = Mixture.of(values, fesmc.Settings(components=2, resolution=0, **settings))
    assert type(model.backend) is Compiled
    rng, in_numpy = np.random.default_rng(0), Backend(model.prior, model.family, model.window, 1)
    table = rng.normal(0, 0.5, (model.prior.stride, 2, 40))
    found, slopes = model.backend.slopes(table, model.all_rows, None)
    expected, measured = in_numpy.slopes(table, model.all_rows, np.full(table.shape, 1e-7))
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-4)
    np.testing.assert_allclose(slopes, measured, rtol=1e-3, atol=1e-3)


def test_a_formula_that_cannot_be_recorded_runs_in_numpy():
    model = Mixture.of(VALUES.round(), fesmc.Settings(family=reference.Uncompiled))
    assert type(model.backend) is Backend


def test_a_branch_on_a_parameter_is_never_recorded_as_one_of_its_arms():
    (x,) = Trace().parameters(1)
    with pytest.raises(TypeError, match="no truth value"):
        max(x, 0)


def test_machine_code_is_written_once_and_again_if_its_file_is_damaged(tmp_path):
    written = []

    def write(number):
        written.append(number)
        code = Code([NUMBER])
        code.arguments[0][0] = number
        return code

    def run(number):
        out = (ctypes.c_double * 1)()
        address = kept_in(str(tmp_path))(write)(number)
        ctypes.CFUNCTYPE(None, ctypes.c_void_p)(address)(out)
        return out[0]

    assert [run(2.0), run(2.0), written] == [2.0, 2.0, [2.0]]
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:-40])
    assert [run(2.0), run(3.0), written] == [2.0, 3.0, [2.0, 2.0, 3.0]]
