import numba
import numpy as np
import pytest
from scipy import stats

from fesmc.kernels import vector_math
from fesmc.kernels.blocks import load, store
from fesmc.kernels.lanes import WIDTH, scratch


def apply(function, values, result_type=None):
    given_type = values.dtype.type
    result_type = result_type or given_type

    @numba.njit
    def run(values, out):
        given, result = scratch(given_type, 1), scratch(result_type, 1)
        for first in range(0, len(values), WIDTH):
            load(given, 0, values, first)
            result[0] = function(given[0])
            store(result, 0, out, first)

    out = np.empty(len(values), result_type)
    run(values, out)
    return out


@pytest.mark.parametrize(
    ("function", "exact", "values", "tolerance"),
    [
        (vector_math.exp, np.exp, np.linspace(-690, 690, 10_001), 2e-13),
        (vector_math.log, np.log, np.geomspace(1e-300, 1e300, 10_001), 1e-14),
        (vector_math.log, np.log, np.linspace(0.5, 2, 10_001), 1e-14),
        (vector_math.exp2_single, np.exp2, np.linspace(-120, 0, 10_001, dtype=np.float32), 3e-7),
        (
            vector_math.log2_single,
            np.log2,
            np.geomspace(1e-9, 1e16, 10_001, dtype=np.float32),
            3e-7,
        ),
    ],
)
def test_relative_error(function, exact, values, tolerance):
    np.testing.assert_allclose(apply(function, values), exact(values.astype(float)), rtol=tolerance)


def test_the_single_exponential_is_as_accurate_far_from_zero():
    values = np.linspace(-80, 80, 10_001)
    found = apply(vector_math.exp_single, values, np.float32)
    np.testing.assert_allclose(found, np.exp(values), rtol=4e-7)


def test_exp_stays_finite_and_positive():
    found = apply(vector_math.exp, np.array([-np.inf, -1e300, 0, 1e300, np.inf]))
    assert 0 < found[0] == found[1] < 1e-300
    assert found[2] == 1
    assert 1e300 < found[3] == found[4] < np.inf


def test_random_numbers_have_their_law_and_are_independent():
    particle, draw = np.meshgrid(np.arange(2000, dtype=np.uint64), np.arange(100, dtype=np.uint64))
    counters = ((particle << np.uint64(32)) + draw).ravel()
    pair = vector_math.normal_pair
    first = apply(numba.njit(lambda counter: pair(counter)[0]), counters, np.float32)
    second = apply(numba.njit(lambda counter: pair(counter)[1]), counters, np.float32)
    uniform = np.exp(apply(vector_math.log_uniform, counters, np.float64))
    for sample, law in ((first, "norm"), (second, "norm"), (uniform, "uniform")):
        assert stats.kstest(sample, law).pvalue > 1e-4
    # Within a pair, between neighbouring particles, and between one particle's draws.
    for other in (second, np.roll(first, 1), np.roll(first, 2000)):
        assert stats.pearsonr(first, other).pvalue > 1e-4
        assert stats.pearsonr(first**2, other**2).pvalue > 1e-4
