"""Rows that carry trials, an exposure, an angle or covariates: input, reports and files."""

import runpy
from functools import cache

import numpy as np
import pandas as pd
import pytest
from covariate_cases import cases
from scipy import special, stats

import fesmc
from fesmc import data
from fesmc.app import cli
from fesmc.export import files
from fesmc.families.binomial import Binomial
from fesmc.families.negative_binomial import NegativeBinomial
from fesmc.families.von_mises import VonMises
from fesmc.mixture.covariates import formulas
from fesmc.mixture.reporting import adequacy, trends

CASES = cases(n=120)
TABLE = pd.DataFrame(
    {"y": [1, 0, 4, 2, 7, 3, 5, 2], "n": [5, 2, 9, 4, 8, 6, 7, 3], "x": np.arange(8.0) ** 1.5},
    index=[*"pqrstuvw"],
).assign(site=[*"abababab"], one=1.0)


@cache
def fitted(name):
    frame, keywords, _ = CASES[name]
    return fesmc.fit(frame, **keywords, components=2, particles=300)


def test_the_densities_are_those_of_scipy():
    y, sizes = np.array([0.0, 1, 7, 40]), np.array([3.0, 1, 12, 900])
    theta = np.array([[-3.0, 0.4, 5], [-4, 1.3, 15]])[..., None]
    r, mean = np.exp(theta[1]), sizes * np.exp(theta[0])
    for family, law in (
        (Binomial(), stats.binom(sizes, special.expit(theta[0]))),
        (NegativeBinomial(), stats.nbinom(r, r / (r + mean))),
    ):
        family = family.given(size=sizes)
        np.testing.assert_allclose(family.log_density(theta, y), law.logpmf(y), 1e-7, 1e-6)
        np.testing.assert_allclose(family.cdf(theta, y, 0), law.cdf(y), atol=1e-8)
        np.testing.assert_allclose(family.variances(theta), law.var() / sizes**2, 1e-6)
    family = VonMises().given(period=2 * np.pi, middle=1.0, floor=0.0)
    law = stats.vonmises(r, family.means(theta))
    np.testing.assert_allclose(family.log_density(theta, y), law.logpdf(y), 1e-9, 1e-6)


@pytest.mark.parametrize(
    ("changes", "keywords", "words"),
    [
        ({"n": [5, 2, 3, 4, 8, 6, 7, 3]}, {"trials": "n"}, "more successes than trials at index r"),
        ({"n": TABLE.n + 0.5}, {"trials": "n"}, "whole numbers from 1, and 'n' has 5.5 at index p"),
        ({}, {"exposure": "x"}, "must be positive, and 'x' has 0 at index p"),
        ({}, {"exposure": "site"}, "must hold numbers, and has 'a' at index p"),
        ({}, {"means": "x + one"}, "'one' is constant"),
        ({"z": 2 * TABLE.x - 1}, {"shares": "x + z"}, "'z' is constant or follows from"),
        ({}, {"means": "age"}, "no column 'age'"),
        ({}, {"means": "y"}, "both the values and a covariate"),
        ({}, {"means": "C(x)"}, "7 slopes, and these data allow 5"),
        ({}, {"family": "binomial"}, "need trials="),
        ({}, {"family": "von_mises"}, "need period="),
        ({}, {"family": "gaussian", "exposure": "n"}, "take no exposure"),
        ({}, {"period": 6}, "more than the period"),
        ({}, {"period": 24, "means": "x"}, "no link"),
        ({}, {"period": 24, "truncation": (0, 12)}, "Truncation needs"),
        ({}, {"shares": "x", "by": "site"}, "add 'site' to the formula"),
        ({}, {"shares": "x", "columns": ["y", "n"]}, "one column of values"),
        ({}, {"prior": {"slope_scale": 2}}, "needs covariates"),
    ],
)
def test_bad_input_is_refused_by_row_or_column(changes, keywords, words):
    with pytest.raises(ValueError, match=words):
        fesmc.iterate(TABLE.assign(**changes), **{"columns": "y"} | keywords)


@pytest.mark.parametrize(
    "text",
    [
        *("__import__('os').getcwd()", "{x + 1}", "x.sum()", "log(x)", "(x)(x)", "C(x)(x)", "x[0]"),
        *(
            "x**2",
            "x^2",
            "0 + x",
            "x - 1",
            "1",
            "x +",
            "(x",
            "y ~ x",
            "x | n",
            "x 1",
            "a*b*c*d*e*f",
        ),
    ],
)
def test_a_formula_holds_only_names_and_operators(text):
    with pytest.raises(ValueError, match=r"The formula .* cannot be used"):
        fesmc.iterate(TABLE, columns="y", means=text)


def test_a_name_in_backticks_is_only_a_name():
    name = "print('v0') # 1/2"
    assert formulas.columns_of(f"~ 1 + `{name}` * C(site)") == [name, "site"]
    assert formulas.without(f"`{name}` * C(site)", name) == "C(site)"
    result = fesmc.fit(
        TABLE.rename(columns={"x": name}), columns="y", means=f"`{name}`", particles=50
    )
    assert ("means", name) in result.coefficients()


