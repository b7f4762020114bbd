"""Family × record × columns × K × samples × logarithms × stated prior.

Each combination is refused at once, for a reason that is listed here, or it works. With one column
its evidence is held to the mean likelihood of draws from the prior, worked out by scipy alone.
With more, the runs with fixed and with unknown K must agree.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from scipy import special, stats

import fesmc
from fesmc import data

VALUES = np.array([2.1, 3.3, 4.2, 6.4, 8.7])
# A component could shrink onto three rows of a table, so that needs more of them.
TABLE = np.random.default_rng(0).normal(np.repeat([4, 9], 15)[:, None], 1, (30, 3)).round(2)
SAMPLES, COUNTS, ERRORS = np.array([0, 0, 1, 0, 1]), [2, 1, 1, 1, 1], [0.3, 0.5, 0.2, 1.0, 0.6]
CLASSES = np.array([[1, 3], [3, 4], [4, 5], [5, 8], [8, 10.0]])
WINDOW, DRAWS = (1.0, 12.0), 50_000
PRIORS = {
    "usual": "paper",
    "equal variances": {"equal_variances": True},
    "means": {"means": [2, 7], "mean_sd": 2},
}


class Case(NamedTuple):
    family: str
    record: str
    columns: int
    by: bool
    log: bool
    prior: str

    def __str__(self):
        extras = [name for name in ("by", "log") if getattr(self, name)]
        return "-".join([self.family, self.record, str(self.columns), *extras, self.prior])


RECORDS = "values", "counts", "classes", "limit", "errors", "truncation", "gap"
CASES = [
    Case(*each)
    for each in product(
        ["gaussian", "student", "poisson"], RECORDS, [1, 2, 3], [False, True], [False, True], PRIORS
    )
    if each[1:3] != ("gap", 1)  # a row with a gap in its one column is no row
]


def reasons(case, components):
    """Words of each refusal that applies."""
    counts, several = case.family == "poisson", case.columns > 1
    applies = {
        # In the mathematics:
        "whole numbers": counts and case.log,
        "Counts are exact": counts and case.record == "errors",
        "variance follows from its mean": counts and case.prior == "equal variances",
        "has a number for each": case.prior == "means" and components == "auto",
        # In the cost. These would take integrals in several dimensions for each row and component,
        # or a prior that is stated for each column.
        "one column|table's prior has no": several
        and (counts or case.prior != "usual" or case.record not in ("values", "counts", "gap")),
    }
    return [words for words in applies if applies[words]]


def values_of(case):
    values = VALUES.copy() if case.columns == 1 else TABLE[:, : case.columns].copy()
    if case.record == "gap":
        values[1, 0] = np.nan
    return values.round() if case.family == "poisson" else values


def intervals_of(case):
    limits = np.column_stack([VALUES.round() if case.family == "poisson" else VALUES] * 2)
    if case.record == "limit":
        limits[0] = -np.inf, 3
    return CLASSES if case.record == "classes" else limits


def start(case, components):
    values, settings = values_of(case), {"particles": 1000}
    rows = np.arange(len(values)) % len(VALUES)
    if case.record in ("classes", "limit"):
        values = data.Dataset("", values, "xyz"[: case.columns], intervals=intervals_of(case)[rows])
    settings |= {
        "counts": {"counts": np.take(COUNTS, rows)},
        "errors": {"errors": np.take(ERRORS, rows)},
        "truncation": {"truncation": WINDOW},
    }.get(case.record, {})
    settings |= {"max_components": 2} if components == "auto" else {}
    settings |= {} if case.family == "poisson" else {"resolution": 0}
    prior = PRIORS[case.prior]
    if case.log and case.prior == "means":
        prior = {"means": np.log(prior["means"]), "mean_sd": 0.5}
    return fesmc.iterate(
        values,
        family=case.family,
        components=components,
        by=SAMPLES[rows] if case.by else None,
        transform="log" if case.log else "none",
        prior=prior,
        **settings,
    )


def of_counts(case, used, size, rng):
    """Each row's likelihood under each component of each draw from the prior."""
    if "means" in used:
        means, sd = np.array(used["means"]), np.array(used["mean_sd"])
        rates = rng.gamma((means / sd) ** 2, sd**2 / means, (DRAWS, size))
    else:
        beta = rng.gamma(used["g"], 1 / used["h"], (DRAWS, 1))
        rates = rng.gamma(used["alpha"], 1 / beta, (DRAWS, size))
    (low, high), rates = intervals_of(case).T, rates[..., None]
    whole = np.arange(13.0)
    chances = np.exp(whole * np.log(rates) - rates - special.gammaln(whole + 1))
    members = (low[:, None] <= whole) & ((whole < high[:, None]) | (whole == low[:, None]))
    found = chances @ members.T / np.where(np.isfinite(low) & (low < high), high - low, 1)
    if case.record == "truncation":
        # A rate far above the window puts all of its weight on the window's end.
        logs = whole[1:] * np.log(rates) - special.gammaln(whole[1:] + 1)
        found = special.softmax(logs, axis=-1) @ members.T[1:]
    return found


