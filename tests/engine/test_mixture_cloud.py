import itertools

import numpy as np
import pytest
from reference import FIVE_PAIRS, TEN_POINTS

import fesmc
from fesmc.mixture.model import Mixture


def prior_cloud(components, size):
    model = Mixture.of(TEN_POINTS, fesmc.Settings(components=components))
    rng = np.random.default_rng(0)
    return model.cloud(model.sample_start(rng, size), rng.dirichlet(np.ones(size)))


@pytest.mark.parametrize(("components", "size"), [(1, 50), (3, 50), (4, 200), (5, 50)])
def test_orderings_and_asymmetry_follow_their_definitions(components, size):
    cloud = prior_cloud(components, size)
    orders = cloud.means.argsort(axis=1)
    shares = np.array(
        [
            cloud.weights[(orders == ordering).all(axis=1)].sum()
            for ordering in itertools.permutations(range(components))
        ]
    )
    np.testing.assert_allclose(cloud.ordering_shares, shares)
    assert cloud.asymmetry == pytest.approx(np.abs(shares - 1 / len(shares)).sum() / 2, abs=1e-12)
    assert cloud.rank_shares[0, -1] == pytest.approx(cloud.weights[orders[:, -1] == 0].sum())


def test_a_single_ordering_is_as_asymmetric_as_can_be():
    assert prior_cloud(3, 50).sorted().asymmetry == pytest.approx(5 / 6)


@pytest.mark.parametrize("values", [TEN_POINTS, FIVE_PAIRS])
@pytest.mark.parametrize("labels", ["sorted", "permuted"])
def test_relabelling_keeps_each_mixture_and_the_reported_asymmetry(values, labels):
    plain = fesmc.fit(values, particles=300)
    result = fesmc.fit(values, particles=300, labels=labels)
    assert (plain.relabelled, result.relabelled) == (False, True)
    assert result.asymmetry == plain.asymmetry
    assert not np.array_equal(result.means, plain.means)
    np.testing.assert_array_equal(result.cloud.sorted().particles, plain.cloud.sorted().particles)
    rising = np.diff(result.means.reshape(300, 3, -1)[..., 0]) > 0
    assert rising.all() == (labels == "sorted")