def test_units_origins_and_reference_levels_change_only_the_coefficients():
    frame, keywords, _ = CASES["share_by_age"]
    site = frame.site.map({"east": 7, "west": 3}).astype("category")
    other = frame.assign(y=frame.y * 1000, age=2000 - frame.age / 12, site=site)
    first, second = (
        fitted("share_by_age"),
        fesmc.fit(other, **keywords, components=2, particles=300),
    )
    gap = first.log_evidence - second.log_evidence - len(frame) * np.log(1000)
    assert abs(gap) < 4 * np.hypot(first.log_evidence_se, second.log_evidence_se) < 0.3
    for term, renamed, factor in (("age", "age", -12), ("site[west]", "site[7]", -1)):
        (one,), (two,) = (
            first.coefficients()["shares", term],
            second.coefficients()["shares", renamed],
        )
        assert two.mean / factor == pytest.approx(one.mean, abs=0.15 * (one.upper - one.lower))


def test_a_proportion_is_the_average_of_the_rows_shares():
    frame, result = CASES["share_by_age"].frame, fitted("share_by_age")
    average = result.shares_at(frame).mean.mean(axis=0)
    proportions = [each.mean for each in result.estimates() if each.parameter == "proportion"]
    np.testing.assert_allclose(proportions, average, atol=0.002)
    young, old = result.shares_at({"age": [5, 65], "site": ["east"] * 2}).mean[:, 1]
    assert young < 0.35 < 0.7 < old


def test_new_rows_are_classified_by_their_covariates():
    result, new = fitted("crossing_lines"), pd.DataFrame({"x": [1.0, 7.0], "y": [14.0, 14.0]})
    rising = int(np.argmax([each.mean for each in result.coefficients()["means", "x"]]))
    np.testing.assert_allclose(result.memberships(new)[:, rising], [0, 1], atol=1e-3)
    np.testing.assert_allclose(result.means_at(new).mean[:, rising], [2, 14], atol=0.6)
    along = pd.DataFrame({"x": 2.0, "y": np.linspace(-5, 25, 301)})
    assert result.density(along).mean.sum() / 10 == pytest.approx(1, abs=1e-3)
    with pytest.raises(ValueError, match="needs each row's 'x'"):
        result.memberships([14.0])
    with pytest.raises(ValueError, match="'north' at index 0, and the fit knows only east, west"):
        fitted("share_by_age").memberships(pd.DataFrame({"y": [1], "age": 3, "site": "north"}))


def test_orderings_tell_lines_apart_that_cross_in_the_middle():
    cloud = fitted("crossing_lines").sampled
    np.testing.assert_array_equal(cloud.ranks, cloud.coefficients["means"][1].argsort(axis=1))


def test_one_trial_a_row_gets_a_warning():
    result = fesmc.fit(np.arange(30) % 2, trials=1, components=2, particles=100)
    assert any("takes 3 to tell 2" in warning for warning in result.warnings)


@pytest.mark.parametrize("name", ["two_rates", "north", "crossing_lines", "share_by_age"])
def test_a_run_is_exported_loaded_and_repeated(name, tmp_path):
    result = fitted(name)
    for file in (each for each in files.available(result) if not each.endswith(("svg", "pdf"))):
        result.export(tmp_path / file)
    loaded = fesmc.load(tmp_path / "run.nc")
    assert (str(loaded), loaded.script()) == (str(result), result.script())
    np.testing.assert_allclose(loaded.memberships(CASES[name].frame), result.memberships())
    repeated = runpy.run_path(tmp_path / "reproduce.py")["result"]
    assert repeated.log_evidence == pytest.approx(result.log_evidence, abs=1e-6)
    assert adequacy.replicate(result.sampled).chance > adequacy.UNLIKELY
    assert "The fit did not see" not in str(result)
    assert result.to_arviz(20).posterior_predictive["y"].shape == (1, 20, 120)


def test_the_picture_of_the_shares_follows_the_rows():
    trend = trends.of_shares(fitted("share_by_age"), "site")
    assert (trend.axis.label, trend.axis.caption) == (
        "site",
        "1 = east, 2 = west · averaged over age",
    )
    np.testing.assert_allclose(trend.band.mean.ravel(), trend.dots[1], atol=0.08)


def test_a_file_with_decimal_commas_and_a_gap_is_fitted_and_classified(tmp_path):
    frame, path, run = (
        CASES["two_rates"].frame.assign(x=np.arange(120) / 8),
        tmp_path / "a.csv",
        tmp_path / "a.nc",
    )
    frame.mask(frame == 0.125).to_csv(path, sep=";", decimal=",", index=False)
    flags = ["--trials", "n", "--means", "x", "--components", "2", "--particles", "100"]
    assert not cli.run(["fit", str(path), *flags, "-o", str(run)])
    result = fesmc.load(run)
    assert "no value in 'x'" in " ".join(result.origin.notes)
    np.testing.assert_array_equal(result.model.data.others["x"], frame.x.drop(1))
    assert not cli.run(["classify", str(run), str(path), "-o", str(tmp_path / "b.csv")])
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "b.csv").probability_1, result.memberships()[:, 0]
    )


def test_a_slip_among_numbers_does_not_make_them_levels():
    dataset = data.Dataset("", TABLE.y, ["y"], others={"x": [*"1234", "5?", *"123"]})
    with pytest.raises(ValueError, match=r"has '5\?' at index 4"):
        fesmc.iterate(dataset, means="x")