def of_measurements(case, used, size, rng):
    """The same. A t is a Gaussian whose precision is multiplied by a draw for each row."""
    scale = (lambda y: np.log(np.maximum(y, 1e-300))) if case.log else np.asarray
    values, (low, high) = values_of(case), intervals_of(case).T
    beta = rng.gamma(used["g"], 1 / used["h"], (DRAWS, 1, 1))
    own = 1 if "equal_variances" in used else size
    sd = (beta / rng.gamma(used["alpha"], size=(DRAWS, own, 1))).clip(1e-200) ** 0.5
    centres = np.array(used["means"] if "means" in used else used["mean"]).reshape(-1, 1)
    means = rng.normal(centres, used.get("mean_sd") or used["kappa"] ** -0.5, (DRAWS, size, 1))
    freedom = 2 / rng.uniform(size=means.shape) if case.family == "student" else None

    def log_between(law, low, high, sd):
        a, b = (low - means) / sd, (high - means) / sd
        ends = law.logcdf(np.minimum(b, -a)), law.logcdf(np.minimum(a, -b))
        return ends[0] + np.log(-np.expm1(ends[1] - ends[0]))

    law, jacobian = stats.norm, values if case.log else 1
    if case.record == "truncation":
        law = law if freedom is None else stats.t(freedom)
        seen = log_between(law, *scale(WINDOW), sd)
        return (
            np.nan_to_num(np.exp(law.logpdf((scale(values) - means) / sd) - seen)) / sd / jacobian
        )
    if freedom is not None and case.record in ("values", "counts"):
        law = stats.t(freedom)
    elif freedom is not None:
        sd = sd / rng.gamma(freedom / 2, 2 / freedom, (DRAWS, size, len(values))) ** 0.5
    if case.record == "errors":
        sd = np.hypot(sd, np.divide(ERRORS, jacobian))
    densities = law.pdf((scale(values) - means) / sd) / sd / jacobian
    if (low == high).all():
        return densities
    widths = np.where(np.isfinite(low), high - low, 1)
    inside = np.nan_to_num(np.exp(log_between(law, scale(low), scale(high), sd))) / widths
    return np.where(low < high, inside, densities)


def mean_likelihood(case, used, size):
    """The log evidence and its standard error."""
    rng, of_rows = np.random.default_rng(0), SAMPLES * case.by
    with np.errstate(all="ignore"):
        terms = (of_counts if case.family == "poisson" else of_measurements)(case, used, size, rng)
    proportions = rng.dirichlet([1] * size, (DRAWS, 2))[:, of_rows]
    rows = np.einsum("nik,nki->ni", proportions, terms)
    each = (rows ** np.array(COUNTS if case.record == "counts" else 1)).prod(axis=1)
    return np.log(each.mean()), stats.sem(each) / each.mean()


def assert_close(first, second):
    """Hundreds are compared, so they get 4.5 standard errors, which must be small."""
    assert abs(first[0] - second[0]) < 4.5 * np.hypot(first[1], second[1]) < 1


def test_what_cannot_work_is_refused_before_the_first_iteration():
    for case, components in product(CASES, [2, "auto"]):
        if why := reasons(case, components):
            with pytest.raises(ValueError, match="|".join(why)):
                start(case, components)


@pytest.mark.slow
@pytest.mark.parametrize("case", [case for case in CASES if not reasons(case, 2)], ids=str)
def test_all_the_rest_work(case):
    *_, last = start(case, 2)
    fixed = last.result.log_evidence, last.result.log_evidence_se
    results = [last.result]
    if case.columns == 1:
        exact = mean_likelihood(case, last.result.summary().as_dict()["prior"], 2)
        assert_close(fixed, exact)
    if not reasons(case, "auto"):
        *_, last = start(case, "auto")
        two = last.result.component_evidences[2]
        assert_close((two.log_evidence, two.log_evidence_se), exact if case.columns == 1 else fixed)
        results.append(last.result)
    for result in results:
        assert "Log evidence" in str(result)
        np.testing.assert_allclose(result.memberships().sum(axis=1), 1)
