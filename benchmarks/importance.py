"""A mixture's log evidence by importance sampling around known true parameters.

It shares no code with the engine. It leaves other modes out, so it is a lower bound, and exact
where the true mode prevails. The prior is the paper's, with no allowance for rounding.
"""

import itertools
import math

import numpy as np
from scipy import special, stats

ALPHA, G, H, KAPPA = 2.0, 0.2, 10.0, 4.0


def unpack(theta, components):
    """(draws, K, parameters), where the first parameter is log q."""
    parts = np.insert(theta, 0, 0.0, axis=1).reshape(len(theta), components, -1)
    parts[..., 0] = special.log_softmax(parts[..., 0], axis=1)
    return parts


def log_prior(parts):
    """β is summed out. Two columns have log d₁, e / √d₁ and log d₂ after the means."""
    size, columns = parts.shape[1], parts.shape[2] // 3
    each = parts[..., 0] + stats.norm.logpdf(parts[..., 1 : 1 + columns], 0, KAPPA**-0.5).sum(-1)
    rates = np.exp(parts[..., -1])
    if columns == 1:
        each += ALPHA * parts[..., 2] - special.gammaln(ALPHA)
    else:
        for shape, log_d in ((ALPHA / 2, parts[..., 3]), ((ALPHA - 1) / 2, parts[..., 5])):
            each += shape * log_d - special.gammaln(shape)
        each += (parts[..., 3] - math.log(2 * math.pi)) / 2
        rates += np.exp(parts[..., 3]) * (1 + parts[..., 4] ** 2 / 2)
    shape = G + size * ALPHA
    constant = special.gammaln([size, shape]).sum() - special.gammaln(G) + G * math.log(H)
    return each.sum(1) + constant - shape * np.log(H + rates.sum(1))


def log_densities(parts, y):
    """(draws, observations)."""
    p = parts.transpose(2, 1, 0)[..., None]
    x = y[:, 0] - p[1]
    if y.shape[1] == 1:
        terms = p[0] + (p[2] - np.exp(p[2]) * x * x) / 2
    else:
        v = y[:, 1] - p[2]
        squares = np.exp(p[3]) * (x + p[4] * v) ** 2 + np.exp(p[5]) * v * v
        terms = p[0] + (p[3] + p[5] - squares) / 2
    peak = terms.max(axis=0)
    return peak + np.log(np.exp(terms - peak).sum(axis=0)) - y.shape[1] * math.log(2 * math.pi) / 2


def _start(truth, centre, spread, size):
    """The true parameters, and their standard errors if the labels were known."""
    shares, count = truth.proportions, size * truth.proportions + 1
    means = (truth.means.reshape(len(shares), -1) - centre) / spread
    sds = truth.sds.reshape(len(shares), -1) / spread
    of_precision = np.sqrt(2 / (count + 2))
    if len(spread) == 1:
        rest, units = [-2 * np.log(sds[:, 0])], [of_precision]
    else:
        given = sds[:, 0] * np.sqrt(1 - truth.correlations**2)
        slope = -truth.correlations * sds[:, 0] / sds[:, 1]
        rest = [-2 * np.log(given), slope, -2 * np.log(sds[:, 1])]
        units = [of_precision, given / sds[:, 1] / np.sqrt(count), of_precision]
    values = np.column_stack([np.log(shares / shares[0]), means, *rest])
    errors = np.column_stack([count**-0.5, sds / np.sqrt(count)[:, None], *units])
    return values.ravel()[1:], errors.ravel()[1:]


def log_evidence(values, truth, draws=4000):
    """The estimate and its standard error. `truth` is a `fesmc.data.Truth`."""
    table = values.reshape(len(values), -1)
    centre, spread, size = table.mean(0), np.ptp(table, axis=0), len(truth.proportions)
    y, rng = (table - centre) / spread, np.random.default_rng(0)
    start, unit = _start(truth, centre, spread, len(y))

    def parts_at(z):
        return unpack(start + unit * z, size)

    def log_posterior(z):
        pieces = np.array_split(parts_at(z), min(len(z), 1 + len(z) * len(y) // 100_000))
        return np.concatenate([log_prior(p) + log_densities(p, y).sum(1) for p in pieces])

    mean, cov = np.zeros(len(start)), np.eye(len(start))
    if many := len(y) > 5000:  # Newton's method, with the information from the scores
        for _ in range(6):
            steps = [parts_at(mean + sign * 0.01 * np.eye(len(mean))) for sign in (1, -1)]
            pairs = zip(*steps, strict=True)
            scores = 50 * np.array([np.subtract(*log_densities(np.array(p), y)) for p in pairs])
            slope = scores.sum(1) + 50 * (log_prior(steps[0]) - log_prior(steps[1]))
            cov = np.linalg.inv(scores @ scores.T)
            mean = mean + cov @ slope
    for count in [draws // 20] if many else [draws // 2] * 12 + [draws]:
        proposal = stats.multivariate_t(mean, cov, df=40 if many else 10, seed=rng)
        z = proposal.rvs(count)
        with np.errstate(all="ignore"):
            logs = np.nan_to_num(log_posterior(z), nan=-np.inf) - proposal.logpdf(z)
        logs[~_true_labelling(parts_at(z), parts_at(mean[None])[0])] = -np.inf
        weights, power = np.exp(logs - logs.max()), 1.0
        while (soft := np.exp(power * (logs - logs.max()))).sum() ** 2 < count / 6 * soft @ soft:
            if (power := 0.7 * power) < 1e-9:
                break
        mean, cov = np.average(z, 0, soft), np.cov(z.T, aweights=soft)
    estimate = special.logsumexp(logs) - math.log(count) + np.log(unit).sum()
    estimate += special.gammaln(size + 1) - len(y) * np.log(spread).sum()
    return estimate, weights.std() / weights.mean() / math.sqrt(count)


def _true_labelling(parts, centre):
    """Whether no other order of the components lies nearer to the centre."""
    scales = np.subtract(*np.quantile(parts, [0.75, 0.25], axis=0))
    apart = np.log1p((((parts[:, None] - centre[:, None]) / scales[:, None]) ** 2).sum(-1))
    labels = range(len(centre))
    totals = [apart[:, labels, order].sum(1) for order in itertools.permutations(labels)]
    return np.argmin(totals, axis=0) == 0
