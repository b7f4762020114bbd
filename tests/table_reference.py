"""Evidences of small tables, by sums over every allocation. It shares no code with the engine."""

import itertools

import numpy as np
from scipy import special, stats

LOG_BETAS = np.linspace(-30, 4, 171)


def log_marginal(groups, beta):
    """Of components that share a covariance, in the textbook form of the normal-Wishart."""
    groups, columns, beta = (
        [rows for rows in groups if len(rows)],
        groups[0].shape[1],
        np.asarray(beta),
    )
    size, held, degrees = sum(map(len, groups)), 8 * beta, columns + 2
    scale, found = 2 * beta[..., None, None] * np.eye(columns), degrees * np.log(2 * beta)
    for rows in groups:
        mean = rows.mean(axis=0)
        shrunk = (held * len(rows) / (held + len(rows)))[..., None, None] * np.outer(mean, mean)
        scale = scale + (rows - mean).T @ (rows - mean) + shrunk
        found = found + np.log(held / (held + len(rows)))
    found = columns / 2 * found + special.multigammaln((degrees + size) / 2, columns)
    found -= special.multigammaln(degrees / 2, columns) + size * columns / 2 * np.log(np.pi)
    return found - (degrees + size) / 2 * np.linalg.slogdet(scale)[1]


def over_beta(logs):
    prior = stats.gamma.logpdf(np.exp(LOG_BETAS), 0.2, scale=0.1) + LOG_BETAS
    return special.logsumexp(logs + prior, axis=-1) + np.log(np.diff(LOG_BETAS)[0])


def log_labels(members):
    size = members.shape[-1]
    found = special.gammaln(size) - special.gammaln(size + members.sum(axis=-1))
    return found + special.gammaln(members + 1).sum(axis=-1)


def _enumerated(rows, size, samples=0, covariance="free"):
    labels, betas = np.array([*itertools.product(range(size), repeat=len(rows))]), np.exp(LOG_BETAS)
    held = labels[:, None] == np.arange(size)[:, None]
    if covariance == "shared":
        logs = over_beta(np.array([log_marginal([rows[x] for x in each], betas) for each in held]))
    else:
        parts = [rows] if covariance == "free" else rows.T[..., None]
        subsets = np.array([*itertools.product([False, True], repeat=len(rows))])
        each = np.array([sum(log_marginal([x[some]], betas) for x in parts) for some in subsets])
        logs = over_beta(each[held @ 2 ** np.arange(len(rows))[::-1]].sum(axis=1))
    of_labels = sum(log_labels((held & (samples == s)).sum(axis=2)) for s in np.unique(samples))
    return special.logsumexp(logs + of_labels)


def standardised(values):
    """With what the log evidence loses in the data's units."""
    spread = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
    return (values - np.nanmean(values, axis=0)) / spread, np.isfinite(values).sum(0) @ np.log(
        spread
    )


def evidence(values, size, samples=0, covariance="free"):
    """One cell may be missing, which is integrated out."""
    rows, units = standardised(values)
    if not np.isnan(rows).any():
        return _enumerated(rows, size, samples, covariance) - units
    places = np.linspace(-5, 5, 51)
    logs = [
        _enumerated(np.nan_to_num(rows, nan=0.2 * np.sinh(x)), size, 0, covariance) for x in places
    ]
    return special.logsumexp(logs, b=0.04 * np.cosh(places)) - units


def student_evidence(values, draws, rng):
    """Of one Student t component: a Gaussian's with weighted rows, averaged over their scales."""
    rows, units = standardised(values)
    (size, columns), beta = rows.shape, np.exp(LOG_BETAS[75::3])[:, None]
    freedom = 2 / rng.random((draws, 1))
    scales = rng.gamma(freedom / 2, 2 / freedom, (draws, size))
    held, degrees, total = 8 * beta, columns + 2, scales @ rows
    scale = np.einsum("ni,ia,ib->nab", scales, rows, rows) + 2 * beta[..., None, None] * np.eye(
        columns
    )
    scale -= total[:, None] * total[..., None] / (held + scales.sum(axis=1))[..., None, None]
    logs = columns / 2 * (np.log(held / (held + scales.sum(axis=1))) + degrees * np.log(2 * beta))
    logs += columns / 2 * np.log(scales / np.pi).sum(axis=1)
    logs -= (degrees + size) / 2 * np.linalg.slogdet(scale)[1]
    logs += stats.gamma.logpdf(beta, 0.2, scale=0.1) + np.log(beta * 0.6)
    found = special.multigammaln((degrees + size) / 2, columns)
    found -= special.multigammaln(degrees / 2, columns)
    return found + special.logsumexp(logs) - np.log(draws) - units


def adjusted_rand(one, other):
    """Hubert & Arabie's index of how well two labellings agree."""
    table = stats.contingency.crosstab(one, other).count
    both, rows, columns = (special.comb(t, 2).sum() for t in (table, table.sum(0), table.sum(1)))
    chance = rows * columns / special.comb(len(one), 2)
    return (both - chance) / ((rows + columns) / 2 - chance)
