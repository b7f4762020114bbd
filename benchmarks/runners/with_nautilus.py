"""Importance nested sampling in nautilus, vectorised, as it advises for final results.

Nearly all of its time goes to its own bounds and networks, so those get the cores.
"""

import os
from collections.abc import Callable

import nautilus
import numpy as np
from posterior import Outcome, Posterior, serve


def prepare(posterior: Posterior, patience: float) -> Callable[[int], Outcome]:
    def log_likelihood(theta: np.ndarray) -> np.ndarray:
        return posterior.log_likelihood(posterior.split(theta), np)

    def run(seed: int) -> Outcome:
        options = {"vectorized": True, "pool": (None, os.cpu_count()), "seed": seed}
        sampler = nautilus.Sampler(posterior.from_cube, log_likelihood, posterior.size, **options)
        finished = sampler.run(discard_exploration=True, timeout=patience)
        points, log_weights, _ = sampler.posterior()
        means, weights = posterior.first_means(points), np.exp(log_weights)
        return Outcome(sampler.log_z, means, weights, finished=bool(finished))

    return run


if __name__ == "__main__":
    serve(prepare)
