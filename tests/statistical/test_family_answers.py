"""The moves, search and jumps that serve any family, against sums over every allocation."""

from functools import cache, partial

import numpy as np
import pytest
import reference
from reference import TEN_COUNTS, TEN_POINTS, TEN_POINTS_EVIDENCE, Normal

import fesmc

CASES = {"poisson": (TEN_COUNTS, "poisson"), "numpy": (TEN_POINTS, Normal)}


@cache
def exact(case, size):
    if case == "numpy":
        return TEN_POINTS_EVIDENCE[size]
    return reference.counts_evidence(TEN_COUNTS, size)


def fit(case, **settings):
    return fesmc.fit(CASES[case][0], family=CASES[case][1], **settings)


def assert_right(found, truth):
    """Four of its own standard errors, which must be small enough to mean something."""
    assert abs(found.log_evidence - truth) < 4 * found.log_evidence_se < 0.2


@pytest.mark.parametrize("case", CASES)
def test_fixed_and_unknown_k(case):
    varying = fit(case, components="auto", max_components=3, particles=8000)
    for size, evidence in varying.component_evidences.items():
        assert_right(evidence, exact(case, size))
        assert_right(fit(case, components=size, particles=2000), exact(case, size))


@pytest.mark.parametrize(
    "settings",
    [{"bias": "none"}, {"bias": "abf", "move": "local"}, {"preset": "paper", "bias": "abf"}],
    ids=str,
)
def test_the_sampler_alone(settings):
    run = partial(fit, "poisson", components=2, particles=20_000, repair="off", **settings)
    ratios = np.exp([run(seed=seed).log_evidence - exact("poisson", 2) for seed in range(24)])
    reference.assert_unbiased(ratios, 1, at_most=0.15)
