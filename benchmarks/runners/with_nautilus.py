"""Importance nested sampling in nautilus, vectorised, as it advises for final results."""

from collections.abc import Callable

import nautilus
import numpy as np
from posterior import Outcome, Posterior, serve


def prepare(posterior: Posterior) -> Callable[[int], Outcome]:
    def log_likelihood(theta: np.ndarray) -> np.ndarray:
        return posterior.log_likelihood(posterior.split(theta), np)

    def run(seed: int) -> Outcome:
        sampler = nautilus.Sampler(
            posterior.from_cube, log_likelihood, n_dim=posterior.size, vectorized=True, seed=seed
        )
        sampler.run(discard_exploration=True)
        points, log_weights, _ = sampler.posterior()
        return Outcome(sampler.log_z, posterior.first_means(points), np.exp(log_weights))

    return run


if __name__ == "__main__":
    serve(prepare)
