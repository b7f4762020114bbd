"""The reaction coordinates of a mixture with a fixed K, other than β.

Each is a formula of the rows of a state, as `prior` lays them out, and of the log density of the
present target. The formulas run on arrays, and are compiled by calling them on symbols.
"""

from collections.abc import Callable, Sequence

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.setup import Setup

Rows = Sequence[Array] | Array
OwnFunction = Callable[[Array, Array, Array], Array]  # of the proportions, means and precisions

SYMBOLS = {"beta": "β", "proportion": "q₁", "mean": "μ₁", "energy": "E"}
NOTES = {
    "proportion": "At a small q₁ the first component is nearly empty, and can go anywhere.",
    "mean": "Between the groups, μ₁ is on its way from one to another.",
    "energy": "The energy E is minus the log of the target's density, measured from its median. "
    "At a high energy the fit is poor in one way or another.",
}


def symbol_of(chosen: str | OwnFunction) -> str:
    return SYMBOLS[chosen] if isinstance(chosen, str) else "ξ"


def evaluate(chosen: str | OwnFunction, model: Setup, rows: Rows, log_density: Array) -> Array:
    """Return the coordinate of each state, in the data's units."""
    if chosen == "energy":
        return -log_density
    if chosen == "proportion":
        return _first_proportion(model, rows)
    if chosen == "mean":
        return _first_mean(model, rows)
    assert callable(chosen)
    return _own(chosen, MixtureCloud(model, np.asarray(rows).T, None))  # type: ignore[arg-type]


def _first_proportion(model: Setup, rows: Rows) -> Array:
    """In all the samples together."""
    stride, firsts = model.prior.stride, enumerate(model.sample_shares)
    places = range(0, stride * model.components, stride)
    parts = [share / sum(np.exp(rows[k + s] - rows[s]) for k in places) for s, share in firsts]
    return sum(parts[1:], parts[0])


def _first_mean(model: Setup, rows: Rows) -> Array:
    """In the first column."""
    theta = rows[model.prior.samples : model.prior.stride]
    mean = theta[0] if model.dimensions > 1 else model.family.means(theta)  # type: ignore[arg-type]
    return mean * model.spread[0] + model.centre[0]


def _own(function: OwnFunction, cloud: MixtureCloud) -> Array:
    size = len(cloud.particles)
    advice = (
        "It gets the proportions, means and precisions of all particles, each with a row for a "
        "particle and a column for a component, and must return one number for each particle."
    )
    try:
        found = np.asarray(function(cloud.proportions, cloud.means, cloud.precisions), float)
    except Exception as error:
        cause = f"{type(error).__name__} ({error})"
        raise ValueError(f"The coordinate raised {cause}. {advice}") from error
    if found.shape != (size,):
        raise ValueError(f"The coordinate gave shape {found.shape} for {size} particles. {advice}")
    return np.nan_to_num(found).clip(-1e300, 1e300)
