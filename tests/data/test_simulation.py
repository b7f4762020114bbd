import numpy as np
import pytest
from scipy import stats

from fesmc import data

MEANS, SDS, RHO = [[0, 10], [5, -3]], [[1, 2], [0.5, 3]], [0.8, -0.4]
COVARIANCES = [[[1, 1.6], [1.6, 4]], [[0.25, -0.6], [-0.6, 9]]]


def test_univariate_draws_follow_the_mixture():
    dataset = data.simulate(20_000, [1, 3], [0, 5], [1, 0.5], seed=1)

    def cdf(x):
        return 0.25 * stats.norm.cdf(x, 0, 1) + 0.75 * stats.norm.cdf(x, 5, 0.5)

    assert stats.kstest(dataset.values, cdf).pvalue > 0.001
    assert dataset.truth.proportions.tolist() == [0.25, 0.75]
    assert dataset.truth.precisions.tolist() == [1, 4]


def test_bivariate_draws_have_the_mean_and_covariance_of_their_labels():
    dataset = data.simulate(20_000, 1, MEANS, SDS, RHO, seed=1)
    np.testing.assert_allclose(dataset.truth.covariances, COVARIANCES)
    for k in range(2):
        gaps = dataset.values[dataset.truth.labels == k] - MEANS[k]
        distances = np.einsum("ni,ij,nj->n", gaps, dataset.truth.precisions[k], gaps)
        assert stats.kstest(distances, stats.chi2(2).cdf).pvalue > 0.001


def test_the_true_density_matches_scipy_jointly_and_for_a_selected_column():
    dataset = data.simulate(50, [0.3, 0.7], MEANS, SDS, RHO)
    parts = list(zip([0.3, 0.7], MEANS, COVARIANCES, strict=True))
    joint = sum(q * stats.multivariate_normal(m, c).pdf(dataset.values) for q, m, c in parts)
    np.testing.assert_allclose(dataset.truth.density(dataset.values), joint)
    swapped = dataset.select("y", "x")
    np.testing.assert_allclose(swapped.truth.density(swapped.values), joint)
    y = dataset.select("y")
    marginal = sum(q * stats.norm(m[1], c[1][1] ** 0.5).pdf(y.values) for q, m, c in parts)
    np.testing.assert_allclose(y.truth.density(y.values), marginal)


def test_the_seed_decides_the_draws():
    first, again, other = (data.simulate(5, 1, [0, 3], 1, seed=s).values for s in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()


@pytest.mark.parametrize(
    "wrong",
    [
        {"n": 1},
        {"n": 10.5},
        {"n": 10**9},
        {"seed": -1},
        {"means": []},
        {"means": [0, np.nan]},
        {"means": [[0, 1], [2]]},
        {"proportions": [1, -1]},
        {"proportions": [1, 1, 1]},
        {"sds": [1, 0]},
        {"correlations": [0, 0]},
        {"correlations": 1, "means": MEANS},
    ],
)
def test_a_bad_mixture_names_what_is_wrong(wrong):
    with pytest.raises(data.DataError, match=f"^{next(iter(wrong))} "):
        data.simulate(**{"n": 10, "proportions": 1, "means": [0, 3], "sds": 1} | wrong)
