"""Made-up data whose number of groups is known, for `groups.py`."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

Shape = Callable[[Generator, tuple[int, int]], np.ndarray]
ONE_PEAK: dict[str, Shape] = {
    "uniform": lambda rng, size: rng.uniform(size=size),
    "rounded top": lambda rng, size: rng.beta(1.5, 1.5, size),
    "ramp": lambda rng, size: rng.beta(2, 1, size),
    "half normal": lambda rng, size: np.abs(rng.normal(size=size)),
    "exponential": lambda rng, size: rng.exponential(size=size),
    "gamma": lambda rng, size: rng.gamma(2, size=size),
    "log-normal": lambda rng, size: rng.lognormal(0, 0.8, size),
    "Student t": lambda rng, size: rng.standard_t(3, size),
    "Laplace": lambda rng, size: rng.laplace(size=size),
    "Gaussian": lambda rng, size: rng.normal(size=size),
}


def one_peak(seed: int, most_rows: int = 5000) -> tuple[str, np.ndarray]:
    """Return a shape's name and a sample of it, of 30 rows or more and 1 to 10 columns."""
    rng, name = np.random.default_rng([seed, 37]), [*ONE_PEAK][seed % len(ONE_PEAK)]
    rows = round(np.exp(rng.uniform(np.log(30), np.log(most_rows))))
    return name, ONE_PEAK[name](rng, (rows, rng.choice([1, 1, 1, 1, 2, 2, 3, 4, 6, 10])))


def two_gaussians(seed: int) -> tuple[float, np.ndarray]:
    """Return the distance of two Gaussians in standard deviations, and a sample of them."""
    rng, apart = np.random.default_rng([seed, 38]), (2.5, 3.0, 3.5, 4.0)[seed % 4]
    rows, share = rng.choice([50, 100, 300, 1000]), rng.choice([0.5, 0.3])
    return apart, rng.normal(apart * (rng.random(rows) < share), 1)
