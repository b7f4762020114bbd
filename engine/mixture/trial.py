"""Whether a family's densities, draws and moments describe the same thing."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.family import Family
from fesmc.mixture.model import Mixture
from fesmc.mixture.refusals import possible
from fesmc.settings import Settings

_DRAWS, _ERRORS = 100_000, 5  # a sound family fails about once in 20,000 times


def check_family(family: Any, values: Any, **settings: Any) -> None:
    """Test that the methods of a family agree with each other.

    It draws from the prior and from components, and compares the draws with `log_prior`,
    `log_density`, `means` and `variances`. It finds a density that is wrong by a few percent.

    Parameters
    ----------
    family : Family or its class
        The family to test.
    values : array
        One column of data, since the prior may depend on their scale.
    **settings
        Any others that you will fit with, such as `prior`.

    Raises
    ------
    ValueError
        If something disagrees. The message says what.

    Examples
    --------
    >>> import fesmc
    >>> fesmc.check_family("poisson", [0, 1, 1, 4, 7])
    """
    model, rng = Mixture.of(values, Settings(family=family, **settings)), np.random.default_rng(0)
    if model.dimensions > 1:
        raise ValueError("check_family takes one column of values.")
    with np.errstate(all="ignore"):
        if faults := list(dict.fromkeys(_faults(model.family, rng))):
            raise ValueError(f"In {model.family}, {'; '.join(faults)}.")


def _faults(family: Family, rng: np.random.Generator) -> Iterator[str]:
    def given(beta: float, theta: Array) -> Array:
        return family.log_prior(theta) + family.alpha * np.log(beta) - beta * family.penalty(theta)

    def of_values(theta: Array, y: Array) -> Array:
        return np.where(possible(family, y[0]), family.log_density(theta, y[0]), -np.inf)

    for beta in family.g / family.h * np.array([0.5, 3.0]):
        thetas = np.array(family.sample_prior(rng, np.full(_DRAWS, np.log(beta))))
        if thetas.shape != (len(family.parameters), _DRAWS):
            yield "sample_prior must give an array like log_beta for each of the parameters"
            return
        if _differ(thetas, partial(given, beta), False, rng):
            yield "sample_prior does not draw from what log_prior, alpha and penalty say"
        for theta in np.repeat(thetas.T[:3, :, None], _DRAWS, axis=2):
            y = np.asarray(family.sample(rng, theta), float)
            if not possible(family, y).all():
                yield "sample draws values that support or discrete rules out"
            elif _differ(y[None], partial(of_values, theta), family.discrete, rng):
                yield "sample does not draw from log_density, or that lacks a constant"
            offsets = y - family.means(theta)
            if _not_zero(offsets):
                yield "means is not the mean of what sample draws"
            elif _not_zero(offsets**2 - family.variances(theta)):
                yield "variances is not the variance of what sample draws"


def _differ(
    draws: Array, log_density: Callable[[Array], Array], whole: bool, rng: np.random.Generator
) -> bool:
    """For any g and h, E_f[h g / (f + g)] = E_g[h f / (f + g)]. Here g is logistic, and known."""
    from scipy.special import expit

    low, centre, high = np.quantile(draws, [0.16, 0.5, 0.84], axis=1, keepdims=True)
    width = np.maximum((high - low) / 3, 0.3 * whole + 1e-300)
    others, terms = rng.logistic(centre, width, draws.shape), []
    for sign, points in ((1, draws), (-1, others.round() if whole else others)):
        z, half = (points - centre) / width, 0.5 / width
        known = expit(z + half) - expit(z - half) if whole else expit(z) * expit(-z) / width
        share = expit(sign * (np.log(known).sum(axis=0) - log_density(points)))
        bent = np.tanh(z / 2)
        terms.append(share * np.vstack([np.ones(_DRAWS), bent, bent**2, bent.prod(axis=0)]))
    return any(map(_not_zero, terms[0] - terms[1]))


def _not_zero(terms: Array) -> bool:
    """The slack is for a value too rare to have been drawn."""
    error = np.sqrt((terms.var() + _ERRORS / _DRAWS * (np.abs(terms).max() < 0.01)) / _DRAWS)
    return not abs(terms.mean()) <= _ERRORS * error
