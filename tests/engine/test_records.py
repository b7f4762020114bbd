"""Intervals, errors and truncation: their likelihood, and what a result makes of them."""

import numpy as np
import pytest
import reference
from scipy import integrate, optimize, stats

import fesmc
from fesmc import Settings, data
from fesmc.mixture import Mixture
from fesmc.mixture.reporting.adequacy import UNLIKELY, replicate
from fesmc.observations import as_data
from fesmc.smc.problem import Distribution

RNG = np.random.default_rng(0)
NORMAL = RNG.normal(10, 2, 600)
SMALL = {"components": 1, "particles": 500}


def with_limit(values, limit):
    ends = np.column_stack([np.where(values < limit, -np.inf, values), values.clip(limit)])
    return data.Dataset("x", values.clip(limit), ["x"], intervals=ends)


@pytest.mark.parametrize("count", [1, 10**6], ids=["float32", "float64"])
@pytest.mark.parametrize("step", [0, 1e-4, 0.05, 2])
@pytest.mark.parametrize("family", ["gaussian", "student"])
def test_the_compiled_likelihood_is_scipys(family, step, count):
    values = with_limit(NORMAL[:30], 8)
    settings = Settings(family=family, resolution=step, prior={"g": 5, "h": 1})
    model = Mixture.of(as_data(values, np.full(30, count)), settings)
    particles = model.sample_start(np.random.default_rng(1), 200)
    exact = reference.log_likelihood(model, particles) / count
    found = model.likelihood_at(particles, Distribution(1.0)) / count
    np.testing.assert_allclose(found, exact, atol=1e-4, rtol=1e-5)


@pytest.mark.parametrize("nu", [2.0001, 2.5, 4, 10, 100, 1e4, 1e9])
def test_a_tail_agrees_with_its_density_however_far_out(nu):
    family = Mixture.of(NORMAL, Settings(family="student")).family
    z, law = np.geomspace(1e-3, 1e6, 40), stats.t(nu)
    z = z[law.logpdf(z) > -1e5]
    areas = [
        integrate.quad(
            lambda u, x=x: (
                np.exp(law.logpdf(x + u * (step := (1 + x * x / nu) / (1 + x))) - law.logpdf(x))
                * step
            ),
            0,
            np.inf,
        )[0]
        for x in z
    ]
    found, above = family.log_tail(np.array([0, 0, np.log(nu / 2 - 1)]), z)
    assert above.all()
    np.testing.assert_allclose(found, law.logpdf(z) + np.log(areas), atol=1e-5)


@pytest.mark.parametrize("nu", [2.1, 5, 40, 1e6])
@pytest.mark.parametrize("scale", [0.02, 1, 20])
def test_a_t_with_an_error_is_their_convolution(nu, scale):
    model, ys = Mixture.of(NORMAL, Settings(family="student")), np.array([0, 1, 3, 6]) * (1 + scale)
    theta = np.array([0, -2 * np.log(scale), np.log(nu / 2 - 1)])
    x = scale * np.sinh(np.linspace(-9, 9, 400_001))
    exact = [np.trapezoid(stats.t.pdf(x, nu, 0, scale) * stats.norm.pdf(y - x), x) for y in ys]
    found = model.log_terms(theta, np.column_stack([ys, ys, ys, np.ones(4)]))
    np.testing.assert_allclose(found, np.log(exact), atol=0.003)


def test_no_component_hides_behind_a_truncation():
    """With a rough tail in the normaliser, one spike far outside the window took everything."""
    values, settings = reference.hard("truncated_two"), {"truncation": (7, np.inf)}
    result = fesmc.fit(values, family="student", components=2, particles=4000, **settings)
    means = [each for each in result.estimates(0.99) if each.parameter == "mean"]
    for estimate, truth in zip(means, (10, 20), strict=True):
        assert estimate.lower < truth < estimate.upper < 1.1 * truth
    assert result.log_evidence == pytest.approx(-204.3, abs=0.2)


@pytest.mark.parametrize(
    ("values", "as_intervals"),
    [
        (NORMAL, False),
        (NORMAL.round(2), False),
        (NORMAL.round(), True),
        (np.r_[NORMAL.round(2), [3.0] * 100], True),
        (data.load("hidalgo"), False),
    ],
)
def test_only_coarse_rounding_leaves_the_fast_path(values, as_intervals):
    assert (Mixture.of(values, Settings()).records is not None) == as_intervals


