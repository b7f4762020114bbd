"""The test for a valley, on lines whose counts are just what their density expects."""

import numpy as np
import pytest
from scipy import stats

from fesmc.mixture.reporting.valleys import Line, clearest
from fesmc.tuning import GROUPS


def valley_of(rows, *parts):
    ends = [law.ppf(np.linspace(1e-4, 1 - 1e-4, 200)) for _, law in parts]
    edges = np.unique([*np.ravel(ends), *np.linspace(np.min(ends), np.max(ends), 200)])
    edges = edges[np.diff(edges, prepend=-np.inf) > 1e-9]
    masses = sum(share * np.diff(law.cdf(edges)) for share, law in parts)
    return clearest(Line(edges, masses, rows * masses))


@pytest.mark.parametrize(
    "law",
    [
        stats.uniform(), stats.norm(), stats.laplace(), stats.expon(), stats.chi2(1),
        stats.lognorm(1.3), stats.t(2), stats.cauchy(), stats.beta(2, 1), stats.triang(0.2),
    ],
    ids=lambda law: law.dist.name,
)  # fmt: skip
def test_one_peak_has_no_valley_however_long_its_tails(law):
    assert valley_of(100_000, (1, law)).score < GROUPS.clear


def test_a_wide_group_beside_a_narrow_one_is_parted_from_it():
    """The density falls all the way from the peak, so on its own scale it has no valley."""
    parts = (0.7, stats.norm()), (0.3, stats.uniform(0, 12))
    heights = sum(share * law.pdf(np.linspace(0, 13, 100)) for share, law in parts)
    assert (np.diff(heights) <= 0).all()
    valley = valley_of(1000, *parts)
    assert valley.score > GROUPS.clear
    assert 2 < valley.place < 5


@pytest.mark.parametrize("share", [0.5, 0.25, 0.1])
def test_bell_curves_that_nearly_coincide_are_one_group(share):
    parts = (1 - share, stats.norm()), (share, stats.norm(1.9))
    assert valley_of(100_000, *parts).score < GROUPS.clear
