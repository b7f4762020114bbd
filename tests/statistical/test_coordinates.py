"""Whatever is flattened, debiasing gives back the same posterior and the same evidence."""

import numpy as np
import pytest
from reference import (
    FIVE_PAIRS,
    FIVE_PAIRS_EVIDENCE,
    TEN_POINTS,
    TEN_POINTS_EVIDENCE,
    assert_unbiased,
)

import fesmc


def gap(proportions, means, precisions):
    return np.reshape(means[:, 0] - means[:, 1], (len(means), -1))[:, 0]


OTHERS = ["proportion", "mean", "energy", gap]


def runs(values, **settings):
    return [fesmc.fit(values, seed=seed, repair="off", **settings) for seed in range(1, 9)]


@pytest.mark.parametrize("coordinate", OTHERS)
def test_the_evidence_is_that_of_enumeration_and_the_labels_are_even(coordinate):
    found = runs(TEN_POINTS, coordinate=coordinate, particles=8000)
    assert_unbiased(
        [run.sampler_log_evidence for run in found], TEN_POINTS_EVIDENCE[3], at_most=0.1
    )
    for shares in np.transpose([run.sampled.rank_shares[0] for run in found]):
        assert_unbiased(shares, 1 / 3, at_most=0.05)
    assert_unbiased([run.weights @ run.proportions[:, 0] for run in found], 1 / 3, at_most=0.02)


@pytest.mark.parametrize(
    ("coordinate", "settings"),
    [
        ("proportion", {"sequence": "ibis"}),
        ("mean", {"debias": "progressive"}),
        ("energy", {"sequence": "ibis", "debias": "progressive"}),
    ],
)
def test_two_columns_on_the_other_paths(coordinate, settings):
    found = runs(FIVE_PAIRS, coordinate=coordinate, components=2, particles=6000, **settings)
    assert_unbiased([run.log_evidence for run in found], *FIVE_PAIRS_EVIDENCE[2], at_most=0.2)


@pytest.mark.parametrize("coordinate", OTHERS)
def test_the_bias_flattens_the_coordinate(coordinate):
    run = fesmc.fit(TEN_POINTS, coordinate=coordinate, particles=4000, bins=10)
    biased, plain = (
        np.histogram(cloud.coordinate, run.bin_edges, weights=cloud.weights)[0]
        for cloud in (run.biased, run.sampled)
    )
    assert plain.sum() > 0.5  # or the run would warn
    assert biased.std() < plain.std() / 2
