import numpy as np
import pytest
from reference import FIVE_PAIRS, TEN_POINTS
from scipy import stats

import fesmc


@pytest.fixture(scope="module", params=[TEN_POINTS, FIVE_PAIRS])
def result(request):
    return fesmc.fit(request.param, components=2, particles=200, labels="sorted")


def terms(result):
    """q_k × density of component k at each observation, by scipy: (N, K, n)."""
    normal = stats.multivariate_normal.pdf
    return np.array(
        [
            [q * normal(result.model.data, *rest) for q, *rest in zip(*particle, strict=True)]
            for particle in zip(result.proportions, result.means, result.variances, strict=True)
        ]
    )


def test_density_and_its_band(result):
    densities = terms(result).sum(axis=1)
    band = result.density(result.model.data, level=0.8)
    np.testing.assert_allclose(band.mean, result.weights @ densities)
    below = result.weights @ (densities < band.lower * (1 - 1e-9))
    above = result.weights @ (densities > band.upper * (1 + 1e-9))
    np.testing.assert_allclose([below, above], 0.1, atol=result.weights.max())


def test_memberships(result):
    each = terms(result)
    exact = np.einsum("n,nki->ik", result.weights, each / each.sum(axis=1, keepdims=True))
    np.testing.assert_allclose(result.memberships(), exact)


def test_estimates_are_of_components_sorted_by_mean(result):
    means = [e for e in result.estimates() if e.parameter in ("mean", "mean_1")]
    draws = result.means.reshape(200, 2, -1)[..., 0]
    assert [e.component for e in means] == [1, 2]
    assert [e.mean for e in means] == pytest.approx(result.weights @ draws)
    inside = (means[0].lower <= draws[:, 0]) & (draws[:, 0] <= means[0].upper)
    assert 0.95 <= result.weights[inside].sum() <= 0.95 + 2 * result.weights.max()


def test_bad_requests(result):
    with pytest.raises(ValueError, match="level"):
        result.estimates(95)
    with pytest.raises(ValueError, match="columns"):
        result.density(np.ones((4, 3)))
