"""Data drawn from a mixture that the user sets."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fesmc.data.dataset import DataError, Dataset
from fesmc.data.reader.options import DEFAULT_LIMITS, Limits
from fesmc.data.truth import Truth


def simulate(
    n: int,
    proportions: ArrayLike,
    means: ArrayLike,
    sds: ArrayLike,
    correlations: ArrayLike | None = None,
    seed: int = 0,
    *,
    limits: Limits = DEFAULT_LIMITS,
) -> Dataset:
    """Draw observations from a Gaussian mixture in one or two columns.

    Parameters
    ----------
    n : int
        How many observations.
    proportions : float or list
        The share of each component. They are scaled to sum to 1.
    means : list
        A number for each component, or a pair for two columns.
    sds : float or list
        The standard deviations, in the shape of `means`, or one number for all.
    correlations : float or list, optional
        For two columns, the correlation within each component. The default is 0.
    seed : int, default 0
        Starts the random numbers.
    limits : Limits, optional
        Its `rows` is the largest `n` to accept.

    Returns
    -------
    Dataset
        Its `truth` is the mixture.

    Examples
    --------
    >>> from fesmc import data
    >>> drawn = data.simulate(500, proportions=[1, 3], means=[0, 4], sds=[1, 0.5])
    >>> drawn.truth.proportions.tolist()
    [0.25, 0.75]
    """
    if not isinstance(n, Integral) or not 2 <= n <= limits.rows:
        raise DataError(f"n must be a whole number from 2 to {limits.rows:,}, not {n!r}.")
    if not isinstance(seed, Integral) or seed < 0:
        raise DataError(f"seed must be a whole number, 0 or more, not {seed!r}.")
    centres = _numbers("means", means)
    if centres.size == 0 or centres.ndim == 0 or centres.shape[1:] not in [(), (2,)]:
        raise DataError("means must list one number for each component, or one pair for each.")
    components, bivariate = len(centres), centres.ndim == 2
    shares = _numbers("proportions", proportions, (components,))
    spreads = _numbers("sds", sds, centres.shape)
    rho = _numbers("correlations", 0 if correlations is None else correlations, (components,))
    if (shares < 0).any() or not shares.any():
        raise DataError("proportions must not be negative, nor all zero.")
    if (spreads <= 0).any():
        raise DataError("sds must be greater than zero.")
    if correlations is not None and not bivariate:
        raise DataError("correlations need bivariate data: give each mean as a pair.")
    if (np.abs(rho) >= 1).any():
        raise DataError("correlations must lie strictly between -1 and 1.")

    shares /= shares.sum()
    generator = np.random.default_rng(seed)
    labels = generator.choice(components, size=n, p=shares)
    noise = generator.standard_normal((n, *centres.shape[1:]))
    if bivariate:
        noise[:, 1] = rho[labels] * noise[:, 0] + np.sqrt(1 - rho[labels] ** 2) * noise[:, 1]
    return Dataset(
        "simulated",
        centres[labels] + spreads[labels] * noise,
        ("x", "y") if bivariate else ("x",),
        description=f"{n:,} draws from a {components}-component Gaussian mixture, seed {seed}.",
        truth=Truth(shares, centres, spreads, rho if bivariate else None, labels),
    )


def _numbers(
    name: str, given: ArrayLike, shape: tuple[int, ...] | None = None
) -> NDArray[np.float64]:
    try:
        array = np.array(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"{name} must be numbers, as many for each component.") from None
    if not (np.abs(array) < 1e100).all():
        raise DataError(f"{name} must be finite, and below 1e100 in size.")
    if shape is None or array.shape == shape:
        return array
    if array.ndim == 0:
        return np.full(shape, array)
    raise DataError(f"{name} must have shape {shape} to match the means, not {array.shape}.")