@pytest.mark.parametrize(
    ("last", "family", "boundary"),
    [
        ("5+", "gaussian", 4.5),
        (">4", "gaussian", 4),
        (">4", "poisson", 4.5),
        ("≥5", "poisson", 4.5),
    ],
)
def test_a_limit_meets_the_whole_numbers_beside_it(last, family, boundary):
    read = data.read(text="\n".join(["x", *["1", "1", "2", "2", "3", "3", "4", "4"], last]))
    records = Mixture.of(read, Settings(family=family)).records
    assert records[-1, 1] == boundary >= records[-2, 2]


def test_a_grouped_fit_agrees_with_the_maximum_of_its_likelihood():
    edges = np.array([-np.inf, 7, 8, 9, 11, 12, 14, np.inf])
    counts = np.histogram(NORMAL, edges)[0]
    rows = "".join(f"{edge:g},{count}\n" for edge, count in zip(edges[1:], counts, strict=True))
    result = fesmc.fit(data.read(text=f"length,freq\n{rows}"), **SMALL)
    best = optimize.minimize(lambda p: -counts @ np.log(np.diff(stats.norm.cdf(edges, *p))), [9, 2])
    for estimate, value in zip(result.estimates()[1:], best.x, strict=True):
        assert abs(estimate.value - value) < (estimate.upper - estimate.lower) / 8
    checked = replicate(result.sampled)
    assert checked.observed.tolist() == counts.tolist()
    assert checked.chance > UNLIKELY
    assert result.model.sketches[0].edges == pytest.approx(edges[1:-1])
    assert result.model.sketches[0].beyond == f"← {counts[0]} under 7 · {counts[-1]} over 14 →"


ERRORS = RNG.uniform(0.5, 4, 600)
KINDS = {
    "limit": (with_limit(NORMAL, 9), {}),
    "errors": (NORMAL + ERRORS * RNG.standard_normal(600), {"errors": ERRORS}),
    "fine": (NORMAL.round(2), {"family": "student"}),
    "truncated": (NORMAL[NORMAL > 8], {"truncation": (8, np.inf)}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_true_values_are_recovered_and_the_model_is_seen_to_fit(kind):
    values, more = KINDS[kind]
    result = fesmc.fit(values, **SMALL, **more)
    for estimate, truth in zip(result.estimates(0.999)[1:3], (10, 2), strict=True):
        assert estimate.lower < truth < estimate.upper < 1.5 * truth
    assert result.warnings == []
    assert replicate(result.sampled).chance > UNLIKELY


@pytest.mark.parametrize(
    ("values", "more", "grid"),
    [
        (NORMAL[(NORMAL > 10) & (NORMAL < 13)], {"truncation": (10, 13)}, np.arange(0, 20, 0.005)),
        ([1, 1, 2, 1, 3, 1, 2, 4], {"truncation": (1, None), "family": "poisson"}, np.arange(40)),
    ],
)
def test_new_values_of_a_truncated_fit_follow_its_density(values, more, grid):
    result = fesmc.fit(values, **SMALL, **more)
    shares, new = result.density(grid).mean * grid[1], result.simulate(20_000)
    assert shares.sum() == pytest.approx(1, abs=0.005)
    assert new.min() >= more["truncation"][0]
    assert abs(new.mean() - shares @ grid / shares.sum()) < 4 * new.std() / 20_000**0.5


def test_a_value_with_a_large_error_belongs_less_surely():
    result = fesmc.fit(np.r_[NORMAL[:50], NORMAL[50:100] + 20], components=2, particles=500)
    sharp, vague = result.memberships(data.Dataset("new", [12, 12], ["x"], errors=[0, 100]))
    assert sharp[0] > 0.99
    assert vague[0] == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ({"errors": [1, 1, -1, 1]}, "at index 2 is -1"),
        ({"errors": [1, 1]}, "4 numbers"),
        ({"errors": 1, "family": "poisson"}, "Counts are exact"),
        ({"truncation": (2, None)}, "1.5 at index 0 is outside"),
        ({"truncation": (9, 0)}, "a lower and an upper limit"),
        ({"family": "poisson"}, "1.5 at index 0"),
    ],
)
def test_bad_input_is_named(more, said):
    with pytest.raises(ValueError, match=said):
        fesmc.iterate([1.5, 2, 4, 8], **more)
