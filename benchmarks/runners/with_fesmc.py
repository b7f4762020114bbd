"""fesmc, through its public interface."""

from collections.abc import Callable
from typing import Any

from posterior import Outcome, Posterior, serve

import fesmc


def prepare(posterior: Posterior, **settings: Any) -> Callable[[int], Outcome]:
    fesmc.warm_up()
    settings |= {"components": posterior.components, "prior": posterior.prior, "resolution": 0}

    def run(seed: int) -> Outcome:
        result = fesmc.fit(posterior.values, seed=seed, **settings)
        means = result.means if posterior.columns == 1 else result.means[..., 0]
        stages = int(result.trace.resampled.sum())
        return Outcome(result.log_evidence + posterior.log_units, means, result.weights, stages)

    return run


if __name__ == "__main__":
    serve(prepare)
