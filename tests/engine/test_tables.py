"""What goes into the fit of a table, and what comes out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import stats

import fesmc
from fesmc import data
from fesmc.mixture import Mixture

QUICK = {"components": 2, "particles": 200}
VALUES = np.random.default_rng(0).normal(np.repeat([[0.0], [6.0]], 30, axis=0), size=(60, 4))
GAPPED = np.where(np.random.default_rng(1).random(VALUES.shape) < 0.25, np.nan, VALUES)


@pytest.mark.parametrize("family", ["gaussian", "student"])
def test_rows_with_gaps_have_the_density_of_their_other_cells(family):
    result = fesmc.fit(GAPPED, family=family, **QUICK)
    cloud, rows = result.description.summarised(), GAPPED[:8]
    terms = np.empty((200, 2, len(rows)))
    for n, k, i in np.ndindex(terms.shape):
        has = ~np.isnan(rows[i])
        mean, spread = cloud.means[n, k, has], cloud.variances[n, k][np.ix_(has, has)]
        nu = cloud.parameters.get("freedom", np.full((200, 2), np.inf))[n, k]
        law = stats.multivariate_t(mean, spread * (1 - 2 / nu), nu)
        terms[n, k, i] = cloud.proportions[n, k] * law.pdf(rows[i, has])
    assert_allclose(result.density(rows).mean, cloud.weights @ terms.sum(axis=1), rtol=1e-6)
    shares = np.einsum("n,nki->ik", cloud.weights, terms / terms.sum(axis=1, keepdims=True))
    assert_allclose(result.memberships(rows), shares, atol=1e-6)
    assert_allclose(result.memberships()[:8], shares, atol=1e-6)
    assert f"{np.isnan(GAPPED).sum()} missing cells are integrated out" in str(result)


def test_a_sweep_keeps_the_prior_when_there_are_no_rows():
    model = Mixture.of(VALUES, fesmc.Settings(components=2, family="student", prior={"g": 2}))
    rng, target = np.random.default_rng(0), fesmc.smc.problem.Distribution(0.0, 0)
    start, others = (model.sample_start(rng, 3000) for _ in range(2))
    moved = model.mover(3, rng)(fesmc.smc.problem.Walk(start), target, fesmc.smc.grid.NO_BIAS)[0]
    assert stats.ks_2samp(moved.particles, others).pvalue.min() > 1e-3 / start.shape[1]


def test_units_and_the_order_of_columns_change_nothing():
    units, order = np.array([1e-6, 1, 30, 1e5]), [2, 0, 3, 1]
    one, scaled, turned = (
        fesmc.fit(each, **QUICK) for each in (GAPPED, GAPPED * units + 7, GAPPED[:, order])
    )
    jacobian = np.isfinite(GAPPED).sum(axis=0) @ np.log(units)
    for other, shift in ((scaled, jacobian), (turned, 0)):
        error = np.hypot(one.log_evidence_se, other.log_evidence_se)
        assert abs(other.log_evidence + shift - one.log_evidence) < 4 * error < 0.6


def test_threads_change_nothing():
    assert_equal(*(fesmc.fit(GAPPED, threads=t, **QUICK).particles for t in (1, 2)))


def test_columns_that_say_nothing_are_named_and_left_out():
    a, b, c, _ = (10 * VALUES).T
    table = np.column_stack([a, 0 * a, (1.8 * a + 32).round(1), b, c, a - 2 * c, a * np.nan])
    result = fesmc.fit(
        data.Dataset("x", table, ["C", "one", "F", "b", "c", "sum", "none"]), **QUICK
    )
    assert result.warnings[:4] == [
        "'one' is left out, since it is constant.",
        "'F' is left out, since it is a linear function of 'C'.",
        "'sum' is left out, since it is a linear function of 'C', 'c'.",
        "'none' is left out, since every cell is missing.",
    ]
    assert result.origin.columns == ("C", "b", "c")
    assert_equal(result.memberships(table), result.memberships())
    assert fesmc.fit(table[:, :3], **QUICK).means.shape == (200, 2)


def test_one_wild_row_lines_no_columns_up():
    wild = np.vstack([VALUES, [1e9] * 4])
    assert next(fesmc.iterate(wild, **QUICK)).model.dimensions == 4


def test_a_table_has_fewer_particles_unless_told():
    sizes = [next(fesmc.iterate(VALUES, **s)).settings.particles for s in ({}, {"particles": 300})]
    assert sizes == [2000, 300]
    assert next(fesmc.iterate_sweep(VALUES)).settings.particles == 2000


@pytest.mark.parametrize(
    ("values", "settings", "message"),
    [
        (np.ones((60, 51)), {}, "at most 50 columns"),
        (np.random.default_rng(0).random((200_001, 3)), {}, "at most 200,000 rows.*classify"),
        (np.ones((20, 3)), {}, "constant"),
        (VALUES + np.array([0, 0, np.inf, 0]), {}, "infinite"),
        (VALUES, {"sampler": "mcmc"}, "one or two columns"),
        (VALUES, {"family": "poisson"}, "one column"),
        (VALUES, {"prior": {"kappa": 1}}, "no kappa"),
        (VALUES, {"prior": {"mean": [1, 2]}}, "each of 4 columns"),
        (VALUES, {"resolution": [1, 2]}, "each of 2 columns; the data have 4"),
        (GAPPED, {"transform": "log"}, "positive values"),
    ],
)
def test_refusals(values, settings, message):
    with pytest.raises(ValueError, match=message):
        fesmc.iterate(values, **settings)


def test_a_file_keeps_rows_with_gaps_unless_told_not_to():
    text = "a,b,c,kind\n1.5,2,,x\n,3,4.5,y\nNA,,,x\n2.5,oops,1,y\n" + "4,5.5,6,x\n7.5,1,3,y\n" * 2
    seen = data.preview(text=text, columns=["a", "b", "c"], bad_rows="skip")
    assert seen.dataset.lines.tolist() == [2, 3, 6, 7, 8, 9]
    assert {line for each in seen.left_out for line in each.lines} == {4, 5}
    assert "".join(seen.dataset.classes) == "xyxyxy"
    assert seen.dataset.select("c").values.tolist() == [4.5, 6, 3, 6, 3]
    sizes = [data.read(text=text, columns=["a", "c"], gaps=g).observations for g in ("skip", None)]
    assert sizes == [5, 7]
