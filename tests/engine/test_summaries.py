import pickle

import numpy as np
import pytest
from reference import FIVE_PAIRS, TEN_POINTS, hard
from scipy import stats

import fesmc


@pytest.fixture(scope="module", params=[TEN_POINTS, FIVE_PAIRS])
def result(request):
    return fesmc.fit(request.param, components=2, particles=200)


def terms(result):
    """q_k × density of component k at each observation, by scipy: (N, K, n)."""
    normal, cloud = stats.multivariate_normal.pdf, result.description.summarised()
    return np.array(
        [
            [q * normal(result.model.data.rows, *rest) for q, *rest in zip(*particle, strict=True)]
            for particle in zip(cloud.proportions, cloud.means, cloud.variances, strict=True)
        ]
    )


def test_density_and_its_band(result):
    densities = terms(result).sum(axis=1)
    band = result.density(result.model.data.rows, level=0.8)
    np.testing.assert_allclose(band.mean, result.weights @ densities)
    below = result.weights @ (densities < band.lower * (1 - 1e-9))
    above = result.weights @ (densities > band.upper * (1 + 1e-9))
    np.testing.assert_allclose([below, above], 0.1, atol=result.weights.max())


def test_memberships(result):
    each = terms(result)
    exact = np.einsum("n,nki->ik", result.weights, each / each.sum(axis=1, keepdims=True))
    np.testing.assert_allclose(result.memberships(), exact)


def test_estimates_are_of_aligned_components_numbered_by_mean(result):
    means = [e for e in result.estimates() if e.parameter in ("mean", "mean_1")]
    draws = result.description.summarised().means.reshape(200, 2, -1)[..., 0]
    assert [e.component for e in means] == [1, 2]
    assert [e.mean for e in means] == pytest.approx(result.weights @ draws)
    assert means[0].mean < means[1].mean
    np.testing.assert_array_equal(np.sort(draws), np.sort(result.means.reshape(200, 2, -1)[..., 0]))
    assert result.weights[draws[:, 0] < means[0].median].sum() == pytest.approx(
        0.5, abs=result.weights.max()
    )
    inside = (means[0].lower <= draws[:, 0]) & (draws[:, 0] <= means[0].upper)
    assert 0.95 <= result.weights[inside].sum() <= 0.95 + 2 * result.weights.max()


def test_bad_requests(result):
    with pytest.raises(ValueError, match="level"):
        result.estimates(95)
    with pytest.raises(ValueError, match="columns"):
        result.density(np.ones((4, 3)))


def table(name, components, **settings):
    result = fesmc.fit(hard(name), components=components, **{"particles": 2000} | settings)
    return result, {(each.component, each.parameter): each for each in result.estimates()}


def assert_near(estimate, truth):
    """Within a tenth of the interval, where the Monte Carlo error is about a hundredth."""
    assert estimate.value == pytest.approx(truth, abs=0.1 * (estimate.upper - estimate.lower))


def test_groups_that_differ_in_the_second_column_alone():
    result, found = table("same_first_column", 2)
    low, high = sorted((found[k, "mean_2"] for k in (1, 2)), key=lambda each: each.mean)
    assert_near(low, 0.03)
    assert_near(high, 10.11)
    first = result.memberships()[:, 0]
    assert abs(first[:100].mean() - first[100:].mean()) > 0.999


def test_groups_that_differ_in_their_spread_alone():
    _, found = table("same_mean", 2)
    narrow, wide = sorted((1, 2), key=lambda k: found[k, "sd"].mean)
    assert_near(found[narrow, "sd"], 1.03)
    assert_near(found[wide, "sd"], 10.8)
    assert_near(found[narrow, "proportion"], 0.82)


def test_a_component_too_many_is_named_and_given_no_place():
    result, found = table("two_groups", 3)
    means = [found[k, "mean"] for k in (1, 2, 3)]
    assert [each.status for each in means] == ["", "redundant", ""]
    assert_near(means[0], 10.08)
    assert_near(means[2], 15.95)
    assert np.isnan(means[1].value)
    assert "Component 2 is redundant" in " ".join(str(result).split())


def test_a_component_without_observations_is_called_empty():
    _, found = table("wild_outlier", 4)
    assert sorted(found[k, "proportion"].status for k in (1, 2, 3, 4)) == ["", "", "", "empty"]


def test_a_mean_that_a_few_particles_pull_gives_way_to_the_median():
    widest = []
    for seed in range(1, 6):
        result, found = table("small_two_columns", 2, seed=seed, particles=5000)
        shown = [each for each in found.values() if not np.isnan(each.value)]
        assert all(each.lower < each.value < each.upper for each in shown)
        widest.append(max(found[k, "sd_1"].value for k in (1, 2)))
        assert "* The median" in " ".join(str(result).split())
    assert np.ptp(widest) < 0.15 * np.mean(widest)


def test_an_estimate_still_unpacks_as_five_fields_and_survives_pickling(result):
    estimate = pickle.loads(pickle.dumps(result.estimates()[0]))
    _, name, mean, lower, upper = estimate
    assert (name, lower < mean < upper, lower < estimate.median < upper) == ("proportion", 1, 1)
