"""Made-up data whose rows carry more than a value, with the keywords of `fit` and the true K."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit


class Case(NamedTuple):
    frame: pd.DataFrame
    keywords: dict
    components: int


def cases(seed=0, n=400):
    rng = np.random.default_rng(seed)
    second = rng.random(n) < 0.4
    trials, years = rng.integers(3, 60, n), rng.choice([0.5, 1, 6], n)
    x, age, site = rng.uniform(0, 10, n), rng.uniform(0, 70, n), rng.choice(["east", "west"], n)
    positive = rng.random(n) < expit(-2 + 0.06 * age + (site == "west"))

    def spread(mean):
        return rng.negative_binomial(4, 4 / (4 + mean), n)

    def case(size, keywords, **columns):
        return Case(pd.DataFrame(columns), {"columns": "y", **keywords}, size)

    binomial, overdispersed = {"family": "binomial", "trials": "n"}, {"family": "negative_binomial"}
    rates, angles = np.where(second, 0.45, 0.1), {"family": "von_mises", "period": 360}
    lines = np.where(second, 15 - x, 2 * x)
    return {
        "one_rate": case(1, binomial, y=rng.binomial(trials, 0.1), n=trials),
        "two_rates": case(2, binomial, y=rng.binomial(trials, rates), n=trials),
        "exposures": case(
            1, {"family": "poisson", "exposure": "years"}, y=rng.poisson(5 * years), years=years
        ),
        "overdispersed": case(1, overdispersed, y=spread(20)),
        "two_overdispersed": case(2, overdispersed, y=spread(np.where(second, 90, 6))),
        "north": case(1, angles, y=np.degrees(rng.vonmises(0, 6, n)).round(1) % 360),
        "one_line": case(1, {"means": "x"}, y=1 + 2 * x + rng.normal(size=n), x=x),
        "crossing_lines": case(2, {"means": "x"}, y=lines + rng.normal(size=n), x=x),
        "share_by_age": case(
            2, {"shares": "age + site"}, y=rng.normal(3.5 * positive, 1), age=age, site=site
        ),
    }
