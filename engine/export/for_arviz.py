"""A result as ArviZ's own object, made in memory, with what `loo` and its predictive plots need."""

from typing import Any

import numpy as np

from fesmc.results.of_mixtures import whole_number
from fesmc.results.result import Result

_MOST_NUMBERS = 50_000_000  # in each of the two large groups


def to_arviz(result: Result, draws: int, seed: int) -> Any:
    try:
        import arviz
        import xarray
    except ImportError:
        raise ImportError("to_arviz needs ArviZ: pip install arviz") from None
    draws = whole_number("draws", draws)
    if draws * (size := result.model.observations) > _MOST_NUMBERS:
        raise ValueError(
            f"{draws:,} draws for each of {size:,} observations are too many numbers. "
            f"At most draws={_MOST_NUMBERS // size} would fit."
        )
    about, rng = result.description, np.random.default_rng(seed)
    # Shuffled, since ArviZ would take neighbours that are relatives for a slow chain.
    cloud = about.summarised().thinned(draws, rng)
    datasets: dict[str, Any] = {}
    for group, variables in {
        "posterior": about.variables(cloud, True),
        **about.pointwise(cloud, rng),
    }.items():
        datasets[group] = dataset = xarray.Dataset(
            {
                name: (("chain", "draw", *sides[1:]), values[None])
                if sides[0] == "particle"
                else (sides, values)
                for name, (sides, values) in variables.items()
            }
        )
        for side, length in dataset.sizes.items():
            dataset.coords[side] = np.arange(length) + (side not in ("chain", "draw"))
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**datasets)
    return xarray.DataTree.from_dict(datasets)
